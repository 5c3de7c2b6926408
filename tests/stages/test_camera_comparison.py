"""Two calibrations of one camera are the same; a change is named, and sized on a distance."""

from dataclasses import replace

import numpy as np
import pytest

from calibration.camera_model import magnified, tie_origin, to_world
from calibration.camera_trials import Camera
from calibration.findings import Refusal
from calibration.randomness import stream
from stages.camera import Target, fit_camera
from stages.camera.area import covered_area
from stages.camera.comparison import camera_change
from stages.dots.codes import DotCode
from tests.unrendered import CAMERA, SIZE, scattered, views_at, wave

PITCH = 0.05


def calibrated(rng, *errors, tolerance=0.0, between=(0, 640), camera=CAMERA, model="full"):
    """From the dots between two columns of pixels, somewhere on the target."""
    (view,) = views_at(rng.uniform(-3, 3, (1, 2)), rng, *errors, camera=camera, pitch=PITCH)
    seen = (view.grid.centres[:, 0] > between[0]) & (view.grid.centres[:, 0] < between[1])
    view = replace(view, grid=replace(view.grid, reasons=tuple("" if each else DotCode.DOT_CUT for each in seen)))
    fit = fit_camera([view], SIZE, Target(PITCH, tolerance / np.sqrt(3), "rectangular", 0.0), model)
    return Camera(fit.uncertainty, SIZE, covered_area(view.grid.centres[seen], 10), fit.unmodelled_mm)


def altered(column, change):
    return tie_origin(CAMERA + change * np.eye(13)[column])


def changed_parts(change):
    return [name for name, part in change.parts.items() if part.changed]


def test_chi_square_of_an_unchanged_camera_is_its_degrees_of_freedom():
    rng = stream(1)
    cameras = [calibrated(rng, scattered(rng, 1e-3), tolerance=1e-3) for _ in range(13)]
    changes = [camera_change(one, other) for k, one in enumerate(cameras) for other in cameras[k + 1 : k + 3]]
    assert sum(change.changed for change in changes) <= 1
    assert 0.5 < np.mean([part.chi_square / part.dof for each in changes for part in each.parts.values()]) < 1.3


@pytest.mark.parametrize("length", [0.4, 2.0, 14.0])
def test_other_parts_of_a_wavy_target_and_of_the_frame_are_no_change(length):
    rng, error = stream(2), wave(7e-4, length, pitch=PITCH)
    left, right = (calibrated(rng, error, tolerance=1e-3, between=part) for part in ((0, 450), (200, 640)))
    assert not camera_change(left, right).changed


def test_halves_of_the_frame_are_not_compared():
    with pytest.raises(Refusal, match="no common part"):
        camera_change(*(calibrated(stream(3), between=part) for part in ((0, 320), (320, 640))))


@pytest.mark.parametrize("parts", [((0, 640), (0, 640)), ((0, 450), (200, 640))], ids=["whole", "in part"])
@pytest.mark.parametrize(
    ("later", "named"),
    [
        (magnified(CAMERA, 1 / 1.002), ["magnification"]),
        (altered(1, 1e-6), ["aspect"]),
        (altered(7, 1e-8), ["distortion"]),
        (magnified(altered(7, 1e-8), 1 / 1.002), ["magnification", "distortion"]),
        (CAMERA, []),
    ],
)
def test_a_change_is_named_and_sized(later, named, parts):
    rng = stream(4)
    change = camera_change(calibrated(rng, between=parts[0]), calibrated(rng, between=parts[1], camera=later))
    assert changed_parts(change) == named
    size = {"magnification": 0.002, "aspect": 0.0005}
    for name in set(named) & set(size):
        assert change.parts[name].on_distance_mm == pytest.approx(size[name] * change.distance_mm, rel=0.03)


def test_the_distortion_is_sized_on_the_worst_distance():
    rng, later = stream(5), altered(9, 2e-6)
    change = camera_change(calibrated(rng), calibrated(rng, camera=later))
    # Decentring stretches one half of the frame and shrinks the other.
    half = np.array([[320, 240], [620, 240]])
    along_x = abs(np.diff(to_world(later, half)[:, 0] - to_world(CAMERA, half)[:, 0])[0])
    assert change.distortion.on_distance_mm == pytest.approx(along_x, rel=0.2)


def test_a_smaller_model_of_the_same_camera_is_no_change():
    rng = stream(6)
    affine = calibrated(rng, model="affine")
    assert not camera_change(affine, calibrated(rng)).changed
    assert camera_change(affine, calibrated(rng, model="affine")).distortion is None
