"""Which lines of a frame are graduations, their numbers, and the lines that cross them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import compress

import numpy as np

from calibration.arrays import Floats, Ints, Mask
from calibration.camera_model import to_world
from calibration.findings import Refusal
from stages.graduations.canny import WOBBLE_PX, Line, edge_directions, find_lines
from stages.graduations.codes import GraduationCode
from stages.graduations.numbering import commonest_spacing, number_lines
from stages.graduations.vacancies import even_lines, shows_line, softened, vacant_places
from stages.luminance import Luminance

# The graduations that are measured must share at least this much of a short tick's length.
MIN_COMMON_SHARE = 0.4
# A crossing line is at least this many pitches long; anything shorter is dirt.
MIN_CROSSING_PITCHES = 0.7
# Alignment lines are twins: their widths differ by less than this factor.
TWIN_WIDTH_FACTOR = 1.6
# Graduations differ from the typical one by less than this factor in width, and this angle.
WIDTH_FACTOR = 2.1
MAX_TILT_RAD = 0.025


@dataclass(frozen=True)
class Course:
    """A line in the layout's frame: `across` as a polynomial in `along`, from `start` to `end`."""

    coefficients: Floats  # highest power first, in along - middle
    start: float
    end: float
    width: float

    @classmethod
    def of(cls, line: Line, across: Floats, along: Floats) -> "Course":
        start, end = np.sort(line.ends @ along)
        middles = line.middles
        # Distortion bends a long line by more than a fit could recover from.
        degree = 2 if len(middles) > 400 else 1
        scale = (end - start) / 2
        powers = np.vander((middles @ along - (start + end) / 2) / scale, degree + 1)
        scaled = np.linalg.solve(powers.T @ powers + 1e-9 * np.eye(degree + 1), powers.T @ (middles @ across))
        return cls(scaled / scale ** np.arange(degree, -1, -1), float(start), float(end), line.width)

    @property
    def length(self) -> float:
        return self.end - self.start

    def at(self, along: Floats | float) -> Floats:
        return np.polyval(self.coefficients, np.asarray(along) - (self.start + self.end) / 2)

    def slope(self, along: Floats) -> Floats:
        return np.polyval(np.polyder(self.coefficients), along - (self.start + self.end) / 2)


@dataclass(frozen=True)
class Layout:
    across: Floats  # unit vector in the image, square to the graduations, towards higher numbers
    along: Floats  # unit vector along them: `across` turned a quarter anticlockwise, as seen
    lines: tuple[Line, ...]
    courses: tuple[Course, ...]
    numbers: Ints
    square_lines: tuple[Course, ...]  # all that run the other way: `along` as a function of `across`
    spacing_px: float
    strays: int  # parallel lines off the pitch, or unlike the graduations
    line_before_first: bool  # one was passed over where another graduation could be

    @cached_property
    def common(self) -> tuple[float, float]:
        """The stretch of `along` that all graduations cover."""
        return max(course.start for course in self.courses), min(course.end for course in self.courses)

    @property
    def cut_by_border(self) -> Mask:
        return np.array([line.runs_out_of_frame for line in self.lines])

    @cached_property
    def places(self) -> Floats:
        """Of the graduations, along `across`."""
        return _places(self.courses, self)

    @cached_property
    def crossings(self) -> tuple[Course, ...]:
        return _crossings(self)

    def only(self, kept: Mask) -> "Layout":
        return replace(
            self,
            lines=tuple(compress(self.lines, kept)),
            courses=tuple(compress(self.courses, kept)),
            numbers=self.numbers[kept] - self.numbers[kept][0],
            line_before_first=self.line_before_first or not kept[0],
        )

    @property
    def alignment_lines(self) -> tuple[Course, Course] | None:
        if len(self.crossings) != 2:
            return None
        first, second = self.crossings
        alike = abs(np.log(first.width / second.width)) < np.log(TWIN_WIDTH_FACTOR)
        side_by_side = min(first.end, second.end) > max(first.start, second.start)
        return (first, second) if alike and side_by_side else None


class NoGraduationsError(Refusal):
    """The frame shows no row of parallel lines at all."""


def find_layout(luminance: Luminance, camera: Floats, pitch_mm: float) -> Layout:
    """Find the row of lines, at any angle, that lies `pitch_mm` apart as `camera` (13 parameters) sees it."""
    spacings: list[tuple[int, float]] = []
    for angle in edge_directions(luminance):
        one, other = find_lines(luminance, angle)
        outcomes = [_arrange(*sets, camera, pitch_mm) for sets in ((one, other), (other, one))]
        layouts = [outcome for outcome in outcomes if isinstance(outcome, Layout)]
        spacings += [outcome for outcome in outcomes if isinstance(outcome, tuple)]
        best = max(layouts, key=lambda layout: len(layout.lines), default=None)
        # Two alignment lines that happen to lie a pitch apart must not stand in for a longer row.
        if best is not None and (len(best.lines) > 2 or max(spacings, default=(0,))[0] <= 2):
            turned = best is not outcomes[0]
            return _completed(best, luminance, angle, turned, one if turned else other, camera, pitch_mm)
    if not spacings:
        raise NoGraduationsError(GraduationCode.NO_GRADUATIONS)
    count, spacing = max(spacings)
    raise Refusal(GraduationCode.PITCH_CONTRADICTED, lines=count, spacing_mm=spacing, pitch_mm=pitch_mm)


def _completed(
    layout: Layout, luminance: Luminance, angle: float, turned: bool, others: list[Line], camera: Floats, pitch: float
) -> Layout:
    """A line much softer than the rest, as at the edge of a curved field, is sought again with all made as soft."""
    missed = _missed_numbers(layout, luminance)
    if not len(missed):
        return layout
    soft = softened(luminance, float(np.median([course.width for course in layout.courses])))
    lines = even_lines(find_lines(soft, angle)[turned], luminance.reduction)
    places = _places([Course.of(line, layout.across, layout.along) for line in lines], layout)
    new = np.abs(places[:, None] - layout.places).min(1) > layout.spacing_px / 2
    added = compress(lines, new & _shown(layout, luminance, places))
    fuller = _arrange([*layout.lines, *added], others, camera, pitch)
    if isinstance(fuller, Layout) and len(fuller.lines) > len(layout.lines):
        doubtful = layout.line_before_first and fuller.lines[0] is layout.lines[0]
        layout = replace(fuller, strays=layout.strays, line_before_first=doubtful)
        missed = _missed_numbers(layout, luminance)
    return replace(layout, line_before_first=layout.line_before_first or -1 in missed)


def _places(courses: Sequence[Course], layout: Layout) -> Floats:
    return np.array([course.at(sum(layout.common) / 2) for course in courses])


def _missed_numbers(layout: Layout, luminance: Luminance) -> Ints:
    numbers, vacant = vacant_places(layout.numbers, layout.places)
    return numbers[_shown(layout, luminance, vacant)]


def _shown(layout: Layout, luminance: Luminance, places: Floats) -> Mask:
    return shows_line(luminance, places, layout.across, np.outer(layout.common, layout.along), layout.spacing_px)


def shows_graduations(luminance: Luminance) -> bool:
    """Whether the frame holds at least three long, evenly spaced parallel lines, at whatever pitch."""
    for angle in edge_directions(luminance)[:1]:
        for lines in find_lines(luminance, angle):
            if len(lines) < 3:
                continue
            across, along = _axes(lines)
            courses = [Course.of(line, across, along) for line in lines]
            row, middle = _fullest_row(courses)
            places = np.sort([courses[line].at(middle) for line in row])
            if len(row) >= 3:
                spacing = max(commonest_spacing(places), 1.0)
                numbered = number_lines(places, spacing)
                long = all(courses[line].length > spacing / 2 for line in row)
                if long and numbered is not None and len(numbered[0]) >= max(3, 0.6 * len(lines)):
                    return True
    return False


def _arrange(
    lines: list[Line], others: list[Line], camera: Floats, pitch_mm: float
) -> Layout | tuple[int, float] | None:
    """The layout with `lines` as graduations; or their count and spacing in mm, where that is not the pitch."""
    if len(lines) < 2:
        return None
    across, along = _axes(lines)
    courses = [Course.of(line, across, along) for line in lines]
    crossed, middle = _fullest_row(courses)
    row = crossed[_alike([courses[line] for line in crossed])]
    if len(row) < 2:
        return None
    row = row[np.argsort([courses[line].at(middle) for line in row])]
    places = np.array([courses[line].at(middle) for line in row])
    world = to_world(camera, places[:, None] * across + middle * along)
    positions = np.r_[0, np.cumsum(np.linalg.norm(np.diff(world, axis=0), axis=1))]
    numbered = number_lines(positions, pitch_mm)
    if numbered is None:
        return len(row), commonest_spacing(positions)
    chosen, numbers = row[numbered[0]], numbered[1]
    spacing_px = float(np.ptp(places[numbered[0]]) / numbers[-1])
    kept = tuple(courses[line] for line in chosen)
    return Layout(
        across=across,
        along=along,
        lines=tuple(lines[line] for line in chosen),
        courses=kept,
        numbers=numbers,
        square_lines=tuple(Course.of(line, along, across) for line in others),
        spacing_px=spacing_px,
        strays=sum(not _is_stub(lines[line], courses[line], kept[0]) for line in np.setdiff1d(crossed, chosen)),
        line_before_first=_line_before(kept, lines, courses, middle, spacing_px),
    )


def _axes(lines: list[Line]) -> tuple[Floats, Floats]:
    """The lines' typical direction. Numbers rise to the right, or upwards on a scale nearer to vertical."""
    spans = np.array([line.ends[1] - line.ends[0] for line in lines])
    lengths = np.linalg.norm(spans, axis=1)
    direction = np.median(spans[lengths >= np.median(lengths)] / lengths[lengths >= np.median(lengths), None], 0)
    across = np.array([direction[1], -direction[0]]) / np.linalg.norm(direction)
    if (across[0] if abs(across[0]) >= abs(across[1]) else -across[1]) < 0:
        across = -across
    return across, np.array([across[1], -across[0]])


def _fullest_row(courses: list[Course]) -> tuple[Ints, float]:
    """The lines that one band crosses together, and its middle. That leaves out digits and cut-off corners."""
    starts, ends = np.array([[course.start, course.end] for course in courses]).T
    lengths = ends - starts
    # Length votes, and so a crowd of digits' strokes cannot set the size of a tick.
    order = np.argsort(lengths)
    short_tick = lengths[order][np.searchsorted(np.cumsum(lengths[order]), 0.3 * lengths.sum())]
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


def _is_stub(line: Line, course: Course, graduation: Course) -> bool:
    """Whether this may be what the border leaves of a graduation."""
    return line.runs_out_of_frame and course.length < graduation.length


def _line_before(
    kept: tuple[Course, ...], lines: list[Line], courses: list[Course], middle: float, spacing: float
) -> bool:
    first = kept[0]
    return any(
        0.6 < (first.at(middle) - course.at((course.start + course.end) / 2)) / spacing < 1.4
        and min(course.end, first.end) > max(course.start, first.start)
        and not _is_stub(line, course, first)
        for line, course in zip(lines, courses, strict=True)
    )


def _crossings(layout: Layout) -> tuple[Course, ...]:
    common, places, spacing_px = layout.common, layout.places, layout.spacing_px

    def crosses(course: Course) -> bool:
        height = float(course.at((course.start + course.end) / 2))
        within = common[0] - course.width < height < common[1] + course.width
        reaches = course.start < places[-1] + spacing_px and course.end > places[0] - spacing_px
        # A row of broad graduations, seen side on, is a dashed line as wide as they are long.
        thin = course.width < (common[1] - common[0]) / 2
        return within and reaches and thin and course.length > MIN_CROSSING_PITCHES * spacing_px

    return tuple(sorted(filter(crosses, layout.square_lines), key=lambda course: float(course.at(places.mean()))))
