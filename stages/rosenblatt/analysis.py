"""The whole stage: is a normal enough, the fitted model, how well it fits, and its summaries."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from calibration.arrays import Floats
from calibration.coverage import DEFAULT_PROBABILITY, MIN_TRIALS_OUTSIDE, Summary, check_trials, summarise
from calibration.randomness import stream
from stages.rosenblatt.conditionals import Conditional, at_quartiles, at_values, peaks_are_in_trials
from stages.rosenblatt.divergence import Divergence, held_out_divergence
from stages.rosenblatt.fit import standardise
from stages.rosenblatt.lambda_distribution import LambdaFit, fit_lambda, is_good_fit
from stages.rosenblatt.model import RosenblattModel
from stages.rosenblatt.normal_summary import Region, ellipsoid, rectangle
from stages.rosenblatt.normality import MardiaTest, MarginalTest, detected, mardia, marginal_test

# A normal that loses this much on held-out trials, by three standard errors, misses something that the
# moments did not show. A skewness of 0.35 costs as much.
NOTABLE_GAIN = 0.01
# A fit that is still this far from the trials, by three standard errors, is as bad as a normal is for
# strongly skewed ones.
POOR_DIVERGENCE = 0.1
SURE_ERRORS = 3
# Fewer trials cannot tell the notable skewness of 0.2 from none.
CONCLUSIVE_TRIALS = 1000
# A variable that the earlier ones explain to this share of its standard deviation is nearly their function.
NEARLY_DEPENDENT = 1e-3
# A value that makes up this share of a column, and occurs this often, is a step that no density has.
REPEATED_SHARE = 0.02
REPEATED_COUNT = 5
PERCENTILES = np.arange(1, 100) / 100


@dataclass(frozen=True)
class Marginal:
    test: MarginalTest
    lambda_fit: LambdaFit
    fitted: Conditional  # the model's own marginal
    has_steps: bool
    misfitted: bool  # the model's marginal is not that of the trials
    rippled: bool  # the model's marginal has peaks that the trials lack


@dataclass(frozen=True)
class Analysis:
    summary: Summary
    roles: dict[str, str]  # "free", "nearly dependent", "dependent" or "constant"
    marginals: dict[str, Marginal]  # of the variables that vary
    skewness: MardiaTest
    kurtosis: MardiaTest
    ellipsoid: Region | None  # None where the trials are too few for the coverage probability
    rectangle: Region | None
    divergence: Divergence | None
    conditionals: list[Conditional]
    detected: list[str]  # the tests that reject normality
    notable: list[str]  # those among them whose departure matters
    normal_is_enough: bool | None  # None where the trials are too few to tell
    poor_fit: bool


def _roles(model: RosenblattModel) -> dict[str, str]:
    spread = np.linalg.norm(model.loading, axis=1)
    roles = ["dependent" if size else "constant" for size in spread]
    for axis, column in enumerate(model.free):
        nearly = model.loading[column, axis] < NEARLY_DEPENDENT * spread[column]
        roles[column] = "nearly dependent" if nearly else "free"
    return dict(zip(model.names, roles, strict=True))


def _marginal(trials: Floats, model: RosenblattModel, fitted: Conditional, probability: float, seed: int) -> Marginal:
    values = trials[:, model.column(fitted.variable)]
    most_repeated = np.unique(values, return_counts=True)[1].max()
    reached = model.marginal([fitted.variable]).forward_uniform(np.quantile(values, PERCENTILES))[:, 0]
    return Marginal(
        test=marginal_test(values, stream(seed, "rosenblatt", "Shapiro-Wilk")),
        lambda_fit=fit_lambda(values, probability),
        fitted=fitted,
        misfitted=not is_good_fit(np.abs(reached - PERCENTILES).max(), len(values)),
        rippled=not peaks_are_in_trials(model, fitted, values),
        has_steps=bool(most_repeated >= max(REPEATED_COUNT, REPEATED_SHARE * len(values))),
    )


def analyse(
    trials: Floats,
    model: RosenblattModel,
    density: str,
    *,
    given: Sequence[Mapping[str, float]] = (),
    probability: float = DEFAULT_PROBABILITY,
    seed: int = 1,
) -> Analysis:
    """Judge and summarise `model`, which was fitted to `trials` (n, d) with `density`."""
    # Few trials still allow the tests, so only the probability itself is checked here.
    check_trials(np.iinfo(np.int64).max, probability)
    resolved = round(len(trials) * (1 - probability), 6) >= MIN_TRIALS_OUTSIDE
    chosen = [result for values in given for result in at_values(model, values, probability)]
    marginals = {
        fitted.variable: _marginal(trials, model, fitted, probability, seed)
        for fitted in at_values(model, {}, probability)
    }
    points = standardise(trials[:, model.free])[2]
    skewness, kurtosis = mardia(points)
    tests: dict[str, MardiaTest | MarginalTest] = {
        "Mardia's skewness": skewness,
        "Mardia's kurtosis": kurtosis,
    }
    tests |= {f"the marginal of {name}": marginal.test for name, marginal in marginals.items()}
    rejected = detected(tests)
    notable = [name for name in rejected if tests[name].notable]
    divergence = held_out_divergence(trials[:, model.free], density, seed)
    gain, misfit = (divergence.gain, divergence.model) if divergence else (None, None)
    if gain and gain.value > max(NOTABLE_GAIN, SURE_ERRORS * gain.standard_error):
        rejected, notable = [*rejected, "the held-out trials"], [*notable, "the held-out trials"]
    varying = [model.column(name) for name in marginals]
    return Analysis(
        summary=summarise(trials, probability),
        roles=_roles(model.as_normal()),
        marginals=marginals,
        skewness=skewness,
        kurtosis=kurtosis,
        ellipsoid=ellipsoid(points, probability) if resolved else None,
        rectangle=rectangle(trials[:, varying], probability) if resolved else None,
        divergence=divergence,
        conditionals=[*chosen, *at_quartiles(model, probability)],
        detected=rejected,
        notable=notable,
        normal_is_enough=False if notable else (len(trials) >= CONCLUSIVE_TRIALS or None),
        poor_fit=bool(misfit and misfit.value > max(POOR_DIVERGENCE, SURE_ERRORS * misfit.standard_error)),
    )
