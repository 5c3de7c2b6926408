"""Other lattices and marks: none gives a wrong pixel size silently, and none is called a line scale."""

import cv2
import numpy as np
import pytest

from calibration.randomness import stream
from pipeline import InputError, calibrate

PITCH_PX = 40


def drawn(mark, second_step, first_step=1, turn_deg=3.0):
    """Steps are complex, in pitches. `mark` tells the ink from the distances x and y to a mark's centre."""
    v, u = np.mgrid[-240:240, -320:320] / (2 * PITCH_PX)
    places = (u + 1j * v) * np.exp(1j * np.radians(turn_deg))
    steps = np.array([first_step, second_step], dtype=complex)
    cells = np.floor(np.stack([places.real, places.imag], -1) @ np.linalg.inv(np.c_[steps.real, steps.imag]))
    around = (places - (cells + corner) @ steps for corner in np.ndindex(2, 2))
    ink = np.max([mark(np.abs(each.real), np.abs(each.imag)) for each in around], axis=0)
    blurred = cv2.GaussianBlur(ink.reshape(240, 2, 320, 2).mean((1, 3)), (0, 0), 1)
    return (205 - 180 * blurred + stream(1).normal(0, 1.5, blurred.shape)).astype(np.uint8)


def disc(x, y):
    return np.clip((0.2 - np.hypot(x, y)) * 2 * PITCH_PX + 0.5, 0, 1)


def square(half):
    return lambda x, y: np.maximum(x, y) < half


def said(frame, **stated):
    try:
        record = calibrate(frame, f"{PITCH_PX} um", pitch_uncertainty="0", trials=1000, **stated).record
    except InputError as refusal:
        return str(refusal), None
    return " ".join(record.warnings), 1000 * record.pixel_size_mm


@pytest.mark.parametrize(
    ("target", "cause"),
    [
        ((disc, 1.03j), "another pitch in each direction"),
        ((disc, 2j), "another pitch in each direction"),
        ((disc, np.exp(1j * np.pi / 3)), "hexagonal"),
        ((disc, 0.5 + 1j), "staggered or oblique"),
        ((disc, 0.5 + 0.5j, 1, 20), "--grid staggered"),
        ((square(0.5), 1 + 1j, 1 - 1j), "chessboard"),
        ((square(0.42), 1 + 1j, 1 - 1j), "chessboard"),
        ((lambda x, y: (np.maximum(x, y) < 0.33) & (np.minimum(x, y) < 0.06), 1j), "not round"),
        ((lambda x, y: np.minimum(x, y) < 0.07, 1j), "not round"),
        ((lambda x, y: disc(x, 2 * y), 0.5j, 1, 0), "pixels are not square"),
    ],
    ids=["uneven", "1 by 2", "hexagonal", "bricks", "staggered", "chess", "bright chess", "crosses", "mesh", "binned"],
)
def test_another_target_is_named(target, cause):
    words, _ = said(drawn(*target))
    assert cause in words
    assert "line scale" not in words


@pytest.mark.parametrize(("pitch", "graduations"), [("0.1 mm", 5), ("50 um", 11), ("30 um", 17)])
def test_a_line_scale_is_no_mesh(shoot, pitch, graduations):
    assert "line scale" in said(shoot(scale={"pitch": pitch, "graduations": graduations}).frame(0))[0]


@pytest.mark.parametrize(
    ("target", "grid"), [((disc, 1j), None), ((disc, 0.5 + 0.5j), "staggered"), ((disc, 1j, 1, 44), "square")]
)
def test_a_good_target_gives_the_pixel_size_and_no_word(target, grid):
    assert said(drawn(*target), grid=grid) == ("", pytest.approx(1, rel=1e-3))
