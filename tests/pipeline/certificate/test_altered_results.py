"""Only what was measured is certified, and replay covers every file."""

import errno
import json
import os
import shutil
import warnings

import pytest

from pipeline import InputError, load_measurement, load_stage_map, run
from pipeline.certifying import certify
from pipeline.declaration import declared
from pipeline.job import OpticalJob, ScaleSection, TargetSection
from pipeline.job_state import state_of
from pipeline.records.differences import disagreements
from pipeline.replay import replay_results
from pipeline.replay.files import altered_files
from pipeline.starter import demo_files
from pipeline.synthesis.folder import render_scene
from pipeline.synthesis.scene import paper_scene, read_scene
from tests.pipeline.certificate.saved_results import distance, measurement


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    folder, scene = tmp_path_factory.mktemp("original") / "job", paper_scene(1)
    few = {name: getattr(scene, name).model_copy(update={"frames": 3}) for name in ("target", "scale")}
    render_scene(scene.model_copy(update=few), folder, extra=demo_files(scene))
    run(folder, trials=1000, report=False)  # overruling the job, which is no change to it
    return folder


@pytest.fixture
def job(original, tmp_path):
    return shutil.copytree(original, tmp_path / "moved job")


@pytest.fixture
def format_1(fixtures, tmp_path):
    return shutil.copytree(fixtures / "formats/v1", tmp_path / "stored")


def edit(path, keys, change):
    content = part = json.loads(path.read_bytes())
    for key in keys[:-1]:
        part = part[key]
    part[keys[-1]] = change(part[keys[-1]])
    path.write_text(json.dumps(content), encoding="utf-8")


def retype(path, before, after):
    assert before.encode() in path.read_bytes()
    path.write_bytes(path.read_bytes().replace(before.encode(), after.encode(), 1))


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def refused(folder, cause, **options):
    before = contents(folder)
    with pytest.raises(InputError, match=f"(?s)Only what was measured.*{cause}.*measure again"):
        certify(folder, force=True, draft=True, **options)
    assert contents(folder) == before


EDITS = {
    "distance": (("distances", "trials", 1, "estimate_mm"), lambda mm: mm + 1e-6),
    "uncertainty": (("distances", "trials", 1, "standard_uncertainty_mm"), lambda mm: 0.9 * mm),
    "interval": (("distances", "trials", 1, "interval_mm", 0), lambda mm: mm + 1e-4),
    "nominal": (("distances", "trials", 1, "nominal_mm"), lambda mm: mm + 1e-4),
    "synthetic": (("synthetic",), lambda _: False),
    "traceable": (("traceable",), lambda flag: not flag),
    "hypothesis": (("hypothesis",), lambda _: "normal"),
    "coverage": (("coverage_probability",), lambda _: 0.99),
}


@pytest.mark.parametrize(("keys", "change"), EDITS.values(), ids=EDITS)
def test_an_edited_record_is_refused_in_either_format(job, format_1, keys, change):
    edit(job / "results/measurement.json", keys, change)
    refused(job, f"measurement.json was edited after it was saved, in: {keys[0]}")
    edit(format_1 / "measurement.json", keys, change)
    refused(format_1, "measurement.json was edited")


def test_neither_saving_again_nor_dropping_the_seal_clears_an_edit(job, tmp_path):
    edit(job / "results/measurement.json", ("assumptions",), lambda _: [])
    load_measurement(job).save(tmp_path / "again", report=False)
    refused(tmp_path / "again", "in: assumptions")
    edit(job / "results/measurement.json", ("provenance", "seal"), lambda _: {})
    refused(job, "provenance.seal")


@pytest.mark.parametrize("name", ["measurement.npz", "calibration.npz", "calibration.json"])
def test_a_missing_or_foreign_file_is_refused_in_either_format(job, format_1, name):
    own, other = job / "results" / name, format_1 / name
    own_bytes, other_bytes = own.read_bytes(), other.read_bytes()
    for folder, path, foreign in ((job, own, other_bytes), (format_1, other, own_bytes)):
        path.unlink()
        refused(folder, f"{name}.* is missing")
        path.write_bytes(foreign)
        refused(folder, name)


@pytest.mark.parametrize(
    ("before", "after", "cause"),
    [
        (
            'pitch = "0.1 mm"',
            'pitch = "0.2 mm"',
            'scale.pitch is "0.2 mm", but the results were computed with "0.1 mm"',
        ),
        ('dot_tolerance = "1 um"', "", "target.dot_tolerance is not set"),
        ("seed = 1", "seed = 2", "seed is 2"),
        ('reference = "reference.csv"', "", "scale.reference was removed"),
        ('images = "scale"', 'images = "scale"\ndark = "target"', "scale.dark was added"),
        ('images = "scale"', 'images = "target"', "scale.images names other files"),
        ("[certificate]", '[[scale.terms]]\nname = "a"\nsize = "9 nm"\n[certificate]', r"scale.terms\[1\].size"),
        ("[scale]", "[scale]\nmisspelt = 1", "misspelt"),
    ],
)
def test_a_changed_job_is_refused(job, before, after, cause):
    retype(job / "job.toml", before, after)
    refused(job, cause)


def test_a_changed_input_is_refused_and_named(job):
    shutil.copy(job / "target/frame1.png", job / "scale/later.png")
    retype(job / "reference.csv", "\n1,", "\n1,1")
    refused(job, "scale.images names other files.*scale.reference names other files.*: reference.csv")
    assert certify(job, camera=True, force=True).record.subject == "camera"


def test_every_declared_option_is_part_of_a_job_s_state():
    for section in (TargetSection, ScaleSection):
        names = {each.name for each in declared(section)} | set(section.model_fields)
        with warnings.catch_warnings(action="ignore"):  # of a value that stands for any but the default
            state = state_of(section.model_construct(**dict.fromkeys(names, -1)), None)
        assert set(state) == names
    assert {"trials", "seed", "coverage", "target", "scale"} <= set(OpticalJob.model_fields)


def test_what_changes_nothing_measured_still_certifies(job, tmp_path):
    retype(job / "job.toml", "Sampleton", "Othertown")
    retype(job / "job.toml", '"0.1 mm"', '"100 um"\nzero = 0')
    retype(job / "job.toml", "seed = 1", "trials = 1000")
    retype(job / "job.toml", 'images = "scale"', 'images = "renamed"')
    (job / "scale").rename(job / "renamed")
    shutil.rmtree(job / "target")
    edit(job / "results/measurement.json", ("pitch_mm",), float)  # another layout
    assert "Othertown" in certify(job, force=True).record.customer.address
    alone = shutil.move(job / "results", tmp_path / "archive")
    assert certify(alone, details=job / "job.toml", force=True).warnings == []


def test_format_1_certifies_unless_its_job_has_changed(format_1):
    settings = {name: json.loads((format_1 / f"{name}.json").read_bytes()) for name in ("calibration", "measurement")}
    lines = ["seed = 77"]
    for table, record in zip(("target", "scale"), settings.values(), strict=True):
        given = {key: value for key, value in record["provenance"]["settings"].items() if value}
        lines += [f'[{table}]\nimages = "{table}"'] + ['reference = "reference.csv"'] * any(
            each["role"] == "reference" for each in record["provenance"]["inputs"]
        )
        lines += [f"{key} = {json.dumps(given[key])}" for key in given.keys() - set(OpticalJob.model_fields)]
    (format_1 / "job.toml").write_text("\n".join(lines), encoding="utf-8")
    assert "may have overruled" in certify(format_1, draft=True, force=True).warnings[0]
    retype(format_1 / "job.toml", '"0.125 mm"', '"0.126 mm"')
    refused(format_1, "target.pitch")


def test_an_open_certificate_keeps_a_whole_run_from_being_saved(job, monkeypatch):
    def as_windows_does(source, destination, real=os.replace):
        if str(source).endswith(os.sep + "certificate.pdf"):
            raise PermissionError(errno.EACCES, "The file is being used by another process")
        real(source, destination)

    before = contents(job)
    if os.name != "nt":
        monkeypatch.setattr(os, "replace", as_windows_does)
    with (job / "results/certificate.pdf").open("rb"), pytest.raises(InputError, match=r"certificate\.pdf.*open"):
        run(job, trials=1000, seed=2, report=False, force=True)
    assert contents(job) == before


def test_replay_names_any_changed_file_of_a_result(job):
    results = job / "results"
    assert altered_files(results) == ([], [])
    for path in set(contents(results)) - {results / "checksums.sha256"}:
        saved = path.read_bytes()
        path.write_bytes(saved + b" ")
        assert f"{path} has changed." in altered_files(results)[0]
        path.unlink()
        assert f"{path} is missing." in altered_files(results)[0]
        path.write_bytes(saved)
    retype(results / "distances.csv", "0.1", "0.2")
    assert replay_results(job).changed_files == [f"{results / 'distances.csv'} has changed."]


@pytest.mark.parametrize("name", ["distances.csv", "budget.csv", "parameters.csv", "certificate.xml"])
def test_without_checksums_the_files_are_held_against_their_records(job, name):
    (job / "results/checksums.sha256").unlink()
    assert altered_files(job / "results")[0] == []
    retype(job / "results" / name, "0.000", "0.001")
    (found,) = altered_files(job / "results")[0]
    assert name in found


def test_runs_and_a_stage_map_are_covered_too(tmp_path, fixtures):
    render_scene(read_scene(fixtures / "scenes/mapped-stage.toml"), tmp_path)
    run(tmp_path, trials=1000, report=False)
    assert certify(tmp_path, draft=True).record.status == "specimen"
    replayed = replay_results(tmp_path)
    assert (replayed.agrees, len(replayed.against_truth)) == (True, 15)
    retype(tmp_path / "job.toml", 'images = "scale2"', 'images = "scale1"')
    retype(tmp_path / "job.toml", '"0.03 um"', '"0.02 um"')
    edit(tmp_path / "results/stage.json", ("coefficients", 0), lambda value: 2 * value)
    refused(tmp_path, r"stage.json is not the stage map.*stage.stage_uncertainty.*scale.runs\[2\].images")
    with pytest.raises(InputError, match="in: coefficients"):
        load_stage_map(tmp_path)


def test_another_release_s_figures_are_judged_against_their_uncertainty():
    then = measurement([distance(1, 0.1, 3e-5), distance(2, 0.2, 3e-5)])
    now = measurement([distance(1, 0.1 + 9.9e-5, 4e-5), distance(2, 0.2 + 1.01e-4, 4e-5)])
    (found,), notes = disagreements(then, now, "measurement.json")
    assert ("graduation 2" in found, notes) == (True, [])
    assert "by up to 2.0 times" in disagreements(then, measurement([distance(1, 0.1, 6e-5)]), "")[1][0]
