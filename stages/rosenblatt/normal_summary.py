"""The factors of the ellipsoidal and rectangular coverage regions (JCGM 102, 6.5 and 7.7)."""

from dataclasses import dataclass

import numpy as np
from scipy import stats

from calibration.arrays import Floats


@dataclass(frozen=True)
class Region:
    factor: float  # from the trials
    normal_factor: float  # from the mean and covariance alone
    normal_coverage: float  # the share of the trials that the normal's region holds


def _region(reach: Floats, normal_factor: float, probability: float) -> Region:
    return Region(float(np.quantile(reach, probability)), normal_factor, float((reach <= normal_factor).mean()))


def ellipsoid(points: Floats, probability: float) -> Region:
    """kp, the Mahalanobis distance that holds `probability` of uncorrelated unit points (n, r)."""
    normal_factor = float(stats.chi(points.shape[1]).ppf(probability))
    return _region(np.linalg.norm(points, axis=1), normal_factor, probability)


def rectangle(trials: Floats, probability: float) -> Region:
    """kq, such that mean ± kq u in every column at once holds `probability` of the trials (n, varying).

    The normal's factor shares out the excluded probability among the columns, so it holds at least as much.
    """
    reach = (np.abs(trials - trials.mean(axis=0)) / trials.std(axis=0, ddof=1)).max(axis=1)
    return _region(reach, float(stats.norm.isf((1 - probability) / (2 * trials.shape[1]))), probability)


def normal_density(values: Floats, mean: float, standard_deviation: float) -> Floats:
    return stats.norm.pdf(values, mean, standard_deviation)
