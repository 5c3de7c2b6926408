"""Whether a row of stripes is the graduations, or the gaps between them."""

import numpy as np

from stages.graduations.layout import Layout
from stages.luminance import Luminance

# Stripes that take up less than this share of their pitch are lines, whatever lies beyond their ends.
NARROW_SHARE = 0.27
# With nothing else to go by, stripes broader than this are the gaps.
BROAD_SHARE = 0.55
# The ground is looked at this many pitches beyond the stripes' ends.
BEYOND_PITCHES = (0.6, 0.9, 1.2)
# A level within this share of the contrast of the bright stripes', or of the dark ones', is theirs.
LIKE_SHARE = 0.35


def are_gaps(layout: Layout, luminance: Luminance) -> bool:
    """The gaps open into the ground where the graduations end."""
    share = float(np.median([course.width for course in layout.courses])) / layout.spacing_px
    if share < NARROW_SHARE:
        return False
    grounds = _bright_beyond_ends(layout, luminance)
    if True in grounds and share < 1 - NARROW_SHARE:
        return not luminance.dark_features
    # Darkness there may be a field stop, so it only speaks for bright lines that are not much the broader.
    bright_share = 1 - share if luminance.dark_features else share
    if False in grounds and bright_share < 1 - 1.3 * NARROW_SHARE:
        return luminance.dark_features
    return share > BROAD_SHARE


def _bright_beyond_ends(layout: Layout, luminance: Luminance) -> list[bool]:
    """For each end at which the stripes give way to one level: whether that is the bright one."""
    start, end = layout.usual_stretch
    places = layout.places[:-1] + layout.spacing_px * np.array([[0.0], [0.5]])

    def levels(along: np.ndarray) -> np.ndarray | None:
        points = places[..., None, None] * layout.across + along[:, None] * layout.along
        seen = luminance.covers(points).all((0, 2))
        return np.median(luminance.levels_at(points)[:, seen], axis=(1, 2)) if seen.mean() > 0.3 else None

    within = levels(np.linspace(start, end, 7)[1:-1])
    if within is None or not np.ptp(within):
        return []
    beyond = layout.spacing_px * np.array(BEYOND_PITCHES)
    ends = [
        (each - within.min()) / np.ptp(within)
        for each in map(levels, (start - beyond, end + beyond))
        if each is not None
    ]
    return [bool(each.min() > 0.5) for each in ends if each.min() > 1 - LIKE_SHARE or each.max() < LIKE_SHARE]
