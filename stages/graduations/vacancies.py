"""Lines that stand where a graduation should, though Canny's global thresholds missed them."""

from dataclasses import replace

import cv2
import numpy as np

from calibration.arrays import Floats, Ints, Mask
from stages.graduations.canny import Line
from stages.luminance import Luminance

PLACES_ALONG = 15
SAMPLES_A_PITCH = 64
# A line lies within this share of a pitch of its place, along at least this share of the others' length.
NEAR_SHARE, MIN_LENGTH_SHARE = 0.15, 0.7
LINE_INK, GROUND_INK = 0.6, 0.3
MIN_STEP_SHARE = 0.4
# Blurred by this share of the lines' width, sharp and soft edges are about equally steep.
SOFTENING_SHARE = 0.25
# Twice the scatter that whole pixels give to a width.
MAX_WIDTH_SCATTER_PX = 1.0


def vacant_places(numbers: Ints, places: Floats) -> tuple[Ints, Floats]:
    """The numbers that are missing from a row, with one before it and one after, and where each would lie."""
    steps = np.diff(places) / np.diff(numbers)
    reach = np.r_[numbers[0] - 1, numbers, numbers[-1] + 1]
    vacant = np.setdiff1d(np.arange(reach[0], reach[-1] + 1), numbers)
    return vacant, np.interp(vacant, reach, np.r_[places[0] - steps[0], places, places[-1] + steps[-1]])


def shows_line(luminance: Luminance, places: Floats, across: Floats, ends: Floats, spacing_px: float) -> Mask:
    """Which of the `places` along `across` hold ink with like ground on both sides, between the `ends` (2, 2)."""
    offsets = np.linspace(-0.5, 0.5, SAMPLES_A_PITCH + 1)
    sideways = (places[:, None] + spacing_px * offsets)[:, None, :, None] * across
    points = sideways + np.linspace(ends[0], ends[1], PLACES_ALONG)[:, None]
    ink, grey = _sampled(luminance.ink, luminance.from_frame(points)), _sampled(luminance.grey, points)
    line = (ink > LINE_INK) & (np.abs(offsets) <= NEAR_SHARE)

    def level(where: Mask) -> Floats:
        return np.where(where, grey, 0).sum((1, 2)) / np.maximum(where.sum((1, 2)), 1)

    flanks = [(ink < GROUND_INK) & side for side in (offsets < 0, offsets > 0)]
    flanked = line.any(-1) & flanks[0].any(-1) & flanks[1].any(-1)
    # The rim of a field stop leaves a band of ink too, but is bright on one side only.
    steps = np.array([level(flank) - level(line) for flank in flanks]) * (1 if luminance.dark_features else -1)
    return (flanked.mean(-1) >= MIN_LENGTH_SHARE) & (steps.min(0) > MIN_STEP_SHARE * steps.max(0))


def _sampled(image: Floats, points: Floats) -> Floats:
    """The nearest pixels; NaN beyond the border."""
    u, v = np.moveaxis(np.rint(points).astype(int), -1, 0)
    height, width = image.shape
    seen = (u >= 0) & (u < width) & (v >= 0) & (v < height)
    return np.where(seen, image[v.clip(0, height - 1), u.clip(0, width - 1)], np.nan)


def softened(luminance: Luminance, line_width_px: float) -> Luminance:
    blur = SOFTENING_SHARE * line_width_px / luminance.reduction
    return replace(luminance, ink=cv2.GaussianBlur(luminance.ink, (0, 0), blur))


def even_lines(lines: list[Line], reduction: int) -> list[Line]:
    """Those of one width throughout: softening makes lines of shadows and slivers too."""
    return [line for line in lines if np.std(line.widths) < MAX_WIDTH_SCATTER_PX * reduction]
