"""The tables and sentences of a history, as both the terminal and the report show them."""

from pipeline.findings.templates import listed
from pipeline.records.history import Chart, Entry, HistoryRecord, Point
from pipeline.report.numbers import nanometres, percent
from pipeline.report.table import Table
from pipeline.report.tables import source_name

PPM = 1e6
TITLES = {"distances": "Distances of the check standard", "magnification": "Magnification of the camera"}
_STATES = {True: "in control", False: "OUT OF CONTROL", None: "not judged"}


def difference_mm(point: Point) -> float:
    return point.value_mm - (point.expected_mm or 0)


def nearest_its_limit(entry: Entry) -> Point | None:
    judged = [point for point in entry.points if point.limit_mm]
    return max(judged, key=lambda point: abs(difference_mm(point)) / (point.limit_mm or 1), default=None)


def verdicts(record: HistoryRecord) -> list[str]:
    return [_verdict(chart) for chart in record.charts]


def explanation(record: HistoryRecord) -> str:
    return (
        "En is the difference from the weighted mean of the earlier results, over twice its standard uncertainty. "
        f"The limits give a false alarm in at most {percent(record.false_alarm_probability)} of a stable process's "
        "results, however many distances they have; an |En| somewhat above 1 is expected now and then."
    )


def chart_table(chart: Chart) -> Table:
    of_distances = chart.quantity == "distances"
    rows = []
    for entry in chart.entries:
        point = nearest_its_limit(entry)
        if of_distances:
            figures = [str(point.index) if point else ""]
        else:
            (own,) = entry.points
            figures = [f"{1000 * own.value_mm:.6f}", f"{PPM * own.standard_uncertainty_mm / own.value_mm:.0f}"]
        figures += [*_in_units(point), f"{point.en:+.2f}"] if point else ["", "", ""]
        rows.append([entry.name, entry.date[:16].replace("T", " "), *figures, _STATES[entry.in_control]])
    if of_distances:
        header, caption = ["Line", "Difference/nm", "Limit/nm"], ": of each result, the line nearest to its limit"
    else:
        header, caption = ["Pixel/µm", "u/ppm", "Difference/ppm", "Limit/ppm"], ": the mean size of a pixel"
    return Table(["Result", "Date (UTC)", *header, "En", "State"], rows, TITLES[chart.quantity] + caption)


def last_table(entry: Entry) -> Table:
    rows = [
        [
            str(point.index),
            f"{point.nominal_mm:.10g}",
            nanometres(point.value_mm - (point.nominal_mm or 0), signed=True),
            nanometres(point.standard_uncertainty_mm),
            nanometres(point.difference_uncertainty_mm or 0),
            *_in_units(point),
            f"{point.en:+.2f}",
            "beyond" * point.beyond_limit,
        ]
        for point in entry.points
        if point.limit_mm
    ]
    header = ["Line", "Nominal/mm", "Deviation/nm", "u/nm", "u(difference)/nm", "Difference/nm", "Limit/nm", "En", ""]
    return Table(header, rows, f"{entry.name}, against the earlier results")


def _in_units(point: Point) -> tuple[str, str]:
    """The difference and its limit: in nm for a distance, and in ppm for the pixel size."""
    difference, limit = difference_mm(point), point.limit_mm or 0
    if point.index is None:
        return f"{PPM * difference / point.value_mm:+.0f}", f"±{PPM * limit / point.value_mm:.0f}"
    return nanometres(difference, signed=True), f"±{nanometres(limit)}"


def _verdict(chart: Chart) -> str:
    last, title = chart.entries[-1], TITLES[chart.quantity]
    point = nearest_its_limit(last)
    if point is None:
        return f"{title}: {last.name} has no earlier result to be compared with."
    difference, limit = _in_units(point)
    what, unit = ("The pixel size", "ppm") if point.index is None else (f"Line {point.index}", "nm")
    beyond = [each.index for each in last.points if each.beyond_limit]
    count = len(last.compared_with)
    return (
        f"{title}: the last result, {last.name}, is {_STATES[last.in_control]}. {what} lies {difference} {unit} from "
        f"{'the earlier result' if count == 1 else f'the mean of {count} earlier results'}, where the limit is "
        f"{limit} {unit} (En {point.en:+.2f})."
        + " With one earlier result, the limit counts the shared errors too." * (count == 1 and bool(last.shared))
        + f" Beyond their limits: lines {listed(beyond)}." * (len(beyond) > 1)
        + f" Left out as far as the results share them: {', '.join(map(source_name, last.shared))}." * bool(last.shared)
    )
