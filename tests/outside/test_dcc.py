"""Every kind of certificate against the published DCC 3.3.0 and D-SI 2.2.1 schemas, and PTB's own tools."""

import json
import os
import subprocess
import sys
from pathlib import Path

import pytest
from lxml import etree

from pipeline.certificate.dcc_checks import faults
from pipeline.certificate.job import SPECIMEN_SECTION
from tests.pipeline.certificate.keys import signing_key
from tests.pipeline.certificate.saved_results import (
    BEST_PROCEDURE,
    OVERALL,
    REFERENCE_SCALE,
    STAGE,
    TWO_FIELDS,
    calibration,
    certify,
    distance,
    in_language,
    in_runs,
    long_scale,
    measurement,
    save_job,
    widths,
)

EXTRAS = """[certificate]
replaces = "A & B <x>"
replacement_reason = "A wrong address"
place = "Łódź"
remarks = ["Two", "lines"]
"""
IDEAL_CAMERA = {"model": "ideal", "pixel_size_mm": 0.001, "target_pitch_mm": None, "calibrated": None}
IN_FULL = measurement(overall=OVERALL | {"table_step_mm": 0.2, "state_widths": True}, graduations=widths(5))
CASES = {
    "in full": (IN_FULL, SPECIMEN_SECTION),
    "german in full": (IN_FULL, in_language("de")),
    "spanish in full": (IN_FULL, in_language("es")),
    "issued": (measurement(), SPECIMEN_SECTION),
    "replacement": (measurement(warnings=["Dust."]), SPECIMEN_SECTION.replace("[certificate]\n", EXTRAS)),
    "long specimen": (
        measurement(long_scale(70), fields=TWO_FIELDS, synthetic=True),
        SPECIMEN_SECTION + STAGE,
    ),
    "mapped stage": (in_runs(*BEST_PROCEDURE), in_language("de") + REFERENCE_SCALE),
    "asymmetric": (measurement([distance(1, 0.1, 3e-4), distance(2, 0.2, 3e-4, 1.3, 2.2)]), SPECIMEN_SECTION),
    "bare draft": (measurement(camera=IDEAL_CAMERA, traceable=False, temperature=None, assumptions=[]), ""),
    "camera": (calibration(), SPECIMEN_SECTION),
    "bare camera draft": (calibration(), ""),
    "unequal factors": (
        measurement(
            [distance(-1, -0.1, 2.94e-4, 1.65, 1.65), distance(1, 0.1, 3e-4, 2.4, 2.4), distance(2, 0.2, 4e-4)]
        ),
        SPECIMEN_SECTION.replace('"Sampleton"]', '"Sampleton"]\ncountry = "UK"'),
    ),
    "one distance": (measurement([distance(1, 0.1, 3e-4)]), SPECIMEN_SECTION.replace("[19.9, 20.1]", "20")),
    "german": (measurement(warnings=["Dust."]), in_language("de")),
    "spanish camera": (calibration(), in_language("es")),
    "german bare draft": (measurement(), '[certificate]\nlanguage = "de"\ndraft = true'),
}


@pytest.fixture(scope="module")
def schema_path(data):
    return data / "dcc-schemas" / "dcc" / "v3.3.0.xsd"


@pytest.fixture(scope="module")
def certificates(tmp_path_factory, data, needs):
    """The record and the XML's path, by case."""
    needs("signxml", "pyhanko")
    made = {}
    for name, (record, section) in CASES.items():
        results = save_job(tmp_path_factory.mktemp("job"), record, section=section)
        made[name] = certify(results, draft=not section), results / "certificate.xml"
    results = save_job(tmp_path_factory.mktemp("job"), measurement(), section=in_language("es"))
    made["signed"] = certify(results, key=signing_key("Signer")), results / "certificate.xml"
    return made


@pytest.fixture(scope="module")
def by_ptb(certificates, schema_path, tmp_path_factory, needs):
    needs("dcclib", "dcc_quantities", program="mono")
    paths = [str(path) for _, path in certificates.values()]
    command = [sys.executable, Path(__file__).with_name("ptb_tools.py"), schema_path, *paths]
    environment = {**os.environ, "XDG_CACHE_HOME": str(tmp_path_factory.mktemp("cache")), "LC_ALL": "C.UTF-8"}
    done = subprocess.run(command, capture_output=True, text=True, env=environment, cwd=environment["XDG_CACHE_HOME"])
    assert done.returncode == 0, done.stderr
    return dict(zip(certificates, json.loads(done.stdout).values(), strict=True))


def test_every_form_is_a_valid_dcc(schema_path, certificates):
    schema = etree.XMLSchema(etree.parse(schema_path))
    for _, path in certificates.values():
        document = etree.parse(path)
        schema.assertValid(document)
        assert faults(document.getroot()) == []


def test_ptb_s_tools_accept_every_form_and_read_its_figures_back(certificates, by_ptb):
    assert {name: found["complaints"] for name, found in by_ptb.items() if found["complaints"]} == {}
    # The reader does not know D-SI's form for intervals.
    assert {name: found["error"] for name, found in by_ptb.items() if "error" in found}.keys() == {"asymmetric"}
    for name in certificates.keys() - {"asymmetric"}:
        record, found = certificates[name][0], by_ptb[name]
        if record.camera:
            assert found["measured"] == [as_read([row.result]) for row in record.camera.parameters]
            continue
        rows = record.scale.rows
        ((index, nominal, measured, deviation),) = found["tables"]
        assert index["values"] == [row.index for row in rows]
        assert nominal["values"] == [float(row.nominal_mm) for row in rows]
        assert measured == as_read([row.distance_mm for row in rows])
        assert deviation == as_read([row.deviation_mm for row in rows])


def as_read(results):
    standard = [float(result.expanded_uncertainty / result.coverage_factor) for result in results]
    return {"values": [float(result.value) for result in results], "uncertainties": pytest.approx(standard, 1e-9, 0)}
