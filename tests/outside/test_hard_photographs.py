"""Real photographs of micrometers, each with no option but the pitch and the pixel size."""

import numpy as np
import pytest

from pipeline import measure

# The whole lines, the pitch in px, and a point (u, v) on the first whole line; all model-labelled.
PHOTOGRAPHS = {
    "CFPSLWD10x3.0F.JPG": (29, 213.5, (675, 2605), (6674, 2582)),
    "Cal90D2.5X.jpg": (23, 34.8, (23, 285), (762, 305)),
    "SM5x3.2T.JPG": (31, 105.0, (2753, 2865), (5906, 2853)),
    "CFLCD20x1.7M.JPG": (16, 470.5, (490, 2620), (7567, 2618)),
    "CFPEPI10x3.2E.JPG": (30, 224.5, (633, 2476), (7173, 2471)),
    "epi10x250mm640.jpg": (101, 5.22, (50, 356), (509, 107)),
    "UMPF20x1.5M.JPG": (14, 531.5, (506, 2635), (7462, 2664)),
    "CFiEPI20x1.8T.JPG": (18, 427.0, (504, 2569), (7826, 2530)),
    "AO4x3.05csR.JPG": (29, 90.0, (3268, 2957), (5786, 2932)),
}


def measured(data, name, pitch_px, **options):
    path = data / "real/scales-hard" / name
    return measure(path, "10 um", pixel_size=f"{10 / pitch_px} um", trials=1000, **options).record


def along_the_row(record, first, last):
    """Each graduation's distance in px from `first`, towards `last`."""
    span = np.subtract(last, first)
    return (np.array([(line.u_px, line.v_px) for line in record.graduations]) - first) @ span / np.linalg.norm(span)


@pytest.mark.parametrize("name", PHOTOGRAPHS)
def test_every_whole_line_is_measured_and_numbered(data, name):
    lines, pitch_px, first, last = PHOTOGRAPHS[name]
    record = measured(data, name, pitch_px)
    assert record.dark_lines
    # One more line may be measured in the rim of the field stop.
    assert [line.index for line in record.graduations] in (list(range(lines)), list(range(lines + 1)))
    places = along_the_row(record, first, last)
    ends = [0, np.linalg.norm(np.subtract(last, first))]
    np.testing.assert_allclose(places[[0, lines - 1]], ends, atol=0.25 * pitch_px)
    assert np.abs(np.diff(places) / pitch_px - 1).max() < 0.15
    assert not {"stray_lines", "crossed_scales", "zero_moved"} & {finding.code for finding in record.findings}
    widths = np.array([line.width_mm for line in record.graduations[:lines]])
    assert np.abs(np.diff(np.log(widths))).max() < np.log(1.5)


@pytest.mark.parametrize("pitch_px", [17.3, 17.4])
def test_one_of_two_crossed_scales_is_chosen_aloud(data, pitch_px):
    record = measured(data, "WF10X-22.jpg", pitch_px)
    assert any("--direction 49 chooses the other" in warning for warning in record.warnings)
    # The upper left comb and the grid's edge; then the grid, five pitches to a square, and the comb beyond.
    assert [line.index for line in record.graduations][:21] == [*range(15), 19, 24, 29, 34, 35, 36]
    assert abs(along_the_row(record, (206, 131), (797, 648))[0]) < 4


def test_the_other_of_the_crossed_scales_can_be_chosen(data):
    record = measured(data, "WF10X-22.jpg", 17.4, direction=49)
    first, last = record.graduations[0], record.graduations[-1]
    assert np.degrees(np.arctan2(first.v_px - last.v_px, last.u_px - first.u_px)) == pytest.approx(49, abs=2)
    assert len(record.graduations) >= 20
    assert not any("--direction" in warning for warning in record.warnings)
