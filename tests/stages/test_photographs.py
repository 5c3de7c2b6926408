"""Each kind of fault that real photographs of micrometers have shown, on synthetic ones."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from calibration.findings import Refusal
from pipeline import InputError, measure
from pipeline.report.tables import measurement_summary
from stages.graduations import spacing_px
from stages.graduations.numbering import number_lines
from tests.stages.photographs import Photograph

STOPPED = Photograph(pitch_px=24, stop=10.2, cross_line=0.15, length=3)
BROAD = Photograph(pitch_px=35, size=(700, 500), width=0.6, cross_line=0.55, length=9, speckle=0.15)
CROSSED = Photograph(pitch_px=17, size=(600, 600), width=0.3, second_scale=True, offset=0, angle_deg=20)


def measured(photograph, pixels=None, pitch="10 um", **options):
    pixels = photograph.pixels() if pixels is None else pixels
    return measure(pixels, pitch, pixel_size=f"{10 / photograph.pitch_px} um", trials=1000, **options).record


def true_numbers(photograph, record):
    """Of the graduations measured, all of which must be there and be numbered in step."""
    across, _ = photograph.axes(*np.array([(line.u_px, line.v_px) for line in record.graduations]).T)
    numbers = np.rint(across).astype(int)
    assert np.abs(across - numbers).max() < 0.1
    assert set(numbers) <= set(photograph.lines) - set(photograph.missing)
    assert np.ptp(numbers - [line.index for line in record.graduations]) == 0
    return numbers.tolist()


def assert_all_lines(photograph, record):
    assert set(photograph.whole_lines()) <= set(true_numbers(photograph, record))
    assert record.dark_lines == photograph.dark


def codes(record):
    return {finding.code for finding in record.findings}


@pytest.mark.parametrize(
    "photograph",
    [
        BROAD,
        replace(BROAD, length=30),
        replace(BROAD, cross_line=0, speckle=0),
        replace(BROAD, dark=False, width=0.52, speckle=0),
        replace(STOPPED, pitch_px=16, stop=8.5, stop_blur=0.02, halo=0),
    ],
    ids=["speckled", "ends out of view", "no cross line", "bright", "small field stop"],
)
def test_gaps_are_not_taken_for_lines(photograph):
    record = measured(photograph)
    assert_all_lines(photograph, record)
    assert ("clear of the lines that cross" in record.section.rule) == bool(photograph.cross_line)
    assert f"Polarity: {'dark' if photograph.dark else 'bright'} lines" in measurement_summary(record)[0]


def test_the_user_overrules_the_polarity():
    photograph = replace(BROAD, cross_line=0, length=30, speckle=0, width=0.4)
    record = measured(photograph, polarity="bright")
    assert not record.dark_lines
    assert len(true_numbers(replace(photograph, offset=photograph.offset + 0.5), record)) >= 18


@pytest.mark.parametrize("stop", [9.72, 10.1, 10.3])
@pytest.mark.parametrize("halo", [0, 0.15])
def test_neither_the_rim_nor_its_halo_becomes_a_graduation(stop, halo):
    photograph = replace(STOPPED, stop=stop, halo=halo, lines=range(-5, 41), sharpening=1, size=(700, 520))
    record = measured(photograph)
    assert_all_lines(photograph, record)
    assert true_numbers(photograph, record)[-1] + photograph.offset < stop + 0.1
    assert record.section.length_mm > 0.01 * photograph.length / 3
    assert not codes(record) & {"stray_lines", "line_before_first"}


@pytest.mark.parametrize(
    "photograph",
    [
        Photograph(pitch_px=80, width=0.08, defocus=0.15, coma=0.8, sharpening=1),
        Photograph(pitch_px=80, width=0.1, defocus=0.08, length=20, barrel=0.02, sharpening=1),
        replace(STOPPED, width=0.1, defocus=0.25),
    ],
    ids=["soft and skewed", "bent, and out of the frame", "faint at the sides"],
)
def test_lines_that_soften_towards_the_sides_are_all_measured(photograph):
    record = measured(photograph)
    assert_all_lines(photograph, record)
    assert not codes(record) & {"dirty_lines", "stray_lines"}


@pytest.mark.parametrize(
    "photograph",
    [
        Photograph(pitch_px=30, size=(600, 400), width=0.3, hollow=0.45, length=7),
        Photograph(pitch_px=40, size=(600, 600), width=0.2, length=1.7, lines=range(-4, 5), ring=6, offset=0),
        Photograph(pitch_px=14, size=(500, 400), width=0.4, length=3, dark=False, base_line=True, long_ticks=False),
        Photograph(pitch_px=5.1, size=(1500, 1100), width=0.3, length=5, lines=range(-20, 21), speckle=0.04),
    ],
    ids=["hollow", "in a ring", "bright ruler", "small in grain"],
)
def test_other_makes_of_micrometer(photograph):
    assert_all_lines(photograph, measured(photograph))


def test_an_echo_beside_the_cross_line_is_no_alignment_line():
    photograph = Photograph(pitch_px=33, width=0.1, cross_line=0.1, angle_deg=0)
    pixels = photograph.pixels()
    pixels[308:311] -= 10
    assert "clear of the lines that cross" in measured(photograph, pixels).section.rule


def test_clipping_counts_only_where_the_lines_are():
    pixels = replace(STOPPED, halo=0).pixels()
    assert np.mean(pixels == 0) > 0.1
    assert "clipped" not in codes(measured(STOPPED, pixels))
    assert "clipped" in codes(measured(STOPPED, (1.2 * pixels).clip(0, 255).astype(np.uint8)))


@pytest.mark.parametrize("angle", [0.5, 28])
def test_no_line_is_lost_at_a_pitch_of_5_px(angle):
    photograph = Photograph(pitch_px=5.2, size=(640, 430), lines=range(-50, 51), width=0.4, length=9, angle_deg=angle)
    assert true_numbers(photograph, measured(photograph)) == list(range(-50, 51))


def test_grain_beyond_the_end_and_in_a_vacant_place_is_no_line():
    photograph = Photograph(pitch_px=7.6, lines=range(-27, 28), missing=(3, 9), width=0.3, length=4, speckle=0.15)
    assert len(true_numbers(photograph, measured(photograph))) >= 48


def test_counting_starts_at_the_first_good_line_unless_the_user_chose_one(shoot):
    made = shoot(scale={"rotation_deg": 0})
    frames = [made.frame(0), made.frame(1)]
    frames[1][:, 100:140] = frames[1][:, 145:185]
    record = measure(frames, "0.1 mm", pixel_size="0.9855 um", trials=1000).record
    assert [line.index for line in record.graduations] == [0, 1, 2, 3]
    assert record.graduations[0].u_px == pytest.approx(218, abs=3)
    assert "counted from the first good one, 1 further on" in record.warnings[0]
    chosen = measure(frames, "0.1 mm", pixel_size="0.9855 um", trials=1000, zero=2).record
    assert [line.index for line in chosen.graduations] == [-1, 0, 1, 2]
    assert "zero_moved" not in codes(chosen)
    with pytest.raises(InputError, match=r"Graduation 5.*those from 1 to 4 were"):
        measure(frames, "0.1 mm", pixel_size="0.9855 um", zero=5)


def test_one_of_two_crossed_scales_is_chosen_aloud():
    pixels = CROSSED.pixels()
    record = measured(CROSSED, pixels)
    figures = next(finding.figures for finding in record.findings if finding.code == "crossed_scales")
    assert {figures["direction_deg"], figures["other_deg"]} == {20, 110}
    assert any(f"--direction {figures['other_deg']} chooses the other" in warning for warning in record.warnings)
    for direction, angle in (("horizontal", 20), ("vertical", 110), (-60, 110), ("200deg", 20)):
        record = measured(CROSSED, pixels, direction=direction)
        assert len(true_numbers(replace(CROSSED, angle_deg=angle), record)) >= 24
        assert "crossed_scales" not in codes(record)


def test_a_direction_in_which_no_scale_runs_is_refused():
    with pytest.raises(InputError, match=r"No scale of this pitch runs at 90°; the one found runs at 10°"):
        measured(Photograph(angle_deg=10), direction="vertical")
    with pytest.raises(InputError, match="an angle in degrees"):
        measured(Photograph(), direction="up")


def test_the_pitch_is_not_blamed_for_lines_that_form_no_row():
    frame = np.full((300, 600), 200.0) + np.random.default_rng(0).normal(0, 1, (300, 600))
    for u in (30, 55, 127, 171, 300, 333, 391, 490, 507):
        frame[50:250, u : u + 5] = 30
    with pytest.raises(Refusal, match="9 parallel lines found form no even row"):
        measure(frame, "10 um", pixel_size="0.25 um")


@pytest.mark.parametrize(
    ("pitch_px", "cause"), [(2.0, "2 px apart, too close to be told apart"), (8.0, "5 times the pitch")]
)
def test_the_pitch_is_not_blamed_where_only_the_long_ticks_show(pitch_px, cause):
    coarse = Photograph(pitch_px=5 * pitch_px, width=0.25, size=(400, 300))
    with pytest.raises(Refusal, match=cause):
        measured(replace(coarse, pitch_px=pitch_px), coarse.pixels())


@pytest.mark.parametrize("photograph", [BROAD, STOPPED, CROSSED], ids=["broad", "field stop", "crossed"])
def test_the_spacing_is_found_without_a_pitch(photograph):
    assert spacing_px(photograph.pixels()) == pytest.approx(photograph.pitch_px, rel=0.005)


@given(st.integers(0, 10**6), st.floats(0, 0.04), st.floats(-0.04, 0.04), st.sets(st.integers(1, 98), max_size=12))
def test_counting_keeps_step_in_a_scattered_and_distorted_row(seed, scatter, distortion, missing):
    numbers = np.array([n for n in range(100) if n not in missing])
    places = numbers + 50 * distortion * ((numbers / 50 - 1) ** 3 - numbers / 50) / 3
    chosen, counted = number_lines(places + np.random.default_rng(seed).normal(0, scatter, len(numbers)), 1.0)
    assert np.ptp(numbers[chosen] - counted) == 0
    assert len(chosen) >= 0.9 * len(numbers)
