"""The graduations of one frame: found by Canny, then placed by their grey levels."""

from dataclasses import dataclass, replace

import numpy as np

from calibration.arrays import Floats, Mask, median
from calibration.findings import Refusal
from stages.graduations.codes import GraduationCode
from stages.graduations.dust import local_median
from stages.graduations.layout import Course, Layout
from stages.graduations.next_field import layout_like
from stages.graduations.rim import clear_of_the_rim
from stages.graduations.search import Search, find_layout
from stages.graduations.section import CLEAR_BLURS, MAX_STRIPS, Section, SectionRequest, choose_section, reach_the_axis
from stages.graduations.strips import Strips, Template, learn_strips
from stages.graduations.windows import Windows, gather
from stages.luminance import GreyRegion

PILOT_STRIPS = 9
PILOT_LENGTH_PX = 6.0
PILOT_ROUNDS = 5
LINES_SHARING_BLUR = 5
SETTLED_WIDTH_PX = 0.8
# A graduation is whole if this share of its section lies within the frame.
MIN_WHOLE_SHARE = 0.75


@dataclass(frozen=True)
class Outline:
    """The graduations as Canny found them, with each one's blur and width."""

    layout: Layout
    blurs: Floats
    widths: Floats
    width_scatter: Floats  # along the line
    dark_lines: bool

    def only(self, kept: Mask) -> "Outline":
        blurs, widths, scatter = (values[kept] for values in (self.blurs, self.widths, self.width_scatter))
        return Outline(self.layout.only(kept), blurs, widths, scatter, self.dark_lines)


@dataclass(frozen=True)
class Graduations:
    outline: Outline  # of the whole graduations only, numbered from 0
    section: Section
    strips: Strips
    template: Template

    @property
    def windows(self) -> Windows:
        return self.template.windows

    @property
    def layout(self) -> Layout:
        return self.outline.layout


def find_outline(grey: Floats, search: Search, like: Outline | None = None) -> Graduations:
    """The outline, with its graduations placed roughly by a few strips along all that they have in common.

    `like` is that of another field of the same scale, which spares the search where this one is as plain.
    """
    frame: GreyRegion
    if like and (plain := layout_like(like.layout, grey, search, dark_lines=like.dark_lines)):
        (frame, layout), blur_px = plain, float(np.median(like.blurs))
    else:
        frame, layout = find_layout(grey, search)
        blur_px = float(frame.reduction)
    rough = _pilot(frame, layout, blur_px)
    clear = clear_of_the_rim(frame, layout, rough.windows.middles, rough.windows.reach)
    if clear.all():
        return rough
    return _pilot(frame, replace(layout.only(clear), line_before_first=layout.line_before_first and clear[0]), blur_px)


def place_graduations(grey: Floats, outline: Outline, request: SectionRequest | None = None) -> Graduations:
    """Fit the outline's graduations over the section requested, leaving out those that the border cuts."""
    request = request or SectionRequest()
    outline = outline.only(reach_the_axis(outline.layout, request))
    while True:
        section = choose_section(outline.layout, float(np.median(outline.blurs)), request)
        windows = _windows(grey, outline, section)
        strips, template = learn_strips(
            grey, windows, dark_lines=outline.dark_lines, width_scatter=outline.width_scatter
        )
        whole = strips.whole.mean(1) >= MIN_WHOLE_SHARE
        if whole.all():
            return Graduations(outline, section, strips, template)
        if whole.sum() < 2:
            raise Refusal(GraduationCode.TOO_FEW_WHOLE)
        outline = outline.only(whole)


def _along_courses(courses: tuple[Course, ...], at: Floats, across: Floats, along: Floats) -> tuple[Floats, Floats]:
    """The point and the unit normal, in the image, of each course `at` these places (courses, n) along it."""
    places = np.array([course.at(row) for course, row in zip(courses, at, strict=True)])
    slopes = np.array([course.slope(row) for course, row in zip(courses, at, strict=True)])
    normals = (across - slopes[..., None] * along) / np.hypot(1, slopes)[..., None]
    return places[..., None] * across + at[..., None] * along, normals


def _windows(grey: Floats, outline: Outline, section: Section) -> Windows:
    layout = outline.layout
    middles, normals = _along_courses(layout.courses, section.middles, layout.across, layout.along)
    return gather(
        grey.shape,
        middles,
        normals,
        section.lengths,
        outline.widths,
        blur_px=outline.blurs,
        spacing_px=layout.spacing_px,
    )


def _pilot(frame: GreyRegion, layout: Layout, blur_px: float) -> Graduations:
    """Each line's blur and width, from a few strips. Neighbours share a blur unless theirs is clearly larger."""
    at = np.tile(np.linspace(*layout.common, PILOT_STRIPS + 2)[1:-1], (len(layout.courses), 1))
    section = Section(at, np.full(at.shape, PILOT_LENGTH_PX), GraduationCode.SECTION_COMMON)
    widths = np.array([course.width for course in layout.courses])
    outline = Outline(layout, np.full(len(widths), blur_px), widths, widths, frame.dark_features)
    for _ in range(PILOT_ROUNDS):
        windows = _windows(frame.grey, outline, section)
        strips, template = learn_strips(frame.grey, windows, dark_lines=outline.dark_lines, rough=True)
        own = template.projection.profiles.blur_px
        usual = local_median(own[None], LINES_SHARING_BLUR)[0]
        fitted = median(strips.widths)
        off = np.abs(strips.widths - fitted[:, None])
        outline = replace(
            outline,
            blurs=np.where(own > 1.5 * usual, own, usual),
            widths=np.clip(fitted, 0.5, np.minimum(2 * windows.widths + 2, layout.spacing_px)),
            width_scatter=1.7 * np.maximum(median(off), median(off.ravel())),
        )
        # A window too narrow for its line shows too little of the blur and the width.
        settled = np.abs(outline.widths - windows.widths) < np.maximum(SETTLED_WIDTH_PX, windows.blur_px)
        if np.all(settled & (outline.blurs < 1.3 * windows.blur_px)):
            break
    return Graduations(outline, section, strips, template)


def place_alignment_lines(grey: Floats, outline: Outline) -> Strips | None:
    """Strips of the two alignment lines, clear of the graduations."""
    layout, blur = outline.layout, float(np.median(outline.blurs))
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
        grey.shape,
        middles,
        normals,
        np.full((2, len(at)), PILOT_LENGTH_PX),
        np.array([course.width for course in pair]),
        blur_px=np.full(2, blur),
        spacing_px=float(np.mean(pair[1].at(at) - pair[0].at(at))),
    )
    return learn_strips(grey, windows, dark_lines=outline.dark_lines)[0]
