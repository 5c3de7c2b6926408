"""The figures of a measurement."""

from typing import TYPE_CHECKING

import numpy as np

from calibration.arrays import Floats
from calibration.propagation import HISTOGRAM_BINS, HISTOGRAM_SPAN
from pipeline.records.measurement import MeasurementRecord
from pipeline.report.numbers import NM_PER_MM, percent
from pipeline.report.plots import Plot, Series
from pipeline.report.tables import source_name

if TYPE_CHECKING:
    from matplotlib.figure import Figure

HISTOGRAMS = 4
BUDGET_LINES = 7
NOMINAL = "nominal distance / mm"


def deviations(record: MeasurementRecord) -> Plot:
    rows = record.distances[record.hypothesis]
    nominal = np.array([row.nominal_mm for row in rows])
    estimate, low, high = NM_PER_MM * (np.array([(row.estimate_mm, *row.interval_mm) for row in rows]).T - nominal)
    name = f"measured, with its {percent(record.coverage_probability)} interval"
    lines = [f"line {row.index}" for row in rows]
    series = [Series(name, nominal, estimate, low=low, high=high, notes=lines)]
    reference = np.array([row.reference_mm for row in rows], dtype=float)
    if np.isfinite(reference).any():
        series.append(Series("reference", nominal, NM_PER_MM * (reference - nominal), notes=lines))
    caption = "Each distance from graduation 0, less its nominal value."
    return Plot(series, NOMINAL, "deviation from nominal / nm", caption, zero_line=True)


def hypothesis_histograms(record: MeasurementRecord, histograms: dict[str, Floats]) -> "Figure":
    from pipeline.report.style import new_figure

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


def budget(record: MeasurementRecord) -> Plot:
    nominal, lines = [row.nominal_mm for row in record.linear], [f"line {row.index}" for row in record.linear]
    terms = {
        name: NM_PER_MM * np.array([row.contributions_mm[name] for row in record.budget])
        for name in record.budget[0].contributions_mm
    }
    combined = NM_PER_MM * np.array([row.combined_mm for row in record.budget])
    largest = [name for name in sorted(terms, key=lambda name: -terms[name].max())[:BUDGET_LINES] if terms[name].any()]
    series = [Series("combined", nominal, combined, "total", notes=lines)]
    series += [Series(source_name(name), nominal, terms[name], "marked", notes=lines) for name in largest]
    shown = (float(combined.min()) / 1000, float(combined.max()) * 1.5)
    caption = "The largest terms. They add in quadrature."
    return Plot(series, NOMINAL, "u / nm", caption, y_range=shown, log_y=True, height_px=340)
