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
from calibration.errors import InputError
from stages.hardness.estimates import Estimate, blended_factor, equivalent_dof, student_factor
from stages.hardness.experiment import Design, Experiment
from stages.hardness.least_squares import Solution, ordinary_fit, total_fit, unexplained_variance
from stages.hardness.points import Points, scatter_share
from stages.hardness.scatter import Scatter, split_scatter, unequal_repeatability_probability

# The customary level at which a test overrules an assumption that only affects the uncertainty.
TEST_LEVEL = 0.05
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
    overall = solution.chi_squared / solution.dof
    has_misfit = scatter.is_split and scatter.misfit_square > max(scatter.repeat_square, floor)
    repeatability = max(scatter.repeat_square if has_misfit else overall, floor)

    factor = student_factor(math.inf if repeatability == floor > 0 else solution.dof, probability)
    misfit_variance = 0.0
    if has_misfit:
        misfit_variance = (scatter.misfit_square - repeatability) / scatter.misfit_gain
        misfit_factor = student_factor(scatter.misfit_effective_dof, probability)
        factor = blended_factor(1 - repeatability / scatter.misfit_square, misfit_factor, factor)
    elif repeatability > floor > 0:
        factor = blended_factor(1 - floor / repeatability, factor, student_factor(math.inf, probability))

    by_row = design.to_coefficients @ solution.influence
    by_point = points.sums((by_row / solution.row_scale).T).T
    misfit_covariance = misfit_variance * by_point @ by_point.T
    covariance = repeatability * by_row @ by_row.T + misfit_covariance

    propagated = np.sum((design.to_coefficients @ solution.propagation) ** 2, axis=1)
    covariance = _at_least(covariance, max(overall, floor) * propagated)
    unequal = unequal_repeatability_probability(scatter, points) < TEST_LEVEL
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


def _solve(experiment: Experiment, design: Design) -> tuple[Solution, Solution | None, float]:
    """The fit, the fit with the uncertainties as stated, and the variance added to get from one to the other."""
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
        raise InputError(
            "Weighted total least squares finds no minimum with the stated uncertainties. "
            "Check their units, and that the factors vary by much more than their uncertainties."
        )
    return solution, as_stated, added


def _explains(solution: Solution, added: float) -> bool:
    """Whether the stated uncertainties alone account for the residuals: any variance added left χ² short."""
    return added == 0 or solution.chi_squared < solution.dof * (1 - 1e-6)


def _at_least(covariance: Floats, variances: Floats) -> Floats:
    """Raise the diagonal to `variances` where it is below them, keeping the correlations."""
    present = np.diag(covariance)
    gain = np.sqrt(np.divide(variances, present, out=np.ones(len(present)), where=present > 0).clip(1))
    return covariance * np.outer(gain, gain)
