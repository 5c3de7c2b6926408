import json
import shutil
from html.parser import HTMLParser

import pytest
from PIL import Image
from pypdf import PdfReader

from pipeline import InputError, load_calibration, load_measurement, run
from pipeline.replay import replay_results, replay_scene

ODD_NAME = "A & B <x> $x$ Łódź"


@pytest.fixture(scope="module")
def demo(opticmm, tmp_path_factory):
    folder = tmp_path_factory.mktemp("commands") / "demo"
    return folder, opticmm("demo", "--out", folder, "--trials", 2000)


@pytest.fixture
def job(demo, tmp_path):
    """A copy of the demo, elsewhere and under another name."""
    return shutil.copytree(demo[0], tmp_path / "elsewhere" / "moved job")


def edit(path, change):
    content = json.loads(path.read_text(encoding="utf-8"))
    change(content)
    path.write_text(json.dumps(content), encoding="utf-8")


def test_the_demo_runs_to_a_specimen_certificate(demo):
    folder, done = demo
    record = load_measurement(folder).record
    assert (record.synthetic, record.traceable, record.warnings) == (True, True, [])
    assert f"{record.distances['trials'][-1].estimate_mm:.5f} " in done.stdout
    assert all(abs(row.en) < 1.5 for row in record.distances["trials"])
    assert all("SPECIMEN" in page.extract_text() for page in PdfReader(folder / "results/certificate.pdf").pages)
    for name in ("target-1.png", "scale-1.png"):
        with Image.open(folder / "results/overlays" / name) as overlay:
            assert overlay.size == (1280, 960)


def test_calibrate_then_measure_gives_what_the_job_gave(opticmm, demo, tmp_path):
    folder, common = demo[0], ("--trials", 2000, "--out", tmp_path, "--no-report", "--json")
    camera = opticmm(
        "calibrate",
        folder / "target",
        "--pitch",
        "125um",
        "--dot-tolerance",
        "1µm",
        "--pitch-uncertainty",
        "2nm",
        *common,
    )
    assert (
        json.loads(camera.stdout)["parameters"]
        == json.loads((folder / "results/calibration.json").read_bytes())["parameters"]
    )
    scale = opticmm("measure", folder / "scale", "--pitch", "0,1 mm", "--calibration", tmp_path, *common)
    assert (
        json.loads(scale.stdout)["linear"][-1]["estimate_mm"] == load_measurement(folder).record.linear[-1].estimate_mm
    )
    assert "has not changed" in opticmm("compare", folder, tmp_path).stdout
    opticmm(
        "calibrate",
        folder / "target/frame1.png",
        "--pitch",
        "127um",
        "--dot-tolerance",
        "1um",
        "--out",
        tmp_path / "later",
    )
    assert "has changed" in opticmm("compare", folder, tmp_path / "later", status=1).stdout
    assert (tmp_path / "later/calibration-report.html").is_file()


def test_earlier_results_need_force_and_leave_nothing_stale(job):
    before = (job / "results/measurement.json").read_bytes()
    with pytest.raises(InputError, match="--force"):
        run(job)
    assert (job / "results/measurement.json").read_bytes() == before
    text = (job / "job.toml").read_text(encoding="utf-8")
    (job / "job.toml").write_text(text[: text.index("[certificate]")], encoding="utf-8")
    run(job, trials=1000, seed=2, report=False, force=True)
    assert load_measurement(job).record.provenance.seed == 2
    assert not [path for path in (job / "results").rglob("*") if path.suffix in (".html", ".png", ".pdf")]


def test_results_behind_an_issued_certificate_are_never_overwritten(job):
    edit(job / "results/certificate.json", lambda record: record.update(status="issued"))
    with pytest.raises(InputError, match="issued certificate"):
        run(job, force=True)


def test_one_bad_job_does_not_stop_a_batch(opticmm, job, tmp_path):
    opticmm("init", tmp_path / "empty")
    done = opticmm("run", tmp_path / "empty", job, "--out", tmp_path / "out", "--trials", 1000, "--no-report", status=2)
    lines = done.stdout.splitlines()
    assert "failed" in lines[3]
    assert 'images = "target"' in lines[3]
    assert "done" in lines[4]
    assert load_measurement(tmp_path / "out/moved job").record.trials == 1000


def test_a_misspelt_key_is_refused_with_the_right_one(job):
    (job / "job.toml").write_text('[target]\nimages = "target"\npitch = "125 um"\ndot_tolerence = "1 um"\n')
    with pytest.raises(InputError, match='Did you mean "dot_tolerance"'):
        run(job)


def test_a_moved_job_replays_and_shows_its_errors(opticmm, job):
    done = opticmm("replay", job / "results")
    assert "figures agree" in done.stdout
    assert "0.3999900" in done.stdout


def test_replay_names_a_changed_file(opticmm, job):
    shutil.copy(job / "scale/frame2.png", job / "scale/frame3.png")
    (job / "target/frame7.png").rename(job / "frame7.png")
    done = opticmm("replay", job, status=1)
    assert "frame3.png has changed" in done.stdout
    assert "frame7.png is missing" in done.stdout
    assert len(replay_results(job, inputs=job).changed_files) == 1


def test_replay_names_a_changed_figure(job):
    def nudge(record):
        record["distances"]["kde"][2]["estimate_mm"] += 1e-7

    edit(job / "results/measurement.json", nudge)
    (change,) = replay_results(job).changed_figures
    assert change.startswith("measurement.json: distances.kde[index 3].estimate_mm is 0.29")


def test_an_edited_calibration_is_refused(job):
    edit(job / "results/calibration.json", lambda record: record["parameters"]["kinv_11"].update(estimate=0.001))
    with pytest.raises(InputError, match="edited"):
        load_calibration(job)


@pytest.mark.parametrize(("scene", "most_u_nm"), [("exact-target", 6), ("dusty", 6), ("dark-field", 10)])
def test_scenes_replay_within_their_uncertainty(fixtures, scene, most_u_nm):
    scored = replay_scene(fixtures / "scenes" / f"{scene}.toml").against_truth
    assert max(abs(row.estimate_mm - true) / row.standard_uncertainty_mm for row, true in scored) < 3
    assert max(row.standard_uncertainty_mm for row, _ in scored) < 1e-6 * most_u_nm


def test_users_text_stays_text_in_the_report_and_tables(job):
    text = (job / "job.toml").read_text(encoding="utf-8")
    terms = "".join(f'[[scale.terms]]\nname = "{name}"\nsize = "900 nm"\n' for name in (ODD_NAME, "=1+1"))
    (job / "job.toml").write_text(text[: text.index("[certificate]")] + terms, encoding="utf-8")
    run(job, trials=1000, force=True)
    cells, page = [], HTMLParser()
    page.handle_data = cells.append
    page.feed((job / "results/report.html").read_text(encoding="utf-8"))
    assert ODD_NAME in cells
    assert "'=1+1_mm" in (job / "results/budget.csv").read_text(encoding="utf-8")


def test_a_refusal_is_one_message(opticmm, tmp_path):
    done = opticmm("calibrate", tmp_path, "--pitch", "125", cwd=tmp_path, status=2)
    assert (done.stdout, done.stderr.count("\n")) == ("", 1)
    assert "has no unit" in done.stderr
    assert list(tmp_path.iterdir()) == []


def test_stored_results_of_format_1_open_and_serve(fixtures, shoot, errors_of):
    from pipeline import measure

    stored = fixtures / "formats/v1"
    record = load_measurement(stored).record
    assert record.distances["trials"][-1].estimate_mm == pytest.approx(0.4, abs=0.0013)
    assert load_calibration(stored).trials.shape == (200, 13)
    scale = shoot(scale={"frames": 1})
    errors, u = errors_of(measure(scale.frames(), "0.1 mm", calibration=stored, trials=1000).record, scale)
    assert max(abs(errors / u)) < 3
