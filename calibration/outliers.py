"""Outliers among the dots. Residuals that form a smooth pattern are the model's misfit, and are never dropped."""

import math
from dataclasses import replace

import numpy as np

from calibration import special
from calibration.adjustment import Adjustment
from calibration.arrays import Floats, Ints, Mask
from calibration.patterns import MIN_SPARE_DOF, FurtherTerms, left_by, shared_with_neighbours, smooth_terms
from calibration.residuals import MAX_ROUNDS, left_out_errors, reweighted, shown_spread, surprise

# The chance of wrongly rejecting any dot of a sound target.
FALSE_REJECTION = 0.002
# With few dots, outliers hide each other; up to this share is set aside on trial, worst first.
SUSPECT_SHARE = 0.2
FEW_DOTS = 60
# The dots that were kept show a smooth pattern if scatter would make one as strong this rarely.
PATTERN_CHANCE = 0.01
# A dot lies on that pattern if it misses it by less than this many times the others' rms.
ON_PATTERN = 4.0


def reject_outliers(start: Adjustment, stated_dot: float) -> tuple[Adjustment, Mask]:
    """The fit without its outliers, and which dots it keeps."""
    whole = reweighted(start, stated_dot)
    fit, kept = (_reject_one_by_one if len(whole.dots) <= FEW_DOTS else _reject_in_rounds)(whole, stated_dot)
    if kept.all() or not (restored := _on_pattern(whole, fit, kept) & ~kept).any():
        return fit, kept
    kept = kept | restored
    return reweighted(replace(fit, dots=whole.dots.only(kept)), stated_dot), kept


def _on_pattern(whole: Adjustment, fit: Adjustment, kept: Mask) -> Mask:
    """The dots that lie on a smooth pattern, which the `kept` ones show by themselves."""
    terms = smooth_terms(whole.dots.pixels, int(np.bincount(whole.dots.view).max()))
    if FurtherTerms.of(fit, terms[np.repeat(kept, 2)]).fitted().chance() > PATTERN_CHANCE:
        return np.zeros_like(kept)
    left = left_by(whole, terms @ FurtherTerms.of(whole, terms).fitted().amounts)
    if whole.dots.shares_dots:
        left = (whole.weighted(left.reshape(-1, 1))[:, 0] / np.sqrt(whole.weights)).reshape(-1, 2)
    sizes = np.linalg.norm(left, axis=1)
    return sizes < ON_PATTERN * np.sqrt(np.mean(sizes[kept] ** 2))


def _reject_in_rounds(fit: Adjustment, stated_dot: float) -> tuple[Adjustment, Mask]:
    everything = fit.dots
    kept = np.ones(len(everything), dtype=bool)
    limit = 2 * math.log(len(kept) / FALSE_REJECTION)
    for _ in range(MAX_ROUNDS):
        dots, misses = fit.dots, left_out_errors(fit)[0]
        scores = _against_the_typical(np.sum(misses * fit.weighted_residuals.reshape(-1, 2), axis=1), fit, stated_dot)
        if scores.max() > limit:
            scores *= ~shared_with_neighbours(np.column_stack([dots.indices, dots.view]), misses)
        if dots.shares_dots:
            # A misplaced dot agrees with itself from view to view, so its mean is tested too.
            means = shown_spread(fit).dot_means
            by_dot = np.sum(means**2 / (fit.spread.dot**2 + 1 / fit.dot_weights.reshape(-1, 2)), axis=1)
            alone = ~shared_with_neighbours(dots.places[dots.firsts], means)
            scores = np.maximum(scores, (_against_the_typical(by_dot, fit, stated_dot) * alone)[dots.group])
        # The worst go first: they drag sound dots along with them.
        bad = _sparing_each_view(scores > max(limit, 0.02 * scores.max()), dots.view)
        if not bad.any():
            break
        kept[np.flatnonzero(kept)[bad]] = False
        fit = reweighted(replace(fit, dots=everything.only(kept)), stated_dot)
    return fit, kept


def _against_the_typical(scores: Floats, fit: Adjustment, stated_dot: float) -> Floats:
    """Outliers inflate the spread that scaled the scores; the median does not follow them."""
    noise = float(np.median(fit.dots.noise)) ** 2
    least = (stated_dot**2 + noise) / (fit.spread.dot**2 + noise)
    return scores / max(float(np.median(scores)) / (2 * math.log(2)), least)


def _sparing_each_view(bad: Mask, view: Ints) -> Mask:
    left = np.bincount(view, ~bad)
    return bad & (left[view] >= 3)


def _reject_one_by_one(fit: Adjustment, stated_dot: float) -> tuple[Adjustment, Mask]:
    """Set the worst aside in turn, and reject up to the last one that the rest could not explain."""
    everything = fit.dots
    kept = np.ones(len(everything), dtype=bool)
    accepted = fit, kept.copy()
    chance = FALSE_REJECTION / len(kept)
    for _ in range(int(SUSPECT_SHARE * len(kept))):
        spare = fit.dof - 2
        scores = surprise(fit) * (np.bincount(fit.dots.view)[fit.dots.view] > 3)
        worst = int(np.argmax(scores))
        if spare < MIN_SPARE_DOF or scores[worst] <= 0:
            break
        rest = max(fit.chi_square - scores[worst], 1e-12) / spare
        noise = fit.dots.noise[worst] ** 2
        beyond_stated = scores[worst] * (fit.spread.dot**2 + noise) / (stated_dot**2 + noise)
        significant = special.fdtrc(2, spare, scores[worst] / 2 / rest) < chance
        kept[np.flatnonzero(kept)[worst]] = False
        fit = reweighted(replace(fit, dots=everything.only(kept)), stated_dot)
        if significant and special.chdtrc(2, beyond_stated) < chance:
            accepted = fit, kept.copy()
    return accepted
