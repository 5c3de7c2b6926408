"""One frame of the scale, checked; and what pointing at it means."""

from dataclasses import dataclass, replace

import numpy as np

from calibration.arrays import Floats, Ints, Mask
from calibration.camera_model import ideal_camera, pixel_size
from calibration.findings import Refusal
from stages.frame_check.verdicts import Verdict, judge_focus, judge_line_coverage, judge_scale_turn
from stages.graduations import Graduations, SectionRequest, spacing_px
from stages.graduations.codes import GraduationCode
from stages.scale.fields import ScaleSetup

# Of a line's profile: more than a plot can tell apart.
MAX_SAMPLES = 1500


@dataclass(frozen=True)
class CheckedLines:
    setup: ScaleSetup
    found: Graduations
    numbers: Ints  # (lines,), from the first whole one
    ends: Floats  # (lines, 2, 2), px
    strips: Floats  # (lines, strips, 4, 2), px: the corners of each strip of the section
    clean: Mask  # (lines, strips)
    measured: Mask  # (lines,)
    blur_px: float
    verdicts: tuple[Verdict, ...]  # on focus, turn and coverage

    @property
    def shows_axis(self) -> bool:
        return self.found.layout.alignment_lines is not None


@dataclass(frozen=True)
class FirstLine:
    """Where a frame's first whole line lies: enough to count lines from one field to another."""

    direction: Floats  # (x, y) in which the numbers rise, with y up
    place_mm: float  # along it, from the middle of the frame


@dataclass(frozen=True)
class LineProfile:
    """The clean samples across one graduation, in order. There are none of a line that is dirty throughout."""

    offsets_px: Floats  # from the line's centre
    levels: Floats
    fitted: Floats
    width_px: float
    blur_px: float


def check_lines(grey: Floats, setup: ScaleSetup, *, many_fields: bool = False) -> CheckedLines:
    """Find and place the graduations as a measurement does, and raise its refusal where that fails."""
    found = setup.find(grey)
    layout, windows = found.layout, found.windows
    measured = setup.lines(found, found.strips).measured
    ends = [
        [course.at(end) * layout.across + end * layout.along for end in (course.start, course.end)]
        for course in layout.courses
    ]
    across = windows.normals * (windows.widths / 2 + 2)[:, None, None]
    along = windows.normals[..., ::-1] * [1, -1] * found.section.lengths[..., None] / 2
    corners = [windows.middles + a * across + b * along for a, b in ((1, 1), (1, -1), (-1, -1), (-1, 1))]
    blur = float(np.median(found.strips.blur_px))
    verdicts = (
        judge_focus(blur, float(np.median(found.strips.widths))),
        judge_scale_turn(layout.across, float(np.ptp(layout.common)), many_fields=many_fields),
        judge_line_coverage(layout.numbers, measured),
    )
    strips, clean = np.stack(corners, 2), found.strips.clean
    return CheckedLines(setup, found, layout.numbers, np.array(ends), strips, clean, measured, blur, verdicts)


def line_profile(grey: Floats, found: Graduations, line: int) -> LineProfile:
    offsets, levels, fitted = found.template.profile_of(grey, line)
    width, blur = (float(np.median(values[line])) for values in (found.strips.widths, found.strips.blur_px))
    every = 1 + len(offsets) // MAX_SAMPLES
    return LineProfile(offsets[::every], levels[::every], fitted[::every], width, blur)


def camera_from_lines(grey: Floats, setup: ScaleSetup) -> Floats:
    """An ideal camera under which the frame's lines lie a pitch apart, for a job that has no camera yet."""
    spacing = spacing_px(grey, setup.region, setup.dark_lines)
    return ideal_camera(setup.pitch_mm / spacing, (grey.shape[1], grey.shape[0]))


def as_turned(setup: ScaleSetup) -> ScaleSetup:
    """After a half turn, the same part of the lines lies on the other side."""
    return replace(setup, section=replace(setup.section, offset_px=-setup.section.offset_px))


def section_between(grey: Floats, setup: ScaleSetup, points: Floats) -> tuple[float, float]:
    """The length and the offset in mm of the section that reaches, along the lines, between two `points` (u, v)."""
    automatic = replace(setup, section=SectionRequest()).find(grey)
    middles, lengths = automatic.section.middles, automatic.section.lengths
    middle = ((middles - lengths / 2).min(1) + (middles + lengths / 2).max(1)) / 2
    layout, pixel = automatic.layout, pixel_size(setup.camera)
    # Alignment lines may lean, so the automatic middle is taken at the line that was pointed at.
    nearest = np.abs(layout.places - points.mean(0) @ layout.across).argmin()
    low, high = np.clip(np.sort(points @ layout.along), *layout.common)
    length, offset = float(high - low), float((low + high) / 2 - middle[nearest])
    if length < 1:
        raise Refusal(GraduationCode.NO_CLEAR_SECTION)
    # The lean may carry another line's section past its end.
    room = min(middle.min() + offset - layout.common[0], layout.common[1] - middle.max() - offset)
    length = min(length, 2 * room) if room > 0 else length
    replace(setup, section=SectionRequest(length, offset)).find(grey, automatic.outline)
    return length * pixel, offset * pixel


def first_line(checked: CheckedLines, shape: tuple[int, ...]) -> FirstLine:
    layout = checked.found.layout
    from_middle = layout.places[0] - (np.array(shape[::-1]) - 1) / 2 @ layout.across
    return FirstLine(layout.across * [1, -1], float(from_middle) * checked.setup.pitch_mm / layout.spacing_px)


def first_field(line: FirstLine, stage_mm: Floats) -> int:
    """Which of the stage's places (n, 2) shows the start of a scale that lies as `line` does."""
    return int(np.argmin(stage_mm @ line.direction))


def lines_before(first: FirstLine, line: FirstLine, moved_mm: Floats, pitch_mm: float) -> int:
    """The number of `line`, counted from `first`, where the stage moved by (x, y) between their frames."""
    return round((moved_mm @ line.direction + line.place_mm - first.place_mm) / pitch_mm)
