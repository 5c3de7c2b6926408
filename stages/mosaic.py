"""Raw frames of a colour camera, in which each pixel lies under one filter of a Bayer mosaic."""

import cv2
import numpy as np

from calibration.arrays import Floats

# The colours differ by more than this share of the level, and the two greens by less than this share of that.
MIN_COLOUR_DIFFERENCE, MAX_GREEN_DIFFERENCE = 0.02, 0.2
# It must also be this many times what noise leaves in a median.
MIN_DIFFERENCE_IN_NOISE = 10.0
CELLS_SAMPLED = 10_000
_TENT = np.array([0.25, 0.5, 0.25], np.float32)


def green_diagonal(frame: Floats) -> int | None:
    """0 if the first pixel is green, 1 if the second is; None if the frame is no mosaic.

    Columns or rows that alternate in gain are no mosaic: they leave neither diagonal of a cell equal.
    """
    height, width = (side // 2 * 2 for side in frame.shape)
    step = 2 * max(1, int(np.sqrt(height * width / 4 / CELLS_SAMPLED)))
    cells = np.array([frame[v:height:step, u:width:step].ravel() for v, u in np.ndindex(2, 2)], dtype=float)
    level = cells.mean(0)
    lit = level > max(0.0, float(np.quantile(level, 0.3))) if level.size else level > 0
    if not lit.any():
        return None
    shares = cells[:, lit] / level[lit]
    medians = np.median(shares, axis=1)
    noise = 1.85 * np.median(np.abs(shares - medians[:, None])) / np.sqrt(lit.sum())
    if np.ptp(medians) < max(MIN_COLOUR_DIFFERENCE, MIN_DIFFERENCE_IN_NOISE * noise):
        return None
    diagonals = medians[[[0, 3], [1, 2]]]
    equal = np.ptp(diagonals, axis=1) < MAX_GREEN_DIFFERENCE * np.ptp(medians)
    # Where red and blue are nearly equal too, green is the brighter.
    return int(np.argmax(diagonals.mean(1) * equal)) if equal.any() else None


def demosaic(frame: Floats, diagonal: int | None) -> Floats:
    """The green of a mosaic; or with no `diagonal`, the mean of its colours. Every pixel is smoothed alike."""
    levels = np.array(frame, dtype=np.float32)
    if diagonal is not None:
        levels[0::2, 1 - diagonal :: 2] = levels[1::2, diagonal::2] = 0
        levels *= 2
    return cv2.sepFilter2D(levels, -1, _TENT, _TENT)
