"""From saved results to the record of their control charts."""

import math
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

from calibration.control import FALSE_ALARM, Judgement, judge_in_turn
from calibration.errors import InputError
from calibration.findings import Finding
from pipeline.findings import noted
from pipeline.findings.history import HistoryCode
from pipeline.history.comparable import cautions, refuse_mixed
from pipeline.history.saved import Calibrated, Measured, load_results
from pipeline.history.shared_errors import Series, distance_series, magnification_series
from pipeline.records.history import Chart, Entry, HistoryRecord, Point
from pipeline.records.store import input_file, provenance

# A term is named as shared if this much of it is.
NOTABLE_CORRELATION = 0.5


def make_history(folders: Sequence[Path], *, independent: bool = False) -> HistoryRecord:
    """With `independent`, no error is taken as shared between results."""
    measured, calibrated = load_results(folders)
    if max(len(measured), len(calibrated)) < 2:
        raise InputError("A history needs two measurements or two calibrations at least. Give each one's folder.")
    refuse_mixed(measured, calibrated)
    charts = []
    with threadpool_limits(1, "blas"):
        if measured:
            series = distance_series(measured, calibrated, independent)
            entries = _entries(measured, series, measured[0].record.pitch_mm)
            charts.append(Chart(quantity="distances", in_control=entries[-1].in_control, entries=entries))
        if calibrated:
            entries = _entries(calibrated, magnification_series(calibrated, independent), math.nan)
            charts.append(Chart(quantity="magnification", in_control=entries[-1].in_control, entries=entries))
    findings = cautions(measured, calibrated)
    if unjudged := [entry.name for entry in charts[0].entries[1:] if entry.in_control is None]:
        findings.append(Finding(HistoryCode.HISTORY_NO_EARLIER_LINES, names=unjudged))
    inputs = [input_file("measurement", each.path) for each in measured]
    inputs += [input_file("calibration", each.path) for each in calibrated]
    return HistoryRecord(
        **noted(findings),
        provenance=provenance(inputs, {"independent": independent}, 0),
        in_control=all(chart.in_control is not False for chart in charts),
        false_alarm_probability=FALSE_ALARM,
        charts=charts,
    )


def _entries(saved: Sequence[Measured | Calibrated], series: Series, pitch_mm: float) -> list[Entry]:
    nothing = Judgement([], *np.full((5, len(series.indices)), np.nan))
    entries = []
    for number, (result, judged) in enumerate(zip(saved, [nothing, *judge_in_turn(series.results)], strict=True)):
        points = _points(series, number, judged, pitch_mm)
        ens = [point.en for point in points if point.en is not None]
        shared = [
            name
            for name, error in zip(series.shared_names, series.results.shared, strict=True)
            if (error.correlation[number, judged.earlier] > NOTABLE_CORRELATION).any()
            and (error.sizes[number] > 0).any()
        ]
        entries.append(
            Entry(
                name=result.name,
                date=result.date.isoformat(),
                format_version=result.record.format_version,
                in_control=not judged.beyond.any() if ens else None,
                compared_with=[saved[each].name for each in judged.earlier],
                shared=shared,
                largest_en=max(ens, key=abs, default=None),
                points=points,
            )
        )
    return entries


def _points(series: Series, number: int, judged: Judgement, pitch_mm: float) -> list[Point]:
    columns = (series.results.values[number], series.uncertainty[number])
    compared = np.column_stack([judged.expected, judged.uncertainty, judged.en, judged.limit]).tolist()
    points = []
    for index, value, u, figures, beyond in zip(series.indices, *columns, compared, judged.beyond, strict=True):
        if math.isnan(value):
            continue
        expected, of_difference, en, limit = (None if math.isnan(each) else each for each in figures)
        points.append(
            Point(
                index=index,
                nominal_mm=None if index is None else round(index * pitch_mm, 12),
                value_mm=value,
                standard_uncertainty_mm=u,
                expected_mm=expected,
                difference_uncertainty_mm=of_difference,
                en=en,
                limit_mm=limit,
                beyond_limit=bool(beyond),
            )
        )
    return points
