"""The record's account of the uncertainty: its budget, and how the hypotheses compare."""

import math

import numpy as np

from calibration.agreement import difference
from calibration.kinds import Kind
from calibration.propagation import Evaluation, Sampling
from pipeline.records import measurement as records
from pipeline.report.numbers import NM_PER_MM, nanometres

# These stand in every budget, so that a term of zero is seen to be zero.
ALWAYS_LISTED = (
    Kind.TARGET_PITCH,
    Kind.DOT_POSITIONS,
    Kind.DOT_LOCATION,
    Kind.EDGE_NOISE,
    Kind.REPEATABILITY,
    Kind.LINE_FORM,
    Kind.EDGE_MODEL,
    Kind.TEMPERATURE,
)


def budget_rows(
    evaluation: Evaluation, hypothesis: str, indices: list[int], also: tuple[Kind, ...]
) -> list[records.Budget]:
    """The terms as linear propagation gives them. What the trials show beyond them is the remainder."""
    kinds = {kind.key: kind for kind in Kind if kind in ALWAYS_LISTED + also or kind.key in evaluation.budget}
    kinds |= {name: Kind.LABORATORY for name in evaluation.budget if name not in kinds}
    names = list(kinds)
    table = np.array([evaluation.budget.get(name, np.zeros(len(indices))) for name in names]).T
    combined = evaluation.summaries[hypothesis].standard_uncertainty.tolist()
    return [
        records.Budget(
            index=index,
            contributions_mm=dict(zip(names, row.tolist(), strict=True)),
            remainder_mm=_signed_root(u**2 - row @ row),
            combined_mm=u,
            largest=names[row.argmax()],
            advice=kinds[names[row.argmax()]].advice,
        )
        for index, row, u in zip(indices, table, combined, strict=True)
    ]


def _signed_root(variance: float) -> float:
    return math.copysign(math.sqrt(abs(variance)), variance)


def comparison_of(evaluation: Evaluation, sampling: Sampling, indices: list[int]) -> records.Comparison:
    digits = sampling.digits
    others = {name: found for name, found in evaluation.summaries.items() if name != "trials"}
    apart = {
        name: difference(evaluation.summaries["trials"], found)
        for name, found in (others | {"linear": evaluation.linear}).items()
    }
    verdict = evaluation.normal_is_enough
    opening = {
        True: "The normal hypothesis is enough",
        False: "The normal hypothesis is not enough",
        None: "More trials are needed to tell whether the normal hypothesis is enough",
    }[verdict.agree]
    return records.Comparison(
        differences={
            name: records.Difference(
                estimate_mm=each.estimate,
                standard_uncertainty_mm=each.standard_uncertainty,
                standard_uncertainty_percent=100 * each.relative_uncertainty,
                interval_end_mm=each.interval_end,
            )
            for name, each in apart.items()
        },
        significant_digits=digits,
        normal_is_enough=verdict.agree,
        verdict=f"{opening}: at worst (graduation {indices[verdict.worst]}) its interval ends lie "
        f"{nanometres(verdict.interval_end)} nm from those of the trials, against a numerical tolerance of "
        f"{NM_PER_MM * verdict.tolerance:,g} nm (JCGM 101, u to {digits} significant digit{'s' * (digits > 1)}).",
    )
