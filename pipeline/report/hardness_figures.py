"""The pictures of the hardness report."""

import math
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, MaxNLocator, NullFormatter, StrMethodFormatter

from calibration.arrays import Floats
from pipeline.records.hardness import INTERCEPT, Group, HardnessRecord
from pipeline.report.frame import Picture, picture
from pipeline.report.hardness_tables import coefficient_title
from pipeline.report.numbers import percent

PAGE_WIDTH_IN = 10.0
PANELS_ACROSS = 3
# More panels than this are too many to read, and too slow to draw. The tables hold every group.
MAX_PANELS = 18
MARKERS = "osD^v<>ph"
INK = "#1f4e79"


def coefficients_by_level(record: HardnessRecord) -> Picture:
    series: dict[str, list[Group]] = {}
    for group in record.groups:
        # The last label is the block; those before it, such as the scale, make a series.
        series.setdefault("/".join(list(group.labels.values())[:-1]), []).append(group)
    figure, panels = _panels(len(record.factors), 3.6)
    for axes, name in zip(panels, record.factors, strict=True):
        axes.axhline(0, color="0.6", linewidth=0.8)
        handles = [
            axes.errorbar(
                [group.level for group in groups],
                [group.coefficients[name].estimate for group in groups],
                [group.coefficients[name].expanded_uncertainty for group in groups],
                fmt=MARKERS[number % len(MARKERS)],
                capsize=3,
            )
            for number, groups in enumerate(series.values())
        ]
        axes.set(xlabel=f"mean {_title(record, record.response)}", ylabel=coefficient_title(record, name))
    if 1 < len(series) <= MAX_PANELS:
        figure.legend(handles, list(series), loc="outside upper center", ncols=min(len(series), 6), frameon=False)
    return picture(figure, f"Each coefficient with its {percent(record.coverage_probability)} interval.")


def designs(record: HardnessRecord) -> Picture:
    groups = record.groups[:MAX_PANELS]
    figure, panels = _panels(len(groups), 2.4)
    for axes, group in zip(panels, groups, strict=True):
        factors, point = _factors(group), np.array([row.point for row in group.indentations])
        second = factors[:, 1] if len(record.factors) > 1 else point
        axes.scatter(factors[:, 0], second, c=(point - 1) % 10, cmap="tab10", vmin=-0.5, vmax=9.5, s=14)
        second_name = _title(record, record.factors[1]) if len(record.factors) > 1 else "design point"
        axes.set(title=group.name, xlabel=_title(record, record.factors[0]), ylabel=second_name)
    caption = "The settings of each indentation. Neighbours of one colour were taken as repeats."
    return picture(figure, caption + _omitted(record))


def planes(record: HardnessRecord) -> list[Picture]:
    if len(record.factors) < 2:
        return []
    groups = record.groups[:MAX_PANELS]
    figure, panels = _panels(len(groups), 3.1, projection="3d")
    for axes, group in zip(panels, groups, strict=True):
        factors = _factors(group)
        shown = factors.copy()
        shown[:, 2:] = factors[:, 2:].mean(axis=0)
        grid = np.tile(shown[0], (5, 5, 1))
        grid[..., 0], grid[..., 1] = np.meshgrid(*np.linspace(shown.min(axis=0), shown.max(axis=0), 5).T[:2])
        axes.plot_surface(grid[..., 0], grid[..., 1], _plane(record, group, grid), color=INK, alpha=0.25)
        axes.scatter(*shown.T[:2], _plane(record, group, shown) + _residuals(group), color=INK, s=8)
        axes.set(title=group.name, xlabel=record.factors[0], ylabel=record.factors[1])
        axes.set_box_aspect(None, zoom=0.88)
        for axis in (axes.xaxis, axes.yaxis, axes.zaxis):
            axis.set_major_locator(MaxNLocator(4))
        axes.tick_params(labelsize=7, pad=0)
    caption = f"The fitted planes of {record.response}, and the readings without their sector effects."
    rest = " Further factors are held at their means." if len(record.factors) > 2 else ""
    return [picture(figure, caption + rest + _omitted(record))]


def effects(record: HardnessRecord) -> list[Picture]:
    return [_effect(record, at, name) for at, name in enumerate(record.factors[:MAX_PANELS])]


def convergence(record: HardnessRecord) -> list[Picture]:
    drawn = [g for g in record.groups if g.coefficients[record.factors[0]].published.depends_on_trials]
    if not drawn:
        return []
    figure, panels = _panels(len(record.factors), 3.0)
    for axes, name in zip(panels, record.factors, strict=True):
        for entry in (group.coefficients[name] for group in drawn):
            if entry.standard_uncertainty > 0:
                history = entry.published.history
                ratios = [math.hypot(at.u_mc, at.u_ols) / entry.standard_uncertainty for at in history]
                axes.plot([at.trials for at in history], ratios, ".-", color=INK, alpha=0.6)
        axes.axhline(1, color="0.4", linewidth=0.8)
        axes.set(title=name, xscale="log", yscale="log", xlabel="trials", ylabel="published u / headline u")
        axes.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
        for axis in (axes.xaxis, axes.yaxis):  # the default labels of a logarithmic axis are formulas
            axis.set_major_formatter(StrMethodFormatter("{x:.10g}"))
            axis.set_minor_formatter(NullFormatter())
    return [picture(figure, "The published method's combined uncertainty as trials are added, one line a group.")]


def _effect(record: HardnessRecord, at: int, name: str) -> Picture:
    groups = record.groups[:MAX_PANELS]
    figure, panels = _panels(len(groups), 2.2)
    for axes, group in zip(panels, groups, strict=True):
        values, entry = _factors(group)[:, at], group.coefficients[name]
        centre = values.mean()
        ends = np.array([values.min(), centre, values.max()])
        axes.fill_between(ends, *(slope * (ends - centre) for slope in entry.interval), color=INK, alpha=0.15)
        axes.plot(ends, entry.estimate * (ends - centre), color=INK)
        axes.plot(values, entry.estimate * (values - centre) + _residuals(group), ".", color=INK)
        axes.set(title=group.name, xlabel=_title(record, name), ylabel=f"change in {record.response}")
    coverage = percent(record.coverage_probability)
    caption = f"The effect of {name} with all else removed, and the {coverage} interval of its slope."
    return picture(figure, caption + _omitted(record))


def _panels(count: int, height_in: float, **options: Any) -> tuple[Figure, list[Any]]:
    across = min(count, PANELS_ACROSS)
    down = math.ceil(count / across)
    size = (PAGE_WIDTH_IN, height_in * down + 0.3) if count > 1 else (0.6 * PAGE_WIDTH_IN, 3.8)
    figure = Figure(figsize=size, layout="constrained")
    return figure, [figure.add_subplot(down, across, number + 1, **options) for number in range(count)]


def _factors(group: Group) -> Floats:
    return np.array([row.factors for row in group.indentations])


def _residuals(group: Group) -> Floats:
    return np.array([row.residual for row in group.indentations])


def _plane(record: HardnessRecord, group: Group, factors: Floats) -> Floats:
    intercept = group.coefficients[INTERCEPT].estimate if INTERCEPT in group.coefficients else 0.0
    return intercept + factors @ [group.coefficients[name].estimate for name in record.factors]


def _title(record: HardnessRecord, name: str) -> str:
    unit = record.units.get(name)
    return f"{name} [{unit}]" if unit and unit not in name else name


def _omitted(record: HardnessRecord) -> str:
    return f" The first {MAX_PANELS} of {len(record.groups)} groups." if len(record.groups) > MAX_PANELS else ""
