"""The layout of a frame: its graduations, their numbers, and the lines that cross them."""

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import compress

import numpy as np

from calibration.arrays import Floats, Ints, Mask
from stages.graduations.canny import Line

# Distortion bends a longer line by more than a fit could recover from.
STRAIGHT_PX = 400
# A crossing line is at least this many pitches long; anything shorter is dirt.
MIN_CROSSING_PITCHES = 0.7
# Alignment lines are twins: their widths, and the lengths in view, differ by less than these factors.
TWIN_WIDTH_FACTOR, TWIN_LENGTH_FACTOR = 1.6, 4.0


@dataclass(frozen=True)
class Course:
    """A line in the layout's frame: `across` as a polynomial in `along`, from `start` to `end`."""

    coefficients: Floats  # highest power first, in along - middle
    start: float
    end: float
    width: float

    @classmethod
    def of(cls, line: Line, across: Floats, along: Floats, degree: int | None = None) -> "Course":
        start, end = np.sort(line.ends @ along)
        middles = line.middles
        degree = degree or (2 if len(middles) > STRAIGHT_PX else 1)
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
    strays: int = 0  # parallel lines off the pitch, or unlike the graduations
    line_before_first: bool = False  # one was passed over where another graduation could be
    crossed_scale_deg: float | None = None  # the direction of a second scale of this pitch, if the user chose neither

    @cached_property
    def common(self) -> tuple[float, float]:
        """The stretch of `along` that all graduations cover."""
        return max(course.start for course in self.courses), min(course.end for course in self.courses)

    @cached_property
    def usual_stretch(self) -> tuple[float, float]:
        """That of an ordinary tick, which a few broken or cut lines do not shorten."""
        starts, ends = np.sort([(course.start, course.end) for course in self.courses], axis=0).T
        few = len(starts) // 4
        return float(starts[-1 - few]), float(ends[few])

    @property
    def direction_deg(self) -> float:
        """In which the numbers rise, anticlockwise from the right as seen."""
        return float(np.degrees(np.arctan2(-self.across[1], self.across[0])))

    @property
    def cut_by_border(self) -> Mask:
        return np.array([line.runs_out_of_frame for line in self.lines])

    @cached_property
    def places(self) -> Floats:
        """Of the graduations, along `across`."""
        return np.array([course.at(sum(self.common) / 2) for course in self.courses])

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
        alike &= abs(np.log(first.length / second.length)) < np.log(TWIN_LENGTH_FACTOR)
        start, end = max(first.start, second.start), min(first.end, second.end)
        # One line that the lens bends may be found as two, which meet where they overlap.
        shared = np.array([start, end])
        apart = np.min(second.at(shared) - first.at(shared)) > first.width + second.width
        return (first, second) if alike and end > start and apart else None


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
