"""Quantiles of many one-dimensional distributions at once.

Probabilities travel as normal scores, Φ⁻¹(F), which keep their digits in both tails and are nearly linear in
x, so that a root takes two or three steps.
"""

import itertools
from typing import Protocol, Self

import numpy as np

from calibration.arrays import Floats, Ints

# Halley's method cubes the error: a step of this many component widths leaves about 1e-9 of one.
LAST_STEP = 2e-3
# A search that has not ended by now bisects at every other step, which guarantees that it ends.
TRUSTED_STEPS = 6
BRACKET_RESOLUTION = 8 * np.finfo(float).eps


class Distributions(Protocol):
    """One distribution for each point."""

    def at(self, points: Ints) -> Self: ...

    def tail(self, x: Floats, side: Floats) -> tuple[Floats, Floats, Floats]:
        """Of the variable times `side`: its score at x, √(2π) times its density, and the slope of that."""
        ...


def _halley_step(distributions: Distributions, x: Floats, target: Floats) -> tuple[Floats, Floats]:
    """How far the score at x exceeds `target`, and the step that should remove that (NaN if unknown)."""
    side = np.copysign(1.0, -target)
    score, density, density_slope = distributions.tail(x, side)
    slope = density * np.exp(0.5 * score * score)
    bend = score * slope + density_slope / density
    excess = score - side * target
    newton = np.where(slope < np.inf, excess / slope, np.nan)
    return side * excess, side * newton / np.clip(0.5 * newton * bend - 1, -2.0, -0.5)


def solve(distributions: Distributions, target: Floats, start: Floats, centres: Floats, widths: Floats) -> Floats:
    """The x whose score is `target`, by Halley's method. No component lies outside `centres` and `widths`."""
    # A mixture's quantile lies between those of its components.
    narrowest, widest = widths.min(), widths.max()
    low = centres.min(axis=0) + np.minimum(target * narrowest, target * widest)
    high = centres.max(axis=0) + np.maximum(target * narrowest, target * widest)
    x = np.clip(start, low, high)
    roots, pending = np.empty_like(x), np.arange(len(x))
    for count in itertools.count():
        with np.errstate(all="ignore"):  # an overflowed step is replaced by bisection
            excess, step = _halley_step(distributions, x, target)
        roots[pending] = x + step
        left = np.flatnonzero(~(np.abs(step) < LAST_STEP * narrowest))
        below = excess[left] < 0
        pending, x, target = pending[left], x[left], target[left]
        low, high = np.where(below, x, low[left]), np.where(below, high[left], x)
        x = x + step[left]
        trusted = count < TRUSTED_STEPS or count % 2 == 1
        x = np.where((x > low) & (x < high) & trusted, x, 0.5 * (low + high))
        if count >= TRUSTED_STEPS:  # far in a tail only bisection works, and it ends when the bracket closes
            roots[pending] = x
            wide = high - low > BRACKET_RESOLUTION * (np.abs(x) + narrowest)
            left, pending, x, target, low, high = (part[wide] for part in (left, pending, x, target, low, high))
        if not left.size:
            break
        distributions = distributions.at(left)
    return roots
