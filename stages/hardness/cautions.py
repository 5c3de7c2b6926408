"""What a metrologist should know about a fit before quoting it."""

from collections.abc import Iterator

import numpy as np
from scipy import special

from stages.hardness.experiment import ROUNDING, Design, Experiment, quoted
from stages.hardness.headline import ALARM_LEVEL, MAX_SCATTER_SHARE, MIN_MISFIT_DOF, TEST_LEVEL, Headline
from stages.hardness.points import MAX_INFLATION, Points, scatter_share, variance_inflation

# Machines hold a setting to a few percent, so a factor that varies less may never have been changed.
SETTING_SCATTER = 0.03


def cautions(experiment: Experiment, design: Design, points: Points, headline: Headline) -> tuple[str, ...]:
    return (*_of_design(experiment, design, points, headline), *_of_residuals(experiment, points, headline))


def _of_design(experiment: Experiment, design: Design, points: Points, headline: Headline) -> Iterator[str]:
    inflation = variance_inflation(design)
    if tied := [n for n, gain in zip(experiment.factor_names, inflation, strict=True) if gain > MAX_INFLATION]:
        yield (
            f"The design barely separates {quoted(tied)}: the overlap multiplies their uncertainties by up "
            f"to {np.sqrt(inflation.max()):.3g}. Use these coefficients only together, with their covariance."
        )
    for name, share in zip(experiment.factor_names, scatter_share(design, points), strict=True):
        if share > MAX_SCATTER_SHARE:
            yield (
                f"Rows taken as repeats differ much in '{name}'. Check the design points; the published "
                "method and WTLS see only their means."
            )
    scatter = headline.scatter
    if points.repeat_dof == 0:
        if experiment.points is None and not experiment.states_uncertainty:
            yield (
                "No repeats were recognised, so the uncertainty rests on the residuals and takes the rows as "
                "independent. If there are repeats, name the column that numbers the design points."
            )
        for name, values in zip(experiment.factor_names, experiment.factors.T, strict=True):
            if experiment.intercept and values.std() < SETTING_SCATTER * abs(values.mean()):
                yield (
                    f"Column '{name}' is nearly constant ({values.min():g} to {values.max():g}). "
                    "If that is only scatter about one setting, leave it out of the factors."
                )
    elif scatter.repeat_dof == 0:
        yield "The sector effects use up all the repeats, so lack of fit cannot be told from repeatability."
    elif scatter.misfit_dof == 0:
        yield (
            f"The plane passes through all {len(points.counts)} design points, so lack of fit cannot be seen "
            "and is not in the uncertainty. Add design points."
        )
    elif scatter.misfit_dof < MIN_MISFIT_DOF:
        yield (
            f"{len(points.counts)} design points say little about lack of fit (degrees of freedom: "
            f"{scatter.misfit_dof}). The interval allows for that, and is wide. Add design points."
        )


def _of_residuals(experiment: Experiment, points: Points, headline: Headline) -> Iterator[str]:
    solution = headline.solution
    residuals = solution.residuals * solution.row_scale
    if np.abs(residuals).max() <= ROUNDING * np.abs(experiment.response).max():
        if not experiment.states_uncertainty:
            yield (
                f"The plane fits '{experiment.response_name}' exactly, so the uncertainties show only "
                "rounding. State the uncertainty of the readings, at least their resolution."
            )
        return
    if headline.as_stated is not None and headline.added_variance > 0:
        yield (
            "The residuals exceed what the stated uncertainties explain. A standard deviation of "
            f"{np.sqrt(headline.added_variance):.2g} was added to every '{experiment.response_name}'."
        )
    chance = headline.scatter.misfit_probability
    if chance is not None and chance < TEST_LEVEL and headline.misfit_deviation > 0:
        yield (
            f"The design points depart from the plane by {headline.misfit_deviation:.2g} more than their "
            f"repeats explain (p = {chance:.2g}). The uncertainty includes this; look for curvature or drift."
        )
    if (row := _outlier(headline)) is not None:
        yield (
            f"The reading in {experiment.row_name(row)} lies {residuals[row]:+.3g} from the plane, far more "
            "than the others. It was kept: check it for a typing error or a bad indentation."
        )
    elif headline.unequal_repeatability:
        row = int(np.argmax(headline.scatter.point_squares[points.index]))
        yield (
            f"The repeats of the design point in {experiment.row_name(row)} scatter more than the others. "
            "Each point's own repeatability was used wherever that widens the uncertainty."
        )


def _outlier(headline: Headline) -> int | None:
    """The row whose externally studentised residual is too large for the number of rows."""
    solution = headline.solution
    freedom = 1 - np.einsum("rp,pr->r", solution.matrix, solution.influence)
    if solution.dof < 2:
        return None
    # A row that alone determines a parameter has no residual to judge.
    squares = np.where(freedom > 1e-6, solution.residuals**2 / freedom.clip(1e-6), 0)
    row = int(np.argmax(squares))
    chance = special.betaincc(0.5, (solution.dof - 1) / 2, min(squares[row] / solution.chi_squared, 1))
    return row if chance * len(squares) < ALARM_LEVEL else None
