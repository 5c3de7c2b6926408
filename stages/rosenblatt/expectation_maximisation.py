"""Maximum-likelihood steps for a normal mixture.

A normal's log density is linear in the products 1, y_i, y_i y_j. With those tabulated once, either half of
a step is one matrix product, and a mixture is just its components' sums of those products.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np

from calibration.arrays import Floats, Ints
from stages.rosenblatt.mixture import LOG_ROOT_TWO_PI

# Each component gets this fraction of a trial with the average component's covariance, so that none can
# win an unbounded likelihood by closing in on a few trials.
PRIOR_TRIALS = 0.05
# Giving the mixture the trials' exact covariance (divisor n - 1) moves a component by 1/(2n) of its distance
# from the middle. None is narrower than several times that, or it would leave its own trials behind.
NARROWEST_IN_SHIFTS = 4
FLOOR_TRIALS = 20_000  # a kernel estimate keeps no more, and so cannot be weighted more finely
# Slower climbs than this gain less than the sampling noise of the fit.
MAX_CYCLES = 60
# exp() of less than this is lost in the sum anyway, and subnormal numbers slow a matrix product down.
LOWEST_LOG_SHARE = -60.0


@cache
def _pairs(size: int) -> tuple[Ints, Ints]:
    rows, columns = np.triu_indices(size)
    return rows, columns


def products(points: Floats) -> Floats:
    """(n, F): the distinct products of the entries of (1, y), for points (n, r). The first is 1, then y."""
    padded = np.vstack([np.ones(len(points)), points.T])
    rows, columns = _pairs(len(padded))
    return np.ascontiguousarray((padded[rows] * padded[columns]).T)


@dataclass(frozen=True)
class Components:
    """Leading axes, if any, hold independent mixtures."""

    counts: Floats  # (..., K): the trials that each accounts for
    means: Floats  # (..., K, r)
    factors: Floats  # (..., K, r, r)


def components(sums: Floats) -> Components:
    """The maximisation step, from each component's sums of products (..., K, F)."""
    size = int(np.sqrt(2 * sums.shape[-1]))
    rows, columns = _pairs(size)
    square = np.empty((*sums.shape[:-1], size, size))
    square[..., rows, columns] = square[..., columns, rows] = sums
    counts = np.maximum(sums[..., 0], np.finfo(float).eps)
    means = square[..., 0, 1:] / counts[..., None]
    scatter = square[..., 1:, 1:] - square[..., 1:, :1] * means[..., None, :]
    weight = counts[..., None, None]
    average = scatter.sum(axis=-3, keepdims=True) / weight.sum(axis=-3, keepdims=True)
    covariances = (scatter + PRIOR_TRIALS * average) / (weight + PRIOR_TRIALS)
    trials = np.minimum(counts.sum(axis=-1, keepdims=True), FLOOR_TRIALS)
    floor = (NARROWEST_IN_SHIFTS / (2 * trials)) ** 2 * (1 + (means**2).sum(axis=-1))
    covariances += floor[..., None, None] * np.eye(size - 1)
    return Components(counts, means, np.linalg.cholesky(covariances))


def memberships(sums: Floats, table: Floats) -> tuple[Floats, Floats]:
    """The expectation step: each component's share of each trial (..., K, n), and the log likelihood."""
    parts = components(sums)
    inverse = np.linalg.inv(parts.factors)
    standardise = np.concatenate([-inverse @ parts.means[..., None], inverse], axis=-1)
    rows, columns = _pairs(standardise.shape[-1])
    form = standardise.swapaxes(-1, -2) @ standardise
    coefficients = form[..., rows, columns] * np.where(rows == columns, -0.5, -1.0)
    coefficients[..., 0] += (
        np.log(parts.counts / parts.counts.sum(axis=-1, keepdims=True))
        - np.log(np.diagonal(parts.factors, axis1=-2, axis2=-1)).sum(axis=-1)
        - parts.means.shape[-1] * LOG_ROOT_TWO_PI
    )
    shares = (coefficients.reshape(-1, len(rows)) @ table.T).reshape(*sums.shape[:-1], len(table))
    largest = shares.max(axis=-2, keepdims=True)
    shares -= largest
    np.exp(np.maximum(shares, LOWEST_LOG_SHARE, out=shares), out=shares)
    total = shares.sum(axis=-2, keepdims=True)
    shares /= total
    return shares, (largest + np.log(total)).sum(axis=(-2, -1))


def summed(shares: Floats, table: Floats) -> Floats:
    return (shares.reshape(-1, len(table)) @ table).reshape(*shares.shape[:-1], -1)


def _step(sums: Floats, table: Floats) -> tuple[Floats, float]:
    """The next sums, and the log likelihood of the present ones."""
    shares, likelihood = memberships(sums, table)
    return summed(shares, table), float(likelihood)


def _is_mixture(sums: Floats) -> bool:
    try:
        components(sums)
    except np.linalg.LinAlgError:
        return False
    return bool((sums[:, 0] > 0).all())


def converge(sums: Floats, table: Floats, tolerance: float) -> tuple[Floats, float]:
    """Climb until a cycle gains less log likelihood than `tolerance`; return the sums and that likelihood.

    Overlapping components make plain steps crawl, so each cycle extrapolates from two of them (SQUAREM,
    Varadhan and Roland 2008), and keeps the leap only if it gains.
    """
    once, likelihood = _step(sums, table)
    for _ in range(MAX_CYCLES):
        twice, reached = _step(once, table)
        change, turn = once - sums, twice - 2 * once + sums
        stride = np.linalg.norm(change) / max(float(np.linalg.norm(turn)), np.finfo(float).eps)
        best = (once, twice, reached)
        while stride > 1:
            leap = sums + 2 * stride * change + stride**2 * turn
            if _is_mixture(leap):
                settled, _ = _step(leap, table)
                after, landed = _step(settled, table)
                if landed > reached:
                    best = (settled, after, landed)
                    break
            stride /= 2
        gain = best[2] - likelihood
        sums, once, likelihood = best
        if gain < tolerance:
            break
    return sums, likelihood
