"""Grow a normal mixture by splitting components, and keep the size with the lowest BIC."""

import numpy as np

from calibration.arrays import Floats
from stages.rosenblatt.expectation_maximisation import components, converge, memberships, products, summed
from stages.rosenblatt.mixture import Mixture

# Beyond this a mixture is no summary that anyone would publish.
MAX_COMPONENTS = 40
# BIC is an asymptotic rule, not to be trusted with fewer trials than this for each parameter.
MIN_TRIALS_PER_PARAMETER = 8
# BIC is not quite convex in the size, so the search passes this many sizes that do not improve it.
PATIENCE = 2
# Convergence, as shares of what BIC charges for one component: while searching, and for the winner.
SEARCH_TOLERANCE = 0.02
FINAL_TOLERANCE = 0.002
SPLIT_STEPS = 3  # enough to rank the ways of splitting a component
SPLIT_TRIALS = 4000  # of one component; more do not change that ranking


def _ways_to_split(scores: Floats) -> Floats:
    """(ways, n): which side each trial falls on, for trials standardised within their component.

    Standardised trials have no longest axis, so the cuts follow the third and fourth moments instead.
    """
    count, dimension = scores.shape
    radius2 = (scores**2).sum(axis=1)
    third = np.stack([(scores.T * column) @ scores for column in scores.T]).reshape(dimension, -1) / count
    most_skewed = np.linalg.eigh(third @ third.T)[1][:, -2:]
    flattest_and_most_peaked = np.linalg.eigh((scores.T * radius2) @ scores)[1][:, [0, -1]]
    along = (scores @ np.hstack([most_skewed, flattest_and_most_peaked])).T
    return np.vstack([along > 0, along[-1] > 1, along[-1] < -1, radius2 > dimension]).astype(float)


def _best_split(table: Floats, dimension: int) -> tuple[float, Floats]:
    """The gain in log likelihood per trial from the best split of these trials, and its sums per trial."""
    whole = table.sum(axis=0, keepdims=True)
    part = components(whole)
    scores = (table[:, 1 : dimension + 1] - part.means[0]) @ np.linalg.inv(part.factors[0]).T
    side = _ways_to_split(scores)
    shares = np.stack([side, 1 - side], axis=1)
    for _ in range(SPLIT_STEPS):
        sums = summed(shares, table)
        shares, likelihoods = memberships(sums, table)
    best = int(np.argmax(likelihoods))
    return float(likelihoods[best] - memberships(whole, table)[1]) / len(table), sums[best] / len(table)


def draw_members(shares: Floats, rng: np.random.Generator) -> Floats:
    """Give each trial to one component, by chance: the likeliest one would cut off the components' tails."""
    return (np.cumsum(shares[:-1], axis=0) < rng.random(shares.shape[1])).sum(axis=0)


def _grown(sums: Floats, table: Floats, dimension: int, extra: int, rng: np.random.Generator) -> Floats:
    """The mixture with up to `extra` components split: those that gain most."""
    owners = draw_members(memberships(sums, table)[0], rng)
    splits = []
    for index, count in enumerate(sums[:, 0]):
        members = np.flatnonzero(owners == index)[:SPLIT_TRIALS]
        if len(members) > 4 * (dimension + 1):  # each half needs trials to spare for its covariance
            gain, halves = _best_split(table[members], dimension)
            splits.append((gain * count, index, halves * count))
    chosen = sorted(splits, key=lambda split: -split[0])[:extra]
    kept = np.delete(sums, [index for _, index, _ in chosen], axis=0)
    return np.vstack([kept, *(halves for _, _, halves in chosen)])


def select_mixture(points: Floats, rng: np.random.Generator) -> tuple[Mixture, Floats]:
    """The mixture for standardised points (n, r) in random order, and its shares of them (K, n)."""
    count, dimension = points.shape
    table = products(points)
    parameters = table.shape[1]  # of one component: weight, mean and covariance
    price = 0.5 * parameters * np.log(count)
    largest = min(MAX_COMPONENTS, max(2, count // (MIN_TRIALS_PER_PARAMETER * parameters)))
    best = sums = table.sum(axis=0, keepdims=True)
    best_merit = float(memberships(sums, table)[1]) - price  # -BIC / 2, but for a constant
    misses = 0
    while len(sums) < largest and misses < PATIENCE:
        grown = _grown(sums, table, dimension, min(max(1, len(sums) // 3), largest - len(sums)), rng)
        if len(grown) == len(sums):
            break
        sums, likelihood = converge(grown, table, SEARCH_TOLERANCE * price)
        merit = likelihood - price * len(sums)
        misses += 1
        if merit > best_merit:
            best, best_merit, misses = sums, merit, 0
    if len(best) > 1:
        best, _ = converge(best, table, FINAL_TOLERANCE * price)
    best = best[np.argsort(-best[:, 0], kind="stable")]
    parts = components(best)
    return Mixture.of_components(parts.counts, parts.means, parts.factors), memberships(best, table)[0]
