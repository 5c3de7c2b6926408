"""Control charts: each result of a series against the earlier ones, with the errors that they share left out."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from calibration import special
from calibration.arrays import Floats

# The chance that a stable process is called out of control, over all quantities of one result together. It is that
# of Shewhart's limits of three standard deviations on a single quantity.
FALSE_ALARM = 0.0027
EN_COVERAGE_FACTOR = 2
# So many results are needed to learn how the process scatters. Until then, only gross ones are set aside.
FOUNDING_RESULTS = 3
FOUNDING_POOL = 8  # the latest results, among which they are sought
# Of more earlier results, the first and the latest half as many are used. More would hardly narrow the limits.
MAX_EARLIER = 30


@dataclass(frozen=True)
class SharedError:
    sizes: Floats  # (results, quantities): standard uncertainty
    correlation: Floats  # (results, results)


@dataclass(frozen=True)
class Results:
    """In the order of time. A value is NaN where a result lacks the quantity."""

    values: Floats  # (results, quantities)
    own: Floats  # (results, quantities): standard uncertainty from the errors that no two results share
    shared: Sequence[SharedError] = ()

    def covariance(self, which: list[int]) -> Floats:
        """(quantities, which, which)."""
        covariance = np.nan_to_num(self.own[which]).T[:, :, None] ** 2 * np.eye(len(which))
        for error in self.shared:
            sizes = np.nan_to_num(error.sizes[which]).T
            covariance += sizes[:, :, None] * sizes[:, None] * error.correlation[np.ix_(which, which)]
        return covariance


@dataclass(frozen=True)
class Judgement:
    """Of one result. Arrays are (quantities,), and NaN where there is nothing to compare."""

    earlier: list[int]  # the results that it was held against
    expected: Floats  # their weighted mean
    difference: Floats
    uncertainty: Floats  # standard, of the difference, by the stated uncertainties
    limit: Floats  # on the difference
    gross_limit: Floats  # what the stated uncertainties would allow if nothing were shared

    @property
    def en(self) -> Floats:
        return self.difference / (EN_COVERAGE_FACTOR * self.uncertainty)

    @property
    def beyond(self) -> Floats:
        return np.abs(self.difference) > self.limit


def judge_in_turn(results: Results, false_alarm: float = FALSE_ALARM) -> list[Judgement]:
    """Each result but the first, against those before it that were in control."""
    judged: list[Judgement] = []
    accepted: list[int] = []
    for number in range(1, len(results.values)):
        if number <= FOUNDING_RESULTS or len(accepted) < FOUNDING_RESULTS:
            accepted = _without_gross(results, [*range(max(number - FOUNDING_POOL, 0), number)], false_alarm)
        elif not judged[-1].beyond.any():
            accepted.append(number - 1)
        half = MAX_EARLIER // 2
        judged.append(judge(results, number, accepted[:half] + accepted[half:][-half:], false_alarm))
    return judged


def judge(results: Results, number: int, earlier: list[int], false_alarm: float = FALSE_ALARM) -> Judgement:
    """Result `number` against the mean of `earlier`, weighted so that their difference is least uncertain.

    Where the earlier ones scatter more than their unshared errors explain, the limit follows that scatter, as far as
    the whole stated uncertainties allow. A single earlier one shows no scatter, so it gets that widest limit.
    """
    which = [*earlier, number]
    values, covariance = results.values[which].T, results.covariance(which)
    present = ~np.isnan(values)
    compared = present[:, -1] & present[:, :-1].any(1)
    figures = np.full((5, len(values)), np.nan)
    if compared.any():
        tail = false_alarm / (2 * compared.sum())
        figures[:, compared] = _compare(values[compared], covariance[compared], tail)
    return Judgement(earlier, *figures)


def _compare(values: Floats, covariance: Floats, tail: float) -> tuple[Floats, ...]:
    """`values` (quantities, results) end with the one to judge."""
    present = ~np.isnan(values[:, :-1])
    offsets = np.nan_to_num(values[:, :-1] - values[:, -1:])
    unit = covariance[:, -1, -1, None, None]
    # An absent value gets a variance of its own and no part in the mean, and so no weight.
    inverse = np.linalg.inv(covariance[:, :-1, :-1] / unit + ~present[:, None] * np.eye(present.shape[1])) / unit
    inverse *= present[:, None] * present[:, :, None]
    of_mean = inverse.sum(2) / inverse.sum((1, 2))[:, None]
    of_residuals = inverse - inverse.sum(2)[:, :, None] * of_mean[:, None]
    weights = of_mean + np.einsum("qij,qj->qi", of_residuals, covariance[:, :-1, -1])
    # A negative weight would extrapolate from correlations that are only roughly known.
    weights = weights.clip(0) / weights.clip(0).sum(1, keepdims=True)
    contrast = np.column_stack([-weights, np.ones(len(weights))])
    difference = -(weights * offsets).sum(1)
    stated = np.einsum("qi,qij,qj->q", contrast, covariance, contrast)

    # The variance that the earlier results show beyond the stated one, by DerSimonian and Laird's moments.
    dof = present.sum(1) - 1
    residuals = (offsets - (of_mean * offsets).sum(1, keepdims=True)) * present
    excess = np.maximum(np.einsum("qi,qij,qj->q", residuals, inverse, residuals) - dof, 0) * (dof > 0)
    added = excess / np.where(dof > 0, np.einsum("qii->q", of_residuals), 1) * (contrast**2).sum(1)
    effective_dof = np.maximum(dof, 1) / np.maximum(added / (stated + added), 1e-3) ** 2  # Welch-Satterthwaite
    scattered = -special.stdtrit(effective_dof, tail) * np.sqrt(stated + added)

    unshared = np.einsum("qi,qii->q", contrast**2, covariance)
    gross = -special.ndtri(tail) * np.sqrt(np.maximum(unshared, stated))
    limit = np.where(dof > 0, np.minimum(scattered, gross), gross)
    return values[:, -1] - difference, difference, np.sqrt(stated), limit, gross


def _without_gross(results: Results, pool: list[int], false_alarm: float) -> list[int]:
    """Drop the result furthest beyond its gross limit, until none is. Of two that disagree, the first stays."""
    while len(pool) > 1:
        judged = [judge(results, each, [other for other in pool if other != each], false_alarm) for each in pool]
        excess = [np.nan_to_num(np.abs(each.difference) / each.gross_limit).max() for each in judged]
        worst = int(np.argmax(excess)) if len(pool) > 2 else 1
        if excess[worst] <= 1:
            break
        pool = pool[:worst] + pool[worst + 1 :]
    return pool
