"""A hardness reading, corrected to the reference conditions."""

import math
from dataclasses import dataclass

import numpy as np

from calibration.arrays import Floats
from stages.hardness.estimates import student_factor


@dataclass(frozen=True)
class Corrected:
    value: float
    correction: float
    correction_uncertainty: float  # from the coefficients and the conditions, without the reading's own
    standard_uncertainty: float
    low: float
    high: float


def correct_reading(
    reading: float,
    conditions: Floats,
    reference: Floats,
    *,
    slopes: Floats,
    covariance: Floats,
    coverage_factor: float,
    probability: float,
    reading_uncertainty: float,
    condition_uncertainty: Floats,
) -> Corrected:
    """reading + Σ slope (reference − condition), for a reading independent of those that gave the slopes.

    `covariance` and `coverage_factor` are the slopes'. A slope and its condition are both uncertain, so
    their product has the second-order term u²(slope) u²(condition), which matters for a slope near zero.
    """
    step = reference - conditions
    correction = float(slopes @ step)
    from_slopes = max(float(step @ covariance @ step), 0) + np.diag(covariance) @ condition_uncertainty**2
    from_conditions = slopes**2 @ condition_uncertainty**2
    variance = float(from_slopes + from_conditions + reading_uncertainty**2)
    share = float(from_slopes / variance) if variance else 0.0
    # Coverage factors weighted by their shares of the variance (Cochran and Cox).
    factor = share * coverage_factor + (1 - share) * student_factor(math.inf, probability)
    expanded = factor * math.sqrt(variance)
    value = reading + correction
    return Corrected(
        value=value,
        correction=correction,
        correction_uncertainty=math.sqrt(from_slopes + from_conditions),
        standard_uncertainty=math.sqrt(variance),
        low=value - expanded,
        high=value + expanded,
    )
