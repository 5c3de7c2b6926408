"""What a metrologist should know about a fit before quoting it."""

from collections.abc import Iterator

import numpy as np
from scipy import special

from calibration.findings import Finding
from stages.hardness.codes import HardnessCode as C
from stages.hardness.experiment import ROUNDING, Design, Experiment
from stages.hardness.headline import ALARM_LEVEL, MAX_SCATTER_SHARE, MIN_MISFIT_DOF, TEST_LEVEL, Headline
from stages.hardness.points import MAX_INFLATION, Points, scatter_share, variance_inflation

# Machines hold a setting to a few percent, so a factor that varies less may never have been changed.
SETTING_SCATTER = 0.03


def cautions(experiment: Experiment, design: Design, points: Points, headline: Headline) -> tuple[Finding, ...]:
    return (*_of_design(experiment, design, points, headline), *_of_residuals(experiment, points, headline))


def _of_design(experiment: Experiment, design: Design, points: Points, headline: Headline) -> Iterator[Finding]:
    inflation = variance_inflation(design)
    if tied := [n for n, gain in zip(experiment.factor_names, inflation, strict=True) if gain > MAX_INFLATION]:
        yield Finding(C.FACTORS_OVERLAP, factors=tied, ratio=np.sqrt(inflation.max()))
    for name, share in zip(experiment.factor_names, scatter_share(design, points), strict=True):
        if share > MAX_SCATTER_SHARE:
            yield Finding(C.REPEATS_DIFFER, factor=name)
    scatter = headline.scatter
    if points.repeat_dof == 0:
        if experiment.points is None and not experiment.states_uncertainty:
            yield Finding(C.NO_REPEATS)
        for name, values in zip(experiment.factor_names, experiment.factors.T, strict=True):
            if experiment.intercept and values.std() < SETTING_SCATTER * abs(values.mean()):
                yield Finding(C.FACTOR_NEARLY_CONSTANT, factor=name, lowest=values.min(), highest=values.max())
    elif scatter.repeat_dof == 0:
        yield Finding(C.SECTORS_USE_REPEATS)
    elif scatter.misfit_dof == 0:
        yield Finding(C.NO_SPARE_POINTS, points=len(points.counts))
    elif scatter.misfit_dof < MIN_MISFIT_DOF:
        yield Finding(C.FEW_SPARE_POINTS, points=len(points.counts), dof=scatter.misfit_dof)


def _of_residuals(experiment: Experiment, points: Points, headline: Headline) -> Iterator[Finding]:
    solution = headline.solution
    residuals = solution.residuals * solution.row_scale
    if np.abs(residuals).max() <= ROUNDING * np.abs(experiment.response).max():
        if not experiment.states_uncertainty:
            yield Finding(C.EXACT_PLANE, response=experiment.response_name)
        return
    if headline.as_stated is not None and headline.added_variance > 0:
        yield Finding(C.VARIANCE_ADDED, deviation=np.sqrt(headline.added_variance), response=experiment.response_name)
    chance = headline.scatter.misfit_probability
    if chance is not None and chance < TEST_LEVEL and headline.misfit_deviation > 0:
        yield Finding(C.LACK_OF_FIT, deviation=headline.misfit_deviation, p_value=chance)
    if (row := _outlier(headline)) is not None:
        yield Finding(C.OUTLYING_READING, row=experiment.row_number(row), residual=residuals[row])
    elif headline.unequal_repeatability:
        row = int(np.argmax(headline.scatter.point_squares[points.index]))
        yield Finding(C.UNEQUAL_REPEATABILITY, row=experiment.row_number(row))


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
