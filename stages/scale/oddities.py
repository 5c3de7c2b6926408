"""Frames and lines that are unlike their fellows, and what the user should be told of them."""

from collections.abc import Sequence

import numpy as np

from calibration.arrays import Floats, Mask
from stages.exposures import listed
from stages.graduations import Outline
from stages.luminance import DEFOCUS_MIN_PX

# A frame whose distances scatter this many times more than its fellows' shows something else.
ODD_FRAME_FACTOR = 6.0
# A line is of an odd width when it is this many deviations, and this many pixels, from the others'.
ODD_WIDTH_DEVIATIONS, ODD_WIDTH_PX = 6.0, 0.25
LINES_COMPARED = 8
# A line this many times more blurred than most is seen through a poorer part of the lens.
ODD_BLUR_FACTOR = 2.0


def odd_frame_warnings(names: Sequence[str], positions: Floats, noise: Floats) -> list[str]:
    """`positions` is (frames, lines)."""
    steady = positions - positions.mean(1, keepdims=True)
    scatter = np.sqrt(np.mean((steady - np.median(steady, axis=0)) ** 2, axis=1))
    odd = np.flatnonzero(scatter > ODD_FRAME_FACTOR * max(np.median(scatter), np.sqrt(np.mean(noise**2))))
    if not len(odd):
        return []
    return [
        f"The distances in {listed([names[frame] for frame in odd.tolist()])} differ markedly from the other frames'; "
        "that scatter is in the uncertainty. Look for dust, a change of focus, or a move by a whole pitch."
    ]


def odd_widths(outline: Outline, measured: Mask, widths_px: Floats) -> Floats:
    """By how many px each measured line is unaccountably wider or narrower than the others; mostly 0."""
    lengths = np.array([course.length for course in outline.layout.courses])[measured]
    scatter = outline.width_scatter[measured]
    uneven = scatter > max(4 * scatter.min(), ODD_WIDTH_PX)
    odd = np.zeros(len(widths_px))
    for line, width in enumerate(widths_px):
        # A longer tick may be wider by design, if it is even. Focus changes slowly, so the nearest lines count.
        alike = (uneven[line] | (np.abs(lengths / lengths[line] - 1) < 0.15)) & (np.arange(len(odd)) != line)
        others = np.flatnonzero(alike)
        near = widths_px[others[np.argsort(np.abs(others - line))[:LINES_COMPARED]]]
        if len(near) >= 3:
            off, deviation = abs(width - np.median(near)), 1.48 * np.median(np.abs(near - np.median(near)))
            least = max(ODD_WIDTH_DEVIATIONS * deviation, ODD_WIDTH_PX, 0.02 * width)
            odd[line] = off if min(off, *np.abs(near[:2] - width)) > least else 0.0
    return odd


def line_warnings(outline: Outline, measured: Mask, odd_widths_mm: Floats) -> list[str]:
    """Lines are counted from the first whole one."""
    layout, warnings = outline.layout, []
    if not measured.all():
        warnings.append(
            f"line {listed(layout.numbers[~measured].tolist())} is too dirty, or too near the border, to be measured."
        )
    if layout.strays:
        warnings.append(f"parallel lines passed over as off the pitch or unlike the others: {layout.strays}.")
    soft = measured & (outline.blurs > max(ODD_BLUR_FACTOR * np.median(outline.blurs), DEFOCUS_MIN_PX))
    if soft.any():
        warnings.append(
            f"line {listed(layout.numbers[soft].tolist())} is far more blurred than the others. If the lens is the "
            "cause, its centre may be shifted, and the uncertainty does not cover that. Level the scale, or keep to "
            "the sharp part of the field with --region."
        )
    if odd_widths_mm.any():
        warnings.append(
            f"line {listed(layout.numbers[measured][odd_widths_mm > 0].tolist())} differs in width from the others by "
            f"up to {1000 * odd_widths_mm.max():.2g} µm. Dirt along one edge would shift it by half of that, which was "
            "added to its uncertainty."
        )
    return warnings
