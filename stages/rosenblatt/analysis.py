"""The whole stage: is a normal enough, the fitted model, how well it fits, and its summaries."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from calibration.coverage import DEFAULT_PROBABILITY, MIN_TRIALS_OUTSIDE, Summary, check_trials, summarise
from calibration.findings import Finding
from calibration.randomness import stream
from stages.rosenblatt.codes import RosenblattCode as C
from stages.rosenblatt.conditionals import Conditional, at_quartiles, at_values, peaks_are_in_trials
from stages.rosenblatt.divergence import Divergence, held_out_divergence
from stages.rosenblatt.fit import fewest_trials, standardise
from stages.rosenblatt.lambda_distribution import LambdaFit, fit_lambda, is_good_fit
from stages.rosenblatt.model import RosenblattModel
from stages.rosenblatt.normal_summary import Region, ellipsoid, rectangle
from stages.rosenblatt.normality import MardiaTest, MarginalTest, detected, mardia, marginal_test
from stages.rosenblatt.sample import Sample
from stages.rosenblatt.ties import STEP_SHARE, Tie, find_ties, model_at, ties_at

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
# With fewer than this many left by the weights, even their effective number is a guess, and usually too high.
FEW_EQUAL_ROWS = 100
PERCENTILES = np.arange(1, 100) / 100

# "skewness", "kurtosis" or "held_out" with no variable, or "marginal" with its variable.
Test = tuple[str, str]


@dataclass(frozen=True)
class Marginal:
    test: MarginalTest
    lambda_fit: LambdaFit
    fitted: Conditional  # the model's own marginal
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
    ties: list[Tie]
    detected: list[Test]  # those that reject normality
    notable: list[Test]  # those among them whose departure matters
    normal_is_enough: bool | None  # None where the trials are too few to tell
    poor_fit: bool
    findings: list[Finding]


def _roles(model: RosenblattModel) -> dict[str, str]:
    spread = np.linalg.norm(model.loading, axis=1)
    roles = ["dependent" if size else "constant" for size in spread]
    for axis, column in enumerate(model.free):
        nearly = model.loading[column, axis] < NEARLY_DEPENDENT * spread[column]
        roles[column] = "nearly dependent" if nearly else "free"
    return dict(zip(model.names, roles, strict=True))


def _marginal(sample: Sample, model: RosenblattModel, fitted: Conditional, probability: float, seed: int) -> Marginal:
    column = model.column(fitted.variable)
    values, tested = sample.levelled[:, column], sample.independent[:, column]
    reached = model.marginal([fitted.variable]).forward_uniform(np.quantile(values, PERCENTILES))[:, 0]
    return Marginal(
        test=marginal_test(tested, stream(seed, "rosenblatt", "Shapiro-Wilk")),
        lambda_fit=fit_lambda(values, probability, sample.effective_rows),
        fitted=fitted,
        misfitted=not is_good_fit(np.abs(reached - PERCENTILES).max(), sample.effective_rows),
        rippled=not peaks_are_in_trials(model, fitted, tested),
    )


def _summary(sample: Sample, probability: float) -> Summary:
    summary = summarise(sample.levelled, probability)
    if sample.weights is None:
        return summary
    mean, loading = sample.moments
    return replace(summary, estimate=mean, standard_uncertainty=np.linalg.norm(loading, axis=1))


def _at_given(
    sample: Sample, model: RosenblattModel, ties: list[Tie], given: Mapping[str, float], probability: float, seed: int
) -> tuple[list[Conditional], list[Finding]]:
    used, findings = model_at(sample, model, ties, given, seed)
    tied = used is model and bool(findings)
    found = [replace(entry, tied=tied) for entry in at_values(used, given, probability)]
    rare = any(entry.extrapolated for entry in found)
    return found, findings + [Finding(C.GIVEN_FAR_OUT, given=dict(given))] * rare


def analyse(
    sample: Sample,
    model: RosenblattModel,
    density: str,
    *,
    given: Sequence[Mapping[str, float]] = (),
    probability: float = DEFAULT_PROBABILITY,
    seed: int = 1,
) -> Analysis:
    """Judge and summarise `model`, which was fitted to `sample` with `density`."""
    # Few trials still allow the tests, so only the probability itself is checked here.
    check_trials(np.iinfo(np.int64).max, probability)
    effective, ties = sample.effective_rows, find_ties(sample, model.names)
    resolved = round(effective * (1 - probability), 6) >= MIN_TRIALS_OUTSIDE
    chosen = [_at_given(sample, model, ties, values, probability, seed) for values in given]
    quartiles = [replace(entry, tied=bool(ties_at(ties, entry.given))) for entry in at_quartiles(model, probability)]
    marginals = {
        fitted.variable: _marginal(sample, model, fitted, probability, seed)
        for fitted in at_values(model, {}, probability)
    }
    skewness, kurtosis = mardia(standardise(sample.independent[:, model.free])[2])
    tests: dict[Test, MardiaTest | MarginalTest] = {("skewness", ""): skewness, ("kurtosis", ""): kurtosis}
    tests |= {("marginal", name): marginal.test for name, marginal in marginals.items()}
    # A chain can be worth fewer rows than the tests were given, and they then prove nothing.
    rejected = detected(tests) if effective >= fewest_trials(len(model.free)) else []
    notable = [name for name in rejected if tests[name].notable]
    divergence = held_out_divergence(replace(sample, values=sample.values[:, model.free]), density, seed)
    gain, misfit = (divergence.gain, divergence.model) if divergence else (None, None)
    if gain and gain.value > max(NOTABLE_GAIN, SURE_ERRORS * gain.standard_error):
        rejected, notable = [*rejected, ("held_out", "")], [*notable, ("held_out", "")]
    varying = [model.column(name) for name in marginals]
    analysis = Analysis(
        summary=_summary(sample, probability),
        roles=_roles(model.as_normal()),
        marginals=marginals,
        skewness=skewness,
        kurtosis=kurtosis,
        ellipsoid=ellipsoid(standardise(sample.levelled[:, model.free])[2], probability) if resolved else None,
        rectangle=rectangle(sample.levelled[:, varying], probability) if resolved else None,
        divergence=divergence,
        conditionals=[*(entry for found, _ in chosen for entry in found), *quartiles],
        ties=ties,
        detected=rejected,
        notable=notable,
        normal_is_enough=False if notable else (effective >= CONCLUSIVE_TRIALS or None),
        poor_fit=bool(misfit and misfit.value > max(POOR_DIVERGENCE, SURE_ERRORS * misfit.standard_error)),
        findings=[],
    )
    findings = [*_of_rows(sample, analysis), *_of_variables(analysis), *(each for _, own in chosen for each in own)]
    return replace(analysis, findings=[each for at, each in enumerate(findings) if each not in findings[:at]])


def _of_rows(sample: Sample, analysis: Analysis) -> Iterator[Finding]:
    effective = sample.effective_rows
    if chain := sample.chain:
        figures = {"correlation": chain.correlation, "chains": chain.chains}
        yield Finding(C.SERIAL_CORRELATION, **figures, rows=sample.given_rows, effective_rows=effective)
    elif sample.copied:
        yield Finding(C.COPIED_ROWS, rows=len(sample.values), different=sample.given_rows, effective_rows=effective)
    elif effective < min(FEW_EQUAL_ROWS, sample.given_rows / 2):
        yield Finding(C.UNEVEN_WEIGHTS, rows=sample.given_rows, effective_rows=effective)
    if analysis.ellipsoid is None:
        yield Finding(C.TOO_FEW_FOR_INTERVALS, trials=round(effective))
    if analysis.divergence is None:
        yield Finding(C.TOO_FEW_TO_HOLD_OUT, trials=round(effective))


def _of_variables(analysis: Analysis) -> Iterator[Finding]:
    roles, marginals = analysis.roles.items(), analysis.marginals.items()
    by_code = {
        C.CONSTANT_VARIABLES: [name for name, role in roles if role == "constant"],
        C.DEPENDENT_VARIABLES: [name for name, role in roles if role == "dependent"],
        C.NEARLY_DEPENDENT_VARIABLES: [name for name, role in roles if role == "nearly dependent"],
        C.REPEATED_VALUES: list(dict.fromkeys(tie.variable for tie in analysis.ties if tie.share >= STEP_SHARE)),
        C.MISFITTED_MARGINALS: [name for name, marginal in marginals if marginal.misfitted],
        C.RIPPLED_MARGINALS: [name for name, marginal in marginals if marginal.rippled],
    }
    yield from (Finding(code, variables=names) for code, names in by_code.items() if names)
    if analysis.poor_fit:
        yield Finding(C.POOR_JOINT_FIT)
