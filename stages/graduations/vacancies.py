"""Graduations that Canny's global thresholds missed or broke, sought where their neighbours say they should be."""

from dataclasses import dataclass, replace

import cv2
import numpy as np

from calibration.arrays import Floats, Mask
from stages.graduations.canny import BORDER_PX, WOBBLE_PX, Line
from stages.graduations.layout import Course, Layout
from stages.graduations.numbering import LOCAL_GAPS, Unevenness
from stages.graduations.ridges import MIN_BALANCE, PLACES_ALONG, Ridges, find_ridges, is_lit
from stages.luminance import Luminance

# Graduations differ from their fellows by less than this factor in width, and this angle.
WIDTH_FACTOR = 2.1
MAX_TILT_RAD = 0.025
# Blur widens a line but keeps its ink, height times width, to within this factor of its neighbour's.
INK_FACTOR = 3.0
PALER = 0.8
# A line fainter than its neighbour stands out from the ground's grain by this many deviations.
MIN_HEIGHT_IN_GRAIN = 4.0
# A line's ground is sought up to this share of a pitch from its place, or this many widths.
REACH_SHARE, REACH_WIDTHS = 0.8, 5.0
# It shows, at this share of its height or more, along the second share of an ordinary tick.
MIN_HEIGHT_SHARE, MIN_SHOWN_SHARE = 0.45, 0.6
# A crossing line or a speck hides less than this share of a tick.
MAX_BREAK_SHARE = 0.25
# A line that lacks more than this share of an ordinary tick is traced again, or not added.
MAX_LACKING_SHARE = 0.15
# Beyond the row's ends the search stops after this many empty places.
EMPTY_PLACES = 2
MIN_LINES_COMPARED = 3


def completed(layout: Layout, luminance: Luminance) -> Layout:
    """With the broken lines traced whole, the vacant places filled, and the row followed outwards."""
    tracer = _Tracer(layout, luminance, Unevenness.of(layout.places / layout.spacing_px).tolerance * layout.spacing_px)
    found = dict(zip(layout.numbers.tolist(), zip(layout.lines, layout.courses, strict=True), strict=True))
    middle = sum(layout.usual_stretch) / 2

    def seek(number: int, neighbour: int) -> None:
        nearest = sorted(found, key=lambda other: abs(other - number))[:LOCAL_GAPS]
        places = [float(found[other][1].at(middle)) for other in nearest]
        spacing = np.ptp(places) / np.ptp(nearest)
        if traced := tracer.trace(found[neighbour][1], (number - neighbour) * spacing):
            found[number] = traced

    # Only the outermost lines are not held in place from both sides, and so grain or a scratch can pass for one.
    for outwards in (-1, 1):
        while len(found) > MIN_LINES_COMPARED:
            last, before = sorted(found, key=lambda number: -outwards * number)[:2]
            if found[last][0].runs_out_of_frame or tracer.is_like(found[last][1], found[before][1]):
                break
            del found[last]
    for number, (line, course) in list(found.items()):
        if tracer.is_short(course) and not line.runs_out_of_frame:
            found[number] = tracer.trace(course, 0.0) or (line, course)
    for number in np.setdiff1d(np.arange(min(found), max(found)), list(found)).tolist():
        seek(number, min(found, key=lambda other: abs(other - number)))
    for end, outwards in ((min, -1), (max, 1)):
        number = end(found) + outwards
        while abs(number - end(found)) <= EMPTY_PLACES:
            seek(number, end(found))
            number += outwards
    numbers = np.array(sorted(found))
    lines, courses = zip(*(found[number] for number in numbers), strict=True)
    return replace(layout, lines=lines, courses=courses, numbers=numbers - numbers[0])


@dataclass(frozen=True)
class _Tracer:
    layout: Layout
    luminance: Luminance
    near_px: float  # how far a line may lie from its place

    def is_short(self, course: Course) -> bool:
        start, end = self.layout.usual_stretch
        return min(course.end, end) - max(course.start, start) < (1 - MAX_LACKING_SHARE) * (end - start)

    def is_like(self, course: Course, guide: Course) -> bool:
        middle = sum(self.layout.usual_stretch) / 2
        return self._like_ridge(guide, float(course.at(middle) - guide.at(middle))) is not None

    def trace(self, guide: Course, shift: float) -> tuple[Line, Course] | None:
        """The line that runs like `guide`, about `shift` px beside it, if it is there and like it."""
        ridge = self._like_ridge(guide, shift)
        line = self._followed(guide, shift + float(ridge.centre[0]), ridge) if ridge else None
        if line is None:
            return None
        course = Course.of(line, self.layout.across, self.layout.along)
        middle = np.array(sum(self.layout.usual_stretch) / 2)
        tilt = abs(course.slope(middle) - guide.slope(middle))
        return None if self.is_short(course) or tilt > max(MAX_TILT_RAD, WOBBLE_PX / course.length) else (line, course)

    def _points(self, guide: Course, along: Floats, offsets: Floats) -> Floats:
        """(along, offsets, 2) px in the frame; `offsets` may differ from place to place."""
        across = guide.at(along)[:, None] + offsets
        return across[..., None] * self.layout.across + along[:, None, None] * self.layout.along

    def _offsets(self, width: float) -> Floats:
        reach = min(REACH_SHARE * self.layout.spacing_px, self.near_px + REACH_WIDTHS * width)
        count = int(reach / max(width / 8, 0.25))
        return np.linspace(-reach, reach, 2 * count + 1)

    def _like_ridge(self, guide: Course, shift: float) -> Ridges | None:
        luminance, near = self.luminance, self.near_px
        along = np.linspace(*self.layout.usual_stretch, PLACES_ALONG + 2)[1:-1]
        offsets = self._offsets(guide.width)
        if not luminance.covers(self._points(guide, along, np.array([shift]))).any():
            return None

        points = np.array([self._points(guide, along, offsets + place) for place in (shift, 0.0)])
        levels, beside = luminance.levels_at(points)
        usual = np.median(levels, axis=0)
        ridge, known = (
            find_ridges(each[None], offsets, near + guide.width / 2, dark_lines=luminance.dark_features)
            for each in (usual, np.median(beside, axis=0))
        )
        grain = 1.48 * np.median(np.abs(levels - usual - np.median(levels - usual, axis=1, keepdims=True)))
        faint = ridge.height[0] < min(MIN_HEIGHT_IN_GRAIN * grain, 0.7 * known.height[0])
        if faint or ridge.balance[0] < MIN_BALANCE or abs(ridge.centre[0]) > near:
            return None
        ink, known_ink = (float(each.height[0] * each.width[0]) for each in (ridge, known))
        alike = known_ink / INK_FACTOR < ink < known_ink * INK_FACTOR
        thin = (ridge.width[0] + 1) * WIDTH_FACTOR < known.width[0] + 1
        # Blur makes a line paler as it widens it; a frame or a ring is broad and as dark.
        broad = ridge.width[0] + 1 > WIDTH_FACTOR * (known.width[0] + 1) and ridge.height[0] > PALER * known.height[0]
        return (
            ridge
            if alike and not thin and not broad and is_lit(ridge.light, self._full_light(), luminance)[0]
            else None
        )

    def _full_light(self) -> float:
        layout = self.layout
        beside = layout.spacing_px / 2 if self.luminance.dark_features else 0.0
        along = np.linspace(*layout.common, 5)[1:-1, None, None]
        points = (layout.places + beside)[:, None] * layout.across + along * layout.along
        return float(np.quantile(self.luminance.levels_at(points), 0.8))

    def _followed(self, guide: Course, shift: float, ridge: Ridges) -> Line | None:
        """The ridge's edges from row to row, as far as it goes on."""
        luminance, step, width = self.luminance, self.luminance.reduction, float(ridge.width[0])
        start, end = self.layout.usual_stretch
        tick = end - start
        along, offsets = np.arange(start - tick / 2, end + tick / 2, step), self._offsets(width)
        levels = luminance.levels_at(self._points(guide, along, offsets + shift))
        levels = cv2.blur(levels, (3, max(3, int(tick / step / 16) | 1)))
        rows = find_ridges(levels, offsets, width, dark_lines=luminance.dark_features)
        sides = (width / 2 + BORDER_PX) * np.array([-1, 1])
        seen = np.all(luminance.covers(self._points(guide, along, sides + shift)), axis=1)
        shown = seen & (rows.height > MIN_HEIGHT_SHARE * ridge.height[0]) & (rows.width < WIDTH_FACTOR * width)
        usual = (along >= start) & (along <= end)
        for _ in range(2):
            if (shown & usual).sum() < max(3, MIN_SHOWN_SHARE * usual.sum()):
                return None
            straight = np.polyval(np.polyfit(along[shown & usual], rows.centre[shown & usual], 1), along)
            shown &= np.abs(rows.centre - straight) < max(width / 3, step)
        shown = _longest_run(shown, MAX_BREAK_SHARE * tick / step)
        if shown.sum() < 3:
            return None
        first, last = np.flatnonzero(shown)[[0, -1]]
        edges = self._points(guide, along, np.column_stack([rows.odd_edge, rows.even_edge, straight]) + shift)
        cut = not seen[max(first - 2, 0) : last + 3].all()
        return Line(edges[shown, 0], edges[shown, 1], edges[[first, last], 2], cut)


def _longest_run(shown: Mask, longest_break: float) -> Mask:
    runs = np.cumsum(np.diff(np.flatnonzero(shown), prepend=0) > longest_break)
    kept = shown.copy()
    kept[shown] = runs == np.bincount(runs, minlength=1).argmax()
    return kept
