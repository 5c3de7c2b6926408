"""Quantiles of the first variable, whose distribution is the same for every point.

Exact roots are found once, and reused wherever a cubic through them proves as accurate as a new search.
"""

import numpy as np

from calibration.arrays import Floats
from stages.rosenblatt.univariate import Mixtures

REACH = 5.0  # in normal score
STEPS = 2000
# What the search itself leaves, in widths of the narrowest component.
TOLERANCE = 1e-8


class SharedQuantiles:
    def __init__(self, mixture: Mixtures) -> None:
        self._mixture = mixture
        half_steps = np.arange(-2, 2 * STEPS + 3)
        roots = mixture.quantile(REACH * (half_steps / STEPS - 1))
        # Each step's cubic passes through its ends and their neighbours, and is checked at its middle.
        neighbours = np.lib.stride_tricks.sliding_window_view(roots[::2], 4).T
        self._cubics = np.linalg.solve(np.vander([-1, 0, 1, 2]), neighbours)
        errors = np.polyval(self._cubics, 0.5) - roots[3:-2:2]
        self._accurate = np.abs(errors) < TOLERANCE * mixture.widths.min()

    def quantile(self, target: Floats) -> Floats:
        place = (np.clip(target, -REACH, REACH) + REACH) * (STEPS / (2 * REACH))
        step = np.minimum(place.astype(np.intp), STEPS - 1)
        roots = np.polyval(self._cubics.take(step, axis=1), place - step)
        unproven = np.flatnonzero(~self._accurate[step] | (np.abs(target) > REACH))
        if unproven.size:
            roots[unproven] = self._mixture.quantile(target[unproven])
        return roots
