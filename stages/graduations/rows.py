"""Which of a set of parallel lines form a row of graduations."""

from dataclasses import dataclass, replace
from itertools import compress

import numpy as np

from calibration.arrays import Floats, Ints, Mask
from calibration.camera_model import to_world
from stages.graduations.canny import WOBBLE_PX, Line
from stages.graduations.directions import skew_of
from stages.graduations.gaps import with_crossings
from stages.graduations.layout import Course, Layout
from stages.graduations.numbering import commonest_spacing, number_lines
from stages.graduations.ridges import ridges_of
from stages.graduations.vacancies import MAX_TILT_RAD, WIDTH_FACTOR, completed
from stages.luminance import Luminance

# The graduations that are measured must share at least this much of a short tick's length.
MIN_COMMON_SHARE = 0.4
# Short ticks hold at least this share of all lines' length; failing that, beside very long ones, the second.
SHORT_TICK_SHARES = (0.3, 0.08)
# A row is even if this share of its lines keep to one spacing.
MIN_EVEN_SHARE = 0.6
# A line that crosses the graduations has at least this share of their contrast.
MIN_CROSSING_CONTRAST = 0.12
# Edges paired in a wrong direction still yield lines. Even a sharp edge shows its own to better than this.
MAX_SKEW_RAD = 0.12


@dataclass(frozen=True)
class Row:
    """Like lines side by side, in order, at whatever spacing."""

    across: Floats
    along: Floats
    lines: list[Line]  # all of this direction
    courses: list[Course]
    abreast: Ints  # those that one band crosses
    members: Ints  # those of them that are alike
    middle: float  # of the band, along the lines

    @property
    def places(self) -> Floats:
        return np.array([self.courses[line].at(self.middle) for line in self.members])

    @property
    def tick_px(self) -> float:
        return float(np.median([self.courses[line].length for line in self.members]))

    def positions_mm(self, camera: Floats) -> Floats:
        world = to_world(camera, self.places[:, None] * self.across + self.middle * self.along)
        return np.r_[0, np.cumsum(np.linalg.norm(np.diff(world, axis=0), axis=1))]

    def even_lines(self) -> int:
        """How many keep to the commonest spacing; 0 if the row is not even."""
        places = self.places
        numbered = number_lines(places, max(commonest_spacing(places), 1.0))
        count = 0 if numbered is None else len(numbered[0])
        # Any two of several lines have a spacing.
        return count if count >= min(len(self.lines), max(3, MIN_EVEN_SHARE * len(places))) else 0


def find_rows(lines: list[Line]) -> list[Row]:
    """The fullest row; and another, if that left out many shorter lines."""
    if len(lines) < 2:
        return []
    across, along = _axes(lines)
    courses = [Course.of(line, across, along) for line in lines]
    rows: list[Row] = []
    for share in SHORT_TICK_SHARES:
        abreast, middle = _fullest_band(courses, share)
        if rows and len(abreast) < 1.5 * len(rows[0].abreast):
            break
        members = abreast[_alike([courses[line] for line in abreast])]
        members = members[np.argsort([courses[line].at(middle) for line in members])]
        if len(members) >= 2:
            rows.append(Row(across, along, lines, courses, abreast, members, middle))
    return rows


def layout_of(row: Row, square: list[Line], luminance: Luminance, camera: Floats, pitch_mm: float) -> Layout | None:
    """The row as graduations `pitch_mm` apart, crossed by the `square` lines. None at another spacing."""
    numbered = number_lines(row.positions_mm(camera), pitch_mm)
    if numbered is None:
        return None
    chosen, numbers = row.members[numbered[0]], numbered[1]
    lines = [row.lines[line] for line in chosen]
    if abs(skew_of(lines, row.across, luminance)) > MAX_SKEW_RAD:
        return None
    square = _inked_like(square, lines, luminance)
    seen = Layout(
        across=row.across,
        along=row.along,
        lines=tuple(lines),
        courses=tuple(row.courses[line] for line in chosen),
        numbers=numbers,
        square_lines=tuple(Course.of(line, row.along, row.across) for line in square),
        spacing_px=float(np.ptp(row.places[numbered[0]]) / numbers[-1]),
    )
    layout = with_crossings(completed(seen, luminance), luminance)
    others = np.setdiff1d(np.arange(len(row.lines)), chosen)
    passed = [line for line in others if _is_foreign(row.lines[line], row.courses[line], layout)]
    return replace(
        layout,
        strays=int(np.isin(passed, row.abreast).sum()),
        line_before_first=any(_is_before_first(row.courses[line], layout) for line in passed),
    )


def _inked_like(square: list[Line], graduations: list[Line], luminance: Luminance) -> list[Line]:
    """Without the echo that sharpening or compression leaves beside a line."""
    if not square:
        return square
    least = MIN_CROSSING_CONTRAST * np.median(ridges_of(graduations, luminance).height)
    return list(compress(square, ridges_of(square, luminance).height > least))


def _axes(lines: list[Line]) -> tuple[Floats, Floats]:
    """The lines' typical direction. Numbers rise to the right, or upwards on a scale nearer to vertical."""
    spans = np.array([line.ends[1] - line.ends[0] for line in lines])
    lengths = np.linalg.norm(spans, axis=1)
    direction = np.median(spans[lengths >= np.median(lengths)] / lengths[lengths >= np.median(lengths), None], 0)
    across = np.array([direction[1], -direction[0]]) / np.linalg.norm(direction)
    if (across[0] if abs(across[0]) >= abs(across[1]) else -across[1]) < 0:
        across = -across
    return across, np.array([across[1], -across[0]])


def _fullest_band(courses: list[Course], short_share: float) -> tuple[Ints, float]:
    """The lines that one band crosses together, and its middle. That leaves out digits and cut-off corners."""
    starts, ends = np.array([[course.start, course.end] for course in courses]).T
    lengths = ends - starts
    # Length votes, and so a crowd of digits' strokes cannot set the size of a tick.
    order = np.argsort(lengths)
    short_tick = lengths[order][np.searchsorted(np.cumsum(lengths[order]), short_share * lengths.sum())]
    band = MIN_COMMON_SHARE * short_tick
    covers = (starts[None] <= starts[:, None]) & (ends[None] >= starts[:, None] + band)
    row = np.flatnonzero(covers[np.argmax(covers @ np.minimum(lengths, short_tick))])
    return row, float(starts[row].max() + ends[row].min()) / 2


def _alike(courses: list[Course]) -> Mask:
    """Which lines have the width and the direction of most: a hair or a holder does not."""
    widths = np.log([course.width + 1 for course in courses])
    slopes = np.array([course.coefficients[-2] for course in courses])
    tilts = np.abs(slopes - np.median(slopes))
    lengths = np.array([course.length for course in courses])
    straight = tilts < np.maximum(WOBBLE_PX / lengths, max(MAX_TILT_RAD, 6 * float(np.median(tilts))))
    return straight & (np.abs(widths - np.median(widths)) < np.log(WIDTH_FACTOR))


def _is_foreign(line: Line, course: Course, layout: Layout) -> bool:
    """Neither a piece of a graduation, nor what the border leaves of one."""
    if line.runs_out_of_frame and course.length < layout.courses[0].length:
        return False
    middle = (course.start + course.end) / 2
    nearest = layout.courses[np.argmin(np.abs(layout.places - course.at(middle)))]
    return bool(abs(nearest.at(middle) - course.at(middle)) > nearest.width / 2 + 1)


def _is_before_first(course: Course, layout: Layout) -> bool:
    first = layout.courses[0]
    pitches = (layout.places[0] - course.at((course.start + course.end) / 2)) / layout.spacing_px
    return bool(0.6 < pitches < 1.4 and min(course.end, first.end) > max(course.start, first.start))
