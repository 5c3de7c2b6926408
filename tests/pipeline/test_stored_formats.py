"""The saved results in fixtures/formats, all synthetic: each version opens whole, and the latest still serves."""

import json
import shutil
from pathlib import Path

import pytest

from pipeline import load_calibration, load_measurement, load_stage_map, measure
from pipeline.certifying import certify
from pipeline.records.alterations import alterations
from pipeline.records.base import FORMAT_VERSION
from pipeline.records.calibration import CalibrationRecord
from pipeline.records.certificate import CertificateRecord
from pipeline.records.hardness import HardnessRecord
from pipeline.records.measurement import MeasurementRecord
from pipeline.records.pixel_size import PixelSizeRecord
from pipeline.records.rosenblatt import RosenblattRecord
from pipeline.records.stage import StageRecord
from pipeline.records.store import load_record

FORMATS = Path(__file__).resolve().parents[2] / "fixtures" / "formats"
KINDS = {
    "calibration": CalibrationRecord,
    "certificate": CertificateRecord,
    "hardness": HardnessRecord,
    "measurement": MeasurementRecord,
    "pixel-size": PixelSizeRecord,
    "rosenblatt": RosenblattRecord,
    "stage": StageRecord,
}


def leaves(content, at=()):
    parts = content.items() if isinstance(content, dict) else enumerate(content) if isinstance(content, list) else None
    if parts is None:
        return {at: content}
    return {place: leaf for key, part in parts for place, leaf in leaves(part, (*at, key)).items()}


def test_the_current_version_has_a_record_of_each_kind():
    assert {path.stem for path in (FORMATS / f"v{FORMAT_VERSION}").glob("*.json")} == KINDS.keys()


@pytest.mark.parametrize("path", sorted(FORMATS.glob("*/*.json")), ids=lambda path: f"{path.parent.name}-{path.stem}")
def test_a_stored_record_opens_with_every_value(path):
    record = load_record(path, KINDS[path.stem], path.name)
    saved, opened = leaves(json.loads(path.read_bytes())), leaves(record.model_dump(mode="json"))
    assert (f"v{record.format_version}", record.edited_parts) == (path.parent.name, ())
    assert {at for at, value in saved.items() if opened[at] != value and at[-1] != "path"} == set()


def test_results_of_format_2_certify_as_they_did(tmp_path):
    stored = shutil.copytree(FORMATS / "v2", tmp_path / "results")
    assert alterations(stored / "measurement.json", load_measurement(stored).record) == []
    then = load_record(stored, CertificateRecord, "certificate.json")
    now = certify(stored, draft=True, force=True).record
    assert [row.nominal_mm for row in now.scale.rows] == [row.nominal_mm for row in then.scale.rows]
    for row, earlier in zip(now.scale.rows, then.scale.rows, strict=True):
        assert abs(row.distance_mm.value - earlier.distance_mm.value) <= 1e-6  # the earlier one had a capability
    assert "stage_map" in [standard.role for standard in now.standards]


def test_a_calibration_and_a_stage_map_of_format_2_serve(shoot):
    stored = FORMATS / "v2"
    assert load_calibration(stored).trials.shape == (200, 13)
    slope = load_stage_map(stored).record.length_error
    assert abs(slope.estimate - 30e-6) < 3 * slope.standard_uncertainty
    scale = shoot(scale={"graduations": 9, "frames": 1, "stage_noise": "30 nm", "stage_length_error": 30e-6})
    given = {"calibration": stored, "stage_map": stored, "positions": scale.positions(), "trials": 500}
    record = measure(scale.frames(), "0.1 mm", **given).record
    assert record.stage_map
    for row, truth in zip(record.distances["trials"], scale.truth()["distances_mm"], strict=True):
        assert abs(row.estimate_mm - truth) < 3 * row.standard_uncertainty_mm < 1e-4
