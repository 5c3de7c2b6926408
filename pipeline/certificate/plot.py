"""What the certificate's plot shows, in fractions of its frame. plot.typ draws it."""

import math
from collections.abc import Sequence
from typing import Any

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

    def __init__(self, label: str, values: Sequence[float]) -> None:
        low, high = min([0, *values]), max([0, *values])
        margin = MARGIN * (high - low) or 1
        self.label, self.low, self.high = label, low - margin, high + margin

    def at(self, value: float) -> float:
        return (value - self.low) / (self.high - self.low)

    def drawing(self) -> dict[str, Any]:
        least = (self.high - self.low) / MAX_TICK_INTERVALS
        decade = 10.0 ** math.floor(math.log10(least))
        step = figure(next(size * decade for size in (1, 2, 5, 10) if size * decade >= least))
        counts = range(math.ceil(self.low / float(step)), math.floor(self.high / float(step)) + 1)
        ticks = [(self.at(float(count * step)), f"{count * step:f}".replace("-", "−")) for count in counts]
        return {"label": self.label, "ticks": ticks, "zero": self.at(0)}


def deviation_plot(scale: ScaleResults, percent: str) -> dict[str, Any]:
    nominal = [float(row.nominal_mm) for row in scale.rows]
    deviation = [1000 * float(row.deviation_mm.value) for row in scale.rows]
    low, high = ([1000 * float(row.deviation_mm.interval[end]) for row in scale.rows] for end in (0, 1))
    limits = [1000 * float(row.tolerance_mm) for row in scale.rows if row.tolerance_mm is not None]

    band = len(nominal) > MAX_ERROR_BARS
    caption = f"Deviations from nominal, with their {percent} % coverage intervals."
    if limits and min(limits) > MAX_TOLERANCE_RATIO * max(map(abs, low + high)):
        limits = []
        caption += " The tolerance lies beyond the frame."
    elif limits:
        caption += " Dashed lines: the tolerance."

    x = _Axis("Nominal distance / mm", nominal)
    y = _Axis("Deviation / µm", [*low, *high, *limits, *(-limit for limit in limits)])
    limit_line = list(zip(nominal, limits, strict=False))
    if len(set(limits)) == 1:
        limit_line = [(x.low, limits[0]), (x.high, limits[0])]
    return {
        "caption": caption,
        "style": "band" if band else "bars",
        "x": x.drawing(),
        "y": y.drawing(),
        "points": [(x.at(place), *map(y.at, rest)) for place, *rest in zip(nominal, deviation, low, high, strict=True)],
        "limits": [[(x.at(place), y.at(sign * limit)) for place, limit in limit_line] for sign in (1, -1) if limits],
    }


def residual_plot(camera: CameraResults) -> dict[str, Any] | None:
    points = camera.residuals_px
    if not points:
        return None
    shown = "the" if len(points) == camera.dots_used else f"{len(points)} of the"
    x = _Axis("Distance from the middle of the frame / px", [radius for radius, _ in points])
    y = _Axis("Residual / px", [residual for _, residual in points])
    return {
        "caption": f"Residuals of {shown} {camera.dots_used} dot positions, along the radius of the frame.",
        "style": "dots",
        "x": x.drawing(),
        "y": y.drawing(),
        "points": [(x.at(radius), y.at(residual)) for radius, residual in points],
        "limits": [],
    }
