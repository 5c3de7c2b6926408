"""A map of the stage, as the terminal and its report show it."""

import numpy as np

from pipeline.records.stage import StageRecord
from pipeline.report.frame import Block, Chapter, Text, render_page
from pipeline.report.numbers import NM_PER_MM, length_nm, rounded, size_nm, two_digits
from pipeline.report.plots import Plot, Series
from pipeline.report.procedure import drift_sentence
from pipeline.report.runs import runs_chapters
from pipeline.report.table import Table
from pipeline.report.tables import source_name

PLACES_SHOWN = 11
AXES = {(1.0, 0.0): "x", (0.0, 1.0): "y"}


def stage_summary(record: StageRecord) -> list[str]:
    length, reference, periodic = record.length_error, record.reference, record.periodic
    axis = AXES.get(record.direction, f"{record.direction[0]:.4f} x {record.direction[1]:+.4f} y")
    wave = "No periodic error was found."
    if periodic:
        amplitude, u = (NM_PER_MM * each for each in periodic.amplitude_mm.model_dump().values())
        size = f"±{rounded(amplitude, u)} nm (u {two_digits(u)} nm)"
        wave = f"It has a periodic error of {size} every {periodic.period_mm:.4g} mm."
    slope, of_slope = 1e6 * abs(length.estimate), 1e6 * length.standard_uncertainty
    return [
        f"The map holds for readings of {axis} from {record.range_mm[0]:.3f} to {record.range_mm[1]:.3f} mm. "
        f"It rests on {len(record.fields):,} fields{' (synthetic)' * record.synthetic} and {reference.graduations:,} "
        f"certified graduations, with U = {size_nm(reference.expanded_uncertainty_mm)} nm at "
        f"{reference.length_mm:.4g} mm; "
        f"{100 * reference.common_share:g} % of that variance is taken as common to all.",
        f"The stage reads {rounded(slope, of_slope)} µm/m too {'long' if length.estimate > 0 else 'short'} "
        f"(u {two_digits(of_slope)} µm/m). {wave}",
        drift_sentence(record.drift) if record.drift else "Drift was not evaluated: that takes a run out and one back.",
    ]


def error_table(record: StageRecord) -> Table:
    shown = [
        record.errors[round(place)] for place in np.unique(np.linspace(0, len(record.errors) - 1, PLACES_SHOWN).round())
    ]
    rows = [
        [
            f"{each.place_mm:.3f}",
            length_nm(each.error_mm, each.standard_uncertainty_mm),
            size_nm(each.standard_uncertainty_mm),
        ]
        for each in shown
    ]
    return Table(["Place/mm", "Error/nm", "u/nm"], rows, "The stage's reading less the true place, from their mean")


def budget_table(record: StageRecord) -> Table:
    rows = [[source_name(name), size_nm(term)] for name, term in record.budget_mm.items()]
    rows.append(["Combined", size_nm(float(np.linalg.norm(list(record.budget_mm.values()))))])
    return Table(["Source", "u/nm"], rows, "Budget of the error from one end of the range to the other")


def error_plots(record: StageRecord) -> list[Block]:
    places, errors, u = np.array([list(each.model_dump().values()) for each in record.errors]).T
    rest = errors - record.length_error.estimate * (places - places.mean())
    plots: list[Block] = []
    for values, caption in (
        (errors, "The stage's reading less the true place."),
        (rest, "The same, less the error of length."),
    ):
        low, high = NM_PER_MM * (values - 2 * u), NM_PER_MM * (values + 2 * u)
        series = [Series("error, with ±2 u", places, NM_PER_MM * values, "line", low=low, high=high)]
        plots.append(Plot(series, "place / mm", "error / nm", caption, zero_line=True))
    return plots


def stage_page(record: StageRecord) -> str:
    answer = [*map(Text, stage_summary(record)), *error_plots(record)]
    chapters = [*runs_chapters(record), Chapter("Budget", [budget_table(record)])]
    return render_page("Stage map", record, [*answer, error_table(record)], chapters)
