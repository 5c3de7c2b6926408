"""Plots that zoom and give their values. A plot is data: the browser draws it, and `as_figure` draws it for paper."""

import gzip
import math
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar, Literal

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

# Told apart without red-green vision. Each also has a marker and a dash of its own, for print in grey.
COLOURS = ("#1f4e79", "#c77700", "#009e73", "#b5497f", "#3d9bd1", "#6b4c9a", "#8c564b", "#1c2430")
MARKERS = {"circle": "o", "x": "x", "square": "s", "triangle": "^", "diamond": "D", "cross": "+", "star": "*"}
DASHES = ((), (6, 2), (2, 2), (6, 2, 2, 2))
GREY = "#8a929c"
# Beyond this many points, error bars merge into a band and markers into a line.
MAX_MARKED = 60
# More than any plot can show, and few enough to keep a thousand points small.
DIGITS = 9
PX_PER_INCH = 100


@dataclass(frozen=True)
class Series:
    """Points of one kind. NaN leaves a gap.

    `style` is "points", "line", "marked" (a line through its points), "total" (broad and grey, behind the others) or
    "limit" (dashed and grey). `low` and `high` give each point an interval. `notes` name the points on hover.
    """

    name: str
    x: Collection[float] | Collection[datetime]
    y: Collection[float]
    style: Literal["points", "line", "marked", "total", "limit"] = "points"
    low: Collection[float] | None = None
    high: Collection[float] | None = None
    notes: Sequence[str] = ()


@dataclass(frozen=True)
class Plot:
    """A block of a report. Labels carry their unit, as "u / nm". Times along x are shown in UTC."""

    kind: ClassVar[str] = "plot"
    series: Sequence[Series]
    x_label: str
    y_label: str
    caption: str
    zero_line: bool = False
    y_range: tuple[float, float] | None = None
    log_y: bool = False
    height_px: int = 320

    def described(self) -> dict[str, Any]:
        """As plots.js takes it."""
        coloured = [each for each in self.series if each.style not in ("total", "limit")]
        places = {id(each): place for place, each in enumerate(coloured)}
        lines = [id(each) for each in coloured if each.style != "points"]
        dashes = {line: DASHES[place % len(DASHES)] for place, line in enumerate(lines)}
        series = [_described(each, places.get(id(each)), dashes.get(id(each), ())) for each in self.series]
        times = any(isinstance(value, datetime) for each in self.series for value in each.x)
        return vars(self) | {"series": series, "times": times}


def _described(series: Series, place: int | None, dash: tuple[int, ...]) -> dict[str, Any]:
    x, style = _numbers(series.x), series.style
    crowded = len(x) > MAX_MARKED
    band = crowded and series.low is not None
    marked = not band and (style == "points" or (style in ("marked", "total") and not crowded))
    return {
        "name": series.name,
        "x": x,
        "y": _numbers(series.y),
        "low": None if series.low is None else _numbers(series.low),
        "high": None if series.high is None else _numbers(series.high),
        "notes": list(series.notes),
        "band": band,
        "colour": GREY if place is None else COLOURS[place % len(COLOURS)],
        "marker": list(MARKERS)[(place or 0) % len(MARKERS)] if marked else None,
        "size": 3 if crowded else 6,
        "width": 0 if style == "points" and not band else 5 if style == "total" else 1.3,
        "dash": DASHES[1] if style == "limit" else dash,
    }


def _numbers(values: Iterable[Any]) -> list[float | None]:
    """Times become milliseconds since 1970."""
    return [
        1000 * value.replace(tzinfo=value.tzinfo or UTC).timestamp()
        if isinstance(value, datetime)
        else float(f"{value:.{DIGITS}g}")
        if value is not None and math.isfinite(value)
        else None
        for value in values
    ]


def as_figure(plot: Plot) -> "Figure":
    from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
    from matplotlib.ticker import NullFormatter, StrMethodFormatter

    from pipeline.report.style import new_figure

    described = plot.described()
    figure = new_figure(10, plot.height_px / PX_PER_INCH)
    axes = figure.subplots()
    if plot.zero_line:
        axes.axhline(0, color="0.6", linewidth=0.8)
    handles = [_draw(axes, each, described["times"]) for each in described["series"]]
    axes.set(xlabel=plot.x_label, ylabel=plot.y_label)
    if plot.log_y:
        axes.set_yscale("log")
        axes.yaxis.set(major_formatter=StrMethodFormatter("{x:g}"), minor_formatter=NullFormatter())
    if plot.y_range:
        axes.set_ylim(*plot.y_range)
    if described["times"]:
        locator = AutoDateLocator()
        axes.xaxis.set(major_locator=locator, major_formatter=ConciseDateFormatter(locator))
    named = {each.name: handle for each, handle in zip(plot.series, handles, strict=True) if each.name}
    if len(named) > 3:
        figure.subplots_adjust(right=0.76)
        shown = [name[:28] for name in named]
        axes.legend(named.values(), shown, loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
    elif named:
        axes.legend(named.values(), named, loc="lower left", bbox_to_anchor=(0, 0.98), ncols=3, frameon=False)
    return figure


def _draw(axes: "Axes", series: dict[str, Any], times: bool) -> Any:
    import numpy as np

    x, y, low, high = (np.array(series[name], dtype=float) for name in ("x", "y", "low", "high"))
    x, colour = x.astype("datetime64[ms]") if times else x, series["colour"]
    if series["band"]:
        axes.fill_between(x, low, high, color=colour, alpha=0.25, linewidth=0)
    elif series["low"] is not None:
        axes.errorbar(x, (low + high) / 2, np.abs(high - low) / 2, fmt="none", capsize=3, color=colour)
    return axes.plot(
        x,
        y,
        color=colour,
        marker=MARKERS.get(series["marker"]),
        markersize=0.72 * series["size"],
        linewidth=series["width"],
        linestyle=(0, series["dash"]) if series["dash"] and series["width"] else "-",
    )[0]


def library_source() -> bytes:
    """BokehJS, from its wheel. The Python half of Bokeh is slow to import, and is never needed."""
    spec = find_spec("bokeh")
    if spec is None or spec.origin is None:
        raise ModuleNotFoundError("The package bokeh is missing. Install opticmm again.", name="bokeh")
    folder = Path(spec.origin).parent / "server" / "static" / "js"
    return b"\n;".join((folder / name).read_bytes() for name in ("bokeh.min.js", "bokeh-api.min.js"))


def packed_library() -> bytes:
    """A third of the size. The quickest level is within a sixth of the best."""
    return gzip.compress(library_source(), compresslevel=1, mtime=0)
