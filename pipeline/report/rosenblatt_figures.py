"""The pictures of the Rosenblatt report."""

import itertools
import math
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from calibration.arrays import Floats
from calibration.randomness import stream
from pipeline.records.rosenblatt import Conditional, RosenblattRecord
from pipeline.report.frame import Picture, picture
from pipeline.report.rosenblatt_tables import QUARTILE_NAMES, Curves, given_text, title
from stages.rosenblatt.lambda_distribution import lambda_density
from stages.rosenblatt.model import RosenblattModel
from stages.rosenblatt.normal_summary import normal_density
from stages.rosenblatt.normality import least_normal_pairs

WIDTH_IN = 10.0
ROW_IN = 2.6
ACROSS = 3
# All the pairs of four variables. With more, the least normal pairs.
MAX_PAIRS = 6
SCATTER_POINTS = 3000
HISTOGRAM_BINS = 60
TRIALS_INK, NORMAL_INK, MODEL_INK, LAMBDA_INK = "#556070", "#c77700", "#1f4e79", "#2e8b57"


def _grid(rows: int, columns: int, **shared: Any) -> tuple[Figure, Any]:
    figure = Figure(figsize=(WIDTH_IN, ROW_IN * rows + 0.3), layout="constrained")
    panels = figure.subplots(rows, columns, squeeze=False, **shared)
    for panel in panels.flat:
        panel.xaxis.set_major_locator(MaxNLocator(3))
        panel.yaxis.set_major_locator(MaxNLocator(4))
        panel.ticklabel_format(scilimits=(-3, 4))
    return figure, panels


def _density_panels(titles: list[str]) -> tuple[Figure, list[Any]]:
    figure, grid = _grid(math.ceil(len(titles) / ACROSS), min(ACROSS, len(titles)))
    panels = list(grid.flat)
    for spare in panels[len(titles) :]:
        spare.remove()
    for panel, text in zip(panels, titles, strict=False):
        panel.set_title(text, fontsize=9)
    for panel in grid[:, 0]:
        panel.set_ylabel("density")
    return figure, panels[: len(titles)]


def pair_plots(record: RosenblattRecord, model: RosenblattModel, trials: Floats | None) -> list[Picture]:
    rng = stream(record.provenance.seed, "rosenblatt", "pictures")
    count = min(SCATTER_POINTS, record.trials if trials is None else len(trials))
    clouds = {} if trials is None else {"Trials": (rng.choice(trials, count, replace=False), TRIALS_INK)}
    clouds["Normal summary"] = (model.as_normal().sample(count, rng), NORMAL_INK)
    samples = model.sample(count, rng)
    clouds["Rosenblatt samples"] = (samples, MODEL_INK)
    varying = [model.column(entry.variable) for entry in record.marginals]
    pairs = list(itertools.combinations(varying, 2))
    caption = f"{count} points of each, on the same axes."
    if not pairs:
        return []
    if len(pairs) > MAX_PAIRS:
        caption += f" Of the {len(pairs)} pairs, the {MAX_PAIRS} that are farthest from normal."
        pairs = least_normal_pairs(clouds["Trials"][0] if "Trials" in clouds else samples, pairs)[:MAX_PAIRS]
    figure, panels = _grid(len(pairs), len(clouds), sharex="row", sharey="row")
    for row, (across, up) in zip(panels, pairs, strict=True):
        for panel, (points, ink) in zip(row, clouds.values(), strict=True):
            panel.plot(points[:, across], points[:, up], ".", color=ink, markersize=2, alpha=0.4)
            panel.set_xlabel(title(record.variables[across]), labelpad=12)
        row[0].set_ylabel(title(record.variables[up]))
    for panel, name in zip(panels[0], clouds, strict=True):
        panel.set_title(name)
    return [picture(figure, caption)]


def marginal_densities(record: RosenblattRecord, curves: Curves, trials: Floats | None) -> Picture:
    columns = {variable.name: at for at, variable in enumerate(record.variables)}
    variables = [record.variables[columns[entry.variable]] for entry in record.marginals]
    figure, panels = _density_panels(list(map(title, variables)))
    marginals = [curve for curve in curves if not curve[0].given]
    for panel, (entry, values, density), variable in zip(panels, marginals, variables, strict=True):
        if trials is not None:
            edges = np.linspace(values[0], values[-1], min(HISTOGRAM_BINS, math.isqrt(len(trials))) + 1)
            counts = np.histogram(trials[:, columns[entry.variable]], edges)[0]
            heights = counts / (len(trials) * (values[-1] - values[0]) / len(counts))
            panel.stairs(heights, edges, fill=True, color="#d5dbe3", label="trials")
        normal = normal_density(values, variable.estimate, variable.standard_uncertainty)
        panel.plot(values, normal, "--", color=NORMAL_INK, label="normal")
        curve = lambda_density(record.lambda_distributions[entry.variable].lambdas)
        panel.plot(*curve, ":", color=LAMBDA_INK, label="lambda distribution", scalex=False)
        panel.plot(values, density, color=MODEL_INK, label="Rosenblatt model")
        panel.set_xlim(values[0], values[-1])
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside upper center", ncols=4, frameon=False)
    return picture(figure, "Each variable on its own.")


def conditional_densities(record: RosenblattRecord, curves: Curves, *, chosen: bool) -> Picture | None:
    """At the values that the user chose, or else at the quartiles."""
    entries = [entry for entry in record.conditionals if (entry.quartile is None) == chosen]
    if not entries:
        return None

    def label(entry: Conditional) -> str:
        return f"at {QUARTILE_NAMES[entry.quartile] if entry.quartile else given_text(entry, record)}"

    styles = itertools.cycle(itertools.product(["-", "--"], [MODEL_INK, NORMAL_INK, LAMBDA_INK, "#8e3b8e"]))
    looks = dict(zip(dict.fromkeys(map(label, entries)), styles, strict=False))
    titles = {variable.name: title(variable) for variable in record.variables}
    marginals = {entry.variable: curve for entry, *curve in curves if not entry.given}
    shown = list(dict.fromkeys(entry.variable for entry in entries))
    figure, panels = _density_panels([titles[name] for name in shown])
    lines = {}
    for panel, name in zip(panels, shown, strict=True):
        for entry, values, density in curves:
            if entry.variable != name or entry not in entries:
                continue
            dashes, ink = looks[label(entry)]
            (lines[label(entry)],) = panel.plot(values, density, dashes, color=ink)
        limits = panel.get_xlim()  # a conditional can be a thousand times narrower than its marginal
        lines["nothing given"] = panel.fill_between(*marginals[name], color="#d5dbe3")
        panel.set_xlim(limits)
    figure.legend(lines.values(), lines, loc="outside upper center", ncols=2 if chosen else 4, frameon=False)
    given = "the values in the legend" if chosen else "the variables before it"
    return picture(figure, f"The density of each variable, given {given}.")
