"""Colour cameras, raw mosaics and striped sensors, from the frames to the record."""

import json

import numpy as np
import pytest

from pipeline import InputError, calibrate, load_calibration, measure
from pipeline.synthesis.scene import Scene
from stages.mosaic import green_diagonal
from stages.stripes import find_fixed_pattern

LATERAL = 0.002


def shoots(colour, **sensor):
    scene = {
        "camera": {"width": 440, "height": 400},
        "lens": {"na": 0.16, "lateral_colour": LATERAL},
        "sensor": {"colour": colour, **sensor},
        "target": {"frames": 1, "dot_tolerance": "0", "lamp": [0.7, 1, 0.6], "pitch": "90 um", "dot_diameter": "40 um"},
        "scale": {"frames": 1, "graduations": 4, "line_length": "0.2 mm", "lamp": [1.1, 1, 0.4]},
    }
    return Scene.model_validate(scene).shoots()


def codes(record):
    return {finding.code for finding in record.findings}


def longest(result, scale):
    """Its error and its u, in nm."""
    row = result.record.linear[-1]
    return 1e6 * (row.estimate_mm - scale.truth()["distances_mm"][-1]), 1e6 * row.standard_uncertainty_mm


def job(target, scale, **options):
    camera = calibrate(target.frames(), "90 um", trials=1000, **options)
    return camera, measure(scale.frames(), "0.1 mm", calibration=camera, trials=1000)


@pytest.fixture(scope="module")
def colour():
    return shoots("rgb")


def test_one_channel_is_taken_saved_and_followed(colour, tmp_path):
    (green, by_green), (red, by_red) = job(*colour), job(*colour, channel="red")
    assert [each.record.channel for each in (green, by_green, red, by_red)] == ["green", "green", "red", "red"]
    assert green.record.pixel_size_mm / red.record.pixel_size_mm - 1 == pytest.approx(LATERAL, rel=0.03)
    assert max(abs(longest(each, colour[1])[0]) for each in (by_green, by_red)) < 10
    red.save(tmp_path, report=False)
    assert json.loads((tmp_path / "calibration.json").read_bytes())["channel"] == "red"
    with pytest.raises(InputError, match="made in the red channel, and does not hold for blue"):
        measure(colour[1].frames(), "0.1 mm", calibration=tmp_path, channel="blue")


def test_a_mix_of_channels_moves_with_the_lamp(colour):
    assert longest(job(*colour, channel="luma")[1], colour[1])[0] > 30


def test_a_calibration_of_format_1_keeps_its_luma(fixtures):
    camera = load_calibration(fixtures / "formats/v1")
    scene = {"lens": {"lateral_colour": LATERAL}, "sensor": {"colour": "rgb"}, "scale": {"frames": 1}}
    frame = Scene.model_validate(scene).shoots()[0].frame(0)
    mixed, grey = (
        measure([each], "0.1 mm", calibration=camera, trials=1000).record
        for each in (frame, frame @ [0.299, 0.587, 0.114])
    )
    assert (mixed.channel, grey.channel) == ("luma", None)
    assert mixed.linear[-1].estimate_mm == pytest.approx(grey.linear[-1].estimate_mm, abs=1e-7)
    assert "grey_and_colour" not in codes(mixed) | codes(grey)


def test_a_grey_target_and_a_colour_scale_are_not_mixed_in_silence(colour):
    camera = calibrate([colour[0].frame(0)[..., 0]], "90 um", trials=1000)
    assert "grey_and_colour" in codes(measure(colour[1].frames(), "0.1 mm", calibration=camera, trials=1000).record)


def test_a_faint_green_gives_way(colour):
    frame = colour[1].frame(0) // np.uint8([1, 10, 1])
    assert measure([frame], "0.1 mm", pixel_size="0.985 um", trials=1000).record.channel == "red"


def test_a_raw_mosaic_is_measured_in_its_green():
    target, scale = shoots("raw")
    camera, result = job(target, scale)
    error, u = longest(result, scale)
    assert abs(error) < 2 * u < 24
    assert (camera.record.channel, "raw_mosaic" in codes(result.record)) == ("green", True)
    frame = scale.frame(0)
    assert [green_diagonal(each) for each in (frame, frame[1:], frame[:, 1:], frame[1:, 1:])] == [1, 0, 0, 1]
    with pytest.raises(InputError, match="does not say which of its pixels are red"):
        calibrate(target.frames(), "90 um", channel="red")


def test_alternating_columns_are_no_mosaic(colour):
    assert green_diagonal(colour[1].frame(0)[..., 1] * np.tile([1.0, 0.9], 220)) is None


def test_gains_are_found_and_divided_out_unless_a_flat_frame_does_that():
    target, scale = shoots("mono", column_gains=0.02, row_gains=0.01)
    result = job(target, scale)[1]
    error, u = longest(result, scale)
    assert abs(error) < 2 * u < 20
    assert "stripes_removed" in codes(result.record)
    gains = scale.optics.sensor.gains(440, 400)
    found = find_fixed_pattern([lambda: scale.frame(0)])
    assert (found.columns.spread, found.rows.spread) == pytest.approx((0.02, 0.01), rel=0.15)
    assert np.diff(found.columns.gains / gains[0]).std() < 0.1 * np.diff(gains[0]).std()
    flat = measure(scale.frames(), "0.1 mm", pixel_size="0.985 um", flat=[200 * gains], trials=1000).record
    assert "stripes_removed" not in codes(flat)
    assert "fixed_pattern" not in flat.budget[-1].contributions_mm


def test_the_calibration_gives_the_gains_that_long_lines_hide_if_the_sensor_is_the_same(tmp_path):
    def scene(seed):
        parts = {"target": {"frames": 1, "dot_tolerance": "0"}, "scale": {"frames": 1, "line_length": "1 mm"}}
        return Scene.model_validate({"seed": seed, "sensor": {"column_gains": 0.02}, **parts}).shoots()

    calibrate(scene(1)[0].frames(), "125 um", trials=1000).save(tmp_path, report=False)
    for seed, least, most in ((1, 0, 10), (2, 20, 50)):
        scale = scene(seed)[1]
        error, u = longest(measure(scale.frames(), "0.1 mm", calibration=tmp_path, trials=1000), scale)
        assert max(least, abs(error) / 3) < u < most


def test_scratches_and_a_holder_are_no_stripes(colour):
    frame = colour[1].frame(0)[..., 1].astype(float)
    frame[:, :60] *= np.linspace(0.8, 1, 60) + 0.05 * np.sin(np.arange(60) / 3)
    frame[:, [90, 101, 200, 333]] *= 0.85
    assert find_fixed_pattern([lambda: frame]).columns is None


@pytest.mark.parametrize(
    ("na", "turn", "advised"), [(0.3, 0.05, True), (0.3, 90, True), (0.3, 0.3, False), (0.1, 0, False)]
)
def test_only_sharp_lines_along_the_pixels_are_too_upright(na, turn, advised):
    camera = {"width": 240, "height": 240, "skew": 0}
    scale = {"frames": 1, "pitch": "40 um", "line_length": "0.15 mm", "rotation_deg": turn}
    frames = Scene.model_validate({"camera": camera, "lens": {"na": na}, "scale": scale}).shoots()[0].frames()
    record = measure(frames, "40 um", pixel_size="0.985 um", trials=1000).record
    assert any("half a degree" in each and "many fields" in each for each in record.warnings) == advised


@pytest.mark.parametrize("lens", [{"na": 0.14}, {"na": 0.3, "condenser": 0.3, "defocus": "4 um"}])
def test_lines_of_different_widths_under_a_changing_focus_keep_their_places_and_widths(lens):
    """Each line is cut from a frame of its own width and focus."""
    widths, parts = [10, 6, 14, 8.5, 10], []
    for number, width in enumerate(widths):
        scale = {"frames": 1, "pitch": "40.3 um", "line_width": f"{width} um", "defocus": f"{number} um"}
        camera = {"width": 200, "height": 120, "pixel_size": "1 um", "noise": 0.5, "skew": 0, "aspect": 1}
        camera |= dict.fromkeys(("k1", "k2", "p1", "p2", "s1", "s2"), 0)
        scale |= {"line_length": "80 um", "alignment_spacing": "0"}
        shoot = Scene.model_validate({"camera": camera, "lens": lens, "scale": scale}).shoots()[0]
        parts.append(shoot.frame(0)[:, 40 * number : 40 * (number + 1)])
    record = measure([np.hstack(parts)], "40.3 um", pixel_size="1 um", trials=1000).record
    errors = [row.estimate_mm for row in record.linear] - np.array(shoot.truth()["distances_mm"])
    assert np.abs(errors).max() < 8e-6
    for line, width in zip(record.graduations, widths, strict=True):
        assert abs(line.width_mm - width / 1000) < 2 * line.width_uncertainty_mm < 0.002
