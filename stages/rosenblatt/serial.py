"""Serial correlation: how far the rows of a Markov chain repeat what the rows before them said."""

from dataclasses import dataclass

import numpy as np
from scipy import fft, special, stats

from calibration.arrays import Floats
from stages.rosenblatt.basis import triangular_basis

# The chance that independent rows are called correlated, for the first lag and again for all others together.
FALSE_ALARM = 5e-4
# A correlation below this costs under a fifth of the rows, however surely it is there.
LEAST_CORRELATION = 0.1
# An ensemble sampler writes its chains in turn, so that a row follows the one this many rows above it.
MAX_CHAINS = 1024
MIN_CHAIN_ROWS = 10
MIN_ROWS = 20  # no density is fitted to fewer
# More rows only cost time: these resolve a correlation that lasts for thousands of rows.
MAX_ROWS_SEEN = 100_000
# Nested sampling writes rows in the order of their likelihood. Its weights then change this much more smoothly
# than any variable, which those of a chain, being a function of the variables, cannot.
SMOOTHER_WEIGHTS = 50
# Rows are copies if this share of them occur again. One row above the largest share is a tie instead.
COPIED_SHARE = 0.1
LARGEST_COPY_SHARE = 0.05
TREND_DEGREE = 5  # of the polynomial that takes out what sorting by one column does to the others


@dataclass(frozen=True)
class SerialCorrelation:
    correlation: float  # between successive rows of a chain, in the variable where it is largest
    chains: int  # written in turn; 1 for one chain, or for chains written one after another
    rows_per_independent: float  # the integrated autocorrelation time, in the variable where it is longest


def serial_correlation(values: Floats, weights: Floats | None = None) -> SerialCorrelation | None:
    """None for rows (n, d) that are independent, or that were merely sorted."""
    if len(values) < MIN_ROWS or not len(scores := _scores(values, weights)):
        return None
    count = scores.shape[1]
    correlations = np.array([_autocorrelation(row) for row in scores])
    lags = np.arange(1, max(1, min(MAX_CHAINS, count // MIN_CHAIN_ROWS)) + 1)
    chance = FALSE_ALARM / len(scores) / np.where(lags == 1, 1, len(lags))
    largest = correlations[:, lags].max(axis=0)
    found = largest > np.maximum(LEAST_CORRELATION, -special.ndtri(chance) / np.sqrt(count))
    if not found.any():
        return None
    # Chains that are alike also lift the first lag, but far less than the lag that separates them.
    chains = int(lags[np.argmax(found & (largest > largest.max() / 2))])
    along = correlations[:, ::chains]
    return SerialCorrelation(float(along[:, 1].max()), chains, max(map(_autocorrelation_time, along)))


def scattered_copies(values: Floats) -> tuple[Floats, Floats] | None:
    """The different rows and how often each occurs, if many rows (n, d) are copies, as after resampling.

    Rounding repeats rows too, but then it repeats each column's values far more often.
    """
    varying = values[:, np.ptp(values, axis=0) > 0]
    levels = sorted(len(np.unique(column)) for column in varying.T)
    if len(levels) < 2 or levels[-1] > (1 - COPIED_SHARE) * len(values):
        return None
    _, first, counts = np.unique(values, axis=0, return_index=True, return_counts=True)
    is_widespread = np.mean(counts > 1) > COPIED_SHARE and counts.max() < LARGEST_COPY_SHARE * len(values)
    if not is_widespread or levels[-2] < len(counts) / 2:
        return None
    order = np.argsort(first)
    return values[first[order]], counts[order].astype(float)


def _scores(values: Floats, weights: Floats | None) -> Floats:
    """(series, n): normal scores of the variables and of their uncorrelated parts, which may move more slowly."""
    values = values[:, np.ptp(values, axis=0) > 0]
    if not values.size or _is_grid(values):
        return np.empty((0, 0))
    is_key = _is_monotonic(values)
    seen = values[:MAX_ROWS_SEEN, ~is_key].T
    if not len(seen):
        return seen
    parts = triangular_basis(seen - seen.mean(axis=1, keepdims=True))[1]
    series = seen if is_key.any() else np.vstack([seen, parts[1:]])
    scores = special.ndtri((stats.rankdata(series, axis=1) - 0.5) / series.shape[1])
    if is_key.any():
        place = special.ndtri((np.arange(scores.shape[1]) + 0.5) / len(values))
        trend = np.vander(place, TREND_DEGREE + 1)
        left = scores - (trend @ np.linalg.lstsq(trend, scores.T)[0]).T
        scores = left[left.std(axis=1) > 0.1 * scores.std(axis=1)]  # the rest are functions of the sorted column
    scores = scores[np.ptp(scores, axis=1) > 0]
    if weights is not None and len(scores):
        roughness = _roughness(stats.rankdata(weights[:MAX_ROWS_SEEN]))
        if SMOOTHER_WEIGHTS * roughness < min(map(_roughness, scores)):
            return np.empty((0, 0))
    return scores


def _is_monotonic(values: Floats) -> Floats:
    return np.array([(steps >= 0).all() or (steps <= 0).all() for steps in map(np.diff, values.T)])


def _is_grid(values: Floats) -> bool:
    """Whether the rows are the cells of a histogram: sorted by one column, and within it by each of the others."""
    if values.shape[1] < 2 or not _is_monotonic(values).any():
        return False
    steps = np.diff(values, axis=0)
    steps = steps[steps.any(axis=1)]
    for keys in (steps, steps[:, ::-1]):
        first = np.argmax(keys != 0, axis=1)
        if (keys[np.arange(len(keys)), first] > 0).all() and np.mean(first == keys.shape[1] - 1) > 0.5:
            return True
    return False


def _roughness(series: Floats) -> float:
    """Von Neumann's ratio: 2 for independent values, and near 0 for a smooth curve."""
    return float(np.mean(np.diff(series) ** 2) / series.var()) if np.ptp(series) else np.inf


def _autocorrelation(series: Floats) -> Floats:
    size = fft.next_fast_len(2 * len(series), real=True)
    sums = fft.irfft(np.abs(fft.rfft(series - series.mean(), size)) ** 2, size)[: len(series)]
    return sums / sums[0]


def _autocorrelation_time(correlations: Floats) -> float:
    """Geyer's initial monotone sequence estimator (1992): sum pairs of lags for as long as they stay positive."""
    pairs = correlations[: len(correlations) // 2 * 2].reshape(-1, 2).sum(axis=1)
    return max(1.0, 2 * float(np.minimum.accumulate(pairs).clip(0).sum()) - 1)
