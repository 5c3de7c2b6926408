"""The uncertainty to quote: repeatability and lack of fit, each counted once.

Every indentation errs by its repeatability, and the repeats of a design point share one more error, the
point's departure from the plane. Both variances are estimated from the residuals and carried through the
fit in closed form, so nothing depends on a number of trials.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy import special

from calibration.arrays import Floats
from calibration.findings import Refusal
from stages.hardness.codes import HardnessCode as C
from stages.hardness.estimates import Estimate, equivalent_dof, student_factor
from stages.hardness.experiment import Design, Experiment
from stages.hardness.least_squares import Solution, ordinary_fit, total_fit, unexplained_variance
from stages.hardness.points import Points, scatter_share
from stages.hardness.scatter import Scatter, split_scatter, unequal_repeatability_probability

# The customary level at which a test overrules an assumption that only affects the uncertainty.
TEST_LEVEL = 0.05
# Stricter, for tests of single rows and points, so that nine sound groups seldom raise a false alarm.
ALARM_LEVEL = 0.01
# Lack of fit is pooled with repeatability only if its F test fails at this generous level, and F is below
# the ratio. Pooling less often covers over 97 % where the plane is true, more often under 93 % where not.
POOLING_LEVEL = 0.25
MAX_POOLED_RATIO = 1.4
# With fewer degrees of freedom than this, a large lack of fit often passes that test.
MIN_MISFIT_DOF = 3
# A factor that varies more than this among repeats is a covariate, which the points' means cannot check.
MAX_SCATTER_SHARE = 0.25


@dataclass(frozen=True)
class Headline:
    estimate: Estimate
    solution: Solution
    scatter: Scatter
    as_stated: Solution | None  # the total fit with nothing added, where the response has an uncertainty
    added_variance: float  # of the response, beyond what the stated uncertainties explain
    misfit_deviation: float  # standard deviation of the points about the plane, beyond repeatability
    unequal_repeatability: bool


def fit_headline(experiment: Experiment, design: Design, points: Points, probability: float) -> Headline:
    solution, as_stated, added = _solve(experiment, design)
    scatter = split_scatter(design, solution, points)
    # Stated uncertainties that explain the residuals are a floor; otherwise the residuals set the level.
    floor = 1.0 if experiment.states_uncertainty and _explains(solution, added) else 0.0
    repeatability, misfit_variance, factor = _components(solution, scatter, floor, probability)

    by_row = design.to_coefficients @ solution.influence
    by_point = points.sums((by_row / solution.row_scale).T).T
    misfit_covariance = misfit_variance * by_point @ by_point.T
    covariance = repeatability * by_row @ by_row.T + misfit_covariance

    propagated = np.sum((design.to_coefficients @ solution.propagation) ** 2, axis=1)
    covariance = _at_least(covariance, max(solution.mean_square, floor) * propagated)
    unequal = unequal_repeatability_probability(scatter, points) < ALARM_LEVEL
    if unequal:
        own = by_row**2 @ scatter.point_squares[points.index]
        covariance = _at_least(covariance, own + np.diag(misfit_covariance))
    if experiment.factor_uncertainty is None and scatter_share(design, points).max() < MAX_SCATTER_SHARE:
        # Scatter of a factor among repeats may be noise in its reading, which flattens the slope.
        # The points' means are nearly free of it, so the difference to their fit measures that bias.
        shift = design.to_coefficients @ scatter.shift_to_means
        covariance = covariance + np.outer(shift, shift)

    coefficients = design.to_coefficients @ solution.parameters
    estimate = Estimate(coefficients, covariance, equivalent_dof(factor, probability), factor)
    return Headline(estimate, solution, scatter, as_stated, added, math.sqrt(misfit_variance), unequal)


def _components(solution: Solution, scatter: Scatter, floor: float, probability: float) -> tuple[float, float, float]:
    """The whitened variance of a row, the variance of a point about the plane, and the coverage factor."""
    pooled = max(solution.mean_square, floor)
    as_stated = floor > 0 and not _exceeds(pooled / floor, solution.dof, math.inf)
    factor = student_factor(math.inf if as_stated else solution.dof, probability)
    if not scatter.is_split:
        return pooled, 0.0, factor

    misfit_factor = student_factor(scatter.misfit_effective_dof, probability)
    repeat = max(scatter.repeat_square, floor)
    ratio = scatter.misfit_square / repeat if repeat else math.inf
    if _exceeds(ratio, scatter.misfit_dof, scatter.repeat_dof if repeat > floor else math.inf):
        return repeat, (scatter.misfit_square - repeat) / scatter.misfit_gain, misfit_factor
    if scatter.misfit_dof < MIN_MISFIT_DOF:
        factor = max(factor, misfit_factor * math.sqrt(scatter.misfit_square / pooled))
    return pooled, 0.0, factor


def _exceeds(ratio: float, dof: int, reference_dof: float) -> bool:
    """Whether a ratio of mean squares is too large for the two to be taken as one variance."""
    if math.isinf(reference_dof):
        return ratio > MAX_POOLED_RATIO or special.chdtrc(dof, dof * ratio) < POOLING_LEVEL
    return ratio > MAX_POOLED_RATIO or special.fdtrc(dof, reference_dof, ratio) < POOLING_LEVEL


def _solve(experiment: Experiment, design: Design) -> tuple[Solution, Solution | None, float]:
    """The fit, the fit with the uncertainties as stated, and the variance that was added to those."""
    if not experiment.states_uncertainty:
        return ordinary_fit(design.matrix, experiment.response), None, 0.0
    problem = design.matrix, design.variances, experiment.response
    stated, as_stated = np.zeros(len(experiment.response)), None
    if experiment.response_uncertainty is not None:
        stated = experiment.response_uncertainty**2
        as_stated = total_fit(*problem, stated)
        if as_stated.converged and special.chdtrc(as_stated.dof, as_stated.chi_squared) >= TEST_LEVEL:
            return as_stated, as_stated, 0.0
    added = unexplained_variance(*problem, stated)
    solution = total_fit(*problem, stated + added)
    if not solution.converged:
        raise Refusal(C.NO_TOTAL_FIT)
    return solution, as_stated, added


def _explains(solution: Solution, added: float) -> bool:
    """Whether the stated uncertainties alone account for the residuals: any variance added left χ² short."""
    return added == 0 or solution.chi_squared < solution.dof * (1 - 1e-6)


def _at_least(covariance: Floats, variances: Floats) -> Floats:
    """Raise the diagonal to `variances` where it is below them, keeping the correlations."""
    present = np.diag(covariance)
    gain = np.sqrt(np.divide(variances, present, out=np.ones(len(present)), where=present > 0).clip(1))
    return covariance * np.outer(gain, gain)
