"""What a certificate states of a scale beside its distances: Q[a, bL], the largest and the mean error, the widths."""

from decimal import ROUND_CEILING, ROUND_FLOOR, Decimal
from statistics import NormalDist

from calibration.errors import InputError
from pipeline.certificate.details import Capability, CertificateSection
from pipeline.certificate.formula import formula_of
from pipeline.certificate.rounding import figure, round_result, round_to, round_up
from pipeline.certificate.scale_results import least_half_width
from pipeline.records.certificate import OverallResults, Result, ScaleResults, ScaleRow, StatedFormula, WidthRow
from pipeline.records.measurement import MeasurementRecord
from pipeline.records.overall import Overall
from pipeline.records.steps import at_steps

# Beside its steps, a table lists up to this many of the lines that did not pass: about half a page.
MAX_NOT_PASSED = 20


def with_overall(
    scale: ScaleResults, record: MeasurementRecord, capability: Capability | None, section: CertificateSection
) -> ScaleResults:
    """The certificate's own `table_step` and `widths` overrule the measurement's."""
    overall = record.overall
    formula = formula_of([(row.nominal_mm, row.distance_mm, row.deviation_mm) for row in scale.rows])
    a, b = (round_up(figure(each)) if each else Decimal(0) for each in (formula.a_mm, formula.b))
    step = section.table_step or (overall.table_step_mm if overall else None)
    listed = _listed(scale.rows, step, record.pitch_mm)
    shortened = step and len(listed) < len(scale.rows)
    widths = bool(overall and overall.state_widths) if section.widths is None else section.widths
    return scale.model_copy(
        update={
            "formula": StatedFormula(a_mm=a, b=b),
            "overall": overall and _overall(overall, record, capability),
            "table_step_mm": figure(step) if step and shortened else None,
            "listed": listed if shortened else None,
            "widths": _widths(record) if widths else [],
        }
    )


def _listed(rows: list[ScaleRow], step_mm: float | None, pitch_mm: float) -> list[int]:
    not_passed = [row for row in rows if row.verdict not in (None, "pass")]
    not_passed.sort(key=lambda row: (row.tolerance_mm or 0) - max(map(abs, row.deviation_mm.interval)))
    on_step = at_steps([row.index for row in rows], step_mm, pitch_mm)
    return sorted(on_step | {row.index for row in not_passed[:MAX_NOT_PASSED]})


def _overall(overall: Overall, record: MeasurementRecord, capability: Capability | None) -> OverallResults:
    """Both are errors of lengths, and so are stated no better than the capability for those lengths."""
    largest, mean = overall.largest_error, overall.mean_length_error
    apart = (largest.between[1] - largest.between[0]) * record.pitch_mm
    least, least_of_mean = (
        least_half_width(capability, length, record.coverage_probability) for length in (apart, mean.length_mm)
    )
    estimate, (low, high) = largest.estimate_mm, largest.interval_mm
    stated = _symmetric(estimate, largest.standard_uncertainty_mm, (low, high), least)
    low, high = max(min(low, estimate - least), 0), max(high, estimate + least)

    def of_mean(length: float) -> Result:
        interval = mean.interval[0] * length, mean.interval[1] * length
        least = least_of_mean * length / mean.length_mm
        return _symmetric(mean.estimate * length, mean.standard_uncertainty * length, interval, least)

    return OverallResults(
        largest_error_mm=stated,
        largest_error_between=largest.between,
        largest_error_too_long=largest.too_long,
        largest_error_limits_mm=(
            round_to(figure(low), stated.value, ROUND_FLOOR),
            round_to(figure(high), stated.value, ROUND_CEILING),
        ),
        length_mm=figure(mean.length_mm),
        mean_length_error=of_mean(1),
        mean_length_error_mm=of_mean(mean.length_mm),
    )


def _widths(record: MeasurementRecord) -> list[WidthRow]:
    factor = NormalDist().inv_cdf((1 + record.coverage_probability) / 2)
    rows = []
    for line in record.graduations:
        width, u = line.width_mm, line.width_uncertainty_mm
        if not u:
            raise InputError(
                "measurement.json gives the widths no uncertainty, so they cannot be certified. Measure again, or "
                "take `widths` out of [certificate]."
            )
        rows.append(WidthRow(index=line.index, width_mm=_symmetric(width, u, (width, width + factor * u), 0)))
    return rows


def _symmetric(estimate: float, u: float, interval: tuple[float, float], capability: float) -> Result:
    """U is the interval's longer side. PTB's reader of digital certificates takes no other form."""
    reach = max(estimate - interval[0], interval[1] - estimate)
    return round_result(estimate, u, (estimate - reach, estimate + reach), trials=1, capability=capability)
