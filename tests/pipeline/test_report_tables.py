"""The figures that the report and the terminal show."""

import numpy as np
import pytest

from calibration.camera_model import pixel_size
from pipeline import load_calibration
from pipeline.report import camera_tables, tables
from tests.pipeline.certificate.saved_results import distance, measurement


def test_each_value_is_rounded_to_its_own_uncertainty_and_deviation_is_from_nominal():
    compared = distance(2, 0.2000985, 2.76e-4) | {"reference_mm": 0.20006, "deviation_mm": 3.85e-5, "en": 0.07}
    table = tables.distance_table(measurement([distance(-1, -0.10001234, 4.56e-6), compared]), "trials")
    first, second = (dict(zip(table.header, row, strict=True)) for row in table.rows)
    columns = ("Estimate/mm", "Deviation/nm", "u/nm", "Minus reference/nm")
    assert [first[name] for name in columns] == ["-0.1000123", "-12.3", "4.6", ""]
    assert [second[name] for name in columns] == ["0.20010", "+100", "280", "+40"]


def test_the_pixel_size_has_the_uncertainty_of_its_trials(fixtures):
    camera = load_calibration(fixtures / "formats/v1")
    scatter = np.std([pixel_size(trial) for trial in camera.trials], ddof=1)
    assert camera.record.pixel_size_uncertainty_mm == pytest.approx(scatter, rel=0.01)
    assert f"µm (u = {1000 * scatter:.4f} µm)" in camera_tables.calibration_summary(camera.record)[0]


def test_a_held_centre_is_shown_without_an_uncertainty(fixtures):
    table = camera_tables.parameter_table(load_calibration(fixtures / "formats/v1").record)
    assert {row[0] for row in table.rows if row[3:] == ["held", "", ""]} == {"ur", "vr", "kinv_13", "kinv_23"}
    assert "assumed, not measured" in table.caption
