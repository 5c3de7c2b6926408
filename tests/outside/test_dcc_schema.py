"""Every kind of certificate against the published DCC 3.3.0 and D-SI 2.2.1 schemas."""

import pytest
from lxml import etree

from pipeline.certificate.dcc_checks import faults
from pipeline.certificate.job import SPECIMEN_SECTION
from tests.pipeline.certificate.saved_results import (
    STAGE,
    TWO_FIELDS,
    calibration,
    certify,
    distance,
    long_scale,
    measurement,
    save_job,
)

EXTRAS = """[certificate]
replaces = "A & B <x>"
replacement_reason = "A wrong address"
place = "Łódź"
remarks = ["Two", "lines"]
"""
IDEAL_CAMERA = {"model": "ideal", "pixel_size_mm": 0.001, "target_pitch_mm": None, "calibrated": None}
CASES = {
    "issued": (measurement(), SPECIMEN_SECTION),
    "replacement": (measurement(warnings=["Dust."]), SPECIMEN_SECTION.replace("[certificate]\n", EXTRAS)),
    "long specimen": (
        measurement(long_scale(70), fields=TWO_FIELDS, synthetic=True),
        SPECIMEN_SECTION + STAGE,
    ),
    "asymmetric": (measurement([distance(1, 0.1, 3e-4), distance(2, 0.2, 3e-4, 1.3, 2.2)]), SPECIMEN_SECTION),
    "bare draft": (measurement(camera=IDEAL_CAMERA, traceable=False, temperature=None, assumptions=[]), ""),
    "camera": (calibration(), SPECIMEN_SECTION),
    "bare camera draft": (calibration(), ""),
}


@pytest.fixture(scope="module")
def schema(data):
    return etree.XMLSchema(etree.parse(data / "dcc-schemas" / "dcc" / "v3.3.0.xsd"))


@pytest.mark.parametrize(("record", "section"), CASES.values(), ids=CASES)
def test_the_xml_is_a_valid_dcc(tmp_path, schema, record, section):
    results = save_job(tmp_path, record, section=section)
    certify(results, draft=not section)
    document = etree.parse(results / "certificate.xml")
    schema.assertValid(document)
    assert faults(document.getroot()) == []
