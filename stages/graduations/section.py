"""The section: the stretch of each graduation that is measured."""

from dataclasses import dataclass

import numpy as np

from calibration.arrays import Floats, Mask
from calibration.findings import Refusal
from stages.graduations.codes import GraduationCode
from stages.graduations.layout import Layout

STRIP_LENGTH_PX = 4
MAX_STRIPS = 24
MIN_SECTION_PX = 3
# Beyond this many blur widths and a pixel, a line's end or a crossing line no longer shows.
CLEAR_BLURS = 4.0
# Short, soft lines make do with this many: the 2 % that still shows there is the same on both sides of a line.
LEAST_CLEAR_BLURS = 2.0


@dataclass(frozen=True)
class SectionRequest:
    """A section other than the automatic one. `offset_px` counts along the graduations, upwards or leftwards."""

    length_px: float | None = None
    offset_px: float = 0.0
    through: Floats | None = None  # a point (u, v) of the measuring axis, where no alignment line shows it


@dataclass(frozen=True)
class Section:
    middles: Floats  # (graduations, strips): each strip's place along its graduation
    lengths: Floats  # (graduations, strips)
    rule: GraduationCode


def reach_the_axis(layout: Layout, request: SectionRequest) -> Mask:
    """Which graduations to keep: one that the border cuts short of the measuring axis must not move the section."""
    cut = layout.cut_by_border
    starts, ends = np.array([(course.start, course.end) for course in layout.courses]).T
    pair = (layout.only(~cut) if (~cut).sum() >= 2 else layout).alignment_lines
    if pair:
        low, high = (line.at(layout.places) for line in pair)
    elif request.through is not None and request.length_px is not None:
        low, high = request.through @ layout.along + request.offset_px + request.length_px * np.array([-0.5, 0.5])
    else:
        return np.ones_like(cut)
    kept = ~cut | ((starts <= low) & (ends >= high))
    return kept if kept.sum() >= 2 else np.ones_like(cut)


def choose_section(layout: Layout, blur_px: float, request: SectionRequest) -> Section:
    for clear_px in (CLEAR_BLURS * blur_px + 1, LEAST_CLEAR_BLURS * blur_px):
        if section := _section(layout, clear_px, request):
            return section
    raise Refusal(GraduationCode.NO_CLEAR_SECTION)


def _section(layout: Layout, clear: float, request: SectionRequest) -> Section | None:
    places = layout.places
    # The ends of real lines are rounded over about their width.
    trim = min(clear + np.median([course.width for course in layout.courses]) / 2, np.ptp(layout.common) / 4)
    first, last = np.full(len(places), layout.common[0] + trim), np.full(len(places), layout.common[1] - trim)
    blocked = [(line.at(places), line.width / 2 + clear) for line in layout.crossings]
    rule = GraduationCode.SECTION_CLEAR if blocked else GraduationCode.SECTION_COMMON
    low, high = first, last
    if layout.alignment_lines:
        low, high, rule = blocked[0][0] + blocked[0][1], blocked[1][0] - blocked[1][1], GraduationCode.SECTION_BETWEEN
    if request.length_px is not None or request.offset_px:
        on_axis = request.through is not None and not layout.alignment_lines
        middle = np.full(len(places), request.through @ layout.along) if on_axis else (low + high) / 2
        half = (high - low) / 2 if request.length_px is None else request.length_px / 2
        low, high, rule = (
            middle + request.offset_px - half,
            middle + request.offset_px + half,
            GraduationCode.SECTION_CHOSEN,
        )
        if low.min() < layout.common[0] - 1 or high.max() > layout.common[1] + 1:
            raise Refusal(
                GraduationCode.SECTION_TOO_LONG, length_px=np.mean(high - low), common_px=np.ptp(layout.common)
            )
        low, high = np.maximum(low, first), np.minimum(high, last)
    starts = [low, *(np.maximum(low, at + reach) for at, reach in blocked)]
    ends = [*(np.minimum(high, at - reach) for at, reach in blocked), high]
    pieces = [(a, b) for a, b in zip(starts, ends, strict=True) if np.min(b - a) >= MIN_SECTION_PX]
    return Section(*_cut_into_strips(pieces), rule) if pieces else None


def _cut_into_strips(pieces: list[tuple[Floats, Floats]]) -> tuple[Floats, Floats]:
    strip = max(STRIP_LENGTH_PX, sum(float(np.mean(end - start)) for start, end in pieces) / MAX_STRIPS)
    middles, lengths = [], []
    for start, end in pieces:
        count = max(1, round(np.mean(end - start) / strip))
        length = (end - start)[:, None] / count
        middles.append(start[:, None] + length * (np.arange(count) + 0.5))
        lengths.append(np.repeat(length, count, axis=1))
    return np.hstack(middles), np.hstack(lengths)
