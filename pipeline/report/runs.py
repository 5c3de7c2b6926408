"""What the runs of a measurement or a stage map show: their departures, the drift and the temperature."""

from itertools import groupby

import numpy as np

from pipeline.records.measurement import Field, MeasurementRecord
from pipeline.records.stage import StageRecord
from pipeline.report.frame import Block, Chapter, Text
from pipeline.report.numbers import NM_PER_MM
from pipeline.report.plots import Plot, Series
from pipeline.report.procedure import drift_sentence

Surveyed = MeasurementRecord | StageRecord
MIDDLE = "middle of the field / mm"
HEIGHT_PX = 260


def runs_chapters(record: Surveyed) -> list[Chapter]:
    blocks: list[Block] = []
    if record.runs:
        blocks.append(_departures(record))
    if record.drift:
        blocks += [Text(drift_sentence(record.drift)), _drift(record)]
    if any(field.stage_mm for field in record.fields):
        blocks.append(_stage_residuals(record))
    if sum(field.temperature_c is not None for field in record.fields) > 1:
        blocks.append(_temperature(record))
    return [Chapter("Runs" if record.runs else "Fields", blocks)] if blocks else []


def _by_run(record: Surveyed) -> list[tuple[str, list[Field]]]:
    return [
        (record.runs[run].name if record.runs else "", list(fields))
        for run, fields in groupby(record.fields, lambda field: field.run)
    ]


def _middles(record: Surveyed, fields: list[Field]) -> list[float]:
    return [record.pitch_mm * float(np.mean(field.graduations)) for field in fields]


def _files(fields: list[Field]) -> list[str]:
    return [field.files[0] for field in fields]


def _departures(record: Surveyed) -> Plot:
    series = [
        Series(
            run.name + ", turned" * run.turned,
            record.pitch_mm * np.array(run.graduations),
            NM_PER_MM * np.array(run.departures_mm),
            "marked",
            notes=[f"line {index}" for index in run.graduations],
        )
        for run in record.runs
    ]
    caption = "Each run alone, less the result and its own mean. Drift and the stage's errors are taken off."
    return Plot(series, "nominal distance / mm", "run − result / nm", caption, zero_line=True)


def _drift(record: Surveyed) -> Plot:
    assert record.drift
    rate, series, longest = NM_PER_MM * record.drift.rate_mm, [], 0.0
    for name, fields in _by_run(record):
        if fields[0].time is not None:
            times = np.array([field.time for field in fields], dtype=float)
            misses = NM_PER_MM * np.array([field.stage_residual_mm for field in fields], dtype=float)
            series.append(Series(name, times, rate * times + misses, notes=_files(fields)))
            longest = max(longest, times.max())
    series.append(Series("fitted drift", [0, longest], [0, rate * longest], "total"))
    unit = "s" if record.drift.per == "second" else "frames"
    caption = "How the readings drift against the scale during each run."
    return Plot(series, f"from the start of the run / {unit}", "drift / nm", caption, height_px=HEIGHT_PX)


def _stage_residuals(record: Surveyed) -> Plot:
    series = [
        Series(
            name,
            _middles(record, fields),
            [NM_PER_MM * (each.stage_residual_mm or 0) for each in fields],
            notes=_files(fields),
        )
        for name, fields in _by_run(record)
        if fields[0].stage_mm
    ]
    caption = "Where the stage and the overlaps disagree."
    return Plot(series, MIDDLE, "stage − adjusted / nm", caption, zero_line=True, height_px=HEIGHT_PX)


def _temperature(record: Surveyed) -> Plot:
    series = [
        Series(
            name, _middles(record, fields), [each.temperature_c or 0 for each in fields], "marked", notes=_files(fields)
        )
        for name, fields in _by_run(record)
        if fields[0].temperature_c is not None
    ]
    caption = "The scale's temperature in each field. " + ("Each was" if record.temperature else "None was")
    return Plot(series, MIDDLE, "temperature / °C", f"{caption} corrected to 20 °C.", height_px=HEIGHT_PX)
