"""The report of a history: its control charts."""

from collections.abc import Callable, Sequence
from datetime import datetime
from math import nan

from pipeline.records.history import Chart, Entry, HistoryRecord, Point
from pipeline.report import history_tables as tables
from pipeline.report.frame import Block, Chapter, Text, render_page
from pipeline.report.numbers import NM_PER_MM
from pipeline.report.plots import Plot, Series
from pipeline.report.scale_figures import NOMINAL

# So many distances get a chart of their own, evenly spread, beside the one that is nearest to its limit.
DISTANCES_CHARTED = 4
DATE = "date (UTC)"
OUT = "out of control"


def history_page(record: HistoryRecord) -> str:
    answer: list[Block] = [*map(Text, tables.verdicts(record)), Text(tables.explanation(record))]
    chapters = [
        Chapter(tables.TITLES[chart.quantity], _distances(chart) if chart.quantity == "distances" else _camera(chart))
        for chart in record.charts
    ]
    last = record.charts[0].entries[-1]
    if record.charts[0].quantity == "distances" and last.in_control is not None:
        chapters.append(Chapter("The last result, line by line", [_along_the_scale(last), tables.last_table(last)]))
    return render_page("Control charts", record, answer, chapters)


def _distances(chart: Chart) -> list[Block]:
    last = chart.entries[-1]
    count = len(last.points)
    shown = [last.points[-(-count * step // DISTANCES_CHARTED) - 1] for step in range(1, DISTANCES_CHARTED + 1)]
    nominals = {point.index: point.nominal_mm or 0 for point in [tables.nearest_its_limit(last), *shown] if point}
    plots = [_of_line(chart, index, nominal) for index, nominal in sorted(nominals.items(), key=lambda item: item[1])]
    overview = [_overview(chart.entries)] if len(chart.entries) > 1 else []
    return [*overview, tables.chart_table(chart), *plots]


def _of_line(chart: Chart, index: int | None, nominal_mm: float) -> Plot:
    series = _against_date(chart.entries, index, lambda mm: NM_PER_MM * (mm - nominal_mm))
    return Plot(series, DATE, f"line {index} − nominal / nm", f"Line {index}, at {nominal_mm:g} mm.", height_px=260)


def _camera(chart: Chart) -> list[Block]:
    first = chart.entries[0].points[0].value_mm
    series = _against_date(chart.entries, None, lambda mm: tables.PPM * (mm / first - 1))
    caption = f"The mean size of a pixel, against the first calibration's {1000 * first:.6f} µm."
    return [tables.chart_table(chart), Plot(series, DATE, "change of pixel size / ppm", caption, height_px=260)]


def _against_date(entries: Sequence[Entry], index: int | None, shown: Callable[[float], float]) -> list[Series]:
    """Each result has limits of its own, since they depend on what it shares with the earlier ones."""
    found = [(entry, point) for entry in entries for point in entry.points if point.index == index]
    dates, names = [datetime.fromisoformat(entry.date) for entry, _ in found], [entry.name for entry, _ in found]
    points = [point for _, point in found]

    # The first result has no mean and no limits, and is shown with those of the second.
    means = points[1:2] + points[1:] or points

    def expected(side: int) -> list[float]:
        return [shown(each.expected_mm + side * (each.limit_mm or 0)) if each.expected_mm else nan for each in means]

    def limits(side: int) -> list[float]:
        """The second result's may be a hundred times wider than the later ones, and would flatten the chart."""
        return [nan, nan, *expected(side)[2:]] if len(points) > 3 else expected(side)

    values = [shown(point.value_mm) for point in points]
    return [
        Series("measured", dates, values, "marked", notes=names),
        *_flagged(dates, values, points, names),
        Series("mean of the earlier", dates, expected(0), "total", notes=names),
        Series("limits", dates, limits(1), "limit", notes=names),
        Series("", dates, limits(-1), "limit", notes=names),
    ]


def _overview(entries: Sequence[Entry]) -> Plot:
    found = [(entry, point) for entry in entries if (point := tables.nearest_its_limit(entry))]
    dates = [datetime.fromisoformat(entry.date) for entry, _ in found]
    shares = [tables.difference_mm(point) / (point.limit_mm or 1) for _, point in found]
    notes = [f"{entry.name}, line {point.index}" for entry, point in found]
    span = [datetime.fromisoformat(entries[end].date) for end in (0, -1)]
    series = [
        Series("measured", dates, shares, "marked", notes=notes),
        *_flagged(dates, shares, [point for _, point in found], notes),
        Series("limits", span, [1, 1], "limit"),
        Series("", span, [-1, -1], "limit"),
    ]
    caption = "Of each result, the line that is nearest to its limit, or furthest beyond."
    return Plot(series, DATE, "difference / limit", caption, zero_line=True, height_px=260)


def _along_the_scale(entry: Entry) -> Plot:
    points = [point for point in entry.points if point.limit_mm]
    nominal, lines = [point.nominal_mm or 0 for point in points], [f"line {point.index}" for point in points]
    differences = [NM_PER_MM * tables.difference_mm(point) for point in points]
    limits = [NM_PER_MM * (point.limit_mm or 0) for point in points]
    series = [
        Series("difference", nominal, differences, "marked", notes=lines),
        *_flagged(nominal, differences, points, lines),
        Series("limit", nominal, limits, "limit", notes=lines),
        Series("", nominal, [-limit for limit in limits], "limit", notes=lines),
    ]
    return Plot(series, NOMINAL, "difference / nm", f"{entry.name}, less the earlier results.", zero_line=True)


def _flagged(
    x: list[float] | list[datetime], y: list[float], points: Sequence[Point], notes: list[str]
) -> list[Series]:
    beyond = [value if point.beyond_limit else nan for value, point in zip(y, points, strict=True)]
    return [Series(OUT, x, beyond, notes=notes)] if any(point.beyond_limit for point in points) else []
