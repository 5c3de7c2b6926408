"""Frames of two magnifications in one set."""

from collections.abc import Sequence

import numpy as np

from calibration.adjustment import Adjustment
from calibration.arrays import Floats
from calibration.findings import Finding, Refusal
from calibration.patterns import FurtherTerms
from calibration.residuals import repeats
from calibration.smooth_errors import SLOPE
from stages.camera.codes import CameraCode

# A telecentric lens changes by less than this, relatively, as it is refocused.
MIN_CHANGE = 1e-4
# The mean of two magnifications further apart than this is of use for neither.
MAX_CHANGE = 5e-4
# Two groups stand apart when the gap between them is this many times the scatter within them.
GAP_IN_SCATTER = 6.0
FALSE_ALARM = 1e-5


def two_magnifications(names: Sequence[str], scales: Floats, noise: float) -> list[Finding]:
    """`scales` are the frames' relative sizes of the image, each good to `noise`."""
    order = np.argsort(scales)
    gaps = np.diff(scales[order])
    small, large = np.split(order, [int(np.argmax(gaps)) + 1])
    within = np.sqrt(sum(len(group) * scales[group].var() for group in (small, large)) / max(len(scales) - 2, 1))
    if gaps.max() < max(MIN_CHANGE, GAP_IN_SCATTER * max(within, noise)):
        return []
    few, many = sorted((small, large), key=lambda group: (len(group), -group.min()))
    change = scales[few].mean() - scales[many].mean()
    frames = [names[each] for each in np.sort(few)]
    figures = {"frames": frames, "first": names[many.min()], "change": change}
    if abs(change) > MAX_CHANGE:
        raise Refusal(CameraCode.TWO_MAGNIFICATIONS, **figures)
    return [Finding(CameraCode.TWO_MAGNIFICATIONS, **figures)]


def views_magnified(fit: Adjustment, names: Sequence[str], stated_dot: float) -> list[Finding]:
    """The same among the views of a fit, each of which is given a scale of its own."""
    if len(fit.poses) == 1:
        return []
    from scipy import sparse

    rows = np.arange(2 * len(fit.dots))
    columns = sparse.csr_array((fit.in_target_frame.ravel(), (rows, np.repeat(fit.dots.view, 2))))
    pattern = FurtherTerms.of(fit, columns).fitted()
    if pattern.chance() > FALSE_ALARM:
        return []
    # Views that share no dots may show parts of the target whose local pitches differ.
    extent = float(np.ptp(fit.in_target_frame, axis=0).max())
    local = SLOPE * max(stated_dot, np.sqrt(pattern.left / pattern.spare) * fit.spread.dot) / extent
    return two_magnifications(names, pattern.amounts, local if repeats(fit) > 1 else 0.0)
