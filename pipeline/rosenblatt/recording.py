"""From the stage's analysis to the record, with its verdict in words."""

import hashlib
from dataclasses import asdict

from pipeline.findings import noted
from pipeline.records import rosenblatt as records
from pipeline.records.base import Provenance
from pipeline.rosenblatt.model_files import kernels_bytes, model_record
from pipeline.rosenblatt.sources import Source
from stages.rosenblatt.analysis import CONCLUSIVE_TRIALS, Analysis, Test
from stages.rosenblatt.conditionals import Conditional
from stages.rosenblatt.model import RosenblattModel
from stages.rosenblatt.sample import Sample

# The verdict names this many of the tests; the tables have all.
NAMED_TESTS = 4
_TEST_NAMES = {
    "skewness": "Mardia's skewness",
    "kurtosis": "Mardia's kurtosis",
    "marginal": "the marginal of ",
    "held_out": "the held-out trials",
}


def _listed(found: list[Test]) -> str:
    tests = [_TEST_NAMES[kind] + variable for kind, variable in found]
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
            f"Undecided: no departure from a normal that matters was found, but {trials} independent trials show only "
            f"large ones. Use at least {CONCLUSIVE_TRIALS}."
        )
    if analysis.detected:
        return (
            f"A normal summary is enough: the departure shown by {_listed(analysis.detected)} is real, but "
            "too small to matter."
        )
    return "A normal summary is enough: no test finds a departure from a normal."


def _conditional(entry: Conditional, analysis: Analysis) -> records.Conditional:
    notes = []
    if len(entry.peaks) > 1:
        peaks = "two peaks" if len(entry.peaks) == 2 else f"{len(entry.peaks)} peaks"
        # A marginal's peaks were checked against the trials; a conditional's rest on the fit alone.
        rippled = analysis.marginals[entry.variable].rippled or (analysis.poor_fit and bool(entry.given))
        notes.append(f"{peaks}, perhaps ripples of the fit" if rippled else f"{peaks}: the mean may lie between them")
    if entry.extrapolated:
        notes.append("hardly any trials near the given values")
    figures = asdict(entry)
    if figures.pop("tied"):
        notes.append("many trials are tied at a given value: u may be too small")
    return records.Conditional(**figures, note="; ".join(notes))


def build_record(
    source: Source,
    sample: Sample,
    model: RosenblattModel,
    analysis: Analysis,
    density: str,
    probability: float,
    provenance: Provenance,
) -> records.RosenblattRecord:
    summary, marginals = analysis.summary, analysis.marginals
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
        **noted([*source.findings, *analysis.findings]),
        provenance=provenance,
        density=density,
        components=model.mixture.size,
        trials=len(source.values),
        effective_trials=sample.effective_rows,
        weighted=source.weights is not None,
        serial_correlation=records.SerialCorrelation(**asdict(sample.chain)) if sample.chain else None,
        ties=plain["ties"],
        coverage_probability=probability,
        normality=records.Normality(
            normal_is_enough=analysis.normal_is_enough,
            verdict=_verdict(analysis, round(sample.effective_rows), model),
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
