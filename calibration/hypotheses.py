"""The hypotheses about how the camera's parameters are distributed, each fitted to the calibration's trials.

All draw from the trials' normal twins, so a difference between two hypotheses is not sampling noise.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from calibration import special
from calibration.arrays import Floats
from calibration.camera_model import ORIGIN, tie_origin
from calibration.camera_trials import CameraTrials, CameraUncertainty
from calibration.coverage import covariance_about

HYPOTHESES = ("trials", "kde", "parametric", "normal", "rosenblatt")
# Excess kurtosis is 0 for a normal and -1.2 for a rectangular distribution; the boundary lies halfway.
RECTANGULAR_KURTOSIS = -0.6
# Tails count as heavy when the kurtosis is this many standard errors above a normal's.
HEAVY_TAIL_DEVIATIONS = 3.0
KDE_BINS = 2048
TABLE_STEP, TABLE_REACH = 0.01, 650
# Directions of the correlation matrix with less variance than this are rounding errors.
RANK_TOLERANCE = 1e-12
# The Rosenblatt system is fitted to this many trials, which is plenty for a mixture.
ROSENBLATT_FIT_TRIALS = 20_000

Quantiles = Callable[[Floats], Floats]  # from normal scores to draws of mean 0 and variance 1
Sampler = Callable[[slice], Floats]  # from a range of trials to its cameras (trials, 13)
# From points (n, k) to the inverse Rosenblatt transformation of their distribution, which takes normal scores (n, k).
SystemFit = Callable[[Floats], Callable[[Floats], Floats]]


def sampler(hypothesis: str, trials: CameraTrials, camera: CameraUncertainty, fit_system: SystemFit | None) -> Sampler:
    if hypothesis == "trials" or not camera.sources:
        return lambda some: trials.parameters[some]
    if hypothesis == "rosenblatt":
        assert fit_system
        return rosenblatt_sampler(trials, camera.free, fit_system)
    return copula_sampler(trials, MARGINALS[hypothesis])


def varying(trials: CameraTrials) -> list[int]:
    """The parameters to draw: not the constant ones, nor the origin, which follows from the others."""
    spread = np.ptp(trials.twins, axis=0) * np.ptp(trials.parameters, axis=0)
    return [column for column in range(13) if column not in ORIGIN and spread[column] > 0]


@dataclass(frozen=True)
class Moments:
    """Of some columns of an array of trials."""

    values: Floats
    columns: list[int]
    mean: Floats
    deviation: Floats
    correlation: Floats

    @classmethod
    def of(cls, values: Floats, columns: list[int]) -> "Moments":
        mean = values.mean(0, dtype=float)[columns]
        covariance = covariance_about(values, mean, columns)
        deviation = np.sqrt(np.diag(covariance))
        return cls(values, columns, mean, deviation, covariance / np.outer(deviation, deviation))

    def standardised(self, some: slice) -> Floats:
        return (self.values[some, self.columns] - self.mean) / self.deviation

    def correlation_power(self, power: float) -> Floats:
        values, vectors = np.linalg.eigh(self.correlation)
        present = values > RANK_TOLERANCE
        return (vectors[:, present] * values[present] ** power) @ vectors[:, present].T


def copula_sampler(trials: CameraTrials, marginal: Callable[[Floats], Quantiles]) -> Sampler:
    """A Gaussian copula with the trials' correlations; `marginal` is fitted to each standardised parameter.

    The correlations are those of the paper's equation (4), and the marginals' quantiles its equation (5).
    """
    columns = varying(trials)
    given, twins = Moments.of(trials.parameters, columns), Moments.of(trials.twins, columns)
    # Symmetric roots change the twins least, and work where a correlation matrix is singular.
    mixing = twins.correlation_power(-0.5) @ given.correlation_power(0.5)
    marginals = [
        marginal((trials.parameters[:, column] - mean) / deviation)
        for column, mean, deviation in zip(columns, given.mean, given.deviation, strict=True)
    ]

    def cameras(some: slice) -> Floats:
        drawn, scores = trials.parameters[some].copy(), twins.standardised(some) @ mixing
        for place, quantiles in enumerate(marginals):
            drawn[:, columns[place]] = given.mean[place] + given.deviation[place] * quantiles(scores[:, place])
        return tie_origin(drawn)

    return cameras


def rosenblatt_sampler(trials: CameraTrials, free: list[int], fit_system: SystemFit) -> Sampler:
    """A centre that is held has a known distribution, so it goes first and as it is; the rest are given it."""
    columns = varying(trials)
    held, fitted = ([column for column in columns if (column in free) == is_free] for is_free in (False, True))
    given, twins = (Moments.of(values, held + fitted) for values in (trials.parameters, trials.twins))
    first, rest = slice(len(held)), slice(len(held), None)
    slopes = np.linalg.solve(given.correlation[first, first], given.correlation[first, rest])
    # Each score is the part of a twin that the twins before it do not explain.
    unmixing = np.linalg.inv(np.linalg.cholesky(twins.correlation + 1e-12 * np.eye(len(columns)))).T[:, rest]
    seen = given.standardised(slice(ROSENBLATT_FIT_TRIALS))
    inverse = fit_system(seen[:, rest] - seen[:, first] @ slopes)

    def cameras(some: slice) -> Floats:
        drawn = trials.parameters[some].copy()
        standard = inverse(twins.standardised(some) @ unmixing) + given.standardised(some)[:, first] @ slopes
        drawn[:, fitted] = given.mean[rest] + given.deviation[rest] * standard
        return tie_origin(drawn)

    return cameras


def kde_marginal(values: Floats) -> Quantiles:
    """A Gaussian kernel estimate, its points drawn in so that the variance is kept."""
    bandwidth = 1.06 * len(values) ** -0.2
    points = values * math.sqrt(1 - bandwidth**2)
    counts, edges = np.histogram(points, KDE_BINS, (points.min() - 6 * bandwidth, points.max() + 6 * bandwidth))
    step = edges[1] - edges[0]
    reach = np.arange(-int(5 * bandwidth / step) - 1, int(5 * bandwidth / step) + 2)
    density = np.convolve(counts, np.exp(-0.5 * (reach * step / bandwidth) ** 2), "same")
    cumulative = np.r_[0, np.cumsum(density)] / density.sum()
    return _tabulated(lambda probabilities: np.interp(probabilities, cumulative, edges))


def fitted_family(values: Floats) -> tuple[str, float]:
    """Student t, normal or rectangular, by the kurtosis of standardised values; and t's degrees of freedom."""
    excess = float(np.mean((values * values) ** 2)) - 3
    if excess < RECTANGULAR_KURTOSIS:
        return "rectangular", math.inf
    if excess > HEAVY_TAIL_DEVIATIONS * math.sqrt(24 / len(values)):
        return "t", 4 + 6 / excess
    return "normal", math.inf


def parametric_marginal(values: Floats) -> Quantiles:
    family, dof = fitted_family(values)
    if family == "rectangular":
        return _tabulated(lambda probabilities: math.sqrt(3) * (2 * probabilities - 1))
    if family == "t":
        return _tabulated(lambda probabilities: special.stdtrit(dof, probabilities) * math.sqrt(1 - 2 / dof))
    return normal_marginal(values)


def normal_marginal(_: Floats) -> Quantiles:
    """With these the copula is the multivariate normal."""
    return lambda scores: scores


def _tabulated(inverse_distribution: Callable[[Floats], Floats]) -> Quantiles:
    """Quantiles are smooth in the normal score, and a table is far quicker than the function."""
    table = inverse_distribution(special.ndtr(np.arange(-TABLE_REACH, TABLE_REACH + 2) * TABLE_STEP))

    def quantiles(scores: Floats) -> Floats:
        place = np.clip(scores / TABLE_STEP, -TABLE_REACH, TABLE_REACH) + TABLE_REACH
        below = place.astype(np.intp)
        return table[below] + (place - below) * (table[below + 1] - table[below])

    return quantiles


MARGINALS = {"kde": kde_marginal, "parametric": parametric_marginal, "normal": normal_marginal}
