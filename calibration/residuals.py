"""What the residuals of an adjustment show: the size of the errors, and whether errors are alike."""

import math
from dataclasses import dataclass

import numpy as np

from calibration.adjustment import Adjustment, Spread, adjust, dense, row_blocks, scaled_rows
from calibration.arrays import Floats, inverse_2x2
from calibration.patterns import neighbour_correlation

MAX_ROUNDS = 12
# Fewer spare degrees of freedom than this say nothing about a variance.
MIN_VARIANCE_DOF = 1.5


@dataclass(frozen=True)
class Shown:
    """The spread that the residuals show, with its degrees of freedom."""

    spread: Spread
    dot_dof: float
    dot_means: Floats  # (dots, 2), mm: each dot's residual, averaged over its views


def shown_spread(fit: Adjustment) -> Shown:
    """Split the residuals into what each dot repeats from view to view, and the rest."""
    residuals = fit.residuals.ravel()
    means = np.bincount(fit.dot_rows, fit.weights * residuals) / fit.dot_weights
    absorbed, extra_noise = float(fit.unknowns), 0.0
    if fit.dots.shares_dots:
        summed = fit.summed_by_dot(scaled_rows(fit.jacobian, fit.weights))
        mean_weights = 1 / (fit.dot_weights * (1 + fit.spread.dot**2 * fit.dot_weights))
        absorbed = float(np.sum(fit.covariance * dense(summed.T @ scaled_rows(summed, mean_weights))))
        within_dof = len(residuals) - len(means) - (fit.unknowns - absorbed)
        noise = np.repeat(fit.dots.noise, 2)
        extra_noise = excess_deviation(residuals - means[fit.dot_rows], noise**2, within_dof)
    dot_dof = max(len(means) - absorbed, MIN_VARIANCE_DOF)
    dot = excess_deviation(means, 1 / fit.dot_weights, dot_dof)
    return Shown(Spread(dot, extra_noise), dot_dof, means.reshape(-1, 2))


def excess_deviation(residuals: Floats, variances: Floats, dof: float) -> float:
    """The standard deviation to add to `variances` so that chi-square falls to `dof` (Mandel and Paule)."""
    squares, excess = residuals**2, 0.0
    if dof < MIN_VARIANCE_DOF:
        return 0.0
    for _ in range(50):
        total = float(np.sum(squares / (variances + excess)))
        if total <= dof * (1 + 1e-6):
            break
        # Newton's method on 1 / chi-square, which is nearly linear in the excess.
        excess += total * (total / dof - 1) / float(np.sum(squares / (variances + excess) ** 2))
    return math.sqrt(excess)


def reweighted(fit: Adjustment, stated_dot: float) -> Adjustment:
    """Refit until the weights are those that the residuals show, but never tighter than stated."""
    for _ in range(MAX_ROUNDS):
        fit = adjust(fit)
        shown = shown_spread(fit).spread
        spread = Spread(max(shown.dot, stated_dot), shown.extra_noise)
        noise = float(np.median(fit.dots.noise))
        before, after = (np.hypot([each.dot, each.extra_noise], noise) for each in (fit.spread, spread))
        fit = fit.with_spread(spread)
        if np.abs(after / before - 1).max() < 0.05:
            break
    return adjust(fit)


def left_out_errors(fit: Adjustment) -> tuple[Floats, Floats]:
    """For each dot image, its miss (n, 2) in mm from a fit made without it, and that miss's covariance."""
    own = fit.weights - fit.weights**2 * fit.shrinkage[fit.dot_rows]
    precision = own.reshape(-1, 2, 1) * np.eye(2) * (1 + 1e-9)
    covariance = inverse_2x2(precision - row_blocks(fit.weighted_jacobian, fit.covariance))
    return (covariance @ fit.weighted_residuals.reshape(-1, 2, 1))[..., 0], covariance


def surprise(fit: Adjustment) -> Floats:
    """By how much chi-square would fall without each dot image: chi-square with 2 degrees of freedom."""
    return np.sum(left_out_errors(fit)[0] * fit.weighted_residuals.reshape(-1, 2), axis=1)


def dot_correlation(fit: Adjustment) -> Floats:
    """`neighbour_correlation` of the dots' own errors."""
    return neighbour_correlation(fit.dots.places[fit.dots.firsts], shown_spread(fit).dot_means, repeats(fit))


def repeats(fit: Adjustment) -> int:
    """How often the same dots may have been counted as new ones."""
    return int(fit.dots.grid.max()) + 1


def widening_for(correlations: Floats, fit: Adjustment) -> float:
    """By how much correlated errors fail to average out, taking them as first-order autoregressive.

    At worst nothing averages out, and the fit is as uncertain as a single dot.
    """
    bounded = np.minimum(correlations, 0.999)
    worst = max(1.0, 2 * len(fit.dots) / (len(fit.free) + 3))
    return float(np.sqrt(min(np.prod((1 + bounded) / (1 - bounded)), worst)))
