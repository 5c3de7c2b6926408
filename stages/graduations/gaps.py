"""What the gaps of a row show: lines that cross them, and whether they are gaps at all, or the graduations."""

from dataclasses import replace

import numpy as np

from calibration.arrays import Floats
from stages.graduations.layout import Course, Layout
from stages.graduations.ridges import find_ridges, runs_of
from stages.luminance import Luminance

# Stripes that take up less than this share of their pitch are lines, unless the ground shows otherwise;
# below the second share, whatever it shows.
BROAD_SHARE, NARROW_SHARE = 0.55, 0.2
# Darkness beyond the ends may be a field stop. It speaks for bright lines only up to this share of their pitch.
MAX_BRIGHT_SHARE = 0.65
# The ground goes on for at least this many pitches beyond the ends. A crossing line is narrower.
GROUND_PITCHES = 1.0
# A level within this share of the contrast of the bright stripes', or of the dark ones', is theirs.
LIKE_SHARE = 0.4
MAX_GAPS, MIN_GAPS = 25, 3
ACROSS_STRIPE = (-0.35, 0.0, 0.35)  # in its widths
# A crossing line may be this far out of square.
MAX_SKEW_RAD = 0.02


def are_gaps(layout: Layout, luminance: Luminance) -> bool:
    """Whether the row has the wrong polarity: gaps open into the ground, and crossing lines are ink."""
    share = _usual_width(layout) / layout.spacing_px
    if share < NARROW_SHARE:
        return False
    if share > 1 - NARROW_SHARE:
        return True
    grounds, crossings = _plain_bands(layout, luminance)
    bright_share = 1 - share if luminance.dark_features else share
    if "bright" in grounds or crossings == {"dark"}:
        return not luminance.dark_features
    if crossings == {"bright"} or ("dark" in grounds and bright_share < MAX_BRIGHT_SHARE):
        return luminance.dark_features
    return share > BROAD_SHARE


def with_crossings(layout: Layout, luminance: Luminance) -> Layout:
    """With the crossing lines that Canny missed, as they show only in narrow gaps."""
    lines, gaps = _lines_and_gaps(layout)
    along = np.arange(*layout.common, luminance.reduction)
    if len(gaps) < MIN_GAPS or len(along) < MIN_GAPS:
        return layout
    levels = luminance.levels_at(_points(layout, gaps, along))
    usual, ink = np.median(levels), np.median(_over_width(layout, luminance, lines, _usual_width(layout), along[::8]))
    inked = np.abs(np.median(levels, axis=0) - ink) < (1 - LIKE_SHARE) * abs(usual - ink)
    added = []
    for first, last in runs_of(inked):
        middle, width = (along[first] + along[last - 1]) / 2, (last - first) * luminance.reduction
        reach = width + MAX_SKEW_RAD * np.ptp(gaps) / 2
        known = any(np.abs(line.at(gaps) - middle).min() < line.width / 2 + width for line in layout.crossings)
        if not known and first > 0 and last < len(along):
            ridges = find_ridges(levels, along - middle, reach, dark_lines=luminance.dark_features)
            shown = (ridges.height > LIKE_SHARE * abs(usual - ink)) & (ridges.width < 3 * reach)
            if shown.sum() >= max(MIN_GAPS, len(gaps) / 2):
                start, end = gaps[shown][[0, -1]]
                course = np.polyfit(gaps[shown] - (start + end) / 2, middle + ridges.centre[shown], 1)
                added.append(Course(course, start, end, float(np.median(ridges.width[shown]))))
    return replace(layout, square_lines=(*layout.square_lines, *added)) if added else layout


def _lines_and_gaps(layout: Layout) -> tuple[Floats, Floats]:
    """Places across the row of some lines, and of the gaps that follow them."""
    before = np.flatnonzero(np.diff(layout.numbers) == 1)
    before = before[:: len(before) // MAX_GAPS + 1]
    return layout.places[before], (layout.places[before] + layout.places[before + 1]) / 2


def _points(layout: Layout, places: Floats, along: Floats) -> Floats:
    return places[:, None, None] * layout.across + along[:, None] * layout.along


def _usual_width(layout: Layout) -> float:
    return float(np.median([course.width for course in layout.courses]))


def _over_width(layout: Layout, luminance: Luminance, places: Floats, width: float, along: Floats) -> Floats:
    """(places, along): each stripe's mean level, since the middle of a hollow line is like the ground."""
    return np.mean([luminance.levels_at(_points(layout, places + at * width, along)) for at in ACROSS_STRIPE], axis=0)


def _plain_bands(layout: Layout, luminance: Luminance) -> tuple[set[str], set[str]]:
    """Where the stripes give way to one level, "bright" or "dark": in broad bands, and in narrow ones amid stripes."""
    start, end = layout.usual_stretch
    beyond = 3 * GROUND_PITCHES * layout.spacing_px
    along = np.arange(start - beyond, end + beyond, luminance.reduction)
    lines, gaps = _lines_and_gaps(layout)
    if not len(lines):
        return set(), set()
    seen = luminance.covers(_points(layout, lines, along)).mean(0) > 0.7
    width = _usual_width(layout)
    stripes = ((lines, width), (gaps, layout.spacing_px - width))
    levels = np.array([np.median(_over_width(layout, luminance, *each, along), axis=0) for each in stripes])
    low, high = np.sort(np.median(levels[:, (along >= start) & (along <= end)], axis=1))
    levels = (levels - low) / max(high - low, 1e-30)
    striped = np.flatnonzero(seen & (np.ptp(levels, axis=0) > 1 - LIKE_SHARE))
    beyond_ends, crossings = {"bright": [0.0], "dark": [0.0]}, set()
    for name, plain in (("bright", levels.min(0) > 1 - LIKE_SHARE), ("dark", levels.max(0) < LIKE_SHARE)):
        for first, last in runs_of(plain & seen):
            pitches = (last - first) * luminance.reduction / layout.spacing_px
            amid = (striped < first).any() and (striped >= last).any()
            if amid and pitches < GROUND_PITCHES:
                crossings.add(name)
            else:
                beyond_ends[name].append(pitches)
    grounds = {"dark"} if max(beyond_ends["dark"]) > GROUND_PITCHES else set()
    # A field stop may leave little bright ground, but then at both ends: at one, it is a ruler's bright base line.
    bright = beyond_ends["bright"]
    if max(bright) > GROUND_PITCHES / 3 and (not grounds or sum(bright) > 2 * GROUND_PITCHES / 3):
        grounds.add("bright")
    return grounds, crossings
