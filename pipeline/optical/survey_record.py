"""The parts of a record that say how the scale was seen: its fields, runs, drift and temperature."""

import math
from typing import SupportsFloat

import numpy as np

from calibration.kinds import Kind
from calibration.scale.adjustment import Adjusted
from calibration.scale.departures import run_departures
from pipeline.optical.surveying import Surveyed
from pipeline.records import measurement as records


def field_records(surveyed: Surveyed, adjusted: Adjusted) -> list[records.Field]:
    survey, residuals = surveyed.survey, adjusted.stage_residuals_mm
    times = np.array([np.mean([each.time for each in field.exposures]) for field in survey.fields])
    runs = np.array(survey.run_of)
    starts = np.array([times[runs == run].min() for run in survey.run_of])
    return [
        records.Field(
            files=[exposure.name for exposure in field.exposures],
            graduations=sorted(indices.tolist()),
            stage_mm=None if np.isnan(residuals[number]) else tuple(field.stage_mm.tolist()),
            stage_residual_mm=_known(residuals[number]),
            run=survey.run_of[number],
            time=None if np.isnan(residuals[number]) else times[number] - starts[number],
            temperature_c=_known(np.mean([each.temperature_c for each in field.exposures])),
        )
        for number, (field, indices) in enumerate(zip(survey.fields, survey.indices, strict=True))
    ]


def run_records(surveyed: Surveyed, adjusted: Adjusted) -> list[records.Run]:
    """None for a single run, which cannot depart from itself."""
    if len(surveyed.runs) == 1:
        return []
    return [
        records.Run(
            name=run.name, turned=run.turned, graduations=graduations.tolist(), departures_mm=departures.tolist()
        )
        for run, (graduations, departures) in zip(surveyed.runs, run_departures(adjusted), strict=True)
    ]


def drift_record(surveyed: Surveyed, adjusted: Adjusted) -> records.Drift | None:
    if adjusted.drift is None:
        return None
    rate, u = adjusted.drift
    return records.Drift(rate_mm=rate, standard_uncertainty_mm=u, per="second" if surveyed.timed else "frame")


def reproducibility_record(adjusted: Adjusted) -> records.Reproducibility | None:
    rows = adjusted.problem.rows
    if len(rows.runs) == 1:
        return None
    # Of the runs of many fields, the drift takes up one difference in length.
    of_length = not rows.travels or len(rows.travels) - 1 - (adjusted.drift is not None) > 0
    sources = [
        each for each in adjusted.found if each.source.kind is Kind.REPRODUCIBILITY and math.isfinite(each.source.dof)
    ]
    dof = min((each.source.dof for each in sources), default=len(rows.runs) - 1)
    return records.Reproducibility(runs=len(rows.runs), dof=round(dof, 1), of_length=of_length)


def temperature_record(surveyed: Surveyed) -> records.Temperature | None:
    if (stated := surveyed.temperature) is None:
        return None
    logged = np.array([each.temperature_c for field in surveyed.survey.fields for each in field.exposures])
    mean = (
        stated.temperature_c
        if np.isnan(logged).all()
        else np.nan_to_num(logged, nan=stated.temperature_c).mean().round(3)
    )
    return records.Temperature(**vars(stated) | {"temperature_c": mean})


def _known(value: SupportsFloat) -> float | None:
    return None if math.isnan(value) else float(value)
