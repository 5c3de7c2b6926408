"""From the stage's results to the parts of hardness.json."""

import math

from pipeline.hardness.groups import GroupRows
from pipeline.records.hardness import (
    INTERCEPT,
    Checkpoint,
    Coefficient,
    Comparison,
    Group,
    Indentation,
    LackOfFit,
    PublishedFigures,
)
from stages.hardness.estimates import Estimate
from stages.hardness.fit import Analysis
from stages.hardness.published import Published


def group_record(rows: GroupRows, analysis: Analysis, published: Published, units: dict[str, str]) -> Group:
    experiment, headline = rows.experiment, analysis.headline.estimate
    coefficients = {
        name: Coefficient(
            **_comparison(headline, at).model_dump(),
            expanded_uncertainty=headline.expanded_uncertainty[at],
            significant=bool(headline.significant[at]),
            unit=_unit(units.get(experiment.response_name), name, units),
            published=_published(published, at),
            ols=_comparison(analysis.ordinary, at),
            wtls=_comparison(analysis.total, at) if analysis.total else None,
        )
        for at, name in enumerate(experiment.coefficient_names)
    }
    return Group(
        labels=rows.labels,
        level=analysis.level,
        coefficients=coefficients,
        covariance=headline.covariance.tolist(),
        correlation=headline.correlation.tolist(),
        coverage_factor=headline.coverage_factor,
        degrees_of_freedom=headline.dof if math.isfinite(headline.dof) else None,
        method="wtls" if experiment.states_uncertainty else "ols",
        design_points=len(analysis.points.counts),
        repeats=analysis.points.recognition,
        repeatability=analysis.repeatability,
        lack_of_fit=_lack_of_fit(analysis),
        wtls_chi_squared_per_dof=analysis.total_chi_squared_per_dof,
        sector_effects=dict(zip(rows.sector_names, analysis.sector_effects.tolist(), strict=True)),
        indentations=[
            Indentation(
                row=row,
                point=int(analysis.points.index[at]) + 1,
                sector=None if experiment.sectors is None else rows.sector_names[experiment.sectors[at]],
                factors=experiment.factors[at].tolist(),
                response=experiment.response[at],
                residual=analysis.residuals[at],
            )
            for at, row in enumerate(rows.rows)
        ],
    )


def _comparison(estimate: Estimate, at: int) -> Comparison:
    return Comparison(
        estimate=estimate.coefficients[at],
        standard_uncertainty=estimate.standard_uncertainty[at],
        interval=(estimate.low[at], estimate.high[at]),
    )


def _published(published: Published, at: int) -> PublishedFigures:
    history = zip(published.checkpoints, published.u_mc_history, published.u_ols_history, strict=True)
    return PublishedFigures(
        estimate=published.mean[at],
        u_mc=published.u_mc[at],
        u_ols=published.u_ols[at],
        u_combined=published.combined[at],
        U95=published.u95[at],
        interval=(published.low[at], published.high[at]),
        depends_on_trials=published.depends_on_trials,
        history=[Checkpoint(trials=trials, u_mc=u_mc[at], u_ols=u_ols[at]) for trials, u_mc, u_ols in history],
    )


def _lack_of_fit(analysis: Analysis) -> LackOfFit | None:
    scatter = analysis.headline.scatter
    if scatter.misfit_probability is None:
        return None
    return LackOfFit(
        standard_deviation=analysis.headline.misfit_deviation,
        degrees_of_freedom=scatter.misfit_dof,
        p_value=scatter.misfit_probability,
    )


def _unit(response_unit: str | None, name: str, units: dict[str, str]) -> str | None:
    if name == INTERCEPT or response_unit is None:
        return response_unit
    if name not in units:
        return None
    return f"{response_unit}/({units[name]})" if "/" in units[name] else f"{response_unit}/{units[name]}"
