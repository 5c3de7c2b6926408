"""What the certificate's plot shows, in fractions of its frame. plot.typ draws it."""

import math
from collections.abc import Sequence
from decimal import Decimal
from typing import Any

from pipeline.certificate.language import Language
from pipeline.certificate.rounding import figure
from pipeline.records.certificate import CameraResults, ScaleResults

# Beyond this many results, error bars merge into a blot, so a band is drawn instead.
MAX_ERROR_BARS = 60
# A tolerance this many times wider than the results would flatten them, and is left out of the plot.
MAX_TOLERANCE_RATIO = 8
MAX_TICK_INTERVALS = 8
MARGIN = 0.06  # of the range, at either end


class _Axis:
    """Spans `values` and zero, with ticks at round numbers."""

    def __init__(self, label: str, unit: str, values: Sequence[float]) -> None:
        low, high = min([0, *values]), max([0, *values])
        margin = MARGIN * (high - low) or 1
        self.label, self.unit, self.low, self.high = label, unit, low - margin, high + margin

    def at(self, value: float) -> float:
        return (value - self.low) / (self.high - self.low)

    def drawing(self, say: Language) -> dict[str, Any]:
        least = (self.high - self.low) / MAX_TICK_INTERVALS
        decade = 10.0 ** math.floor(math.log10(least))
        step = figure(next(size * decade for size in (1, 2, 5, 10) if size * decade >= least))
        counts = range(math.ceil(self.low / float(step)), math.floor(self.high / float(step)) + 1)
        ticks = [(self.at(float(count * step)), say.number(count * step)) for count in counts]
        return {"label": self.label, "unit": self.unit, "ticks": ticks, "zero": self.at(0)}


def deviation_plot(say: Language, scale: ScaleResults, percent: Decimal) -> dict[str, Any]:
    nominal = [float(row.nominal_mm) for row in scale.rows]
    deviation = [1000 * float(row.deviation_mm.value) for row in scale.rows]
    low, high = ([1000 * float(row.deviation_mm.interval[end]) for row in scale.rows] for end in (0, 1))
    limits = [1000 * float(row.tolerance_mm) for row in scale.rows if row.tolerance_mm is not None]

    band = len(nominal) > MAX_ERROR_BARS
    caption = say("plot.deviations", percent=percent)
    if limits and min(limits) > MAX_TOLERANCE_RATIO * max(map(abs, low + high)):
        limits = []
        caption += " " + say("plot.tolerance_beyond")
    elif limits:
        caption += " " + say("plot.tolerance")

    x = _Axis(say("plot.nominal"), "mm", nominal)
    y = _Axis(say("table.deviation"), "µm", [*low, *high, *limits, *(-limit for limit in limits)])
    limit_line = list(zip(nominal, limits, strict=False))
    if limits and nominal[0] < 0 < nominal[-1] and scale.tolerance_at_0_mm is not None:
        limit_line = sorted([*limit_line, (0, 1000 * float(scale.tolerance_at_0_mm))])  # it grows both ways from 0
    if len({limit for _, limit in limit_line}) == 1:
        limit_line = [(x.low, limits[0]), (x.high, limits[0])]
    return {
        "caption": caption,
        "style": "band" if band else "bars",
        "x": x.drawing(say),
        "y": y.drawing(say),
        "points": [(x.at(place), *map(y.at, rest)) for place, *rest in zip(nominal, deviation, low, high, strict=True)],
        "limits": [[(x.at(place), y.at(sign * limit)) for place, limit in limit_line] for sign in (1, -1) if limits],
    }


def residual_plot(say: Language, camera: CameraResults) -> dict[str, Any] | None:
    points = camera.residuals_px
    if not points:
        return None
    caption = "plot.residuals" if len(points) == camera.dots_used else "plot.some_residuals"
    x = _Axis(say("plot.radius"), "px", [radius for radius, _ in points])
    y = _Axis(say("summary.residual"), "px", [residual for _, residual in points])
    return {
        "caption": say(caption, shown=len(points), dots=camera.dots_used),
        "style": "dots",
        "x": x.drawing(say),
        "y": y.drawing(say),
        "points": [(x.at(radius), y.at(residual)) for radius, residual in points],
        "limits": [],
    }
