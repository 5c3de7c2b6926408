"""A weighted sum of multivariate normal densities."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
from scipy.special import logsumexp

from calibration.arrays import Floats, Ints

LOG_ROOT_TWO_PI = 0.5 * np.log(2 * np.pi)


@dataclass(frozen=True, eq=False)
class Mixture:
    """K components in r dimensions. Kernels share G covariances; fitted components have one each."""

    log_weights: Floats  # (K,), normalised
    means: Floats  # (K, r)
    factors: Floats  # (G, r, r): lower Cholesky factors of the covariances
    shapes: Ints  # (K,): the factor of each component

    @classmethod
    def of_components(cls, weights: Floats, means: Floats, factors: Floats) -> Self:
        return cls(np.log(weights / weights.sum()), means, factors, np.arange(len(weights)))

    @property
    def size(self) -> int:
        return len(self.means)

    @property
    def dimension(self) -> int:
        return self.means.shape[1]

    @cached_property
    def weights(self) -> Floats:
        return np.exp(self.log_weights)

    @cached_property
    def inverse_factors(self) -> Floats:
        return np.tril(np.linalg.inv(self.factors))

    def moments(self) -> tuple[Floats, Floats]:
        """Mean and covariance of the whole mixture."""
        mean = self.weights @ self.means
        offsets = self.means - mean
        shares = np.bincount(self.shapes, self.weights, len(self.factors))
        within = np.einsum("g,gij,gkj->ik", shares, self.factors, self.factors)
        return mean, within + (offsets.T * self.weights) @ offsets

    def mapped(self, matrix: Floats) -> Self:
        """The distribution of `matrix` @ y, for a matrix (q, r) of full rank q."""
        upper = np.linalg.qr((matrix @ self.factors).swapaxes(1, 2), mode="r")
        signs = np.sign(np.diagonal(upper, axis1=1, axis2=2))
        return replace(self, means=self.means @ matrix.T, factors=(upper * signs[:, :, None]).swapaxes(1, 2))

    def standardised(self) -> Self:
        """Moved and stretched to a mean of exactly zero and a covariance of exactly one."""
        mean, covariance = self.moments()
        return replace(self, means=self.means - mean).mapped(np.linalg.inv(np.linalg.cholesky(covariance)))

    def given_leading(self, values: Floats) -> Self:
        """The distribution of the other coordinates when the first ones equal `values`."""
        known = len(values)
        inverse = self.inverse_factors[:, :known, :known]
        scores = np.einsum("kij,kj->ki", inverse[self.shapes], values - self.means[:, :known])
        log_scale = np.log(np.diagonal(inverse, axis1=1, axis2=2)).sum(axis=1)
        log_weights = self.log_weights + log_scale[self.shapes] - 0.5 * (scores**2).sum(axis=1)
        shifts = np.einsum("kij,kj->ki", self.factors[self.shapes, known:, :known], scores)
        return replace(
            self,
            log_weights=log_weights - logsumexp(log_weights),
            means=self.means[:, known:] + shifts,
            factors=self.factors[:, known:, known:],
        )

    def sample(self, count: int, rng: np.random.Generator) -> Floats:
        """Pick a component, then draw from it: the same law as the inverse transformation, without roots."""
        picks = rng.choice(self.size, count, p=self.weights / self.weights.sum())
        draws = rng.standard_normal((count, self.dimension))
        for shape, factor in enumerate(self.factors):
            rows = self.shapes[picks] == shape
            draws[rows] = draws[rows] @ factor.T
        return draws + self.means[picks]
