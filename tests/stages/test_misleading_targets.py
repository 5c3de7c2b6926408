"""Each misleading target gives the right camera within 3 u, or a finding that names the cause. A good one has none."""

from dataclasses import replace

import numpy as np
import pytest

from calibration.camera_model import magnified, tie_origin
from calibration.findings import Refusal
from calibration.kinds import Kind
from calibration.randomness import stream
from stages.camera import PixelShape, StageStandard, Target, fit_camera
from stages.camera.codes import CameraCode as C
from stages.camera.stage_length import looks_commanded
from stages.plan import expected_camera, expected_uncertainty
from tests.unrendered import CAMERA, PITCH, PIXEL, SIZE, cross, errors_and_us, scattered, tilt, views_at, wave

ONE_VIEW, VIEWS = cross(1), cross(25)
EXACT = Target(PITCH, 1e-6, pitch_uncertainty_mm=0.0)
LOOSE = Target(PITCH, 1e-3 / np.sqrt(3), "rectangular", 0.0)
FINE = 0.04
# The wave of 14 mm at its steepest, in the middle of the views.
STEEPEST = wave(5e-4, 14)


def codes(fit):
    return [finding.code for finding in fit.findings]


def right_within_3_u(fit, true=CAMERA):
    """Returns u of 0.4 mm along x and y, in nm."""
    errors, us = errors_and_us(fit.uncertainty, true)
    assert np.all(np.abs(errors) < 3 * us), (errors, us)
    return us


def by_stage(rng, *errors, noise=2e-5, readings=None, places=VIEWS, target=LOOSE, **known):
    readings = places + rng.normal(0, noise, places.shape) if readings is None else readings
    views = views_at(places, rng, *errors, readings=readings)
    return fit_camera(views, SIZE, target, stage=StageStandard(noise, 1e-6), **known)


@pytest.mark.parametrize(("tolerance", "pitch"), [(0, PITCH), (1e-3, PITCH), (0, FINE), (1e-3, FINE)])
@pytest.mark.parametrize("stated", [True, False])
def test_good_targets_draw_no_finding(tolerance, pitch, stated):
    rng = stream(1)
    target = Target(pitch, tolerance / np.sqrt(3) if stated else None, "rectangular", 0.0)
    for _ in range(6):
        views = views_at(rng.uniform(-1, 1, (1, 2)), rng, scattered(rng, tolerance), pitch=pitch)
        assert codes(fit_camera(views, SIZE, target)) == []


def test_a_slow_wave_is_covered_unless_the_errors_are_declared_independent():
    views = views_at(VIEWS, stream(2), STEEPEST)
    honest, trusting = (fit_camera(views, SIZE, replace(LOOSE, may_be_smooth=each)) for each in (True, False))
    assert right_within_3_u(honest).max() <= 90
    assert codes(honest) == []
    errors, us = errors_and_us(trusting.uncertainty)
    assert abs(errors[0]) > 4 * us[0]


def test_scatter_that_uses_up_the_tolerance_is_not_charged_twice():
    rng = stream(3)
    assert right_within_3_u(fit_camera(views_at(VIEWS, rng, scattered(rng, 1e-3)), SIZE, LOOSE)).max() <= 35


@pytest.mark.parametrize(("noise", "most_nm"), [(1e-4, 15), (2e-5, 6)])
def test_the_stage_gives_the_length_as_well_as_planned(noise, most_nm):
    rng, stage = stream(4), StageStandard(noise, 1e-6)
    fit = by_stage(rng, STEEPEST, scattered(rng, 5e-4), noise=noise)
    us = right_within_3_u(fit)
    assert (us.max() <= most_nm, codes(fit)) == (True, [])
    assert Kind.TARGET_PITCH not in {source.kind for source in fit.uncertainty.sources}
    assert fit.stage.local_pitch_mm / PITCH - 1 == pytest.approx(2 * np.pi * 5e-4 / 14, rel=0.3)
    planned = expected_uncertainty(expected_camera(VIEWS, SIZE, PIXEL, LOOSE, 0.065, stage=stage), np.array([0.4]))
    assert 1e6 * planned[0] == pytest.approx(np.hypot(us[0], 2.8), rel=0.1)


def test_a_target_that_disagrees_with_the_stage_is_named_and_not_believed():
    rng = stream(5)
    fit = by_stage(rng, scattered(rng, 1e-3), lambda indices: indices * PITCH * 5e-4)
    right_within_3_u(fit)
    assert codes(fit) == [C.TARGET_AGAINST_STAGE]
    assert fit.findings[0].figures["excess"] == pytest.approx(5e-4, rel=0.3)


def test_commanded_positions_are_noticed_and_widen_u():
    rng = stream(6)
    fit = by_stage(rng, places=cross(9) + rng.normal(0, 5e-4, (9, 2)), readings=cross(9))
    right_within_3_u(fit)
    assert {C.COMMANDED_POSITIONS, C.VIEW_READINGS_SCATTER} <= set(codes(fit))


@pytest.mark.parametrize(("noise", "resolution"), [(1e-4, 1e-4), (2e-5, 1e-5), (3e-5, 1e-4), (1e-3, 1e-6)])
@pytest.mark.parametrize("views", [5, 25])
def test_read_positions_do_not_look_commanded(noise, resolution, views):
    read = cross(views) + stream(6).normal(0, noise, (100, views, 2))
    assert not any(looks_commanded(each, noise) for each in np.rint(read / resolution) * resolution)
    assert looks_commanded(cross(views).round(2), noise)


@pytest.mark.parametrize("tolerance", [0, 1e-3])
def test_a_position_that_slipped_by_a_pitch_is_named(tolerance):
    rng, places = stream(7), cross(9)
    readings = places + rng.normal(0, 2e-5, places.shape)
    readings[1, 0] += PITCH
    if tolerance:
        with pytest.raises(Refusal, match=r"view1 does not fit.*slipped by a whole pitch"):
            by_stage(rng, scattered(rng, tolerance), places=places, readings=readings)
    else:  # exact dots are all alike, so it does no harm
        right_within_3_u(by_stage(rng, places=places, readings=readings, target=EXACT))


@pytest.mark.parametrize("direction", [0, 0.8, np.pi / 2])
def test_a_tilt_is_named_and_removed_once_the_aspect_is_stated(direction):
    views = views_at(ONE_VIEW, stream(8), tilt(3, direction))
    (warning,) = fit_camera(views, SIZE, EXACT).findings
    assert (warning.code, warning.figures["tilt_deg"]) == (C.OBLONG_PIXELS, pytest.approx(3, abs=0.05))
    level = fit_camera(views, SIZE, EXACT, pixels=PixelShape(1))
    assert right_within_3_u(level).max() < 8
    assert (codes(level), level.tilt_deg) == ([], pytest.approx(3, abs=0.05))


def test_the_stage_settles_a_tilt_and_oblong_pixels():
    rng = stream(9)
    tilted = by_stage(rng, tilt(3, 0.5), places=cross(9), target=EXACT)
    right_within_3_u(tilted)
    assert (codes(tilted), tilted.tilt_deg) == ([], pytest.approx(3, abs=0.2))
    oblong = tie_origin(CAMERA * np.where(np.arange(13) == 3, 0.995, 1))
    views = views_at(cross(9), rng, readings=cross(9) + rng.normal(0, 2e-5, (9, 2)), camera=oblong)
    assert codes(fit_camera(views, SIZE, EXACT, stage=StageStandard(2e-5, 1e-6))) == []


@pytest.mark.parametrize("pitch", [PITCH, FINE])
def test_perspective_is_named_and_costs_no_dot(pitch):
    def keystone(indices):
        places = indices * pitch
        return places / (1 + places @ [[0.06], [0.02]]) - places

    fit = fit_camera(views_at(ONE_VIEW, stream(10), keystone, pitch=pitch), SIZE, replace(EXACT, pitch_mm=pitch))
    assert C.PERSPECTIVE in codes(fit)
    assert fit.views[0].grid.usable.all()


@pytest.mark.parametrize(("band", "seams"), [(100, 1), (4, 3)], ids=["two grids", "stitched"])
def test_each_piece_of_a_target_gets_its_own_offset(band, seams):
    steps = stream(11).uniform(1e-3, 3e-3, (201, 2)) * (np.arange(201) % 2)[:, None]
    views = views_at(ONE_VIEW, stream(11), lambda indices: steps[(indices[:, 0] + 1) // band % 200], pitch=FINE)
    fit = fit_camera(views, SIZE, replace(EXACT, pitch_mm=FINE))
    assert right_within_3_u(fit).max() < 10
    assert (codes(fit), fit.seams >= seams, fit.views[0].grid.usable.all()) == ([C.SEAMS], True, True)


def test_a_step_that_the_sensor_could_cause_is_not_blamed_on_the_target_alone():
    views = views_at(ONE_VIEW, stream(11), lambda indices: (indices[:, :1] > 0) * [1.5e-4, 0], pitch=FINE)
    fit = fit_camera(views, SIZE, replace(EXACT, pitch_mm=FINE))
    assert right_within_3_u(fit).max() < 10
    assert codes(fit) == [C.SEAMS_OR_SENSOR]


@pytest.mark.parametrize("length", [0.4, 0.6])
def test_a_wave_is_no_seam(length):
    rng = stream(12)
    for phase in range(5):
        (view,) = views_at(ONE_VIEW, rng, wave(7e-4, length, phase, 0.05), pitch=0.05)
        left = tuple("" if u < 320 else "dot_cut" for u in view.grid.centres[:, 0])
        assert not fit_camera([replace(view, grid=replace(view.grid, reasons=left))], SIZE, Target(0.05)).seams


def test_views_of_two_magnifications_are_named():
    rng, places = stream(13), cross(5)
    views = views_at(places, rng)[:3] + views_at(places, rng, camera=magnified(CAMERA, 1 / 1.002))[3:]
    with pytest.raises(Refusal, match=r"two magnifications: view3, view4 show the target \+0.2 %"):
        fit_camera(views, SIZE, EXACT)


@pytest.mark.parametrize(
    ("before", "moved", "most_u"), [(ONE_VIEW, 0.002, 4e-5), (cross(9), 0.13, 2e-5), (ONE_VIEW, 3.0, None)]
)
def test_frames_from_afterwards_show_the_drift_best_by_the_same_dots(before, moved, most_u):
    rng = stream(14)
    errors = scattered(rng, 1e-3)
    after = views_at(ONE_VIEW + moved, rng, errors, camera=magnified(CAMERA, 1 / 1.002))
    fit = fit_camera(views_at(before, rng, errors), SIZE, LOOSE, after=after)
    assert fit.drift.same_dots == bool(most_u)
    assert abs(fit.drift.change - 0.002) < 3 * fit.drift.uncertainty
    assert fit.drift.uncertainty < (most_u or 1e-3)
