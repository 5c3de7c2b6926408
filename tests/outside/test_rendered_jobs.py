"""Frames from a renderer that shares no code with the product's."""

import json
from functools import cache

import numpy as np
import pytest

from pipeline import calibrate, measure, run


@pytest.fixture(scope="module")
def rendered(data):
    @cache
    def camera(name):
        folder = data / "rendered" / name / "target"
        tolerance = json.loads((folder.parent / "truth.json").read_text())["dot_tolerance_mm"]
        positions = folder / "positions.csv" if name == "many-views" else None
        return calibrate(folder, "125 um", dot_tolerance=f"{tolerance} mm", positions=positions)

    def job(name, camera_of=None):
        folder = data / "rendered" / name
        stage = (
            {"positions": folder / "scale/positions.csv", "stage_uncertainty": "0.1 um"} if name == "many-views" else {}
        )
        calibration = camera(camera_of or name)
        record = measure(folder / "scale", "0.1 mm", calibration=calibration, **stage).record
        truth = json.loads((folder / "truth.json").read_text())
        estimates, u = np.array(
            [(row.estimate_mm, row.standard_uncertainty_mm) for row in record.distances["trials"]]
        ).T
        errors, u = 1e6 * (estimates - truth["distances_mm"]), 1e6 * u
        assert np.abs(errors / u).max() < 2
        assert record.synthetic
        return calibration.record, record, truth, errors, u

    return job


@pytest.mark.parametrize(("name", "most_nm"), [("exact-target", 8), ("dusty", 25)])
def test_exact_targets(rendered, name, most_nm):
    calibration, _, truth, errors, u = rendered(name)
    found = np.array([(dot.u_px, dot.v_px) for dot in calibration.views[0].dots if dot.used])
    misses = np.linalg.norm(np.array(truth["dot_centres_px"])[:, None] - found, axis=2).min(1)
    assert np.sqrt(np.mean(misses**2)) < 0.006
    assert np.abs(errors).max() < most_nm
    assert u.max() < 6


def test_the_papers_job(rendered):
    _, record, _, _, u = rendered("paper")
    np.testing.assert_allclose(u, [265, 275, 440, 420], rtol=0.15)
    assert max(apart.estimate_mm for apart in record.comparison.differences.values()) < 22e-6
    assert max(apart.standard_uncertainty_percent for apart in record.comparison.differences.values()) < 8
    assert record.comparison.normal_is_enough


def test_self_calibration(rendered):
    assert rendered("paper", "many-views")[-1][3] <= 22
    assert rendered("many-views")[-1][3] <= 22


def test_five_millimetres_with_an_exact_target(rendered):
    assert rendered("many-views", "exact-target")[-1][-1] <= 100


def test_out_and_back(data, tmp_path):
    folder = data / "rendered/out-and-back"
    record, truth = (
        run(folder, tmp_path, trials=2000).measurement.record,
        json.loads((folder / "truth.json").read_text()),
    )
    estimates, u = np.array([(row.estimate_mm, row.standard_uncertainty_mm) for row in record.distances["trials"]]).T
    assert np.abs((estimates - truth["distances_mm"]) / u).max() < 3
    assert u.max() < 45e-6
    assert record.drift.per == "second"
    assert abs(record.drift.rate_mm - truth["drift_mm_per_s"]) < 3 * record.drift.standard_uncertainty_mm < 1e-6
