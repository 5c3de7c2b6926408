"""Estimate, standard uncertainty and coverage interval from Monte Carlo trials (JCGM 101, 7.6 to 7.9)."""

import math
from dataclasses import dataclass

import numpy as np

from calibration.arrays import Floats
from calibration.codes import TrialCode
from calibration.findings import Refusal

DEFAULT_PROBABILITY = 0.95
# With fewer trials than this outside an interval, its ends are single extreme draws.
MIN_TRIALS_OUTSIDE = 5
# Values that stay in the processor's cache.
SORTED_AT_A_TIME = 160_000


@dataclass(frozen=True)
class Summary:
    """One entry a quantity in each array."""

    estimate: Floats
    standard_uncertainty: Floats
    low: Floats
    high: Floats

    def with_interval_of(self, other: "Summary") -> "Summary":
        return Summary(self.estimate, self.standard_uncertainty, other.low, other.high)

    def moved_by(self, shift: Floats) -> "Summary":
        return Summary(self.estimate + shift, self.standard_uncertainty, self.low + shift, self.high + shift)


def check_trials(count: int, probability: float) -> None:
    """Refuse a coverage probability that is none, or that `count` trials cannot resolve."""
    if not 0.5 <= probability < 1:
        raise Refusal(TrialCode.BAD_PROBABILITY, probability=probability)
    needed = math.ceil(round(MIN_TRIALS_OUTSIDE / (1 - probability), 6))
    if count < needed:
        raise Refusal(TrialCode.TOO_FEW_TRIALS, trials=count, probability=probability, needed=needed)


def symmetric_interval(trials: Floats, probability: float = DEFAULT_PROBABILITY) -> tuple[float, float]:
    """The interval that leaves equal probability on either side, for trials of shape (n,)."""
    low, high = np.quantile(trials, [(1 - probability) / 2, (1 + probability) / 2])
    return float(low), float(high)


def shortest_interval(trials: Floats, probability: float = DEFAULT_PROBABILITY) -> tuple[float, float]:
    """The shortest interval that holds `probability` of the trials, shape (n,).

    The width hardly changes near its minimum, so the raw minimum wanders with the seed. Each candidate's
    width is therefore averaged with its neighbours', in a window that closes towards either end so that a
    one-sided interval stays one-sided. The interval holds the same number of trials either way.
    """
    low, high = _shortest(np.sort(trials)[None], probability)
    return float(low[0]), float(high[0])


def _shortest(ordered: Floats, probability: float) -> tuple[Floats, Floats]:
    """`ordered` is (quantities, n), ascending."""
    count = ordered.shape[1]
    span = min(round(probability * count), count - 1)
    widths = ordered[:, span:].astype(np.float64) - ordered[:, : count - span]
    start = np.arange(count - span)
    reach = (start * start[::-1]) // len(start)
    total = np.cumsum(np.pad(widths - widths.min(1, keepdims=True), ((0, 0), (1, 0))), axis=1)
    best = np.argmin((total[:, start + reach + 1] - total[:, start - reach]) / (2 * reach + 1), axis=1)
    rows = np.arange(len(ordered))
    return ordered[rows, best], ordered[rows, best + span]


def column_blocks(trials: Floats) -> list[slice]:
    """The columns of `trials` (n, quantities), a few at a time."""
    step = max(1, SORTED_AT_A_TIME // len(trials))
    return [slice(first, first + step) for first in range(0, trials.shape[1], step)]


def sorted_columns(trials: Floats) -> Floats:
    """(quantities, n): each column as an ascending row."""
    # The first copy gathers the block into the cache, where turning it is cheap.
    rows = np.ascontiguousarray(trials).T.copy()
    rows.sort()
    return rows


def summarise(trials: Floats, probability: float = DEFAULT_PROBABILITY) -> Summary:
    """Mean, standard deviation and shortest interval of each column of `trials`, shape (n, quantities)."""
    blocks = column_blocks(trials)
    return Summary(*np.hstack([summary_rows(sorted_columns(trials[:, some]), probability) for some in blocks]))


def summary_rows(ordered: Floats, probability: float) -> Floats:
    """(4, quantities): the fields of a `Summary`, from sorted columns."""
    count = ordered.shape[1]
    # Working from one of the trials keeps a constant column's uncertainty exactly zero.
    middle = ordered[:, count // 2].astype(np.float64)
    offsets = ordered - middle[:, None]
    mean = offsets.mean(1)
    variance = (np.einsum("ij,ij->i", offsets, offsets) - count * mean**2) / (count - 1)
    return np.array([middle + mean, np.sqrt(np.maximum(variance, 0)), *_shortest(ordered, probability)])


def covariance_about(trials: Floats, mean: Floats, columns: list[int] | slice = slice(None)) -> Floats:
    """The covariance of some columns, whose mean is known, without a copy of all the trials."""
    step = max(1, 1_000_000 // trials.shape[1])
    blocks = (trials[first : first + step, columns] - mean for first in range(0, len(trials), step))
    return sum((block.T @ block for block in blocks), np.zeros((len(mean), len(mean)))) / (len(trials) - 1)


def numerical_tolerance(standard_uncertainty: float, digits: int = 2) -> float:
    """Half a unit in the last of `digits` significant digits of the uncertainty (JCGM 101, 7.9.2)."""
    if standard_uncertainty <= 0:
        return 0.0
    exponent = int(f"{standard_uncertainty:.{digits - 1}e}".split("e")[1])
    return 0.5 * 10.0 ** (exponent - digits + 1)
