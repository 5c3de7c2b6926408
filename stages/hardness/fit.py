"""The sensitivity coefficients of one block, by every method."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.linalg import orth

from calibration.arrays import Floats
from calibration.coverage import DEFAULT_PROBABILITY, check_trials
from calibration.findings import Finding
from stages.hardness.cautions import cautions
from stages.hardness.estimates import Estimate, student_factor
from stages.hardness.experiment import ROUNDING, Design, Experiment, build_design
from stages.hardness.headline import Headline, fit_headline
from stages.hardness.least_squares import Solution, ordinary_fit, total_fit
from stages.hardness.points import Points, check_points, find_points
from stages.hardness.published import Distribution, PointMeans, Published, point_means, run_published
from stages.hardness.scatter import RANK_TOLERANCE


@dataclass(frozen=True)
class Analysis:
    """Everything that needs no random numbers."""

    experiment: Experiment
    points: Points
    headline: Headline
    ordinary: Estimate
    total: Estimate | None  # None where nothing gives the weights
    total_chi_squared_per_dof: float | None
    sector_effects: Floats
    residuals: Floats  # (rows,): of the headline fit, in the unit of the response
    repeatability: float | None  # standard deviation of one indentation among its repeats
    findings: tuple[Finding, ...]

    @property
    def levelled_response(self) -> Floats:
        """The response without the sector effects."""
        sectors = self.experiment.sectors
        return self.experiment.response - (0 if sectors is None else self.sector_effects[sectors])

    @property
    def level(self) -> float:
        return float(self.experiment.response.mean())

    def point_means(self, distribution: Distribution) -> PointMeans:
        repeat_dof = self.headline.scatter.repeat_dof
        return point_means(self.experiment, self.points, self.levelled_response, repeat_dof, distribution)


def fit_sensitivities(experiment: Experiment, probability: float = DEFAULT_PROBABILITY) -> Analysis:
    """Fit response = intercept + Σ coefficient × factor (+ sector effect) to the indentations."""
    design = build_design(experiment)
    points = find_points(experiment)
    check_points(experiment, design, points)
    headline = fit_headline(experiment, design, points, probability)
    solution, scatter = headline.solution, headline.scatter

    ordinary = ordinary_fit(design.matrix, experiment.response)
    total, total_dof = _total_fit(experiment, design, points, headline)
    typical_variance = 1 / np.mean(solution.row_scale**-2)
    return Analysis(
        experiment=experiment,
        points=points,
        headline=headline,
        ordinary=_estimate(design, ordinary, ordinary.mean_square, ordinary.dof, probability),
        total=_estimate(design, total, 1.0, total_dof, probability) if total else None,
        total_chi_squared_per_dof=total.mean_square if total and total.dof else None,
        sector_effects=design.to_sector_effects @ solution.parameters,
        residuals=solution.residuals * solution.row_scale,
        repeatability=math.sqrt(scatter.repeat_square * typical_variance) if scatter.repeat_dof else None,
        findings=cautions(experiment, design, points, headline),
    )


def simulate_published(
    analysis: Analysis,
    trials: int,
    rng: np.random.Generator,
    *,
    distribution: Distribution = "t",
    probability: float = DEFAULT_PROBABILITY,
    advance: Callable[[int], None] | None = None,
) -> Published:
    """The published Monte Carlo method on the design points. `advance` hears of each batch of trials."""
    check_trials(trials, probability)
    means = analysis.point_means(distribution)
    intercept = analysis.experiment.intercept
    return run_published(means, trials, rng, intercept=intercept, probability=probability, advance=advance)


def _total_fit(
    experiment: Experiment, design: Design, points: Points, headline: Headline
) -> tuple[Solution | None, float]:
    """Weighted total least squares and the degrees of freedom of its weights, stated or from the repeats."""
    if headline.as_stated is not None:
        return (headline.as_stated if headline.as_stated.converged else None), math.inf
    if experiment.states_uncertainty:
        return headline.solution, headline.solution.dof
    scatter = headline.scatter
    if scatter.repeat_square <= (ROUNDING * np.abs(experiment.response).max()) ** 2:
        return None, 0
    total = _fit_to_means(experiment, design, points, headline)
    return (total if total.converged else None), scatter.repeat_dof


def _fit_to_means(experiment: Experiment, design: Design, points: Points, headline: Headline) -> Solution:
    """A total fit to the points' means, with the pooled scatter of the repeats as their uncertainty."""
    factors = design.factor_columns
    deviations = points.deviations(design.matrix)
    factor_variance = np.zeros(deviations.shape[1])
    factor_variance[factors] = np.sum(deviations[:, factors] ** 2, axis=0) / points.repeat_dof
    # What the repeats say about the sectors joins as further rows, so that its uncertainty counts too.
    within = points.deviations(experiment.response) - deviations[:, factors] @ headline.solution.parameters[factors]
    deviations[:, factors] = 0
    basis = orth(deviations, rcond=RANK_TOLERANCE)
    return total_fit(
        np.vstack([points.means(design.matrix), basis.T @ deviations]),
        np.outer(np.append(1 / points.counts, np.zeros(basis.shape[1])), factor_variance),
        np.append(points.means(experiment.response), basis.T @ within),
        headline.scatter.repeat_square / np.append(points.counts, np.ones(basis.shape[1])),
    )


def _estimate(design: Design, solution: Solution, variance: float, dof: float, probability: float) -> Estimate:
    root = design.to_coefficients @ solution.propagation
    coefficients = design.to_coefficients @ solution.parameters
    return Estimate(coefficients, variance * root @ root.T, dof, student_factor(dof, probability))
