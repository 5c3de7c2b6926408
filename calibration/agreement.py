"""Whether two Monte Carlo evaluations agree, by the numerical tolerance of JCGM 101 (8.2)."""

import math
from dataclasses import dataclass

import numpy as np

from calibration.arrays import Floats
from calibration.coverage import MIN_TRIALS_OUTSIDE, Summary, numerical_tolerance, summarise

BATCHES = 10
# A difference counts as beyond the tolerance when it passes it by this many of its own standard errors.
NOISE_DEVIATIONS = 3.0


@dataclass(frozen=True)
class Difference:
    """The largest over all quantities."""

    estimate: float
    standard_uncertainty: float
    relative_uncertainty: float
    interval_end: float


@dataclass(frozen=True)
class Verdict:
    agree: bool | None  # None where sampling noise could explain the difference
    worst: int  # the quantity that is furthest beyond, or nearest to, its tolerance
    interval_end: float
    tolerance: float


def difference(reference: Summary, other: Summary) -> Difference:
    of_u = np.abs(other.standard_uncertainty - reference.standard_uncertainty)
    return Difference(
        estimate=float(np.abs(other.estimate - reference.estimate).max()),
        standard_uncertainty=float(of_u.max()),
        relative_uncertainty=float((of_u / np.maximum(reference.standard_uncertainty, 1e-300)).max()),
        interval_end=float(np.abs(_ends(other) - _ends(reference)).max()),
    )


def batch_ends(trials: Floats, probability: float) -> Floats | None:
    """(BATCHES, 2, quantities): the interval ends of each batch of trials. None if the batches are too small."""
    if len(trials) // BATCHES * (1 - probability) < MIN_TRIALS_OUTSIDE - 1e-9:
        return None
    return np.array([_ends(summarise(batch, probability)) for batch in np.array_split(trials, BATCHES)])


def judge(reference: Summary, other: Summary, batch_differences: Floats | None, digits: int) -> Verdict:
    """`batch_differences` are those of the two evaluations' `batch_ends`, and show the sampling noise."""
    tolerance = np.array([numerical_tolerance(u, digits) for u in reference.standard_uncertainty])
    apart = np.abs(_ends(other) - _ends(reference))
    noise = math.inf if batch_differences is None else batch_differences.std(0, ddof=1) / math.sqrt(BATCHES)
    clearly_beyond = bool((apart - NOISE_DEVIATIONS * noise > tolerance).any())
    worst = int(np.argmax(apart.max(0) / np.maximum(tolerance, 1e-300)))
    agree = True if (apart <= tolerance).all() else (False if clearly_beyond else None)
    return Verdict(agree, worst, float(apart[:, worst].max()), float(tolerance[worst]))


def _ends(summary: Summary) -> Floats:
    return np.array([summary.low, summary.high])
