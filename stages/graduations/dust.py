"""Which strips of a line carry dust or a flaw. Arrays are (lines, strips)."""

import numpy as np

from calibration.arrays import Floats, Mask, median
from stages.graduations.windows import Windows

# A strip that misfits this many times more than the others, or whose width is this many of its own
# deviations off, carries dust or a flaw.
DUST_MISFIT = 3.0
DUST_DEVIATIONS = 5.0
NEIGHBOURS = 13
MAX_RAGGED_FACTOR, LINES_COMPARED = 4.0, 5
MIN_WIDTH_SCATTER_PX = 0.04
# The width of a sharp line depends on where it falls on the pixels: that least scatter in px, against the blur.
WIDTH_SCATTER_OF_GRID = ((0.55, 0.7), (0.08, 0.0))
# Focus changes along a line, and a soft line's width with it.
MIN_WIDTH_SCATTER_BLURS = 0.04
# Narrower than this many blur widths, a line's width at half its depth changes with the focus and the pixel grid.
RESOLVED_BLURS = 8.0
MAX_WIDENED_SHARE = 0.7


def dusty_strips(misfit: Floats, contrast: Floats, widths: Floats, noise: Floats) -> Mask:
    """Strips unlike those near them on their line. The floors keep a noise-free frame from looking dusty."""
    excess = np.log(np.maximum(misfit, (0.003 * contrast) ** 2))
    excess -= np.maximum(local_median(excess), median(excess.ravel()))
    dusty = excess > max(np.log(DUST_MISFIT), DUST_DEVIATIONS * _lower_spread(excess))
    # A speck adds ink whichever edge it sits on.
    for size in (widths * contrast / local_median(contrast), widths):
        # From neighbour to neighbour, so that a width that changes steadily along the line is no dust.
        scatter = _usual(np.abs(np.diff(size, axis=1))) if size.shape[1] > 1 else np.zeros(1)
        least = np.maximum(2 * _usual(noise), np.maximum(0.005, 0.001 * _usual(widths)))
        dusty |= np.abs(size - local_median(size)) > DUST_DEVIATIONS * np.maximum(1.05 * scatter, least)
    # The blurred skirt of a speck reaches into the strips beside it, which go too if the line can spare them.
    widened = dusty.copy()
    widened[:, 1:] |= dusty[:, :-1]
    widened[:, :-1] |= dusty[:, 1:]
    return np.where(widened.mean(1, keepdims=True) > MAX_WIDENED_SHARE, dusty, widened)


def unlike_the_line(widths: Floats, noise: Floats, windows: Windows, width_scatter: Floats) -> Mask:
    """Dirt over most of a short section would pass for the norm there; the rest of the line shows it up."""
    unresolved = np.maximum(1, RESOLVED_BLURS * windows.blur_px / windows.widths)[:, None] ** 3
    least = np.maximum(2 * _usual(noise), MIN_WIDTH_SCATTER_PX * unresolved)
    least = np.maximum(least, MIN_WIDTH_SCATTER_BLURS * windows.blur_px[:, None])
    least = np.maximum(least, np.interp(windows.blur_px, *WIDTH_SCATTER_OF_GRID)[:, None])
    # A hair along the line passes for its own raggedness, but not for its fellows'.
    scatter = np.minimum(width_scatter, MAX_RAGGED_FACTOR * local_median(width_scatter[None], LINES_COMPARED)[0])
    return np.abs(widths - windows.widths[:, None]) > DUST_DEVIATIONS * np.maximum(scatter[:, None], least)


def local_median(values: Floats, neighbours: int = NEIGHBOURS) -> Floats:
    """The median of the entries nearest to each in its row: light and focus change along a long line."""
    count = values.shape[1]
    size = min(count, neighbours)
    medians = median(values[:, np.arange(count - size + 1)[:, None] + np.arange(size)])
    return medians[:, (np.arange(count) - size // 2).clip(0, count - size)]


def _lower_spread(values: Floats) -> float:
    """A standard deviation from the lower half alone, which dust does not reach."""
    ordered = np.sort(values, axis=None)
    return float(median(ordered) - ordered[int(0.16 * len(ordered))])


def _usual(values: Floats) -> Floats:
    """Each line's median, but no less than all lines' together: a few strips alone are a poor yardstick."""
    return np.maximum(median(values)[:, None], median(values.ravel()))
