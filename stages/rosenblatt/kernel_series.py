"""Sums over thousands of kernels, at the cost of a few hundred.

Neighbouring kernels of one width form a pool, whose sum is a Hermite series about the pool's middle (the
fast Gauss transform of Greengard and Strain, 1991). It is cut where its remainder is below rounding.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy import sparse
from scipy.special import factorial, ndtr, ndtri

from calibration.arrays import Floats, Ints
from stages.rosenblatt.roots import solve
from stages.rosenblatt.univariate import Mixtures, at_points, normal_guess, standard_distances, weighted_sum

# No kernel is more than a quarter of its width from its pool's middle. By Cramér's bound on the Hermite
# polynomials, this many terms then leave less than 1e-15 of probability.
POOL_WIDTHS = 0.5
TERMS = 14
# Beyond this score that remainder would show in the tail probability, and every kernel is summed.
SERIES_SCORES = 5.0


@dataclass(frozen=True)
class _Series:
    coefficients: Floats  # (TERMS, pools, points): the sums of weight × offset^p / p!
    centres: Floats  # (pools, points)
    widths: Floats  # (pools, 1)

    def at(self, points: Ints) -> Self:
        return type(self)(at_points(self.coefficients, points), at_points(self.centres, points), self.widths)

    def tail(self, x: Floats, side: Floats) -> tuple[Floats, Floats, Floats]:
        distances = np.ascontiguousarray(standard_distances(x, self.centres, self.widths))
        hermite = np.empty((TERMS + 1, *distances.shape))  # He_p(t) exp(-t² / 2)
        hermite[0] = np.exp(-0.5 * distances**2)
        hermite[1] = distances * hermite[0]
        for order in range(1, TERMS):
            hermite[order + 1] = distances * hermite[order] - order * hermite[order - 1]
        terms = np.broadcast_to(self.coefficients, hermite[1:].shape)
        correction = np.einsum("pkm,pkm->m", terms[1:], hermite[:-2]) / np.sqrt(2 * np.pi)
        probability = weighted_sum(self.coefficients[0], ndtr(side * distances)) - side * correction
        density = weighted_sum(1 / self.widths, np.einsum("pkm,pkm->km", terms, hermite[:-1]))
        slope = weighted_sum(-1 / self.widths**2, np.einsum("pkm,pkm->km", terms, hermite[1:]))
        return ndtri(np.clip(probability, 0.0, 1.0)), density, side * slope


class KernelPools:
    """Kernels of one shape move together with the earlier coordinates, so all points share the pools."""

    def __init__(self, intercepts: Floats, widths: Floats, shapes: Ints) -> None:
        places = intercepts / widths
        middles = POOL_WIDTHS * np.round(places / POOL_WIDTHS)
        _, self._members, pools = np.unique(middles + 1j * shapes, return_index=True, return_inverse=True)
        self._widths = widths[self._members, None]
        self._to_middle = (middles - places)[self._members, None] * self._widths
        cells = (pools, np.arange(len(pools)))
        powers = [(places - middles) ** order / factorial(order) for order in range(TERMS)]
        self._sums = sparse.vstack([sparse.csr_array((power, cells)) for power in powers], format="csc")

    def _series(self, kernels: Mixtures) -> _Series:
        coefficients = (self._sums @ kernels.weights).reshape(TERMS, len(self._members), -1)
        return _Series(coefficients, kernels.centres[self._members] + self._to_middle, self._widths)

    def score(self, kernels: Mixtures, x: Floats) -> Floats:
        series = self._series(kernels)
        side = np.copysign(1.0, -weighted_sum(series.coefficients[0], np.sign(x - series.centres)))
        scores = side * series.tail(x, side)[0]
        far = np.flatnonzero(np.abs(scores) > SERIES_SCORES)
        if far.size:
            scores[far] = kernels.at(far).score(x[far])
        return scores

    def quantile(self, kernels: Mixtures, target: Floats) -> Floats:
        series = self._series(kernels)
        near = np.clip(target, -SERIES_SCORES, SERIES_SCORES)
        start = normal_guess(series.coefficients[0], series.centres, series.widths, near)
        reach = POOL_WIDTHS * series.widths
        edges = np.vstack([series.centres - reach, series.centres + reach])
        roots = solve(series, near, start, edges, series.widths)
        far = np.flatnonzero(near != target)
        if far.size:
            roots[far] = kernels.at(far).quantile(target[far])
        return roots
