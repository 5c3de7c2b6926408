"""Frames and lines that are unlike their fellows, and what the user should be told of them."""

from collections.abc import Sequence

import numpy as np

from calibration.arrays import Floats, Mask, median
from calibration.findings import Finding
from stages.graduations import Outline
from stages.graduations.codes import GraduationCode
from stages.graduations.dust import local_median
from stages.luminance import DEFOCUS_MIN_PX
from stages.scale.codes import FieldCode

# A frame whose distances scatter this many times more than its fellows' shows something else.
ODD_FRAME_FACTOR = 6.0
# A line is of an odd width when it is this many deviations, and this many pixels, from the others'.
ODD_WIDTH_DEVIATIONS, ODD_WIDTH_PX = 6.0, 0.25
LINES_COMPARED = 8
# Where the focus differs, a width may differ by this many times the change of the blur.
WIDTH_PER_BLUR = 3.0
# A line this many times more blurred than most is seen through a poorer part of the lens.
ODD_BLUR_FACTOR = 2.0


def odd_frame_findings(names: Sequence[str], positions: Floats, noise: Floats) -> list[Finding]:
    """`positions` is (frames, lines)."""
    steady = positions - positions.mean(1, keepdims=True)
    scatter = np.sqrt(np.mean((steady - np.median(steady, axis=0)) ** 2, axis=1))
    odd = np.flatnonzero(scatter > ODD_FRAME_FACTOR * max(np.median(scatter), np.sqrt(np.mean(noise**2))))
    return [Finding(FieldCode.ODD_FRAMES, frames=[names[frame] for frame in odd.tolist()])] if len(odd) else []


def odd_widths(outline: Outline, measured: Mask, widths_px: Floats) -> Floats:
    """By how many px each measured line is unaccountably wider or narrower than the others; mostly 0."""
    lengths = np.array([course.length for course in outline.layout.courses])[measured]
    scatter, blurs = outline.width_scatter[measured], local_median(outline.blurs[None], 3)[0][measured]
    uneven = scatter > max(4 * scatter.min(), ODD_WIDTH_PX)
    odd = np.zeros(len(widths_px))
    for line, width in enumerate(widths_px):
        # A longer tick may be wider by design, if it is even. Focus changes slowly, so the nearest lines count.
        alike = (uneven[line] | (np.abs(lengths / lengths[line] - 1) < 0.15)) & (np.arange(len(odd)) != line)
        others = np.flatnonzero(alike)
        nearest = others[np.argsort(np.abs(others - line))[:LINES_COMPARED]]
        if len(near := widths_px[nearest]) >= 3:
            off, deviation = abs(width - median(near)), 1.48 * median(np.abs(near - median(near)))
            of_focus = WIDTH_PER_BLUR * float(abs(blurs[line] - median(blurs[nearest])))
            least = max(ODD_WIDTH_DEVIATIONS * float(deviation), ODD_WIDTH_PX, 0.02 * width, of_focus)
            odd[line] = off if min(off, *np.abs(near[:2] - width)) > least else 0.0
    return odd


def line_findings(outline: Outline, measured: Mask, odd_widths_mm: Floats) -> list[Finding]:
    """Lines are counted from the first whole one."""
    layout, findings = outline.layout, []
    if not measured.all():
        findings.append(Finding(FieldCode.DIRTY_LINES, graduations=layout.numbers[~measured]))
    if layout.crossed_scale_deg is not None:
        taken, other = layout.direction_deg, layout.crossed_scale_deg
        findings.append(Finding(GraduationCode.CROSSED_SCALES, direction_deg=round(taken), other_deg=round(other)))
    if layout.strays:
        findings.append(Finding(FieldCode.STRAY_LINES, lines=layout.strays))
    soft = measured & (outline.blurs > max(ODD_BLUR_FACTOR * np.median(outline.blurs), DEFOCUS_MIN_PX))
    if soft.any():
        findings.append(Finding(FieldCode.SOFT_LINES, graduations=layout.numbers[soft]))
    if odd_widths_mm.any():
        odd = layout.numbers[measured][odd_widths_mm > 0]
        findings.append(Finding(FieldCode.ODD_WIDTHS, graduations=odd, odd_mm=odd_widths_mm.max()))
    return findings
