"""The search for a scale in a frame: in each direction and polarity, until a row at the pitch is convincing."""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace
from itertools import chain, product

import cv2
import numpy as np

from calibration.arrays import Floats
from calibration.camera_model import pixel_size
from calibration.findings import Refusal
from stages.graduations.canny import Line
from stages.graduations.codes import GraduationCode
from stages.graduations.directions import likely_directions, lines_near
from stages.graduations.gaps import are_gaps
from stages.graduations.layout import Layout
from stages.graduations.numbering import PITCH_TOLERANCE, commonest_spacing, mean_spacing
from stages.graduations.ridges import strong_lines
from stages.graduations.rows import Row, find_rows, layout_of
from stages.luminance import Luminance, Region, normalise

# A row is convincing with no more than this share of stray lines; and of vacant places.
MAX_STRAY_SHARE, MAX_VACANT_SHARE = 0.34, 0.5
# An even row with this many times the length of line is the scale, and the row at the pitch an accident.
OUTWEIGHING_FACTOR = 5.0
# Blurred by these shares of the pitch, a speckled line and then a hollow one is one line.
SOFTENING_SHARES = (0.06, 0.15)
# A second scale has at least this many lines; fewer are alignment lines or a frame.
MIN_CROSSED_LINES = 4
MAX_OFF_DIRECTION_DEG = 45.0
# Lines closer than this cannot be told apart.
MIN_SPACING_PX = 4.0


class NoGraduationsError(Refusal):
    """The frame shows no even row of parallel lines at all."""


@dataclass(frozen=True)
class Search:
    """What is known of the scale that is sought."""

    camera: Floats  # 13 parameters
    pitch_mm: float
    region: Region | None = None
    dark_lines: bool | None = None
    direction_deg: float | None = None  # along which the scale runs, anticlockwise from the right as seen

    @property
    def spacing_px(self) -> float:
        return self.pitch_mm / pixel_size(self.camera)

    def luminance(self, grey: Floats, dark_lines: bool | None = None) -> Luminance:
        dark_lines = self.dark_lines if dark_lines is None else dark_lines
        return normalise(grey, dark_features=dark_lines, region=self.region, spacing_px=self.spacing_px)


def find_layout(grey: Floats, search: Search) -> tuple[Luminance, Layout]:
    """The row of lines that lies at the pitch, and the luminance in which it was found."""
    seen = _Seen(search)
    for luminance in _luminances(grey, search):
        for angle in likely_directions(luminance):
            layout = seen.look(luminance, angle)
            if layout and search.dark_lines is None and are_gaps(layout, luminance):
                seen.gaps = layout
                break
            if layout:
                seen.layouts.append((luminance, layout))
                if _is_convincing(layout) and not seen.outweighs(layout):
                    return luminance, layout
    best = max(seen.layouts, key=lambda found: _line_length(found[1]), default=None)
    if best is None or seen.outweighs(best[1]):
        raise seen.refusal()
    return best


def spacing_px(grey: Floats, region: Region | None = None, dark_lines: bool | None = None) -> float:
    """The mean distance between neighbours in the frame's chief even row of lines, whatever its pitch."""
    first = normalise(grey, dark_features=dark_lines, region=region)
    rows = [row for luminance in _polarities(first, region, math.inf, dark_lines) for row in _chief_rows(luminance)]
    best = max(rows, key=lambda row: row.even_lines() ** 2 * row.tick_px, default=None)
    if best is None or not best.even_lines():
        raise NoGraduationsError(GraduationCode.NO_GRADUATIONS)
    return mean_spacing(best.places)


def shows_graduations(luminance: Luminance) -> bool:
    """Whether the frame holds at least three long, evenly spaced parallel lines, at whatever pitch."""
    return any(
        row.even_lines() >= max(3, 0.6 * len(row.lines)) and row.tick_px > commonest_spacing(row.places) / 2
        for row in _chief_rows(luminance)
    )


def _chief_rows(luminance: Luminance) -> list[Row]:
    angles = likely_directions(luminance)[:1]
    return [row for angle in angles for lines in lines_near(luminance, angle) for row in find_rows(lines)]


def _rows_of_strong_lines(lines: list[Line], luminance: Luminance) -> Iterator[Row]:
    """A camera's sharpening draws a halo round each line, and what lies between two halos passes for a faint line."""
    if len(strong := strong_lines(lines, luminance)) < len(lines):
        yield from find_rows(strong)


def _polarities(first: Luminance, region: Region | None, spacing: float, chosen: bool | None) -> Iterator[Luminance]:
    yield first
    if chosen is None:
        with suppress(Refusal):
            yield normalise(first.grey, dark_features=not first.dark_features, region=region, spacing_px=spacing)


def _luminances(grey: Floats, search: Search) -> Iterator[Luminance]:
    """The likeliest first."""
    sharp = []
    with suppress(Refusal):
        for luminance in _polarities(search.luminance(grey), search.region, search.spacing_px, search.dark_lines):
            sharp.append(luminance)
            yield luminance
    for share, luminance in product(SOFTENING_SHARES, sharp):
        blur = share * search.spacing_px / luminance.reduction
        if 1 < blur < min(luminance.ink.shape) * share:
            ink, levels = (cv2.GaussianBlur(each, (0, 0), blur) for each in (luminance.ink, luminance.reduced_grey))
            ink = ink / np.float32(max(np.quantile(ink[::3, ::3], 0.99), 0.1))
            yield replace(luminance, ink=ink, reduced_grey=levels)
    # A wrong pitch can hide the lines; looking afresh tells the user what is there instead.
    yield normalise(grey, dark_features=search.dark_lines, region=search.region)


def _line_length(layout: Layout) -> float:
    return (len(layout.lines) - layout.strays / 2) * float(np.ptp(layout.usual_stretch))


def _is_convincing(layout: Layout) -> bool:
    count = len(layout.lines)
    full = count >= (1 - MAX_VACANT_SHARE) * (layout.numbers[-1] + 1)
    return full and layout.strays <= max(1, MAX_STRAY_SHARE * count)


def _degrees_apart(one: float, other: float) -> float:
    return abs((one - other + 90) % 180 - 90)


@dataclass
class _Seen:
    """What the search has come across so far."""

    search: Search
    layouts: list[tuple[Luminance, Layout]] = field(default_factory=list)
    gaps: Layout | None = None
    off_pitch: list[Row] = field(default_factory=list)
    off_direction: list[Layout] = field(default_factory=list)

    def look(self, luminance: Luminance, angle: float) -> Layout | None:
        """The better of the scales whose lines lie at `angle` or square to it."""
        search, one_and_other, layouts = self.search, lines_near(luminance, angle), []
        for lines, square in (one_and_other, one_and_other[::-1]):
            rows = find_rows(lines)
            every_row = chain(rows, _rows_of_strong_lines(lines, luminance))
            tried = (layout_of(row, square, luminance, search.camera, search.pitch_mm) for row in every_row)
            if layout := next(filter(None, tried), None):
                layouts.append(layout)
            else:
                self.off_pitch += rows
        layouts.sort(key=lambda layout: -len(layout.lines))
        if (wanted := search.direction_deg) is not None:
            for layout in layouts:
                if _degrees_apart(layout.direction_deg, wanted) <= MAX_OFF_DIRECTION_DEG:
                    return layout
            self.off_direction += layouts
            return None
        if len(layouts) == 2 and len(layouts[1].lines) >= MIN_CROSSED_LINES:
            return replace(layouts[0], crossed_scale_deg=layouts[1].direction_deg)
        return layouts[0] if layouts else None

    def outweighs(self, layout: Layout) -> bool:
        """Two alignment lines, or specks, that happen to lie a pitch apart must not stand in for a longer row."""
        count = len(layout.lines)
        return any(
            row.even_lines() > count
            and (count == 2 or row.even_lines() * row.tick_px > OUTWEIGHING_FACTOR * _line_length(layout))
            and (self.search.direction_deg is None or abs(row.across @ layout.across) > 0.5)
            for row in self.off_pitch
            if len(row.members) > count
        )

    def refusal(self) -> Refusal:
        """The pitch is blamed only for an even row at another spacing."""
        search = self.search
        if self.gaps:
            return Refusal(GraduationCode.ONLY_GAPS, lines=len(self.gaps.lines))
        if self.off_direction:
            found = max(self.off_direction, key=_line_length).direction_deg
            return Refusal(GraduationCode.OTHER_DIRECTION, found_deg=found, direction_deg=search.direction_deg)
        if not self.off_pitch:
            return NoGraduationsError(GraduationCode.NO_GRADUATIONS)
        row = max(self.off_pitch, key=lambda row: (row.even_lines() ** 2 * row.tick_px, len(row.members)))
        spacing = mean_spacing(row.positions_mm(search.camera))
        times = spacing / search.pitch_mm
        if not row.even_lines() or abs(times - 1) <= PITCH_TOLERANCE:
            return NoGraduationsError(GraduationCode.UNEVEN_LINES, lines=len(row.members))
        figures = {"lines": row.even_lines(), "spacing_mm": spacing, "pitch_mm": search.pitch_mm}
        if search.spacing_px < MIN_SPACING_PX:
            return Refusal(GraduationCode.PITCH_UNRESOLVED, pitch_px=search.spacing_px, **figures)
        if round(times) in (2, 5, 10) and abs(times / round(times) - 1) <= PITCH_TOLERANCE:
            return Refusal(GraduationCode.PITCH_MULTIPLE, times=round(times), **figures)
        return Refusal(GraduationCode.PITCH_CONTRADICTED, **figures)
