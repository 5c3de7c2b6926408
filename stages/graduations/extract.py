"""The graduations of one frame: found by Canny, then placed by their grey levels."""

from dataclasses import dataclass, replace

import numpy as np

from calibration.arrays import Floats, Mask
from calibration.errors import InputError
from stages.graduations.layout import Course, Layout, find_layout
from stages.graduations.section import CLEAR_BLURS, MAX_STRIPS, Section, SectionRequest, choose_section
from stages.graduations.strips import Strips, Windows, fit_strips, gather
from stages.luminance import Luminance

PILOT_LINES = 6
PILOT_LENGTH_PX = 6.0
# A graduation is whole if this share of its section lies within the frame.
MIN_WHOLE_SHARE = 0.75


@dataclass(frozen=True)
class Graduations:
    layout: Layout  # of the whole graduations only, numbered from 0
    section: Section
    windows: Windows
    strips: Strips
    alignment: Strips | None  # the two alignment lines, placed in the same way
    dark_lines: bool

    @property
    def blur_px(self) -> float:
        return float(np.median(self.strips.blur_px))


def find_graduations(
    luminance: Luminance, camera: Floats, pitch_mm: float, request: SectionRequest | None = None
) -> Graduations:
    """Graduations `pitch_mm` apart as `camera` (13 parameters) sees them, over the section requested."""
    layout = find_layout(luminance, camera, pitch_mm)
    blur, width_error = _pilot(luminance, layout)
    section = choose_section(layout, blur, request or SectionRequest())
    windows = _windows(luminance, layout, section, blur, width_error)
    strips = fit_strips(luminance.grey, windows, dark_lines=luminance.dark_features)
    whole = strips.whole.mean(1) >= MIN_WHOLE_SHARE
    if whole.sum() < 2:
        raise InputError("Fewer than two graduations lie wholly within the frame.")
    if not whole.all():
        layout = _only(layout, whole)
        section = Section(section.middles[whole], section.lengths[whole], section.rule)
        windows = _windows(luminance, layout, section, blur, width_error)
        strips = Strips(*(values[whole] for values in vars(strips).values()))
    alignment = _place_alignment_lines(luminance, layout, blur)
    return Graduations(layout, section, windows, strips, alignment, luminance.dark_features)


def _only(layout: Layout, kept: Mask) -> Layout:
    return replace(
        layout,
        lines=tuple(line for line, keep in zip(layout.lines, kept, strict=True) if keep),
        courses=tuple(course for course, keep in zip(layout.courses, kept, strict=True) if keep),
        numbers=layout.numbers[kept] - layout.numbers[kept][0],
    )


def _along_courses(
    courses: tuple[Course, ...], at: Floats, across: Floats, along: Floats
) -> tuple[Floats, Floats]:
    """The point and the unit normal, in the image, of each course `at` these places (courses, n) along it."""
    places = np.array([course.at(row) for course, row in zip(courses, at, strict=True)])
    slopes = np.array([course.slope(row) for course, row in zip(courses, at, strict=True)])
    normals = (across - slopes[..., None] * along) / np.hypot(1, slopes)[..., None]
    return places[..., None] * across + at[..., None] * along, normals


def _windows(
    luminance: Luminance, layout: Layout, section: Section, blur: float, width_error: float
) -> Windows:
    middles, normals = _along_courses(layout.courses, section.middles, layout.across, layout.along)
    widths = np.maximum([course.width + width_error for course in layout.courses], 1.0)
    return gather(
        luminance.grey.shape,
        middles,
        normals,
        section.lengths,
        widths,
        blur_px=blur,
        spacing_px=layout.spacing_px,
    )


def _pilot(luminance: Luminance, layout: Layout) -> tuple[float, float]:
    """The blur, and by how much Canny understates the width, from a few strips."""
    some = np.zeros(len(layout.courses), dtype=bool)
    some[np.linspace(0, len(some) - 1, PILOT_LINES + 2).astype(int)[1:-1]] = True
    at = np.tile(np.linspace(*layout.common, 9)[1:-1], (some.sum(), 1))
    few, section = _only(layout, some), Section(at, np.full(at.shape, PILOT_LENGTH_PX), "")
    canny_widths = np.array([course.width for course in few.courses])[:, None]
    blur = float(luminance.reduction)
    for _ in range(3):
        windows = _windows(luminance, few, section, blur, 0.0)
        strips = fit_strips(luminance.grey, windows, dark_lines=luminance.dark_features)
        blur, previous = float(np.median(strips.blur_px)), blur
        if blur < 1.3 * previous:
            break
    return blur, float(np.median(strips.widths - canny_widths))


def _place_alignment_lines(luminance: Luminance, layout: Layout, blur: float) -> Strips | None:
    """Strips of the two alignment lines, clear of the graduations."""
    pair = layout.alignment_lines
    if pair is None:
        return None
    clear = CLEAR_BLURS * blur + PILOT_LENGTH_PX
    at = np.linspace(max(c.start for c in pair) + clear, min(c.end for c in pair) - clear, MAX_STRIPS)
    for course in layout.courses:
        at = at[np.abs(at - course.at(pair[0].at(at))) > course.width / 2 + clear]
    if len(at) < 3:
        return None
    middles, normals = _along_courses(pair, np.array([at, at]), layout.along, layout.across)
    windows = gather(
        luminance.grey.shape,
        middles,
        normals,
        np.full((2, len(at)), PILOT_LENGTH_PX),
        np.array([course.width for course in pair]),
        blur_px=blur,
        spacing_px=float(np.mean(pair[1].at(at) - pair[0].at(at))),
    )
    return fit_strips(luminance.grey, windows, dark_lines=luminance.dark_features)
