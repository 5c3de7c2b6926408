"""The figures of a measurement."""

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import NullFormatter, StrMethodFormatter

from calibration.arrays import Floats
from pipeline.records.measurement import MeasurementRecord
from pipeline.report.numbers import percent
from pipeline.report.style import BLUE, ORANGE, new_figure
from pipeline.report.tables import NM_PER_MM, source_name
from stages.scale.distances import HISTOGRAM_BINS, HISTOGRAM_SPAN

# Beyond this many distances, error bars merge into a band.
MAX_ERROR_BARS = 60
HISTOGRAMS = 4
BUDGET_LINES = 7


def deviations(record: MeasurementRecord) -> Figure:
    rows = record.distances[record.hypothesis]
    nominal = np.array([row.nominal_mm for row in rows])
    estimate, low, high = NM_PER_MM * (np.array([(row.estimate_mm, *row.interval_mm) for row in rows]).T - nominal)
    figure = new_figure(10, 3.2)
    axes = figure.subplots()
    axes.axhline(0, color="0.6", linewidth=0.8)
    label = f"measured, with its {percent(record.coverage_probability)} interval"
    if len(rows) <= MAX_ERROR_BARS:
        axes.errorbar(
            nominal,
            estimate,
            np.abs([estimate - low, high - estimate]),
            fmt="o",
            markersize=4,
            capsize=3,
            color=BLUE,
            label=label,
        )
    else:
        axes.fill_between(nominal, low, high, color=BLUE, alpha=0.25, linewidth=0)
        axes.plot(nominal, estimate, color=BLUE, linewidth=0.8, label=label)
    if known := [
        (row.nominal_mm, NM_PER_MM * (row.reference_mm - row.nominal_mm))
        for row in rows
        if row.reference_mm is not None
    ]:
        axes.plot(*np.array(known).T, "x", color=ORANGE, label="reference")
    axes.set(xlabel="nominal distance / mm", ylabel="distance − nominal / nm")
    axes.legend(loc="lower left", bbox_to_anchor=(0, 0.98), ncols=2, frameon=False)
    return figure


def hypothesis_histograms(record: MeasurementRecord, histograms: dict[str, Floats]) -> Figure:
    shown = np.unique(np.linspace(0, len(record.linear) - 1, HISTOGRAMS).round().astype(int))
    figure = new_figure(10, 3)
    edges = np.linspace(-HISTOGRAM_SPAN, HISTOGRAM_SPAN, HISTOGRAM_BINS + 1)
    panels = figure.subplots(1, len(shown), squeeze=False)[0]
    for axes, place in zip(panels, shown, strict=True):
        scale = NM_PER_MM * record.linear[place].standard_uncertainty_mm
        for name, densities in histograms.items():
            look = {"fill": True, "color": "0.85"} if name == "trials" else {"linewidth": 0.9}
            axes.stairs(densities[place], scale * edges, label=name, **look)
        axes.set(yticks=[], xlabel=f"line {record.linear[place].index} − estimate / nm")
        axes.locator_params(axis="x", nbins=4)
    panels[0].legend(loc="lower left", bbox_to_anchor=(0, 0.98), ncols=5, frameon=False)
    return figure


def budget(record: MeasurementRecord) -> Figure:
    nominal = [row.nominal_mm for row in record.linear]
    terms = {
        name: NM_PER_MM * np.array([row.contributions_mm[name] for row in record.budget])
        for name in record.budget[0].contributions_mm
    }
    combined = NM_PER_MM * np.array([row.combined_mm for row in record.budget])
    figure = new_figure(10, 3.4)
    figure.subplots_adjust(right=0.76)
    axes = figure.subplots()
    marker = "o" if len(nominal) <= MAX_ERROR_BARS / 3 else None
    lines = axes.plot(nominal, combined, color="0.75", linewidth=5, marker=marker)
    largest = [name for name in sorted(terms, key=lambda name: -terms[name].max())[:BUDGET_LINES] if terms[name].any()]
    for name in largest:
        lines += axes.plot(nominal, terms[name], marker=marker, markersize=3, linewidth=1.2)
    axes.set(
        yscale="log",
        ylim=(combined.min() / 1000, combined.max() * 1.5),
        xlabel="nominal distance / mm",
        ylabel="u / nm",
    )
    labels = ["combined", *(source_name(name)[:28] for name in largest)]
    axes.yaxis.set(major_formatter=StrMethodFormatter("{x:g}"), minor_formatter=NullFormatter())
    axes.legend(lines, labels, loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
    return figure


def stage_residuals(record: MeasurementRecord) -> Figure:
    figure = new_figure(10, 2.6)
    axes = figure.subplots()
    places = [record.pitch_mm * float(np.mean(field.graduations)) for field in record.fields]
    axes.axhline(0, color="0.6", linewidth=0.8)
    axes.plot(places, [NM_PER_MM * (field.stage_residual_mm or 0) for field in record.fields], ".", color=BLUE)
    axes.set(xlabel="middle of the field / mm", ylabel="stage − adjusted / nm")
    return figure
