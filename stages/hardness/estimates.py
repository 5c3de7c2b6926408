"""Coefficients with their covariance and coverage interval."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import special
from scipy.optimize import brentq

from calibration.arrays import Floats, Mask

# Beyond this many degrees of freedom, Student's t is the normal distribution to six digits.
NORMAL_DOF = 1e7


@dataclass(frozen=True)
class Estimate:
    """The intercept first, then one coefficient a factor, in the table's units."""

    coefficients: Floats
    covariance: Floats
    dof: float  # infinite where the uncertainties are stated rather than estimated
    coverage_factor: float

    @property
    def standard_uncertainty(self) -> Floats:
        return np.sqrt(np.diag(self.covariance))

    @property
    def expanded_uncertainty(self) -> Floats:
        return self.coverage_factor * self.standard_uncertainty

    @property
    def low(self) -> Floats:
        return self.coefficients - self.expanded_uncertainty

    @property
    def high(self) -> Floats:
        return self.coefficients + self.expanded_uncertainty

    @property
    def significant(self) -> Mask:
        return (self.low > 0) | (self.high < 0)

    @property
    def correlation(self) -> Floats:
        scale = np.where(self.standard_uncertainty > 0, self.standard_uncertainty, 1.0)
        return self.covariance / np.outer(scale, scale)

    def draw(self, count: int, rng: np.random.Generator) -> Floats:
        """Trials (count, coefficients) of the multivariate t whose central intervals are this estimate's."""
        values, vectors = np.linalg.eigh(self.correlation)
        draws = rng.standard_normal((count, len(values))) @ (vectors * np.sqrt(values.clip(0))).T
        if math.isfinite(self.dof):
            draws *= np.sqrt(self.dof / rng.chisquare(self.dof, (count, 1)))
        return self.coefficients + draws * self.standard_uncertainty


def student_factor(dof: float, probability: float) -> float:
    quantile = (1 + probability) / 2
    return float(special.stdtrit(dof, quantile) if dof < NORMAL_DOF else special.ndtri(quantile))


def equivalent_dof(coverage_factor: float, probability: float) -> float:
    """The degrees of freedom at which Student's t has this coverage factor."""
    if coverage_factor <= student_factor(NORMAL_DOF / 2, probability):
        return math.inf
    return 1 / brentq(lambda x: student_factor(1 / x, probability) - coverage_factor, 2 / NORMAL_DOF, 2)
