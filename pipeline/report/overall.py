"""The figures of the whole scale and its lines' widths, as the terminal and the report show them."""

from pipeline.records.measurement import MeasurementRecord
from pipeline.records.steps import at_steps
from pipeline.report.frame import Block, Chapter
from pipeline.report.numbers import percent, rounded, two_digits
from pipeline.report.plots import Plot, Series
from pipeline.report.table import Table


def tabulated(record: MeasurementRecord) -> set[int]:
    """The graduations that tables for reading list."""
    indices = [0, *(row.index for row in record.distances[record.hypothesis])]
    return at_steps(indices, record.overall.table_step_mm if record.overall else None, record.pitch_mm)


def step_note(record: MeasurementRecord) -> str:
    step = record.overall and record.overall.table_step_mm
    return f", at steps of {step:g} mm (distances.csv has every line)" if step else ""


def overall_summary(record: MeasurementRecord) -> list[str]:
    if record.overall is None:
        return []
    formula, largest, mean = record.overall.formula, record.overall.largest_error, record.overall.mean_length_error
    coverage = percent(record.coverage_probability)

    def stated(estimate: float, u: float, interval: tuple[float, float], unit: str) -> str:
        value, low, high = (rounded(1e6 * each, 1e6 * u) for each in (estimate, *interval))
        return f"{value} {unit} (u = {two_digits(1e6 * u)} {unit}; {coverage} interval {low} to {high} {unit})"

    a, b = (two_digits(1e6 * each) for each in (formula.a_mm, formula.b))
    return [
        f"Expanded uncertainty ({coverage}) of a distance L from graduation 0: at most Q[{a} nm, {b} µm/m × L], the "
        "root sum of squares.",
        "Largest error between any two graduations: "
        f"{stated(largest.estimate_mm, largest.standard_uncertainty_mm, largest.interval_mm, 'nm')}; from "
        f"{largest.between[0]} to {largest.between[1]} the scale is too {'long' if largest.too_long else 'short'}.",
        f"Mean length error over {mean.length_mm:g} mm: "
        f"{stated(mean.estimate, mean.standard_uncertainty, mean.interval, 'µm/m')}.",
    ]


def width_tables(record: MeasurementRecord) -> list[Table]:
    """One table if the widths were asked for, and otherwise none."""
    if not (record.overall and record.overall.state_widths):
        return []
    shown = tabulated(record)
    rows = [
        [str(line.index), rounded(1000 * line.width_mm, u), two_digits(u)]
        for line in record.graduations
        if line.index in shown and (u := 1000 * (line.width_uncertainty_mm or 0))
    ]
    return [Table(["Line", "Width/µm", "u/µm"], rows, "Widths of the graduations")]


def width_chapters(record: MeasurementRecord) -> list[Chapter]:
    if not (tables := width_tables(record)):
        return []
    lines = record.graduations
    widths = [1000 * line.width_mm for line in lines]
    low, high = (
        [1000 * (line.width_mm + side * (line.width_uncertainty_mm or 0)) for line in lines] for side in (-1, 1)
    )
    places, names = [line.index * record.pitch_mm for line in lines], [f"line {line.index}" for line in lines]
    series = [Series("", places, widths, low=low, high=high, notes=names)]
    caption = "Each graduation's width, with its standard uncertainty."
    blocks: list[Block] = [Plot(series, "nominal distance / mm", "width / µm", caption, height_px=260), *tables]
    return [Chapter("Widths", blocks)]
