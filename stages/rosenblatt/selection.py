"""Grow a normal mixture by splitting components, and keep the one with the lowest BIC.

Trials often depart from a normal in a few directions only: a skew-normal does in one. Components that
differ only there cost fewer parameters, so BIC chooses the number of those directions too.
"""

from dataclasses import dataclass

import numpy as np

from calibration.arrays import Floats, Ints
from stages.rosenblatt.expectation_maximisation import components, converge, memberships, products, summed
from stages.rosenblatt.mixture import LOG_ROOT_TWO_PI, Mixture

# The search sees at most this many trials, which bounds time and memory. Its last step uses them all.
SEARCH_TRIALS = 50_000
# Beyond this a mixture is no summary that anyone would publish.
MAX_COMPONENTS = 40
# BIC is an asymptotic rule, and a summary should be far smaller than the trials: each number in the
# components' weights, means and covariances must stand for at least this many of them.
MIN_TRIALS_PER_PARAMETER = 12
# BIC is not quite convex in the size, so the search passes this many sizes that do not improve it.
PATIENCE = 2
# Convergence, as shares of what BIC charges for one component: while searching, and for the winner.
SEARCH_TOLERANCE = 0.02
FINAL_TOLERANCE = 0.002
# While each new component gains this many times its price, the end is far off and the size is doubled.
DOUBLING_GAIN = 10
SPLIT_STEPS = 3  # enough to rank the ways of splitting a component
SPLIT_TRIALS = 3000  # of one component; more do not change that ranking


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


def _draw_members(shares: Floats, rng: np.random.Generator) -> Floats:
    """Give each trial to one component, by chance: the likeliest one would cut off the components' tails."""
    return (np.cumsum(shares[:-1], axis=0) < rng.random(shares.shape[1])).sum(axis=0)


def _grown(sums: Floats, table: Floats, dimension: int, extra: int, rng: np.random.Generator) -> Floats:
    """The mixture with up to `extra` components split: those that gain most."""
    owners = _draw_members(memberships(sums, table)[0], rng)
    splits = []
    for index, count in enumerate(sums[:, 0]):
        members = np.flatnonzero(owners == index)[:SPLIT_TRIALS]
        if len(members) > 4 * (dimension + 1):  # each half needs trials to spare for its covariance
            gain, halves = _best_split(table[members], dimension)
            splits.append((gain * count, index, halves * count))
    chosen = sorted(splits, key=lambda split: -split[0])[:extra]
    kept = np.delete(sums, [index for _, index, _ in chosen], axis=0)
    return np.vstack([kept, *(halves for _, _, halves in chosen)])


def most_components(count: int, dimension: int) -> int:
    numbers = (dimension + 1) * (dimension + 2) // 2
    return min(MAX_COMPONENTS, max(2, count // (MIN_TRIALS_PER_PARAMETER * numbers)))


class _Search:
    """Mixtures whose components differ only along `directions` (r, q), and are standard normal across."""

    def __init__(self, points: Floats, directions: Floats) -> None:
        count, dimension = points.shape
        along = points @ directions
        self.directions = directions
        self.table = products(along)
        parameters = self.table.shape[1]  # of one component: weight, mean and covariance
        self.price = 0.5 * parameters * np.log(count)
        self.largest = most_components(count, dimension)
        across = dimension - along.shape[1]
        likelihood_across = -0.5 * ((points**2).sum() - (along**2).sum()) - count * across * LOG_ROOT_TWO_PI
        self.base_merit = likelihood_across - 0.5 * across * along.shape[1] * np.log(count)

    def scored(self, sums: Floats, likelihood: float) -> "_Candidate":
        return _Candidate(self, sums, self.base_merit + likelihood - self.price * (len(sums) - 1))

    def started(self, shares: Floats) -> "_Candidate":
        sums = summed(shares, self.table)
        return self.scored(sums, float(memberships(sums, self.table)[1]))

    def converged(self, sums: Floats, tolerance: float) -> "_Candidate":
        return self.scored(*converge(sums, self.table, tolerance * self.price))


@dataclass(frozen=True)
class _Candidate:
    search: _Search
    sums: Floats
    merit: float  # -BIC / 2, but for a constant

    def shares(self) -> Floats:
        return memberships(self.sums, self.search.table)[0]


def _best_size(start: _Candidate, rng: np.random.Generator) -> _Candidate:
    search, best, latest = start.search, start, start
    misses, doubling = 0, False
    while (size := len(latest.sums)) < search.largest and misses < PATIENCE:
        extra = min(size if doubling else max(1, size // 3), search.largest - size)
        grown = _grown(latest.sums, search.table, search.directions.shape[1], extra, rng)
        if len(grown) == size:
            break
        latest = search.converged(grown, SEARCH_TOLERANCE)
        doubling = latest.merit - best.merit > DOUBLING_GAIN * search.price * extra
        best, misses = (latest, 0) if latest.merit > best.merit else (best, misses + 1)
    return best


def _ranked_directions(points: Floats, shares: Floats) -> Floats:
    """(r, r): orthogonal directions as columns, the least normal first.

    The components' average precision is one along a direction in which they are alike, and larger otherwise.
    """
    parts = components(summed(shares, products(points)))
    inverse = np.linalg.inv(parts.factors)
    return np.linalg.eigh(np.einsum("k,kij,kil->jl", parts.counts, inverse, inverse))[1][:, ::-1]


def _in_fewer_directions(points: Floats, full: _Candidate, rng: np.random.Generator) -> _Candidate:
    """The best mixture that leaves some directions normal, or `full` if none has a lower BIC."""
    shares = full.shares()
    ranked = _ranked_directions(points, shares)
    best = full
    for kept in range(points.shape[1] - 1, 0, -1):
        narrower = _Search(points, ranked[:, :kept]).started(shares)
        if narrower.merit < best.merit:
            break
        best = narrower
    if best is full:
        return full
    best = _best_size(best.search.converged(best.sums, SEARCH_TOLERANCE), rng)
    # The finer mixture shows the directions better, which matters beside a sharp edge.
    shares, kept = best.shares(), best.search.directions.shape[1]
    turned = _Search(points, _ranked_directions(points, shares)[:, :kept]).started(shares)
    return turned if turned.merit > best.merit else best


def _step_over_all(best: _Candidate, points: Floats, rng: np.random.Generator) -> tuple[Floats, Ints]:
    """The components' sums over all the points, the heaviest first, and each point's component."""
    start = best.sums[np.argsort(-best.sums[:, 0], kind="stable")]
    sums, owners = np.zeros_like(start), []
    for first in range(0, len(points), SEARCH_TRIALS):
        table = products(points[first : first + SEARCH_TRIALS] @ best.search.directions)
        shares = memberships(start, table)[0]
        sums += summed(shares, table)
        owners.append(_draw_members(shares, rng))
    return sums, np.concatenate(owners)


def select_mixture(points: Floats, rng: np.random.Generator) -> tuple[Mixture, Ints, float]:
    """The mixture for standardised points (n, r) in random order, each point's component, and BIC's charge.

    The charge is in log likelihood, for the parameters beyond those of one normal.
    """
    identity, seen = np.eye(points.shape[1]), points[:SEARCH_TRIALS]
    best = _best_size(_Search(seen, identity).started(np.ones((1, len(seen)))), rng)
    if len(best.sums) > 1:
        best = _in_fewer_directions(seen, best, rng)
        best = best.search.converged(best.sums, FINAL_TOLERANCE)
    sums, owners = _step_over_all(best, points, rng)
    parts, directions = components(sums), best.search.directions
    along = directions @ parts.factors
    factors = np.linalg.cholesky(along @ along.swapaxes(1, 2) + (identity - directions @ directions.T))
    along_count = directions.shape[1]
    parameters = (len(sums) - 1) * sums.shape[1] + (len(identity) - along_count) * along_count
    charge = float(0.5 * parameters * np.log(len(points)))
    return Mixture.of_components(parts.counts, parts.means @ directions.T, factors), owners, charge
