"""From the stage's analysis to the record, with its verdict and warnings in words."""

import hashlib
from dataclasses import asdict

from pipeline.records import rosenblatt as records
from pipeline.records.base import Provenance
from pipeline.rosenblatt.model_files import kernels_bytes, model_record
from pipeline.rosenblatt.sources import Source
from stages.rosenblatt.analysis import CONCLUSIVE_TRIALS, Analysis
from stages.rosenblatt.conditionals import Conditional
from stages.rosenblatt.model import RosenblattModel

# The verdict names this many of the tests; the tables have all.
NAMED_TESTS = 4


def _listed(tests: list[str]) -> str:
    more = len(tests) - NAMED_TESTS
    *first, last = [*tests[:NAMED_TESTS], f"{more} more"] if more > 1 else tests
    return f"{', '.join(first)} and {last}" if first else last


def _verdict(analysis: Analysis, trials: int, model: RosenblattModel) -> str:
    if analysis.normal_is_enough is False:
        advice = "Use the Rosenblatt model."
        if model.mixture.size == 1 and not model.warps:
            advice = "BIC finds no better mixture in these trials: give more, or use the density kde."
        elif analysis.poor_fit or any(marginal.misfitted for marginal in analysis.marginals.values()):
            advice = "The Rosenblatt model holds only part of their shape, so keep the trials too."
        return (
            "A normal summary is not enough: the trials depart from a normal by enough to matter, as shown "
            f"by {_listed(analysis.notable)}. {advice}"
        )
    if analysis.normal_is_enough is None:
        return (
            f"Undecided: no departure from a normal that matters was found, but {trials} trials show only "
            f"large ones. Use at least {CONCLUSIVE_TRIALS}."
        )
    if analysis.detected:
        return (
            f"A normal summary is enough: the departure shown by {_listed(analysis.detected)} is real, but "
            "too small to matter."
        )
    return "A normal summary is enough: no test finds a departure from a normal."


def extrapolation_warning(given: dict[str, float]) -> str:
    values = ", ".join(f"{name} = {value:.10g}" for name, value in given.items())
    return (
        f"Hardly any trials lie near {values}. What follows from these values rests on the fitted tails, "
        "and its uncertainty may be too small."
    )


def _warnings(analysis: Analysis, trials: int) -> list[str]:
    def with_role(role: str) -> list[str]:
        return [name for name, found in analysis.roles.items() if found == role]

    marginals = analysis.marginals.items()
    by_variable = {
        "Constant, and so left out of the density: {}.": with_role("constant"),
        "Linear functions of earlier variables, recomputed from them and left out of the density: {}.": (
            with_role("dependent")
        ),
        "Almost linear functions of earlier variables: {}. The joint tests and the divergence also weigh the "
        "little that remains of them, which may be rounding.": with_role("nearly dependent"),
        "Values repeat, which a density cannot describe, in: {}. If they were rounded, give more digits.": [
            name for name, marginal in marginals if marginal.has_steps
        ],
        "The model's marginal differs from that of the trials in: {}. Fit fewer columns at a time, or use "
        "the trials.": [name for name, marginal in marginals if marginal.misfitted],
        "The fitted density has ripples that the trials do not confirm, in: {}. Trust neither their peaks "
        "nor their shortest intervals.": [name for name, marginal in marginals if marginal.rippled],
    }
    warnings = [text.format(", ".join(names)) for text, names in by_variable.items() if names]
    if analysis.ellipsoid is None:
        warnings.append(f"{trials} trials are too few for sound intervals, or for the regions' factors.")
    if analysis.divergence is None:
        warnings.append(f"{trials} trials are too few to hold any out, so the fit has not been checked.")
    if analysis.poor_fit:
        warnings.append(
            "The model misses part of the trials' joint shape (see its divergence). It keeps their mean and "
            "covariance, but its conditionals are rough. Pick fewer columns, or give more trials."
        )
    rare = [entry.given for entry in analysis.conditionals if entry.extrapolated and entry.quartile is None]
    return list(dict.fromkeys([*warnings, *map(extrapolation_warning, rare)]))


def _conditional(entry: Conditional, analysis: Analysis) -> records.Conditional:
    notes = []
    if len(entry.peaks) > 1:
        peaks = "two peaks" if len(entry.peaks) == 2 else f"{len(entry.peaks)} peaks"
        # A marginal's peaks were checked against the trials; a conditional's rest on the fit alone.
        rippled = analysis.marginals[entry.variable].rippled or (analysis.poor_fit and bool(entry.given))
        notes.append(f"{peaks}, perhaps ripples of the fit" if rippled else f"{peaks}: the mean may lie between them")
    if entry.extrapolated:
        notes.append("hardly any trials near the given values")
    return records.Conditional(**asdict(entry), note="; ".join(notes))


def build_record(
    source: Source,
    model: RosenblattModel,
    analysis: Analysis,
    density: str,
    probability: float,
    provenance: Provenance,
) -> records.RosenblattRecord:
    trials, summary, marginals = len(source.values), analysis.summary, analysis.marginals
    plain = asdict(analysis)
    variables = [
        {
            "name": name,
            "unit": source.units[at],
            "role": analysis.roles[name],
            "estimate": summary.estimate[at],
            "standard_uncertainty": summary.standard_uncertainty[at],
            "interval": (summary.low[at], summary.high[at]),
        }
        for at, name in enumerate(model.names)
    ]
    return records.RosenblattRecord(
        warnings=[*source.warnings, *_warnings(analysis, trials)],
        provenance=provenance,
        density=density,
        components=model.mixture.size,
        trials=trials,
        coverage_probability=probability,
        normality=records.Normality(
            normal_is_enough=analysis.normal_is_enough,
            verdict=_verdict(analysis, trials, model),
            mardia_skewness=plain["skewness"],
            mardia_kurtosis=plain["kurtosis"],
            marginals={name: plain["marginals"][name]["test"] for name in marginals},
        ),
        variables=list(map(records.Variable.model_validate, variables)),
        normal_summary=records.NormalSummary(
            mean=model.mean.tolist(),
            covariance=model.covariance.tolist(),
            ellipsoid=plain["ellipsoid"],
            rectangle=plain["rectangle"],
        ),
        divergence=plain["divergence"],
        lambda_distributions={name: plain["marginals"][name]["lambda_fit"] for name in marginals},
        marginals=[_conditional(marginal.fitted, analysis) for marginal in marginals.values()],
        conditionals=[_conditional(entry, analysis) for entry in analysis.conditionals],
        model=model_record(model, density),
        arrays_sha256="" if density == "mixture" else hashlib.sha256(kernels_bytes(model)).hexdigest(),
    )
