import numpy as np
import pytest

from calibration.camera_model import NAMES
from pipeline import InputError, calibrate
from pipeline.output import csv_text


def figures(record, name):
    return np.array([getattr(record.parameters[parameter], name) for parameter in NAMES])


def test_the_true_camera_lies_within_the_uncertainty(shoot, exact_camera, paper_camera):
    truth = shoot(target={}).optics.camera
    for record in (exact_camera.record, paper_camera.record):
        assert np.abs((figures(record, "estimate") - truth) / figures(record, "standard_uncertainty")).max() < 3.5
        np.testing.assert_allclose(np.sqrt(np.diag(record.covariance)), figures(record, "standard_uncertainty"))
        assert record.leave_one_out.passed
    assert "held at the image centre" in paper_camera.record.centre


def test_an_off_centre_distortion_is_found(shoot):
    made = shoot(
        camera={"k1": 1e-7, "k2": -3e-13, "centre_offset_px": [30, -20]},
        target={"pitch": "50 um", "dot_diameter": "25 um", "dot_tolerance": "0"},
    )
    record = calibrate(made.frame(0), "50 um", trials=1000).record
    assert "estimated" in record.centre
    assert figures(record, "estimate")[5:7] == pytest.approx([349.5, 219.5], abs=1)


def test_repeated_frames_and_poses_do_not_reduce_the_dots_errors(shoot, paper_camera):
    one = calibrate(shoot(target={}).frame(0), "125 um", dot_tolerance="1 um").record
    offsets = (0, 8, -8, 14)
    poses = [shoot(target={"offset": [f"{x} um", "62.5 um"]}).frame(k) for k, x in enumerate(offsets)]
    several = calibrate(poses, "125 um", dot_tolerance="1 um").record
    assert [len(record.views) for record in (one, paper_camera.record, several)] == [1, 1, 4]
    for record in (paper_camera.record, several):
        assert figures(record, "standard_uncertainty")[0] == pytest.approx(
            figures(one, "standard_uncertainty")[0], rel=0.05
        )
    assert "The target moved: frame 2, frame 3, frame 4" in several.warnings[0]


def test_a_move_by_a_whole_pitch_is_another_pose(shoot):
    frames = [shoot(target={"rotation_deg": 0, "offset": [x, "62.5 um"]}).frame(0) for x in ("0", "125 um")]
    assert len(calibrate(frames, "125 um", trials=1000).record.views) == 2


def test_the_pitchs_uncertainty_passes_to_the_scale_undiminished(shoot):
    frame = shoot(target={"dot_tolerance": "0"}).frame(0)
    record = calibrate(frame, "125 um", pitch_uncertainty="125 nm").record
    assert record.traceable
    assert figures(record, "standard_uncertainty")[0] / 9.855e-4 == pytest.approx(1e-3, rel=0.02)
    assert not calibrate(frame, "125 um", trials=1000).record.traceable


def test_residuals_beyond_the_stated_tolerance_widen_and_warn(shoot):
    record = calibrate(shoot(target={}).frame(0), "125 um", dot_tolerance="0.1 um", trials=1000).record
    assert record.target.dot_uncertainty_mm == pytest.approx(0.001 / np.sqrt(3), rel=0.25)
    assert any("more than the stated" in warning for warning in record.warnings)


def test_smaller_models_and_too_few_dots(shoot):
    frame = shoot(target={}).frame(0)
    radial = calibrate(frame, "125 um", model="radial", trials=1000).record
    assert figures(radial, "standard_uncertainty")[7:].astype(bool).tolist() == [True] * 2 + [False] * 4
    with pytest.raises(InputError, match=r"6 whole dots are too few.*--model affine"):
        calibrate(frame[:240, :380], "125 um")
    assert calibrate(frame[:240, :380], "125 um", model="affine").record.pixel_size_mm == pytest.approx(
        0.000983, rel=0.01
    )


def test_frames_are_checked(shoot):
    sharp, scale = shoot(target={"frames": 3}).frames(), shoot(scale={}).frame(0)
    soft = shoot(camera={"blur_px": 4}, target={}).frame(0)
    record = calibrate([*sharp, soft], "125 um", trials=1000).record
    assert record.views[0].files == ["frame 1", "frame 2", "frame 3"]
    assert "blurred against the other frames: frame 4" in record.warnings[0]
    assert "defocused" in calibrate(soft, "125 um", trials=1000).record.warnings[0]
    assert (
        "clipped"
        in calibrate(shoot(camera={"bright": 280}, target={}).frame(0), "125 um", trials=1000).record.warnings[0]
    )
    with pytest.raises(InputError, match="frame 2: The frame is blank"):
        calibrate([sharp[0], np.zeros_like(soft)], "125 um")
    with pytest.raises(InputError, match="looks like a line scale"):
        calibrate(scale, "125 um")


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"pitch": 0.125}, "no unit"),
        ({"pitch": "0 mm"}, "more than zero"),
        ({"dot_tolerance": "1 um", "dot_uncertainty": "1 um"}, "not both"),
        ({"dot_tolerance": "1 mm"}, "Check its unit"),
        ({"model": "fisheye"}, "'full', 'radial' or 'affine'"),
        ({"trials": 10**9}, "limit"),
        ({"trials": "many"}, "whole number"),
        ({"coverage": 95}, "0.95"),
    ],
)
def test_options_are_refused_before_any_frame_is_read(options, cause):
    with pytest.raises(InputError, match=cause):
        calibrate("no such folder", **{"pitch": "125 um"} | options)


@pytest.mark.parametrize("placed", [lambda xy: xy, lambda xy: xy[:, ::-1] + 7], ids=["as listed", "face down"])
def test_certified_coordinates_remove_the_dots_errors(shoot, tmp_path, placed):
    made = shoot(target={"offset": ["125 um", "-62.5 um"]})
    (tmp_path / "dots.csv").write_text(csv_text(["x_mm", "y_mm"], placed(made.part.centres).tolist()))
    record = calibrate(made.frame(0), "125 um", dot_uncertainty="2 nm", certified_dots=tmp_path / "dots.csv").record
    assert record.rms_residual_px < 0.005
    assert record.parameters["kinv_11"].estimate == pytest.approx(9.855e-4, rel=5e-5)


def test_another_targets_certificate_is_not_believed(shoot, tmp_path):
    (tmp_path / "dots.csv").write_text(csv_text(["x_mm", "y_mm"], shoot(seed=2, target={}).part.centres.tolist()))
    record = calibrate(
        shoot(target={}).frame(0), "125 um", dot_uncertainty="2 nm", certified_dots=tmp_path / "dots.csv"
    ).record
    assert record.target.dot_uncertainty_mm > 0.0005
    assert "do not show which" in record.warnings[0]


def test_pixels_that_come_out_oblong_are_warned_of(shoot):
    frame = shoot(camera={"aspect": 0.9}, target={}).frame(0)
    assert "from square" in calibrate(frame, "125 um", trials=1000).record.warnings[0]
