"""Whether the trials depart from a multivariate normal, and by how much.

With many trials the tests find departures too small to matter, so each carries its size beside its p value.
"""

from dataclasses import dataclass
from typing import TypeVar

import numpy as np
from scipy import stats

from calibration.arrays import Floats
from calibration.coverage import symmetric_interval
from stages.rosenblatt.basis import triangular_basis

Name = TypeVar("Name")

# The chance of a false alarm from all the tests together.
SIGNIFICANCE = 0.05
# scipy's p value for Shapiro-Wilk holds up to this many values.
SHAPIRO_TRIALS = 5000
# Each of these moves an end of a normal's 95 % interval by about a tenth of the standard uncertainty, or the
# end of a 99 % one where it is the tails that differ.
NOTABLE_END_SHIFT = 0.1
NOTABLE_SKEWNESS = 0.2
NOTABLE_KURTOSIS = 0.3
# The same share of Mardia's kurtosis, which moves the ellipsoid's coverage factor by about a tenth.
NOTABLE_KURTOSIS_SHARE = NOTABLE_KURTOSIS / 3


@dataclass(frozen=True)
class MardiaTest:
    value: float  # b1 for skewness, b2 for kurtosis
    if_normal: float  # what as many normal trials give on average
    statistic: float  # χ² for skewness, a normal score for kurtosis
    p_value: float
    notable: bool  # large enough to matter, if it is real


@dataclass(frozen=True)
class MarginalTest:
    shapiro_w: float
    p_value: float
    skewness: float
    excess_kurtosis: float
    end_shift: float  # the larger gap between an end of the 95 % interval and a normal's, in u
    notable: bool


def mardia(points: Floats) -> tuple[MardiaTest, MardiaTest]:
    """Skewness and kurtosis (Mardia 1970, divisor n) of uncorrelated unit points (n, r) about zero."""
    count, dimension = points.shape
    scores = points * np.sqrt(count / (count - 1))
    # The mean cube of all n² inner products is the squared length of the tensor of third moments.
    b1 = float(sum((((scores.T * column) @ scores / count) ** 2).sum() for column in scores.T))
    freedom = dimension * (dimension + 1) * (dimension + 2) / 6
    chi2, b1_normal = count * b1 / 6, 6 * freedom / count
    b2 = float(((scores**2).sum(axis=1) ** 2).mean())
    b2_limit = dimension * (dimension + 2)
    z, b2_normal = (b2 - b2_limit) / np.sqrt(8 * b2_limit / count), b2_limit * (count - 1) / (count + 1)
    return (
        MardiaTest(b1, b1_normal, chi2, stats.chi2.sf(chi2, freedom), b1 - b1_normal > NOTABLE_SKEWNESS**2),
        MardiaTest(b2, b2_normal, z, 2 * stats.norm.sf(abs(z)), abs(b2 / b2_normal - 1) > NOTABLE_KURTOSIS_SHARE),
    )


def marginal_test(values: Floats, rng: np.random.Generator) -> MarginalTest:
    scores = (values - values.mean()) / values.std(ddof=1)
    tested = scores if len(scores) <= SHAPIRO_TRIALS else rng.choice(scores, SHAPIRO_TRIALS, replace=False)
    # A column that differs in a handful of trials can look constant in the subset, and is as far from normal.
    w, p_value = stats.shapiro(tested) if np.ptp(tested) else (0.0, 0.0)
    skewness, kurtosis = float(stats.skew(scores)), float(stats.kurtosis(scores))
    end_shift = float(np.abs(np.subtract(symmetric_interval(scores), stats.norm.interval(0.95))).max())
    notable = end_shift > NOTABLE_END_SHIFT or abs(skewness) > NOTABLE_SKEWNESS or abs(kurtosis) > NOTABLE_KURTOSIS
    return MarginalTest(float(w), float(p_value), skewness, kurtosis, end_shift, notable)


def detected(tests: dict[Name, MardiaTest | MarginalTest]) -> list[Name]:
    """The tests that reject normality, sharing the significance level equally (Bonferroni)."""
    return [name for name, test in tests.items() if test.p_value < SIGNIFICANCE / len(tests)]


def least_normal_pairs(trials: Floats, pairs: list[tuple[int, int]]) -> list[tuple[int, int]]:
    """`pairs` of columns, the least normal first."""

    def departure(pair: tuple[int, int]) -> float:
        rows = trials.T[list(pair)]
        basis = triangular_basis(rows - rows.mean(axis=1, keepdims=True))[1]
        if len(basis) < 2:
            return 0.0
        skewness, kurtosis = mardia(basis.T * np.sqrt(len(trials) - 1))
        return skewness.statistic + kurtosis.statistic**2

    return sorted(pairs, key=departure, reverse=True)
