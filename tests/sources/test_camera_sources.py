"""The sources of the camera's calibration. Each error is put into the target's views alone, and the camera refitted."""

from dataclasses import replace
from functools import partial

import numpy as np
import pytest

from calibration.camera_model import CENTRE, RADIAL, magnified, tie_origin, turned
from calibration.kinds import Kind
from calibration.randomness import stream
from stages.camera import PixelShape, StageStandard, Target, Warmth, fit_camera
from stages.camera.inputs import STAGE_SQUARENESS_RAD
from tests.sources.injection import assert_scatter_is_predicted, injects
from tests.unrendered import CAMERA, PITCH, SIZE, cross, errors_and_us, scattered, tilt, views_at

ONE_VIEW, FIVE_VIEWS = cross(1), cross(5)
EXACT = Target(PITCH, 0.0, pitch_uncertainty_mm=0.0)
LOOSE = Target(PITCH, 1e-3 / np.sqrt(3), "rectangular", 0.0)
QUIET_PX = 1e-5
# Stand-ins for many draws of one input: these have no mean and unit variance.
EITHER_WAY = (-1, 1)


def check(kind, fits, true_cameras=None, within=0.2, axes=slice(None)):
    """The errors of 0.4 mm along x and y scatter as this kind's sources alone say."""
    outcomes = []
    for number, fit in enumerate(fits):
        alone = replace(fit.uncertainty, sources=tuple(each for each in fit.uncertainty.sources if each.kind == kind))
        outcomes.append(errors_and_us(alone, CAMERA if true_cameras is None else true_cameras[number]))
    assert_scatter_is_predicted(*np.swapaxes(outcomes, 0, 1)[..., axes], within)


def fitted(target, *errors, places=ONE_VIEW, readings=None, camera=CAMERA, **known):
    views = views_at(places, stream(0), *errors, readings=readings, camera=camera, noise_px=QUIET_PX)
    return fit_camera(views, SIZE, target, **known)


def stretched(share):
    return lambda indices: indices * PITCH * share


@injects(Kind.DOT_LOCATION)
def test_noise_in_locating_the_dots():
    rng = stream(1)
    check(Kind.DOT_LOCATION, (fit_camera(views_at(ONE_VIEW, rng, noise_px=0.01), SIZE, EXACT) for _ in range(80)))


@injects(Kind.DOT_POSITIONS)
def test_each_dot_misplaced_within_its_tolerance():
    rng, target = stream(2), replace(LOOSE, may_be_smooth=False)
    fits = (fit_camera(views_at(ONE_VIEW, rng, scattered(rng, 1e-3)), SIZE, target) for _ in range(120))
    check(Kind.DOT_POSITIONS, fits)


@injects(Kind.TARGET_SMOOTH)
def test_a_smooth_field_of_the_size_of_the_tolerance():
    rng = stream(3)

    def field():
        """Plane waves of random direction: the product makes its field in another way."""
        lengths = 4 * PITCH * np.repeat([1 / 8, 1 / 4, 1 / 2, 1, 2, 4], 20)
        waves, phases = rng.standard_normal((2, 2, 120)) / lengths, rng.uniform(0, 2 * np.pi, (2, 1, 120))
        size = LOOSE.dot_uncertainty_mm * np.sqrt(2 / 120)
        return lambda indices: size * np.cos(indices * PITCH @ waves + phases).sum(2).T

    # The shortest waves show as scatter, and are then counted as the dots' own errors.
    fits = [fitted(LOOSE, field()) for _ in range(80)]
    for fit in fits:
        size = fit.dot_errors.smooth_mm / LOOSE.dot_uncertainty_mm
        assert np.hypot(size, fit.dot_errors.independent_mm / LOOSE.dot_uncertainty_mm) >= 0.999
    errors = [errors_and_us(fit.uncertainty)[0] for fit in fits]
    unseen = fitted(LOOSE).uncertainty
    alone = replace(unseen, sources=tuple(each for each in unseen.sources if each.kind == Kind.TARGET_SMOOTH))
    assert_scatter_is_predicted(errors, [errors_and_us(alone)[1]])


@injects(Kind.TARGET_PITCH)
def test_an_error_of_the_mean_pitch():
    target = replace(EXACT, pitch_uncertainty_mm=2e-5)
    check(Kind.TARGET_PITCH, (fitted(target, stretched(sign * 2e-5 / PITCH)) for sign in EITHER_WAY), within=0.01)


@injects(Kind.TARGET_TEMPERATURE)
@pytest.mark.parametrize("warmth", [Warmth(23, 0.5, 8e-6, 0), Warmth(23, 0, 8e-6, 1e-6), Warmth(20, 2, 0, 3e-6)])
def test_a_target_that_is_warmer_or_expands_otherwise_than_stated(warmth):
    true_strains = [
        (warmth.excess_k + a * warmth.temperature_uncertainty_k)
        * (warmth.expansion_per_k + b * warmth.expansion_uncertainty_per_k)
        for a in EITHER_WAY
        for b in EITHER_WAY
    ]
    fits = (fitted(replace(EXACT, warmth=warmth), stretched(strain)) for strain in true_strains)
    check(Kind.TARGET_TEMPERATURE, fits, within=0.02)


@injects(Kind.TARGET_TILT)
def test_skew_beside_oblong_pixels_is_a_tilt_one_time_in_four():
    oblong = CAMERA * np.where(np.arange(13) == 3, 0.995, 1)
    skewed = oblong + np.where(np.arange(13) == 1, oblong[0] * (1 / np.cos(np.radians(3)) - 1), 0)
    cameras = [tie_origin(each) for each in (oblong, skewed, skewed, skewed)]
    errors = [[tilt(3, np.pi / 4)], [], [], []]
    fits = (
        fitted(EXACT, *error, camera=camera, pixels=PixelShape(0.995))
        for camera, error in zip(cameras, errors, strict=True)
    )
    check(Kind.TARGET_TILT, fits, cameras, within=0.05)


@injects(Kind.VIEW_POSITIONS)
def test_noise_in_the_readings_that_give_the_length():
    rng, stage = stream(4), StageStandard(1e-4, 0.0)

    def readings():
        askew = FIVE_VIEWS[:, ::-1] * STAGE_SQUARENESS_RAD / 2 * rng.standard_normal()
        return turned(FIVE_VIEWS + askew, 0.002) + rng.normal(0, 1e-4, FIVE_VIEWS.shape)

    fits = (fitted(EXACT, places=FIVE_VIEWS, readings=readings(), stage=stage) for _ in range(50))
    check(Kind.VIEW_POSITIONS, fits, within=0.25)


@injects(Kind.STAGE_STANDARD)
def test_a_stage_that_reads_long_or_short():
    stage = StageStandard(2e-5, 1e-4)
    fits = (
        fitted(EXACT, places=FIVE_VIEWS, readings=FIVE_VIEWS * (1 + 1e-4 * sign), stage=stage) for sign in EITHER_WAY
    )
    check(Kind.STAGE_STANDARD, fits, within=0.01)


@injects(Kind.MAGNIFICATION_DRIFT)
def test_the_scale_is_measured_at_any_moment_of_a_drift():
    after = views_at(ONE_VIEW, stream(5), camera=magnified(CAMERA, 1 - 2e-4), noise_px=QUIET_PX)
    moments = (np.arange(20) + 0.5) / 20
    then = [magnified(CAMERA, 1 - 2e-4 * moment) for moment in moments]
    check(Kind.MAGNIFICATION_DRIFT, [fitted(EXACT, after=after)] * len(then), then, within=0.02)


@injects(Kind.MAGNIFICATION_DRIFT)
def test_noise_in_the_frames_from_afterwards():
    rng = stream(6)
    noisy = partial(views_at, ONE_VIEW, rng, scattered(rng, 1e-3), noise_px=0.02)
    fits = [fit_camera(noisy(), SIZE, LOOSE, after=noisy()) for _ in range(60)]
    assert all(fit.drift.same_dots for fit in fits)
    assert_scatter_is_predicted([[fit.drift.change] for fit in fits], [[fit.drift.uncertainty] for fit in fits], 0.25)


@injects(Kind.DISTORTION_CENTRE)
def test_a_centre_that_is_not_where_it_is_held():
    # Decentring terms would absorb the move, so the radial model shows it. Noise, as stated, hides where the centre is.
    radial = np.where(np.arange(13) > RADIAL[1], 0, CAMERA)
    moves = [0.5 / np.sqrt(3) * np.array([u, v]) for u in EITHER_WAY for v in EITHER_WAY]
    cameras = [tie_origin(radial + np.bincount(CENTRE, move, 13)) for move in moves]
    views = (views_at(ONE_VIEW, stream(7), camera=each, noise_px=0.0, stated_px=0.1) for each in cameras)
    check(Kind.DISTORTION_CENTRE, (fit_camera(each, SIZE, EXACT, "radial") for each in views), cameras, within=0.1)
