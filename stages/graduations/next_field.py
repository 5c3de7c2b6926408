"""The layout of a field that is like one seen before, from a few runs of grey levels in place of the whole search.

It accepts only a plain, complete row. Whatever else a frame shows sends it to the search.
"""

import cv2
import numpy as np

from calibration.arrays import Floats, Mask, median
from calibration.camera_model import to_world
from stages.graduations.canny import BORDER_PX, Line
from stages.graduations.layout import STRAIGHT_PX, Course, Layout
from stages.graduations.numbering import number_lines
from stages.graduations.ridges import MIN_BALANCE, find_ridges, runs_of
from stages.graduations.search import Search
from stages.graduations.vacancies import MAX_TILT_RAD
from stages.luminance import GreyRegion

MIN_LINES = 3
ROWS_ACROSS, ROWS_OF_EDGES, SAMPLES_ACROSS, SAMPLES_ALONG = 7, 25, 33, 500
# Anything with this share of the strongest line's contrast must be one of the row.
FAINTEST_SHARE = 0.12
# Plain lines are within this factor of the known width, and their middles this share of it from their course.
WIDTH_FACTOR, OFF_COURSE_SHARE = 1.4, 0.25
# They show on this share of the rows, and cover this share of the known tick.
MIN_SHOWN_SHARE = 0.75


class _NotPlain(Exception):
    pass


def _require(holds: bool | np.bool_) -> None:
    if not holds:
        raise _NotPlain


def layout_like(known: Layout, grey: Floats, search: Search, *, dark_lines: bool) -> tuple[GreyRegion, Layout] | None:
    """None unless the frame shows plain lines with the direction, the width and about the ends of the `known` ones."""
    if known.crossed_scale_deg is not None:
        return None
    grey = np.ascontiguousarray(grey, dtype=np.float32)
    left, top, right, bottom = search.region or (0, 0, *grey.shape[::-1])
    region = GreyRegion(grey, grey[top:bottom, left:right], 1, dark_lines, (left, top))
    corners = np.array([[u, v] for u in (left, right - 1) for v in (top, bottom - 1)], dtype=float)
    try:
        return region, _Scan(region, known, corners).layout(search)
    except _NotPlain:
        return None


class _Scan:
    """Grey levels along and across the known lines' direction."""

    def __init__(self, region: GreyRegion, known: Layout, corners: Floats) -> None:
        self.region, self.known = region, known
        self.width = float(np.median([course.width for course in known.courses]))
        self.start, self.end = known.usual_stretch
        self.middle = (self.start + self.end) / 2
        across, along = corners @ known.across, corners @ known.along
        self.across = np.arange(across.min(), across.max(), max(self.width / 5, 0.5))
        self.along = np.arange(along.min(), along.max(), max(np.ptp(along) / SAMPLES_ALONG, 1.0))

    def points(self, across: Floats, along: Floats) -> Floats:
        known = self.known
        return np.stack([across * known.across[axis] + along * known.along[axis] for axis in (0, 1)], axis=-1)

    def raised(self, points: Floats) -> Floats:
        """The levels, with ink upwards."""
        return self.region.levels_at(points) * (-1 if self.region.dark_features else 1)

    def rows(self, count: int) -> Floats:
        return np.linspace(self.start, self.end, count + 2)[1:-1]

    def layout(self, search: Search) -> Layout:
        places, contrast = self._places()
        world = to_world(search.camera, self.points(places, np.array(self.middle)))
        numbered = number_lines(np.r_[0, np.cumsum(np.linalg.norm(np.diff(world, axis=0), axis=1))], search.pitch_mm)
        _require(numbered is not None and np.array_equal(numbered[1], np.arange(len(places))))
        spacing = float(np.ptp(places)) / (len(places) - 1)
        lines, courses = zip(*self._lines(places, contrast, spacing), strict=True)
        common = max(course.start for course in courses), min(course.end for course in courses)
        crossings = self._crossings(places, contrast, common, spacing)
        known = self.known
        return Layout(known.across, known.along, lines, courses, np.arange(len(places)), crossings, spacing)

    def _places(self) -> tuple[Floats, Floats]:
        """Of all that stands out from the ground, clear of the border; and by how much."""
        points = self.points(self.across, self.rows(ROWS_ACROSS)[:, None])
        levels = median(self.raised(points).T)[None]
        window = np.ones((1, int(self.known.spacing_px / (self.across[1] - self.across[0])) | 1), np.uint8)
        contrast = cv2.morphologyEx(levels, cv2.MORPH_TOPHAT, window)[0]
        seen = self.region.covers(points[ROWS_ACROSS // 2])
        runs = runs_of((contrast > FAINTEST_SHARE * contrast.max()) & seen)
        runs = [(a, b) for a, b in runs if a > 0 and b < len(seen) and seen[a - 1] and seen[b]]
        _require(len(runs) >= MIN_LINES)
        places = [np.average(self.across[a:b], weights=contrast[a:b]) for a, b in runs]
        return np.array(places), np.array([contrast[a:b].max() for a, b in runs])

    def _lines(self, places: Floats, contrast: Floats, spacing: float) -> list[tuple[Line, Course]]:
        rows, width = self.rows(ROWS_OF_EDGES), self.width
        offsets = np.linspace(-1, 1, SAMPLES_ACROSS) * min(2 * width + 2, 0.8 * spacing)
        levels = self.raised(self.points(places[:, None, None] + offsets, rows[:, None]))
        ridges = find_ridges(levels.reshape(-1, SAMPLES_ACROSS), offsets, width, dark_lines=False)
        plain = (ridges.balance > MIN_BALANCE) & (ridges.width < WIDTH_FACTOR * width + 1)
        plain &= (ridges.width + 1) * WIDTH_FACTOR > width
        shown = (plain & (ridges.height > np.repeat(contrast, len(rows)) / 2)).reshape(len(places), -1)
        _require(shown.mean(1).min() >= MIN_SHOWN_SHARE)
        edges = places[:, None, None] + np.column_stack([ridges.odd_edge, ridges.even_edge]).reshape(*shown.shape, 2)
        half, degree = (self.end - self.start) / 2, 2 if self.end - self.start > STRAIGHT_PX else 1
        powers = np.vander((rows - self.middle) / half, degree + 1)
        weighted = powers.T * shown[:, None]
        fitted = np.linalg.solve(weighted @ powers, weighted @ edges.mean(2)[..., None])[..., 0]
        _require(np.abs(shown * (edges.mean(2) - fitted @ powers.T)).max() < OFF_COURSE_SHARE * width)
        slopes = fitted[:, -2] / half
        _require(abs(slopes.mean()) < MAX_TILT_RAD and np.ptp(slopes) < MAX_TILT_RAD)

        middles = fitted @ np.vander((self.along - self.middle) / half, degree + 1).T
        sides = middles + (width / 2 + BORDER_PX) * np.array([-1, 1])[:, None, None]
        clear = np.all(self.region.covers(self.points(sides, self.along)), axis=0)
        points = self.points(middles, self.along)
        on_line = self.raised(points)
        usual = median(on_line[:, (self.along > self.start) & (self.along < self.end)])
        inked = (on_line > (usual - contrast / 2)[:, None]) & self.region.covers(points)
        found = []
        for line, own in enumerate(shown):
            first, last = self._extent(inked[line])
            cut = first == 0 or last == len(self.along) - 1 or not clear[line, first - 1 : last + 2].all()
            odd, even = (self.points(edges[line, own, side], rows[own]) for side in (0, 1))
            traced = Line(odd, even, points[line, [first, last]], bool(cut))
            found.append((traced, Course.of(traced, self.known.across, self.known.along, degree)))
        return found

    def _extent(self, inked: Mask) -> tuple[int, int]:
        first, after = max(runs_of(inked), key=lambda run: run[1] - run[0], default=(0, 1))
        covered = min(self.along[after - 1], self.end) - max(self.along[first], self.start)
        _require(covered > MIN_SHOWN_SHARE * (self.end - self.start))
        return first, after - 1

    def _crossings(
        self, places: Floats, contrast: Floats, common: tuple[float, float], spacing: float
    ) -> tuple[Course, ...]:
        """Lines that cross the whole row, as every gap must show alike."""
        gaps = np.r_[places - spacing / 2, places[-1] + spacing / 2]
        along = np.arange(common[0], common[1], min(self.along[1] - self.along[0], self.width / 3))
        points = self.points(gaps[:, None], along)
        seen = np.all(self.region.covers(points), axis=1)
        _require(seen.sum() >= MIN_LINES - 1)
        gaps, levels = gaps[seen], self.raised(points[seen])
        ink = levels - median(levels)[:, None]
        runs = [runs_of(own > contrast.min() / 3) for own in ink]
        _require(len({len(own) for own in runs}) == 1)
        crossings = []
        for pieces in zip(*runs, strict=True):
            _require(all(a > 0 and b < len(along) for a, b in pieces))
            parts = [(along[a - 1 : b + 1], own[a - 1 : b + 1]) for own, (a, b) in zip(ink, pieces, strict=True)]
            middles = np.array([at @ own / own.sum() for at, own in parts])
            width = float(np.mean([own.sum() / own.max() for _, own in parts]) * (along[1] - along[0]))
            start, end = min(gaps[0], places[0]), max(gaps[-1], places[-1])
            course = Course(np.polyfit(gaps - (start + end) / 2, middles, 1), start, end, width)
            _require(np.abs(course.at(gaps) - middles).max() < OFF_COURSE_SHARE * width)
            crossings.append(course)
        return tuple(crossings)
