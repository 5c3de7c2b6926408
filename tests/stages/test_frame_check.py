import numpy as np
import pytest

from calibration.camera_model import ideal_camera, pixel_size
from pipeline.findings import words
from stages.exposures import Exposure
from stages.frame_check.dots import check_dots
from stages.frame_check.lines import camera_from_lines, check_lines, line_profile, section_between
from stages.frame_check.verdicts import judge_exposure
from stages.scale.fields import ScaleSetup

SIZE, PIXEL_MM = (640, 480), 0.9855e-3
SETUP = ScaleSetup(ideal_camera(PIXEL_MM, SIZE), 0.1)


def complaints(frame, part):
    if part == "target":
        checked = check_dots(Exposure("frame", lambda: (frame, False)), SIZE, 0.125)
    else:
        checked = check_lines(frame, SETUP)
    features = checked.grid if part == "target" else checked.found.windows
    verdicts = (judge_exposure(frame, 255, features.surroundings), *checked.verdicts)
    assert [each.topic for each in verdicts] == ["exposure", "focus", "turn", "coverage"]
    return {each.topic: words(each.finding) for each in verdicts if each.grade != "good"}


@pytest.mark.parametrize(
    ("part", "handling", "camera", "topic", "remedy"),
    [
        ("target", {}, {}, None, ""),
        ("target", {"rotation_deg": 38, "pitch": "110 um"}, {}, None, ""),
        ("scale", {}, {}, None, ""),
        ("scale", {"rotation_deg": 89}, {"dark_features": False}, None, ""),
        ("scale", {}, {"bright": 300}, "exposure", "Turn the light down"),
        ("target", {}, {"dark": 0}, "exposure", "black level"),
        ("scale", {}, {"bright": 60, "dark": 9}, "exposure", "Turn the light up"),
        ("scale", {}, {"blur_px": 3.5}, "focus", "Refocus"),
        ("target", {}, {"blur_px": 4}, "focus", "Refocus"),
        ("scale", {"rotation_deg": 12}, {}, "turn", "Turn it clockwise"),
        ("scale", {"rotation_deg": -12}, {}, "turn", "Turn it anticlockwise"),
        ("scale", {"rotation_deg": 0.05}, {}, "turn", "along the pixel grid"),
        ("scale", {"missing": [2]}, {}, "coverage", "missing from the row: 1"),
    ],
)
def test_each_fault_gets_its_own_remedy_and_a_good_frame_none(shoot, part, handling, camera, topic, remedy):
    found = complaints(shoot(**{part: handling}, camera=camera).frame(0), part)
    assert list(found) == [topic] * bool(topic)
    assert remedy in found.get(topic, "")


@pytest.mark.parametrize(("bare", "side"), [(np.s_[:, 385:], "right"), (np.s_[:240], "top")])
def test_the_side_without_dots_is_named(shoot, bare, side):
    frame = shoot(target={}, camera={"vignetting": 0, "gradient": 0}).frame(0)
    frame[bare] = 205
    assert f"mostly at the {side}" in complaints(frame, "target")["coverage"]


def test_a_frame_gives_its_own_pixel_size_and_each_lines_profile(shoot):
    frame = shoot(scale={}).frame(0)
    assert pixel_size(camera_from_lines(frame, SETUP)) == pytest.approx(PIXEL_MM, rel=0.005)
    profile = line_profile(frame, check_lines(frame, SETUP).found, 2)
    assert profile.width_px == pytest.approx(0.01 / PIXEL_MM, abs=0.1)
    assert np.std(profile.levels - profile.fitted) < 2


@pytest.mark.parametrize("rotation_deg", [0.4, 88])
def test_a_section_dragged_past_the_lines_ends_stops_at_them(shoot, rotation_deg):
    frame = shoot(scale={"rotation_deg": rotation_deg}).frame(0)
    length, offset = section_between(frame, SETUP, np.array([[-200.0, -200.0], [900.0, 900.0]]))
    assert (length, offset) == pytest.approx((0.3, 0), abs=0.008)


def test_a_black_field_stop_is_no_fault_of_the_exposure(shoot):
    frame = shoot(scale={}).frame(0).astype(np.float32)
    v, u = np.indices(frame.shape)
    frame *= np.clip((340 - np.hypot(u - 320, v - 240)) / 10, 0, 1)
    assert np.mean(frame == 0) > 0.03
    assert complaints(frame, "scale") == {}
