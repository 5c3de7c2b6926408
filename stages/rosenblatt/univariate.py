"""Distribution function and quantile of one-dimensional normal mixtures, a different one for each point.

Arrays are (components, points). Probabilities travel as normal scores, Φ⁻¹(F), which keep their digits in
both tails and are nearly linear in x, so that a root takes two or three steps.
"""

import itertools
from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.special import log_ndtr, logsumexp, ndtr, ndtri, ndtri_exp

from calibration.arrays import Floats, Ints

# Below this probability terms of the sum may have underflowed, and it is redone in logarithms.
SMALLEST_PLAIN_PROBABILITY = 1e-250
# Halley's method cubes the error: a step of this many component widths leaves about 1e-10 of one.
LAST_STEP = 5e-4
# A search that has not ended by now bisects at every other step, which guarantees that it ends.
TRUSTED_STEPS = 6
BRACKET_RESOLUTION = 8 * np.finfo(float).eps


def _columns(array: Floats, points: Ints) -> Floats:
    """Some points of an array, keeping its long axis contiguous. A single column stands for all points."""
    if array.shape[1] == 1:
        return array
    return array.take(points, axis=1) if array.flags.c_contiguous else array.T[points].T


def standard_distances(x: Floats, centres: Floats, widths: Floats) -> Floats:
    """From each component's centre to x, in widths. The long axis is contiguous: numpy is fast along it."""
    distances = np.subtract(x, centres, order="F" if len(centres) > len(x) else "C")
    distances /= widths
    return distances


@dataclass(frozen=True)
class Mixtures:
    """Each array is (components, points), or (components, 1) where all points share it."""

    log_weights: Floats  # up to a constant for each point
    weights: Floats  # normalised
    centres: Floats
    widths: Floats

    @classmethod
    def of(cls, log_weights: Floats, centres: Floats, widths: Floats) -> Self:
        weights = log_weights - log_weights.max(axis=0)
        np.exp(weights, out=weights)
        weights /= weights.sum(axis=0)
        return cls(log_weights, weights, centres, widths)

    def at(self, points: Ints) -> Self:
        arrays = (self.log_weights, self.weights, self.centres, self.widths)
        return type(self)(*(_columns(array, points) for array in arrays))

    def distances(self, x: Floats) -> Floats:
        return standard_distances(x, self.centres, self.widths)

    def average(self, values: Floats) -> Floats:
        return np.einsum("km,km->m", np.broadcast_to(self.weights, values.shape), values)

    def _lower_score(self, distances: Floats) -> Floats:
        probability = self.average(ndtr(distances))
        score = ndtri(np.minimum(probability, 1.0))
        far = np.flatnonzero(probability < SMALLEST_PLAIN_PROBABILITY)
        if far.size:
            log_weights = _columns(self.log_weights, far)
            log_sum = logsumexp(log_weights + log_ndtr(distances[:, far]), axis=0)
            score[far] = ndtri_exp(log_sum - logsumexp(log_weights, axis=0))
        return score

    def score(self, x: Floats) -> Floats:
        """Φ⁻¹(F(x)). The nearer tail is summed, since 1 - F has no digits left in the upper one."""
        distances = self.distances(x)
        side = np.where(self.average(np.sign(distances)) > 0, -1.0, 1.0)
        distances *= side
        return side * self._lower_score(distances)

    def _halley_step(self, x: Floats, target: Floats) -> tuple[Floats, Floats]:
        """How far the score at x exceeds `target`, and the step that should remove it (NaN if unknown)."""
        side = np.where(target > 0, -1.0, 1.0)
        distances = self.distances(x)
        distances *= side
        score = self._lower_score(distances)
        terms = distances * distances
        terms *= -0.5
        np.exp(terms, out=terms)
        terms /= self.widths
        density = self.average(terms)
        terms *= distances
        terms /= self.widths
        slope = density * np.exp(0.5 * score * score)
        bend = score * slope - self.average(terms) / density
        excess = score - side * target
        newton = np.where(np.isfinite(slope), excess / slope, np.nan)
        return side * excess, -side * newton / np.clip(1 - 0.5 * newton * bend, 0.5, 2.0)

    def quantile(self, target: Floats, start: Floats | None = None) -> Floats:
        """The x whose score is `target`, by Halley's method inside a bracket."""
        if len(self.centres) == 1:
            return self.centres[0] + self.widths[0] * target
        # The mixture's quantile lies between those of its components.
        narrowest, widest = self.widths.min(), self.widths.max()
        low = self.centres.min(axis=0) + np.minimum(target * narrowest, target * widest)
        high = self.centres.max(axis=0) + np.maximum(target * narrowest, target * widest)
        if start is None:
            mean = self.average(self.centres)
            start = mean + target * np.sqrt(self.average((self.centres - mean) ** 2 + self.widths**2))
        x = np.clip(start, low, high)
        roots = np.empty_like(x)
        pending, mixtures = np.arange(len(x)), self
        for count in itertools.count():
            with np.errstate(all="ignore"):  # an overflowed step is replaced by bisection
                excess, step = mixtures._halley_step(x, target)
            low, high = np.where(excess < 0, x, low), np.where(excess < 0, high, x)
            x = x + step
            arrived = np.abs(step) < LAST_STEP * narrowest
            trusted = count < TRUSTED_STEPS or count % 2 == 1
            x = np.where(arrived | ((x > low) & (x < high) & trusted), x, 0.5 * (low + high))
            roots[pending] = x
            left = np.flatnonzero(~arrived & (high - low > BRACKET_RESOLUTION * (np.abs(x) + narrowest)))
            if not left.size:
                break
            if left.size < len(x):
                pending, x, target, low, high = (array[left] for array in (pending, x, target, low, high))
                mixtures = mixtures.at(left)
        return roots
