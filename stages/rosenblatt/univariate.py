"""One-dimensional normal mixtures, a different one for each point. Arrays are (components, points)."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.special import log_ndtr, logsumexp, ndtr, ndtri, ndtri_exp

from calibration.arrays import Floats, Ints
from stages.rosenblatt.roots import solve

# Below this probability terms of the sum may have underflowed, and it is redone in logarithms.
SMALLEST_PLAIN_PROBABILITY = 1e-190
# Lower weights are raised to this one, which is lost even in that probability: exp() is slow near underflow.
LOWEST_LOG_WEIGHT = -500.0
# log(Φ / (1 - Φ)) ≈ 1.5976 t + 0.070566 t³ gives Φ to 1.4e-4 (Page, 1977).
LOGIT_LINEAR = 1.5976
LOGIT_CUBIC = 0.070566
MAX_LOGIT = 30.0  # keeps single precision clear of overflow and of slow subnormal numbers
# Slopes only steer the search, so single precision serves them, down to this density in units of a width.
SMALLEST_SINGLE = 1e-30


def at_points(array: Floats, points: Ints) -> Floats:
    """Some points of an array, whose last axis they are. A single one stands for all points."""
    if array.shape[-1] == 1:
        return array
    return array.take(points, axis=-1) if array.flags.c_contiguous else array.T[points].T


def standard_distances(x: Floats, centres: Floats, widths: Floats) -> Floats:
    """From each component's centre to x, in widths. The long axis is contiguous: numpy is fast along it."""
    distances = np.subtract(x, centres, order="F" if len(centres) > len(x) else "C")
    distances *= 1 / widths
    return distances


def weighted_sum(weights: Floats, values: Floats) -> Floats:
    return weights[:, 0] @ values if weights.shape[1] == 1 else np.einsum("km,km->m", weights, values)


def normal_guess(weights: Floats, centres: Floats, widths: Floats, target: Floats) -> Floats:
    """The quantile of the normal with the mixture's mean and variance."""
    mean = weighted_sum(weights, centres)
    return mean + target * np.sqrt(weighted_sum(weights, (centres - mean) ** 2 + widths**2))


def _rough_quantile(weights: Floats, centres: Floats, widths: Floats, target: Floats) -> Floats:
    """The normal guess, after a Newton step on a logistic likeness of Φ in single precision.

    That costs a fifth of an exact step, and nearly always leaves just one of those to take.
    """
    with np.errstate(all="ignore"):  # where it fails, the exact search starts from its bracket
        weights, centres, widths, target = (part.astype(np.float32) for part in (weights, centres, widths, target))
        guess = normal_guess(weights, centres, widths, target)
        distances = standard_distances(guess, centres, widths)
        cubic = LOGIT_CUBIC * distances * distances
        below = 1 / (1 + np.exp(np.clip(distances * (-LOGIT_LINEAR - cubic), -MAX_LOGIT, MAX_LOGIT)))
        probability = weighted_sum(weights, below)
        density = weighted_sum(weights, below * (1 - below) * (LOGIT_LINEAR + 3 * cubic) / widths)
        wanted, rest = target * (LOGIT_LINEAR + LOGIT_CUBIC * target * target), 1 - probability
        step = (wanted - np.log(probability / rest)) * probability * rest / density
        return np.nan_to_num(guess + np.where(np.abs(step) < widths.max(), step, 0)).astype(np.float64)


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
        np.exp(np.maximum(weights, LOWEST_LOG_WEIGHT, out=weights), out=weights)
        weights *= 1 / weights.sum(axis=0)
        return cls(log_weights, weights, centres, widths)

    def at(self, points: Ints) -> Self:
        arrays = (self.log_weights, self.weights, self.centres, self.widths)
        return type(self)(*(at_points(array, points) for array in arrays))

    def _lower_score(self, distances: Floats) -> Floats:
        probability = weighted_sum(self.weights, ndtr(distances))
        score = ndtri(np.minimum(probability, 1.0))
        far = np.flatnonzero(probability < SMALLEST_PLAIN_PROBABILITY)
        if far.size:
            log_weights = at_points(self.log_weights, far)
            log_weights = log_weights - log_weights.max(axis=0)
            log_sum = logsumexp(log_weights + log_ndtr(distances[:, far]), axis=0)
            score[far] = ndtri_exp(log_sum - logsumexp(log_weights, axis=0))
        return score

    def score(self, x: Floats) -> Floats:
        """Φ⁻¹(F(x)). The nearer tail is summed, since 1 - F has no digits left in the upper one."""
        distances = standard_distances(x, self.centres, self.widths)
        side = np.copysign(1.0, -weighted_sum(self.weights, np.sign(distances)))
        distances *= side
        return side * self._lower_score(distances)

    def tail(self, x: Floats, side: Floats) -> tuple[Floats, Floats, Floats]:
        distances = standard_distances(x, self.centres, self.widths)
        distances *= side
        terms = np.square(distances, dtype=np.float32)
        terms *= -0.5
        terms = np.exp(terms, out=terms) * (1 / self.widths)
        density = weighted_sum(self.weights, terms)
        density[density < SMALLEST_SINGLE / self.widths.min()] = np.nan
        terms *= distances
        terms *= -1 / self.widths
        return self._lower_score(distances), density, weighted_sum(self.weights, terms)

    def quantile(self, target: Floats) -> Floats:
        """The x whose score is `target`."""
        if len(self.centres) == 1:
            return self.centres[0] + self.widths[0] * target
        start = _rough_quantile(self.weights, self.centres, self.widths, target)
        return solve(self, target, start, self.centres, self.widths)
