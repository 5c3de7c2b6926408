"""Lines in the rim of a field stop. They are there, but no more whole than those that the frame's border cuts."""

import numpy as np

from calibration.arrays import Floats, Mask, median
from stages.graduations.layout import Layout
from stages.luminance import GreyRegion

# A line's ground is read no further from it than this share of the pitch.
MAX_REACH_SHARE = 0.6
# Beyond the rim, lines may show with less than this share of the usual contrast, on a ground more like their ink.
GHOST_SHARE = 0.15
MIN_LINES_KEPT = 3


def clear_of_the_rim(frame: GreyRegion, layout: Layout, middles: Floats, reach_px: Floats) -> Mask:
    """`middles` (lines, n, 2) are points along each line; `reach_px` (lines,) is how far from them a fit reads."""
    aside = np.minimum(reach_px, MAX_REACH_SHARE * layout.spacing_px)[:, None, None] * layout.across
    points = np.array([middles - aside, middles, middles + aside])
    before, line, after = median(frame.levels_at(points)) * (1 if frame.dark_features else -1)
    # Each side in turn is the inner one. A side beyond the frame shows nothing; the border has its own rule.
    seen = frame.covers(points[::2]).mean(2) > 0.5
    usual_ground, usual = median((before + after) / 2), median((before + after) / 2 - line)
    clear = np.ones(len(line), dtype=bool)
    for inwards, inner, outer, shown in ((1, after, before, seen[0]), (-1, before, after, seen[1])):
        # In the rim, the ground that a fit reads on the outer side is darker than the line itself.
        in_rim = shown & (outer < line)
        ghost = (inner - line < GHOST_SHARE * usual) & (usual_ground - inner > usual / 2)
        clear &= ~np.logical_and.accumulate((in_rim | ghost)[::inwards])[::inwards]
    return clear if clear.sum() >= MIN_LINES_KEPT else np.ones_like(clear)
