"""A measurement's distances, as a certificate states them."""

import re
from decimal import Decimal
from statistics import NormalDist

from calibration.errors import InputError
from pipeline.certificate.conformity import judge, overall
from pipeline.certificate.details import MM_PER_METRE, Capability, ConformityDetails
from pipeline.certificate.language import Language
from pipeline.certificate.rounding import figure, relative_to, round_result, round_up
from pipeline.records.certificate import Contribution, ScaleResults, ScaleRow
from pipeline.records.measurement import Distance, MeasurementRecord

# A best capability is quoted with this coverage factor, for about 95 %.
CAPABILITY_FACTOR = 2.0
# A term this many powers of ten below the largest is rounded up to that, which spares it a row of zeros.
BUDGET_DECADES = 3


def scale_results(
    say: Language, record: MeasurementRecord, capability: Capability | None, conformity: ConformityDetails
) -> ScaleResults:
    distances = sorted(record.distances.get(record.hypothesis, []), key=lambda distance: distance.index)
    if not distances:
        raise InputError(
            f"measurement.json holds no distances under its hypothesis {record.hypothesis!r}. Measure again."
        )
    rows = [_row(distance, record, capability, conformity) for distance in distances]
    verdicts = [row.verdict for row in rows if row.verdict]
    least_certain = max(distances, key=lambda distance: distance.standard_uncertainty_mm).index
    budget = _budget(say, record, least_certain)
    return ScaleResults(
        corrected_to_20_c=record.temperature is not None,
        rows=rows,
        budget_index=least_certain if budget else None,
        budget=budget,
        conformity=overall(verdicts, conformity.rule) if verdicts and conformity.rule else None,
        tolerance_at_0_mm=figure(conformity.tolerance) if verdicts and conformity.tolerance is not None else None,
    )


def _row(
    distance: Distance,
    record: MeasurementRecord,
    capability: Capability | None,
    conformity: ConformityDetails,
) -> ScaleRow:
    low, high = distance.interval_mm
    if distance.standard_uncertainty_mm <= 0 or low >= high:
        raise InputError(
            f"measurement.json gives graduation {distance.index} no uncertainty, so it cannot be certified. "
            "Measure again."
        )
    result = round_result(
        distance.estimate_mm,
        distance.standard_uncertainty_mm,
        distance.interval_mm,
        trials=record.trials - record.failed_trials,
        capability=least_half_width(capability, distance.nominal_mm, record.coverage_probability),
    )
    nominal = figure(distance.nominal_mm)
    deviation = relative_to(result, distance.estimate_mm, nominal)
    tolerance, verdict = None, None
    if conformity.tolerance is not None and conformity.rule:
        tolerance = _tolerance(conformity.tolerance, conformity.tolerance_per_metre, nominal)
        verdict = judge(deviation, tolerance, conformity.rule)
    return ScaleRow(
        index=distance.index,
        nominal_mm=nominal,
        distance_mm=result,
        deviation_mm=deviation,
        tolerance_mm=tolerance,
        verdict=verdict,
    )


def least_half_width(capability: Capability | None, length_mm: float, probability: float) -> float:
    """The capability, widened where the certificate claims a higher probability than it was quoted for."""
    if capability is None:
        return 0.0
    factor = NormalDist().inv_cdf((1 + probability) / 2)
    return capability.at(length_mm) * max(factor / CAPABILITY_FACTOR, 1)


def _tolerance(constant_mm: float, per_metre_mm: float, nominal_mm: Decimal) -> Decimal:
    return (figure(constant_mm) + figure(per_metre_mm) * abs(nominal_mm) / MM_PER_METRE).normalize()


def _budget(say: Language, record: MeasurementRecord, index: int) -> list[Contribution]:
    sources = next((budget.contributions_mm for budget in record.budget if budget.index == index), {})
    ranked = sorted(((name, figure(abs(size))) for name, size in sources.items() if size), key=lambda term: -term[1])
    least = Decimal(1).scaleb(ranked[0][1].adjusted() - BUDGET_DECADES) if ranked else Decimal(0)
    return [
        Contribution(source=_in_words(say, name), standard_uncertainty_mm=max(round_up(size), least))
        for name, size in ranked
    ]


def _in_words(say: Language, source: str) -> str:
    """A snake_case key becomes words; a user's own text stays as typed."""
    if re.fullmatch("[a-z0-9]+(_[a-z0-9]+)*", source):
        return say.phrases.get(f"source.{source}") or source.replace("_", " ").capitalize()
    return source
