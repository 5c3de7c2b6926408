"""Which variables are worth trying a warp on."""

import numpy as np

from calibration.arrays import Floats
from stages.rosenblatt.expectation_maximisation import products
from stages.rosenblatt.model import RosenblattModel
from stages.rosenblatt.warp import Warp
from stages.rosenblatt.warp_fit import PARAMETERS, marginal_warp

# Nats a trial: what a skewness of 0.2 costs a normal. Less is not worth the time of a second search.
LEAST_DEPARTURE = 0.0033
# A variable that the others explain to this share of its standard deviation is tied to them. A warp would
# bend that tie, and neither a marginal nor a conditional of the tied variables would be a closed form.
TIED_BELOW = 1e-3
# A value that makes up this share of a column is a step, on which a warp would put a spike.
REPEATED_SHARE = 0.01
# Fewer trials do not show a tail well enough to extend it by a power law.
MIN_TRIALS = 200
# A normal's loss on what a curve leaves of a variable, below this share of its loss on the whole, is noise.
LEFT_BY_CURVE = 0.1
CURVE_TRIALS = 10_000
# Up to this loss, that of a skewness of 0.6, the series is a fair forecast of what a warp can gain.
MILD_DEPARTURE = 0.03


def price(trials: int) -> float:
    """What BIC charges for one warp, in log likelihood."""
    return float(0.5 * PARAMETERS * np.log(trials))


def _departure(values: Floats) -> float:
    """Roughly what a normal loses on skewness and long tails, in nats a trial (from the Edgeworth series)."""
    scores = (values - values.mean()) / values.std()
    squares = scores * scores
    return float((squares * scores).mean() ** 2 / 12 + max((squares * squares).mean() - 3, 0) ** 2 / 48)


def may_gain(plain: RosenblattModel, charge: float, trials: Floats) -> bool:
    """Whether warps could beat `plain`, for which BIC charged `charge`. It spares near-normal trials the search."""
    departures = np.array([_departure(trials[:, column]) for column in plain.free])
    notable = departures[departures >= LEAST_DEPARTURE]
    if not notable.size or notable.max() > MILD_DEPARTURE:
        return bool(notable.size)
    gained = (plain.logpdf(trials) - plain.as_normal().logpdf(trials)).sum() - charge
    return bool(len(trials) * notable.sum() > gained)


def is_tied(loading: Floats, column: int) -> bool:
    """Whether the other columns explain this one linearly, or nearly so."""
    rows = loading / np.maximum(np.linalg.norm(loading, axis=1, keepdims=True), np.finfo(float).tiny)
    others = np.delete(rows, column, axis=0).T
    # Without the cut-off, rounding in a tie among the others would count as one more direction.
    explained = others @ np.linalg.lstsq(others, rows[column], rcond=1e-10)[0]
    return bool(np.linalg.norm(rows[column] - explained) < TIED_BELOW)


def _is_curve(trials: Floats, column: int, least: float) -> bool:
    """Whether it is a quadratic of the others plus normal noise. A warp would make that noise uneven."""
    others = np.delete(trials, column, axis=1)
    others = others[:, np.ptp(others, axis=0) > 0]
    table = products((others - others.mean(axis=0)) / others.std(axis=0))
    values = trials[:, column] - trials[:, column].mean()
    left = values - table @ np.linalg.lstsq(table, values)[0]
    return bool(left.any()) and _departure(left) < min(least, LEFT_BY_CURVE * _departure(values))


def candidate_warps(trials: Floats, loading: Floats, free: list[int], seen: int) -> dict[int, Warp]:
    """A warp for each free column that may gain from one, fitted to the first `seen` of the shuffled `trials`."""
    if len(trials) < MIN_TRIALS:
        return {}
    least = max(LEAST_DEPARTURE, price(len(trials)) / len(trials))
    warps = {}
    for position, column in enumerate(free):
        values = trials[:, column]
        if _departure(values) < least or is_tied(loading, column):
            continue
        if np.unique(values, return_counts=True)[1].max() > REPEATED_SHARE * len(values):
            continue
        if not _is_curve(trials[:CURVE_TRIALS, free], position, least):
            # The extremes are always seen, or an edge could be put inside the trials.
            extremes = [at for at in (values.argmin(), values.argmax()) if at >= seen]
            warps[column] = marginal_warp(np.append(values[:seen], values[extremes]))
    return warps
