"""The hypotheses about how the camera's parameters are distributed, each fitted to the calibration's trials.

All draw from the trials' normal twins, so a difference between two hypotheses is not sampling noise.
"""

import math
from collections.abc import Callable

import numpy as np
from scipy import special

from calibration.arrays import Floats
from calibration.camera_model import ORIGIN, tie_origin
from calibration.camera_trials import CameraTrials

HYPOTHESES = ("trials", "kde", "parametric", "normal", "rosenblatt")
# Excess kurtosis is 0 for a normal and -1.2 for a rectangular distribution; the boundary lies halfway.
RECTANGULAR_KURTOSIS = -0.6
# Tails count as heavy when the kurtosis is this many standard errors above a normal's.
HEAVY_TAIL_DEVIATIONS = 3.0
KDE_BINS = 2048
# Directions of the correlation matrix with less variance than this are rounding errors.
RANK_TOLERANCE = 1e-13

# (standardised trials of one parameter, normal scores) -> standardised draws
Marginal = Callable[[Floats, Floats], Floats]


def varying(trials: CameraTrials) -> list[int]:
    """The parameters to draw: not the constant ones, nor the origin, which follows from the others."""
    spread = np.ptp(trials.twins, axis=0) * np.ptp(trials.parameters, axis=0)
    return [column for column in range(13) if column not in ORIGIN and spread[column] > 0]


def independent_scores(twins: Floats) -> Floats:
    """Standard normal scores, each the part of a twin that the twins before it do not explain."""
    twins = standardised(twins)
    correlation = twins.T @ twins / (len(twins) - 1)
    root = np.linalg.cholesky(correlation + 1e-12 * np.eye(len(correlation)))
    return twins @ np.linalg.inv(root).T


def standardised(values: Floats) -> Floats:
    centred = values - values.mean(0)
    centred /= centred.std(0, ddof=1)
    return centred


def draw_copula(trials: CameraTrials, marginal: Marginal) -> Floats:
    """Cameras (trials, 13) from a Gaussian copula with the trials' correlations and these marginals."""
    columns = varying(trials)
    if not columns:
        return trials.parameters
    values, scores = standardised(trials.parameters[:, columns]), standardised(trials.twins[:, columns])
    # Symmetric roots change the twins least, and work where a correlation matrix is singular.
    scores = scores @ (_correlation_power(scores, -0.5) @ _correlation_power(values, 0.5))
    for place, column in enumerate(columns):
        original = trials.parameters[:, column]
        scores[:, place] = original.mean() + original.std(ddof=1) * marginal(values[:, place], scores[:, place])
    del values
    cameras = np.tile(trials.parameters[0], (len(scores), 1))
    cameras[:, columns] = scores
    del scores
    return tie_origin(cameras)


def _correlation_power(standard: Floats, power: float) -> Floats:
    values, vectors = np.linalg.eigh(standard.T @ standard / (len(standard) - 1))
    present = values > RANK_TOLERANCE
    return (vectors[:, present] * values[present] ** power) @ vectors[:, present].T


def kde_marginal(values: Floats, scores: Floats) -> Floats:
    """Quantiles of a Gaussian kernel estimate, its points drawn in so that the variance is kept."""
    bandwidth = 1.06 * len(values) ** -0.2
    points = values * math.sqrt(1 - bandwidth**2)
    counts, edges = np.histogram(points, KDE_BINS, (points.min() - 6 * bandwidth, points.max() + 6 * bandwidth))
    step = edges[1] - edges[0]
    reach = np.arange(-int(5 * bandwidth / step) - 1, int(5 * bandwidth / step) + 2)
    density = np.convolve(counts, np.exp(-0.5 * (reach * step / bandwidth) ** 2), "same")
    return np.interp(special.ndtr(scores), np.r_[0, np.cumsum(density)] / density.sum(), edges)


def fitted_family(values: Floats) -> tuple[str, float]:
    """Student t, normal or rectangular, by the kurtosis of standardised values; and t's degrees of freedom."""
    excess = float(np.mean((values * values) ** 2)) - 3
    if excess < RECTANGULAR_KURTOSIS:
        return "rectangular", math.inf
    if excess > HEAVY_TAIL_DEVIATIONS * math.sqrt(24 / len(values)):
        return "t", 4 + 6 / excess
    return "normal", math.inf


def parametric_marginal(values: Floats, scores: Floats) -> Floats:
    family, dof = fitted_family(values)
    if family == "rectangular":
        return math.sqrt(3) * special.erf(scores / math.sqrt(2))
    if family == "t":
        nodes = np.linspace(-6.5, 6.5, 1301)
        return np.interp(scores, nodes, special.stdtrit(dof, special.ndtr(nodes))) * math.sqrt(1 - 2 / dof)
    return scores


# With normal marginals the copula is the multivariate normal.
MARGINALS: dict[str, Marginal] = {
    "kde": kde_marginal,
    "parametric": parametric_marginal,
    "normal": lambda _, scores: scores,
}
