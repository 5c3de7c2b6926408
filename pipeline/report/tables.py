"""The tables of a measurement, as both the terminal and the report show them."""

from pipeline.records.measurement import MeasurementRecord
from pipeline.report.numbers import NM_PER_MM, length_nm, percent, rounded, size_nm, two_digits
from pipeline.report.overall import overall_summary, step_note, tabulated
from pipeline.report.procedure import procedure_summary, temperature_sentence
from pipeline.report.table import Table

REMAINDER = "remainder (non-linearity, sampling)"


def source_name(name: str) -> str:
    return name.replace("_", " ") if name.islower() and " " not in name else name


def measurement_summary(record: MeasurementRecord) -> list[str]:
    frames, fields = sum(len(field.files) for field in record.fields), len(record.fields)
    longest = max(record.budget, key=lambda each: abs(each.index))
    share = (longest.contributions_mm[longest.largest] / longest.combined_mm) ** 2
    return [
        f"{len(record.graduations):,} graduations in {fields:,} field{'s' * (fields > 1)} from {frames:,} "
        f"frame{'s' * (frames > 1)}{' (synthetic)' * record.synthetic}, measured {record.section.rule} "
        f"({1000 * record.section.length_mm:.0f} µm). "
        + f"Polarity: {'dark lines on a bright' if record.dark_lines else 'bright lines on a dark'} ground. "
        + (f"Channel: {record.channel}. " if record.channel else "")
        + temperature_sentence(record),
        *overall_summary(record),
        f"Largest term at graduation {longest.index}: {source_name(longest.largest)}, {100 * share:.0f} % of the "
        f"variance. {longest.advice}",
        *procedure_summary(record),
        record.comparison.verdict,
    ]


def distance_table(record: MeasurementRecord, hypothesis: str) -> Table:
    shown = tabulated(record)
    distances = [each for each in record.distances[hypothesis] if each.index in shown]
    compared = any(each.deviation_mm is not None for each in distances)
    header = ["Line", "Nominal/mm", "Estimate/mm", "Deviation/nm", "u/nm", "Low/mm", "High/mm"]
    rows = []
    for each in distances:
        u = each.standard_uncertainty_mm
        estimate, low, high = (rounded(length, u) for length in (each.estimate_mm, *each.interval_mm))
        deviation = length_nm(each.estimate_mm - each.nominal_mm, u)
        rows.append(
            [str(each.index), f"{each.nominal_mm:.10g}", estimate, deviation, two_digits(NM_PER_MM * u), low, high]
        )
        if compared:
            rows[-1] += ["", ""] if each.deviation_mm is None else [length_nm(each.deviation_mm, u), f"{each.en:+.2f}"]
    caption = (
        f"Distances from graduation 0, hypothesis {hypothesis}: {record.trials:,} trials, shortest "
        f"{percent(record.coverage_probability)} intervals{step_note(record)}"
    )
    return Table(header + ["Minus reference/nm", "En"] * compared, rows, caption)


def budget_table(record: MeasurementRecord, columns: int) -> Table:
    """For up to `columns` distances, evenly spread."""
    last = len(record.budget) - 1
    shown = [record.budget[place] for place in sorted({round(k * last / (columns - 1)) for k in range(columns)})]
    rows = [
        [source_name(name), *(size_nm(each.contributions_mm[name]) for each in shown)]
        for name in shown[0].contributions_mm
    ]
    rows.append([REMAINDER, *(size_nm(each.remainder_mm, signed=True) for each in shown)])
    rows.append(["Combined", *(size_nm(each.combined_mm) for each in shown)])
    return Table(["Source", *(f"Line {each.index}" for each in shown)], rows, "Budget: standard uncertainties in nm")


def comparison_table(record: MeasurementRecord) -> Table:
    rows = [
        [
            "linear (GUM)" if name == "linear" else name,
            size_nm(each.estimate_mm),
            size_nm(each.standard_uncertainty_mm),
            f"{each.standard_uncertainty_percent:.1f}",
            size_nm(each.interval_end_mm),
        ]
        for name, each in record.comparison.differences.items()
    ]
    header = ["Hypothesis", "Estimate/nm", "u/nm", "u/%", "Interval end/nm"]
    return Table(header, rows, "Largest differences from the hypothesis trials")
