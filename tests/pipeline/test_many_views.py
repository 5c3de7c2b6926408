from dataclasses import replace

import numpy as np
import pytest

from calibration.camera_checks import distance_uncertainty
from calibration.camera_model import to_world
from calibration.randomness import stream
from pipeline import InputError, calibrate, measure
from pipeline.optical.options import checked
from pipeline.planning import PlanOptions, make_plan
from stages.camera import PixelShape, Target, find_views, fit_camera
from stages.exposures import Exposure, no_progress

TARGET = Target(0.125, 0.001 / np.sqrt(3), "rectangular", 0.0)
ENDS = np.array([[116.0, 240], [522, 240]])


def views_of(made):
    pairs = zip(made.frames(), made.positions().tolist(), strict=True)
    exposures = [Exposure(f"view{k}", lambda f=frame: (f, False), tuple(at)) for k, (frame, at) in enumerate(pairs)]
    return find_views(exposures, (640, 480), 0.125, no_progress)[0]


@pytest.fixture(scope="module")
def target(shoot):
    return shoot(target={"frames": 1, "views": 25, "rotation_deg": 2, "camera_rotation_deg": 0.7})


@pytest.fixture(scope="module")
def views(target):
    return views_of(target)


def error_and_u(fit, made):
    camera = fit.uncertainty
    lengths = [np.linalg.norm(np.diff(to_world(each, ENDS), axis=0)) for each in (camera.estimate, made.optics.camera)]
    return 1e6 * (lengths[0] - lengths[1]), 1e6 * distance_uncertainty(camera, ENDS[0], ENDS[1:])[0]


def test_self_calibration_parts_the_lens_from_the_target_as_planned(target, views):
    fit = fit_camera(views, (640, 480), TARGET, pixels=PixelShape(0.99472, 0.00098))
    error, u = error_and_u(fit, target)
    assert abs(error) < 3 * u < 3 * 22
    assert fit.findings == []
    plan = make_plan(checked(PlanOptions, {"pitch": "125 um", "pixel_size": "0.9855 um", "dot_tolerance": "1 um"}))
    assert 1e6 * plan.expected_uncertainty_mm[-1] == pytest.approx(u, rel=0.15)

    found, true = fit.target_errors, target.part.errors
    limits = np.array(true.shape[:2]) - found.indices.max(0)
    best = min(np.std(found.errors_mm - true[tuple((found.indices + shift).T)]) for shift in np.ndindex(*limits))
    assert best < 2 * np.median(found.uncertainty_mm) < 0.0003


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda xy: xy * [-1, 1], "would if x is reversed"),
        (lambda xy: xy * [1, -1], "would if y is reversed"),
        (lambda xy: -xy, "would if x and y are both reversed"),
        (lambda xy: xy[:, ::-1], r"would if x and y are swapped\."),
        (lambda xy: xy * 1000, "would if the values are in µm"),
        (lambda xy: xy / 25.4, "would if the values are in inches"),
        (lambda xy: xy + 0.05 * (np.arange(25) == 4)[:, None], "position of view4 does not fit"),
        (lambda xy: xy + [0.125, 0] * (np.arange(25) == 9)[:, None], "position of view9 does not fit"),
    ],
)
def test_mistakes_in_the_positions_are_named(views, spoil, cause):
    positions = spoil(np.array([view.stage_mm for view in views]))
    with pytest.raises(InputError, match=cause):
        fit_camera([replace(view, stage_mm=at) for view, at in zip(views, positions, strict=True)], (640, 480), TARGET)


@pytest.mark.parametrize(("count", "pattern"), [(2, "row"), (3, "row"), (5, "cross")])
def test_true_positions_are_accepted_however_few_the_views(shoot, count, pattern):
    for seed in range(8):
        target = {"frames": 1, "views": count, "pattern": pattern, "offset": [f"{17 * seed} um", f"{29 * seed} um"]}
        made = shoot(seed=seed, target=target)
        fit = fit_camera(views_of(made), (640, 480), TARGET)
        error, u = error_and_u(fit, made)
        assert fit.target_errors is not None
        assert abs(error) < 3.5 * u


def test_views_that_slipped_together_are_named(views):
    last = sorted(views, key=lambda view: view.stage_mm[0])[-2:]
    names = {view.names for view in last}
    slipped = [replace(view, stage_mm=view.stage_mm - [0.125 * (view.names in names), 0]) for view in views]
    with pytest.raises(InputError, match=f"position of {last[0].names[0]}, {last[1].names[0]} does not fit"):
        fit_camera(slipped, (640, 480), TARGET)


def test_views_that_contradict_each_other_count_as_views_without_positions(shoot):
    other_targets = [
        views_of(shoot(seed=seed, target={"frames": 1, "views": 3, "pattern": "row"})) for seed in range(3)
    ]
    views = [each[number] for number, each in enumerate(other_targets)]
    fit = fit_camera(views, (640, 480), TARGET)
    plain = fit_camera([replace(view, stage_mm=None) for view in views], (640, 480), TARGET)
    assert fit.findings[0].code == "positions_unused"
    assert fit.target_errors is None
    np.testing.assert_array_equal(fit.uncertainty.estimate, plain.uncertainty.estimate)


def test_dot_errors_that_are_not_independent_widen_the_uncertainty(shoot):
    made = shoot(target={"frames": 1, "views": 11, "pattern": "row"})
    plain = error_and_u(fit_camera(views_of(made), (640, 480), TARGET), made)[1]
    made.part.errors[..., 0] = 0.001 * stream(1).uniform(-1, 1, (len(made.part.errors), 1))
    fit = fit_camera(views_of(made), (640, 480), replace(TARGET, may_be_smooth=False))
    error, u = error_and_u(fit, made)
    assert fit.findings[0].code == "dots_correlated"
    assert u > 1.7 * plain
    assert abs(error) < 3 * u


def whole(made, camera, frames=None, positions=None, **options):
    stage = {"stage_uncertainty": "0.1 um", "stage_length_uncertainty": "10 um/m"}
    positions = made.positions() if positions is None else positions
    return measure(
        frames or made.frames(), "0.1 mm", calibration=camera, positions=positions, trials=2000, **stage | options
    ).record


@pytest.fixture(scope="module")
def long_scale(shoot):
    made = shoot(scale={"frames": 1, "graduations": 25, "alignment_reach": "0.3 mm", "step": "0.27 mm"})
    return made, made.frames()


@pytest.mark.parametrize(
    ("scale", "most_u"),
    [
        ({"rotation_deg": 2, "follow": False, "camera_rotation_deg": 0.5, "lean_deg": 0.5, "frames": 2}, 30),
        ({"rotation_deg": 91, "alignment_spacing": "0", "graduations": 16}, 30),
        ({"step": "0.6 mm", "alignment_spacing": "0"}, 160),
    ],
    ids=["askew, alignment lines at the ends", "vertical", "no overlap"],
)
def test_fields_join_without_cosine_error(shoot, exact_camera, errors_of, scale, most_u):
    made = shoot(scale={"frames": 1, "graduations": 24, "alignment_reach": "0.3 mm"} | scale)
    record = whole(made, exact_camera)
    errors, u = errors_of(record, made)
    assert len(errors) == len(made.truth()["distances_mm"])
    assert np.abs(errors / u).max() < 3
    assert u.max() < most_u
    assert record.traceable


def test_a_good_stage_makes_up_for_a_poor_camera(long_scale, paper_camera, errors_of):
    made, frames = long_scale
    errors, u = errors_of(whole(made, paper_camera, frames), made)
    assert np.abs(errors / u).max() < 3
    assert u.max() < 150


@pytest.mark.parametrize(
    ("seed", "target_offset", "scale"),
    [
        (92, ["-51 um", "-18 um"], {"graduations": 16, "step": "0.27 mm", "rotation_deg": -1.848}),
        (182, ["-22 um", "-3 um"], {"graduations": 12, "step": "0.33 mm", "rotation_deg": 1.155}),
        (258, ["45 um", "31 um"], {"graduations": 16, "step": "0.41 mm", "rotation_deg": 0.2086}),
        (296, ["0 um", "-27 um"], {"graduations": 11, "step": "0.41 mm", "rotation_deg": -0.3033}),
    ],
)
def test_a_poor_camera_raises_no_false_alarm_about_positions_or_widths(shoot, errors_of, seed, target_offset, scale):
    frame = shoot(seed=seed, target={"offset": target_offset}).frame(0)
    camera = calibrate(frame, "125 um", dot_tolerance="1 um", trials=2000)
    made = shoot(seed=seed, scale={"frames": 1} | scale)
    record = whole(made, camera)
    errors, u = errors_of(record, made)
    assert np.abs(errors / u).max() < 3.5
    assert not any("width" in warning for warning in record.warnings)


@pytest.mark.parametrize(("spoil", "cause"), [([-1, 1], "x is reversed"), ([1000, 1000], "in µm")])
def test_mistakes_are_named_from_two_fields(shoot, exact_camera, spoil, cause):
    made = shoot(scale={"frames": 1, "graduations": 8, "step": "0.33 mm"})
    with pytest.raises(InputError, match=cause):
        whole(made, exact_camera, positions=made.positions() * spoil)


def test_disagreements_between_stage_and_overlaps_are_reported(long_scale, exact_camera, errors_of):
    made, frames = long_scale
    slipped = made.positions() + [0.004, 0] * (np.arange(len(frames)) == 3)[:, None]
    for positions, cause in (
        (slipped, "overlaps at frame 4 (+4."),
        (made.positions() * 1.001, "disagree about length"),
    ):
        record = whole(made, exact_camera, frames, positions)
        errors, u = errors_of(record, made)
        assert any(cause in warning for warning in record.warnings)
        assert np.abs(errors / u).max() < 3


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda xy: xy * [-1, 1], "would if x is reversed"),
        (lambda xy: xy[:, ::-1], "would if x and y are swapped"),
        (lambda xy: xy * 1000, "in µm"),
        (lambda xy: xy + [0.04, 0] * (np.arange(len(xy)) == 2)[:, None], "position of frame 3 does not fit"),
        (lambda xy: xy + [0.1, 0] * (np.arange(len(xy)) >= 4)[:, None], "frame 4 and frame 5 do not show"),
        (lambda xy: xy + [0.1, 0] * (np.arange(len(xy)) == len(xy) - 2)[:, None], "whole number of pitches"),
    ],
)
def test_mistakes_in_a_scales_positions_are_named(long_scale, exact_camera, spoil, cause):
    made, frames = long_scale
    with pytest.raises(InputError, match=cause):
        whole(made, exact_camera, frames, spoil(made.positions()))


def test_a_stage_with_nothing_stated_is_not_traceable(long_scale, exact_camera):
    record = whole(long_scale[0], exact_camera, long_scale[1], stage_uncertainty=None, stage_length_uncertainty=None)
    assert len(record.not_traceable_because) == 2


def test_a_direction_that_the_frames_cannot_check_is_warned_of(shoot, exact_camera):
    made = shoot(scale={"frames": 1, "graduations": 21, "step": "0.5 mm", "alignment_spacing": "0"})
    record = whole(made, exact_camera, made.frames()[:3], made.positions()[:3])
    assert any("check their direction" in warning for warning in record.warnings)


def test_distortion_that_an_affine_model_leaves_out_adds_up_over_many_fields(shoot, errors_of):
    lens = {"k1": 6e-8}
    target = shoot(camera=lens, target={"frames": 1, "dot_tolerance": "0"}).frames()
    camera = calibrate(target, "125 um", model="affine", dot_tolerance="0", pitch_uncertainty="0", trials=1000)
    scale = shoot(camera=lens, scale={"graduations": 51, "frames": 1})
    loose = {"stage_uncertainty": "5 um", "stage_length_uncertainty": 5e-3}
    record = measure(
        scale.frames(), "0.1 mm", calibration=camera, positions=scale.positions(), trials=1000, **loose
    ).record
    errors, u = errors_of(record, scale)
    assert abs(errors[-1]) > 1000
    assert 0.3 < abs(errors[-1]) / u[-1] < 2
