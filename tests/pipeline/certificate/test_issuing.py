"""What is refused, and what may be overwritten."""

import json
import re
import tomllib

import pytest

from calibration.errors import InputError
from pipeline.certificate.details import Laboratory
from pipeline.certificate.job import (
    LABORATORY_TEMPLATE,
    SPECIMEN_LABORATORY,
    SPECIMEN_SECTION,
    TEMPLATE,
    check_section,
    find_section,
    run_section,
)
from tests.pipeline.certificate.saved_results import (
    STAGE,
    TWO_FIELDS,
    calibration,
    certify,
    distance,
    measurement,
    save_job,
    save_record,
)

NUMBER = 'number = "EXAMPLE-0001"'


def replacement(number, replaces):
    lines = f'number = "{number}"\nreplaces = "{replaces}"\nreplacement_reason = "The address was wrong."'
    return SPECIMEN_SECTION.replace(NUMBER, lines)


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.glob("certificate.*")}


def check(job):
    results = job / "results"
    check_section(find_section(results, None)[0], job, results)


def test_one_refusal_names_everything(tmp_path):
    section = re.sub(r"(?m)^(number|illumination|issued_by|graduation_0|rule) = .*", "", SPECIMEN_SECTION)
    results = save_job(
        tmp_path,
        measurement(traceable=False, not_traceable_because=["no pitch uncertainty"], fields=TWO_FIELDS),
        section=section.replace("2026-09-01", "2025-03-13"),
        laboratory=SPECIMEN_LABORATORY.replace('"AQ"', '" "'),
    )
    with pytest.raises(InputError) as refusal:
        certify(results)
    for phrase in (
        *("not traceable: no pitch uncertainty", "laboratory file: country", "[certificate]: number"),
        *("item]: graduation_0", "conditions]: illumination", "target]: issued_by", "stage]: description"),
        *("conformity]: rule", "target's certificate had expired", "job.toml", "--draft"),
    ):
        assert phrase in str(refusal.value)
    assert contents(results) == {}

    draft = certify(results, draft=True)
    assert (len(draft.outstanding), draft.traceable, draft.scale.conformity) == (9, False, None)


def test_a_certificate_is_valid_through_its_last_day(tmp_path):
    section = SPECIMEN_SECTION.replace("2026-09-01", "2025-03-14") + STAGE
    record = certify(save_job(tmp_path, measurement(fields=TWO_FIELDS), section=section))
    assert (record.status, [standard.role for standard in record.standards]) == (
        "issued",
        ["target", "stage"],
    )


@pytest.mark.parametrize(
    ("typed", "instead", "cause"),
    [
        ("2026-09-01", "2025-03-13", "had expired"),
        ("2024-09-02", "2025-03-14", "after the work began"),
        ("2025-03-14", "2025-03-12", "is after work_ended"),
        ("2025-03-14", "2925-03-14", "in the future"),
        ("2025-03-14", '"03/04/2025"', "year-month-day"),
        ("2025-03-14", "20250314", "year-month-day"),
        ("[19.9, 20.1]", "68", "not between"),
        ("[19.9, 20.1]", "[20,1]", "decimals with a point"),
        ('"3 um"', "3", "no unit"),
        ("four-outcomes", "lenient", "guard-band"),
        ("Sampleton", "Sample\\u0007ton", "control character"),
        ("Sampleton", "東京", "cannot print"),
        (NUMBER, NUMBER + '\nreplaces = "EXAMPLE-0001"', "needs a new number"),
        ("laboratory.toml", "elsewhere.toml", "elsewhere.toml"),
    ],
)
def test_bad_details_are_refused_before_the_work(tmp_path, typed, instead, cause):
    save_job(tmp_path, section=SPECIMEN_SECTION.replace(typed, instead))
    with pytest.raises(InputError, match=cause):
        check(tmp_path)


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ('logo = "job.toml"', "cannot be used as the logo"),
        ('logo = "no.png"', "no.png"),
        ('fonts = "no"', "not a folder"),
    ],
)
def test_bad_stationery_is_refused_before_the_work(tmp_path, line, cause):
    save_job(tmp_path, laboratory=f"{line}\n{SPECIMEN_LABORATORY}")
    with pytest.raises(InputError, match=cause):
        check(tmp_path)


def test_a_name_in_an_unknown_code_page_is_not_guessed(tmp_path):
    results = save_job(tmp_path, measurement())
    laboratory = SPECIMEN_LABORATORY.replace("Exampleville", "Łódź")
    (tmp_path / "laboratory.toml").write_text(laboratory, encoding="cp1250")
    with pytest.raises(InputError, match="Save it as UTF-8"):
        certify(results)
    (tmp_path / "laboratory.toml").write_text(laboratory, encoding="utf-16")
    assert certify(results).laboratory.address.endswith("Łódź")


def test_a_result_without_uncertainty_is_refused(tmp_path):
    with pytest.raises(InputError, match="graduation 1 no uncertainty"):
        certify(save_job(tmp_path, measurement([distance(1, 0.1, 0)])), draft=True)


def test_the_templates_give_a_draft_once_uncommented(tmp_path):
    assert tomllib.loads(TEMPLATE) == {}
    section = re.sub(r"(?m)^(# )+(?=\[|\w+ = )", "", TEMPLATE)
    laboratory = re.sub(r"(?m)^# (?=\[|\w+ = )", "", LABORATORY_TEMPLATE)
    assert set(tomllib.loads(laboratory)) == set(Laboratory.model_fields)
    results = save_job(tmp_path, measurement(), section=section, laboratory=laboratory)
    check(tmp_path)
    assert certify(results).status == "draft"


def test_a_job_can_be_run_again_over_its_specimen(tmp_path):
    results = save_job(tmp_path, measurement(synthetic=True), calibration(synthetic=True))
    for _ in range(2):
        check(tmp_path)
        paths = run_section(find_section(results, None)[0], tmp_path, results)
    assert paths == [results / f"certificate.{ending}" for ending in ("pdf", "xml", "json")]


def test_a_draft_yields_to_the_issue_but_not_to_another_draft(tmp_path):
    results = save_job(tmp_path, measurement())
    certify(results, draft=True)
    with pytest.raises(InputError, match="--force"):
        certify(results, draft=True)
    certify(results, draft=True, force=True)
    assert certify(results).status == "issued"


@pytest.mark.parametrize("damage", [None, "deleted", "emptied"])
def test_an_issued_certificate_is_never_overwritten(tmp_path, damage):
    results = save_job(tmp_path, measurement())
    certify(results)
    if damage == "deleted":
        (results / "certificate.json").unlink()
    elif damage == "emptied":
        (results / "certificate.json").write_text("")
    before = contents(results)
    save_job(tmp_path, section=SPECIMEN_SECTION.replace("EXAMPLE-0001", "EXAMPLE-0009"))
    for draft in (False, True):
        with pytest.raises(InputError, match="issued certificate"):
            certify(results, draft=draft, force=True)
    with pytest.raises(InputError, match="issued certificate"):
        check(tmp_path)
    assert contents(results) == before


def test_a_replacement_keeps_what_it_replaces(tmp_path):
    results = save_job(tmp_path, measurement())
    certify(results)
    first = contents(results)

    save_job(tmp_path, section=replacement("../25/2", "EXAMPLE-0001"))
    check(tmp_path)
    certify(results, draft=True)
    assert contents(results) == first
    assert (results / "certificate-draft.pdf").is_file()

    assert certify(results).replaces == "EXAMPLE-0001"
    assert contents(results / "replaced" / "no-EXAMPLE-0001") == first
    assert b"<dcc:replacedUniqueIdentifier>EXAMPLE-0001<" in contents(results)["certificate.xml"]

    save_job(tmp_path, section=replacement("EXAMPLE-0001", "../25/2"))
    with pytest.raises(InputError, match="already issued as EXAMPLE-0001"):
        certify(results)
    save_job(tmp_path, section=replacement("25/3", "../25/2"))
    certify(results)
    assert len(list(results.glob("replaced/*/certificate.pdf"))) == 2


def test_the_camera_has_its_own_files_and_number_beside_a_scale(tmp_path):
    results = save_job(tmp_path, measurement(), calibration())
    certify(results)
    with pytest.raises(InputError, match="new number"):
        certify(results, camera=True)
    save_job(tmp_path, section=SPECIMEN_SECTION.replace("EXAMPLE-0001", "EXAMPLE-0009"))
    assert certify(results, camera=True).subject == "camera"
    assert (results / "camera-certificate.pdf").is_file()


def test_the_command_issues_from_a_job_folder_once(tmp_path, opticmm, fixtures):
    results = save_job(tmp_path, measurement(warnings=["Dust on an edge."]))
    done = opticmm("certificate", tmp_path, "--laboratory", fixtures / "certificate" / "laboratory.toml")
    assert "Issued certificate EXAMPLE-0001" in done.stdout
    assert "Dust on an edge." in done.stderr
    inputs = json.loads(contents(results)["certificate.json"])["provenance"]["inputs"]
    assert [entry["role"] for entry in inputs] == ["measurement", "details", "laboratory", "logo"]
    assert "never overwritten" in opticmm("certificate", ".", "--force", status=2, cwd=results).stderr


def test_the_command_drafts_without_any_details(tmp_path, opticmm):
    save_record(tmp_path, measurement())
    assert "[certificate.customer]: name, address" in opticmm("certificate", tmp_path, status=2).stderr
    opticmm("certificate", tmp_path, "--draft")
    assert json.loads(contents(tmp_path)["certificate.json"])["status"] == "draft"
