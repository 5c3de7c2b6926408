"""The one criterion that places dots and lines.

A centre is where opposite edges are together steepest, once the grey levels are smoothed by a bell. That depends
on the levels within the bell's reach of an edge and on nothing else, so whatever a lens does to an edge moves a
dot and a line alike. The bell passes almost nothing that the pixel grid has folded down, and its curvature,
which weighs the levels, is blind to a constant and to a slope.
"""

import numpy as np

from calibration.arrays import Floats

# The bell (1 - t²)⁴ reaches this many of its standard deviations.
REACH = 11**0.5
# Less smoothing lets the aliasing of a sharp lens through, and less than 1.5 blur widths the noise.
LEAST_SMOOTHING_PX = 2.0
SMOOTHING_BLURS = 1.5
# The bell stops this many blur widths short of a neighbour's edge, unless the gap is too narrow for that.
NEIGHBOUR_BLURS = 3.0
# The criterion is tried again with this many times the smoothing, to see how much depends on it.
TRIAL_FACTOR = 1.5
# The bias that remains of a centre, as a standard uncertainty; benchmarks/edge_bias.py measures it.
EDGE_BIAS_PX = 0.002
# It grows with the blur beyond this.
SHARP_BLUR_PX = 1.5


def edge_bias_px(blur_px: Floats) -> Floats:
    return EDGE_BIAS_PX * np.maximum(1, blur_px / SHARP_BLUR_PX)


def room_px(blur_px: Floats | float, gap_px: Floats | float) -> Floats:
    """How far from an edge the levels are its own, where the next feature begins `gap_px` away."""
    return np.maximum(np.maximum(gap_px - NEIGHBOUR_BLURS * blur_px, gap_px / 2 + 1), 2.0)


def smoothing_px(blur_px: Floats | float, gap_px: Floats | float) -> Floats:
    """The bell's standard deviation."""
    return np.minimum(np.maximum(LEAST_SMOOTHING_PX, SMOOTHING_BLURS * blur_px), room_px(blur_px, gap_px) / REACH)


def edge_distance_px(
    half_width_px: Floats | float, smoothing: Floats | float, blur_px: Floats | float, gap_px: Floats | float
) -> Floats:
    """From the centre to where steepness is judged. Smoothed, a narrow feature is steepest outside its edges."""
    furthest = half_width_px + room_px(blur_px, gap_px) - REACH * smoothing
    return np.maximum(half_width_px, np.minimum(np.hypot(smoothing, blur_px), furthest))


def weights(from_centre: Floats, edge_distance: Floats | float, smoothing: Floats | float) -> Floats:
    """Weights, odd about a centre, under which the levels add up to zero if that centre meets the criterion."""
    per_px = 1 / (REACH * smoothing)
    return _curvature((from_centre - edge_distance) * per_px) - _curvature((from_centre + edge_distance) * per_px)


def _curvature(t: Floats) -> Floats:
    squared = np.minimum(t * t, 1)
    return (1 - squared) ** 2 * (7 * squared - 1)
