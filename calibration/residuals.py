"""What the residuals of an adjustment show: the size of the errors, outliers, and whether errors are alike."""

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from calibration.adjustment import Adjustment, Spread, adjust, dense, row_blocks, scaled_rows
from calibration.arrays import Floats, Ints, Mask

# The chance of wrongly rejecting any dot of a sound target.
FALSE_REJECTION = 0.002
# With few dots, outliers hide each other; up to this share is set aside on trial, worst first.
SUSPECT_SHARE = 0.2
FEW_SIGHTINGS = 60
MIN_SPARE_DOF = 6
MAX_ROUNDS = 12
# Fewer spare degrees of freedom than this say nothing about a variance.
MIN_VARIANCE_DOF = 1.5
# Neighbours' errors count as alike when their correlation is this many standard errors above zero.
CORRELATION_DEVIATIONS = 3.5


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
    if fit.sightings.shares_dots:
        summed = fit.summed_by_dot(scaled_rows(fit.jacobian, fit.weights))
        mean_weights = 1 / (fit.dot_weights * (1 + fit.spread.dot**2 * fit.dot_weights))
        absorbed = float(np.sum(fit.covariance * dense(summed.T @ scaled_rows(summed, mean_weights))))
        within_dof = len(residuals) - len(means) - (fit.unknowns - absorbed)
        noise = np.repeat(fit.sightings.noise, 2)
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
        noise = float(np.median(fit.sightings.noise))
        before, after = (np.hypot([each.dot, each.extra_noise], noise) for each in (fit.spread, spread))
        fit = replace(fit, spread=spread)
        if np.abs(after / before - 1).max() < 0.05:
            break
    return adjust(fit)


def left_out_errors(fit: Adjustment) -> tuple[Floats, Floats]:
    """For each sighting, its miss (n, 2) in mm from a fit made without it, and that miss's covariance."""
    own = fit.weights - fit.weights**2 * fit.shrinkage[fit.dot_rows]
    precision = own.reshape(-1, 2, 1) * np.eye(2) * (1 + 1e-9)
    covariance = np.linalg.inv(precision - row_blocks(fit.weighted_jacobian, fit.covariance))
    return (covariance @ fit.weighted_residuals.reshape(-1, 2, 1))[..., 0], covariance


def surprise(fit: Adjustment) -> Floats:
    """By how much chi-square would fall without each sighting: chi-square with 2 degrees of freedom."""
    return np.sum(left_out_errors(fit)[0] * fit.weighted_residuals.reshape(-1, 2), axis=1)


def reject_outliers(start: Adjustment, stated_dot: float) -> tuple[Adjustment, Mask]:
    """The fit without its outliers, and which sightings it keeps."""
    fit = reweighted(start, stated_dot)
    kept = np.ones(len(start.sightings), dtype=bool)
    if len(kept) <= FEW_SIGHTINGS:
        return _reject_one_by_one(fit, stated_dot)
    limit = 2 * math.log(len(kept) / FALSE_REJECTION)
    for _ in range(MAX_ROUNDS):
        scores = _against_the_typical(surprise(fit), fit, stated_dot)
        if fit.sightings.shares_dots:
            # A misplaced dot agrees with itself from view to view, so its mean is tested too.
            means = shown_spread(fit).dot_means
            by_dot = np.sum(means**2 / (fit.spread.dot**2 + 1 / fit.dot_weights.reshape(-1, 2)), axis=1)
            scores = np.maximum(scores, _against_the_typical(by_dot, fit, stated_dot)[fit.sightings.group])
        # The worst go first: they drag sound dots along with them.
        bad = _sparing_each_view(scores > max(limit, 0.02 * scores.max()), fit.sightings.view)
        if not bad.any():
            break
        kept[np.flatnonzero(kept)[bad]] = False
        fit = reweighted(replace(fit, sightings=start.sightings.only(kept)), stated_dot)
    return fit, kept


def _against_the_typical(scores: Floats, fit: Adjustment, stated_dot: float) -> Floats:
    """Outliers inflate the spread that scaled the scores; the median does not follow them."""
    noise = float(np.median(fit.sightings.noise)) ** 2
    least = (stated_dot**2 + noise) / (fit.spread.dot**2 + noise)
    return scores / max(float(np.median(scores)) / (2 * math.log(2)), least)


def _sparing_each_view(bad: Mask, view: Ints) -> Mask:
    left = np.bincount(view, ~bad)
    return bad & (left[view] >= 3)


def _reject_one_by_one(fit: Adjustment, stated_dot: float) -> tuple[Adjustment, Mask]:
    """Set the worst aside in turn, and reject up to the last one that the rest could not explain."""
    everything = fit.sightings
    kept = np.ones(len(everything), dtype=bool)
    accepted = fit, kept.copy()
    chance = FALSE_REJECTION / len(kept)
    for _ in range(int(SUSPECT_SHARE * len(kept))):
        spare = fit.dof - 2
        scores = surprise(fit) * (np.bincount(fit.sightings.view)[fit.sightings.view] > 3)
        worst = int(np.argmax(scores))
        if spare < MIN_SPARE_DOF or scores[worst] <= 0:
            break
        rest = max(fit.chi_square - scores[worst], 1e-12) / spare
        noise = fit.sightings.noise[worst] ** 2
        beyond_stated = scores[worst] * (fit.spread.dot**2 + noise) / (stated_dot**2 + noise)
        significant = special.fdtrc(2, spare, scores[worst] / 2 / rest) < chance
        kept[np.flatnonzero(kept)[worst]] = False
        fit = reweighted(replace(fit, sightings=everything.only(kept)), stated_dot)
        if significant and special.chdtrc(2, beyond_stated) < chance:
            accepted = fit, kept.copy()
    return accepted


def neighbour_correlation(indices: Ints, errors: Floats, repeats: int = 1) -> Floats:
    """The correlation of errors (n, 2) between dots side by side, and between dots one above the other.

    `indices` is (n, 3): column, row and a label for the grid they belong to. Each dot may be listed
    `repeats` times. A value that chance explains is 0.
    """
    keys = (indices - indices.min(0)) @ np.array([1, 2**20, 2**40])
    order = np.argsort(keys)
    keys, errors = keys[order], errors[order]
    correlations = np.zeros(2)
    for axis, step in enumerate((1, 2**20)):
        neighbour = np.searchsorted(keys, keys + step).clip(max=len(keys) - 1)
        paired = keys[neighbour] == keys + step
        one, other = errors[paired], errors[neighbour[paired]]
        # Each coordinate alone: a column that is out of place moves x only.
        size = np.sqrt(np.sum(one**2, axis=0) * np.sum(other**2, axis=0)) + 1e-300
        each = np.sum(one * other, axis=0) / size
        correlations[axis] = np.max(
            np.where(each * math.sqrt(paired.sum() / repeats) > CORRELATION_DEVIATIONS, each, 0)
        )
    return correlations


def dot_correlation(fit: Adjustment, pitch_mm: float, *, one_grid: bool) -> Floats:
    """`neighbour_correlation` of the dots' own errors. Without `one_grid`, each view counts its dots afresh."""
    sightings = fit.sightings
    grids = np.zeros_like(sightings.view) if one_grid else sightings.view
    indices = np.column_stack([np.rint(sightings.nominal / pitch_mm).astype(int), grids])
    firsts = np.unique(sightings.group, return_index=True)[1]
    return neighbour_correlation(indices[firsts], shown_spread(fit).dot_means, 1 if one_grid else len(fit.poses))


def widening_for(correlations: Floats, fit: Adjustment) -> float:
    """By how much correlated errors fail to average out, taking them as first-order autoregressive.

    At worst nothing averages out, and the fit is as uncertain as a single dot.
    """
    bounded = np.minimum(correlations, 0.999)
    worst = max(1.0, 2 * len(fit.sightings) / (len(fit.free) + 3))
    return float(np.sqrt(min(np.prod((1 + bounded) / (1 - bounded)), worst)))
