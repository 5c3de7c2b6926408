"""Diffraction from another renderer, and real micrometers through several lenses."""

import json
from itertools import combinations

import numpy as np
import pytest

from pipeline import calibrate, measure
from pipeline.optical.footage import open_footage
from pipeline.optical.options import FrameInputs

# The pitch in px of each photograph. All begin at the same line of their micrometer.
MICROMETERS = {
    "plain": {
        "scales/MSP10x3.0E.JPG": 247.3,
        "scales-hard/CFPEPI10x3.2E.JPG": 224.5,
        "scales-hard/CFLCD20x1.7M.JPG": 470.5,
        "scales-hard/UMPF20x1.5M.JPG": 531.5,
    },
    "numbered": {
        "scales-hard/CFPSLWD10x3.0F.JPG": 213.5,
        "scales-hard/SM5x3.2T.JPG": 105.0,
        "scales-hard/AO4x3.05csR.JPG": 90.0,
        "scales-hard/CFiEPI20x1.8T.JPG": 427.0,
    },
}


@pytest.mark.parametrize(
    ("name", "most_nm", "expected"),
    [
        ("in-focus", 8, set()),
        ("ringing", 12, set()),
        ("column-gains", 12, {"stripes_removed"}),
        ("upright", 15, {"too_upright"}),
        ("colour", 15, set()),
    ],
)
def test_frames_with_diffraction(data, name, most_nm, expected):
    folder = data / "rendered/optics" / name
    camera = calibrate(folder / "target", "125 um", dot_tolerance="0", pitch_uncertainty="0", trials=1000)
    record = measure(folder / "scale", "0.1 mm", calibration=camera, trials=1000).record
    estimates, u = np.array([(row.estimate_mm, row.standard_uncertainty_mm) for row in record.linear]).T
    errors = estimates - json.loads((folder / "truth.json").read_text())["distances_mm"]
    assert np.abs(errors / u).max() < 3
    assert 1e6 * u.max() < most_nm
    assert {each.code for each in record.findings if "stage" not in each.figures} == expected


def beyond_a_quintic(one, other):
    """Of the lines that two results share: the mean square of their difference, and what the covariances allow."""
    count = min(len(each.linear) for each in (one, other))
    assert all([row.index for row in each.linear[:count]] == list(range(1, count + 1)) for each in (one, other))
    quintic = np.vander(np.linspace(-1, 1, count + 1), 6)
    rest = np.linalg.qr(quintic, mode="complete")[0][1:, 6:]
    apart = np.subtract(*([row.estimate_mm for row in each.linear[:count]] for each in (one, other))) @ rest
    allowed = sum(np.array(each.covariance_mm2)[:count, :count] for each in (one, other))
    return np.mean(apart**2), np.trace(rest.T @ allowed @ rest) / len(apart)


@pytest.mark.parametrize("micrometer", MICROMETERS)
def test_one_micrometer_through_four_lenses(data, micrometer):
    records = [
        measure(data / "real" / name, "10 um", pixel_size=f"{10 / pitch_px} um", trials=1000).record
        for name, pitch_px in MICROMETERS[micrometer].items()
    ]
    found, allowed = np.array([beyond_a_quintic(*pair) for pair in combinations(records, 2)]).T
    ratios = np.sqrt(found / allowed)
    print(
        f"{1e6 * np.sqrt(found.mean()):.0f} nm rms; {np.sqrt(np.mean(ratios**2)):.2f} times, worst {ratios.max():.2f}"
    )
    assert ratios.max() < 2
    assert ratios.mean() > 0.5  # and u is not large merely to be safe


@pytest.mark.parametrize("name", ["dots/250624_calibration_PIV_500micron.tif", "scales-hard/Cal90D2.5X.jpg"])
def test_streaks_on_a_real_part_are_not_taken_for_the_sensors(data, name):
    pattern = open_footage("target", FrameInputs(images=data / "real" / name)).exposures[0].pattern
    assert (pattern.columns, pattern.rows) == (None, None)
