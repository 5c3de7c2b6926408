"""Rendered frames that mislead `calibrate` or `compare`: the right result within 3 u, or the true cause by name."""

import json

import numpy as np
import pytest

from pipeline import InputError, calibrate, measure
from pipeline.optical.comparing import compare_calibrations

TRUE_MM = [0.0999694, 0.2000073, 0.2999724, 0.4000062]
EXACT = {"dot_tolerance": "1 nm", "pitch_uncertainty": "0.01 nm", "trials": 1000}


@pytest.fixture
def hard(data):
    return data / "rendered/hard-targets"


@pytest.mark.parametrize(
    ("name", "pitch", "stated", "codes", "most_u_nm"),
    [
        ("plain", "125 um", {}, [], 6),
        ("tilted", "125 um", {"pixel_aspect": 1}, [], 6),
        ("staggered", "110 um", {"grid": "staggered"}, [], 7),
        ("two-grids", "80 um", {}, ["seams"], 7),
        ("specks", "125 um", {}, ["clutter"], 7),
        ("perspective", "125 um", {}, ["dots_beyond_tolerance", "perspective"], 35),
    ],
)
def test_the_distances_are_right(hard, name, pitch, stated, codes, most_u_nm):
    camera = calibrate(hard / f"{name}.png", pitch, **EXACT, **stated)
    assert [each.code for each in camera.record.findings] == codes
    assert not any("outlier" in (dot.reason or "") for dot in camera.record.views[0].dots)
    scale = hard / ("perspective-scale.png" if name == "perspective" else "scale.png")
    rows = measure(scale, "0.1 mm", calibration=camera, trials=1000).record.distances["trials"]
    estimates, us = np.array([(row.estimate_mm, row.standard_uncertainty_mm) for row in rows]).T
    assert np.all(np.abs(estimates - TRUE_MM) < 3 * us)
    assert 1e6 * us.max() < most_u_nm


@pytest.mark.parametrize(("name", "cause"), [("tilted", "tilted by 3.5°"), ("staggered", "--grid staggered")])
def test_a_warning_names_the_cause(hard, name, cause):
    (warning,) = calibrate(hard / f"{name}.png", "125 um", **EXACT).record.warnings
    assert cause in warning


@pytest.mark.parametrize(
    ("names", "cause"),
    [
        (["chessboard"], "is a chessboard"),
        (["bright-chessboard"], "is a chessboard"),
        (["binned"], "pixels are not square"),
        (["hexagonal"], "hexagonal grid"),
        (["tiny-dots"], "dots are too small"),
        (["zoomed-a", "zoomed-b"], r"two magnifications.*\+0.2 %"),
    ],
)
def test_a_refusal_names_the_cause(hard, names, cause):
    with pytest.raises(InputError, match=cause):
        calibrate([hard / f"{name}.png" for name in names], "50 um", **EXACT)


def test_pairs(hard, tmp_path):
    def compared(name, **stated):
        for side in "ab":
            camera = calibrate(hard / f"{name}-{side}.png", "50 um", **EXACT | stated)
            assert not camera.record.target.seams
            camera.save(tmp_path / name / side, report=False)
        return compare_calibrations(tmp_path / name / "a", tmp_path / name / "b")

    with pytest.raises(InputError, match="no common part of the field"):
        compared("halves", dot_tolerance=None)
    assert not compared("parts", dot_tolerance="1 um")[0].changed
    change, sentences = compared("zoomed")
    assert sentences[0].startswith("The camera has changed in magnification,")
    assert change.magnification.on_distance_mm == pytest.approx(0.002 * change.distance_mm, rel=0.01)


def test_the_stage_gives_the_length_to_another_renderer_s_views(data):
    target, paper = data / "rendered/many-views/target", data / "rendered/paper"
    stage = {"positions": target / "positions.csv", "stage_uncertainty": "0.1 um", "stage_length_uncertainty": "1 um/m"}
    camera = calibrate(target, "125 um", dot_tolerance="1 um", trials=2000, **stage)
    assert (camera.record.warnings, camera.record.traceable, camera.record.length_standard) == ([], True, "stage")
    last = measure(paper / "scale", "0.1 mm", calibration=camera, trials=2000).record.distances["trials"][-1]
    error = last.estimate_mm - json.loads((paper / "truth.json").read_text())["distances_mm"][-1]
    assert abs(error) < 3 * last.standard_uncertainty_mm <= 3 * 15e-6
