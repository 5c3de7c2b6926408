"""What a certificate says of negative distances, held parameters, conditions and countries."""

import re
from decimal import Decimal

import pytest
from lxml import etree

from calibration.errors import InputError
from pipeline.certificate.dcc_elements import NAMESPACES
from pipeline.certificate.issue import gather_details, warnings_about
from pipeline.certificate.job import SPECIMEN_LABORATORY, SPECIMEN_SECTION, find_section
from pipeline.certificate.language import english
from pipeline.certificate.plot import deviation_plot
from tests.pipeline.certificate.saved_results import (
    calibration,
    certify,
    distance,
    in_language,
    measurement,
    save_job,
)
from tests.pipeline.certificate.test_formats import listed, words


def test_graduations_before_0_are_judged_like_their_mirror_images(tmp_path):
    rows = [distance(sign * index, sign * (0.1 * index + 3e-5), 1e-6) for sign in (1, -1) for index in (100, 900)]
    section = SPECIMEN_SECTION.replace('"3 um"', '"0.05 um"\ntolerance_per_metre = "1 um"')
    laboratory = SPECIMEN_LABORATORY.replace('"50 nm"', '"20 nm"').replace("quadrature", "sum")
    record = certify(save_job(tmp_path, measurement(rows), section=section, laboratory=laboratory))
    rows = [(row.tolerance_mm, row.deviation_mm.expanded_uncertainty, row.verdict) for row in record.scale.rows]
    far, near = (Decimal("0.00014"), Decimal("0.000065"), "pass"), (Decimal("0.00006"), Decimal("0.000025"), "pass")
    assert rows == [far, near, near, far]
    assert "a negative deviation means that the distance is too long" in " ".join(record.passages.measurand)
    upper = [height for _, height in deviation_plot(english(), record.scale, Decimal(95))["limits"][0]]
    assert upper == upper[::-1]
    assert upper[2] < upper[1]  # least at graduation 0


def test_a_held_parameter_is_an_assumption_and_no_result(tmp_path):
    parameters = calibration().model_dump()["parameters"]
    held = {name: each | {"held": name in ("ur", "vr")} for name, each in parameters.items()}
    results = save_job(tmp_path, calibration(parameters=held))
    record = certify(results)
    assert [(row.name, str(row.value)) for row in record.camera.held] == [("ur", "319.5"), ("vr", "239.5"), ("s2", "0")]
    assert len(record.camera.covariance) == len(listed(results, "measuredValue", "si:labelXMLList")) == 10
    assert "ur" not in listed(results, "measuredValue", "si:labelXMLList")
    tree = etree.parse(results / "certificate.xml")
    assert tree.xpath("//dcc:influenceCondition//si:labelXMLList/text()", namespaces=NAMESPACES) == ["ur", "vr", "s2"]
    assert "assumed, not measured, and are not results of this calibration: ur, vr, s2" in words(results)


def test_conditions_and_countries_are_written_as_ptb_s_examples_have_them(tmp_path):
    section = SPECIMEN_SECTION.replace('"Sampleton"]', '"Sampleton"]\ncountry = "zz"')
    results = save_job(tmp_path, measurement(), section=section, laboratory=SPECIMEN_LABORATORY.replace("AQ", "UK"))
    assert certify(results).laboratory.country == "GB"
    (warning,) = warnings_about(gather_details(*find_section(results, None)))
    assert "ZZ is not a code of ISO 3166" in warning
    names = ("temperatureMin", "temperatureMax", "humidityRelativeMin", "humidityRelativeMax")
    assert [listed(results, name, "si:valueXMLList") for name in names] == [["19.9"], ["20.1"], ["0.42"], ["0.48"]]


def test_the_certificate_names_and_needs_the_standard_that_gave_the_length(tmp_path):
    camera = measurement().camera.model_dump() | {"length_standard": "stage"}
    by_stage = measurement(camera=camera, synthetic=False)
    uncertified = re.sub(r"(\[certificate.target\]\n(.+\n){2})(.+\n)+", r"\1", in_language("de"))
    of_target = re.search(r"\[certificate.target\](\n.+)+", SPECIMEN_SECTION)[0]
    with_stage = f"{uncertified}\n{of_target.replace('.target', '.stage')}\n"

    with pytest.raises(InputError, match=r"Missing from \[certificate.stage\]"):
        certify(save_job(tmp_path / "a", by_stage, section=uncertified))
    with pytest.raises(InputError, match=r"Missing from \[certificate.target\]: certificate"):
        certify(save_job(tmp_path / "b", measurement(synthetic=False), section=with_stage))
    results = save_job(tmp_path / "c", by_stage, section=with_stage)
    record = certify(results)
    assert (record.traceable, [each.role for each in record.standards]) == (True, ["target", "stage"])
    assert all(phrase in words(results) for phrase in ("its length from the stage", "Längenmaß vom Messtisch"))
    assert (
        "from the pitch of the dot target" in certify(save_job(tmp_path / "d", measurement())).passages.traceability[1]
    )
