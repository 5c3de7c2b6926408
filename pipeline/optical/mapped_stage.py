"""The stage as a measurement takes it: what the user states, and its map."""

import math

import numpy as np

from calibration.findings import Finding, Refusal
from calibration.scale.stage import Stage
from pipeline.findings.result import ResultCode
from pipeline.optical.options import MeasurementOptions
from pipeline.optical.stage_result import StageResult
from pipeline.records.stage import StageRecord
from stages.scale.runs import RunFrames

# A scale at a larger angle to the mapped axis takes more than a hundredth of its readings from the other one.
MAX_ANGLE_RAD = 0.1
# Further sideways than this, a yaw of 1 µrad that the map has not seen makes 5 nm.
NEAR_LINE_MM = 5.0


def described_stage(options: MeasurementOptions, mapped: StageResult | None) -> Stage:
    reading = options.stage_uncertainty
    if mapped and reading is None:
        reading = mapped.record.reading_uncertainty_mm
    abbe = math.hypot(*options.abbe_errors_mm)
    return Stage(reading, options.stage_length_uncertainty, abbe, mapped._map if mapped else None)


def check_mapped(record: StageRecord, runs: list[RunFrames], options: MeasurementOptions) -> list[Finding]:
    """Refuse readings where the map does not hold."""
    direction, findings = np.array(record.direction), []
    moved = [run for run in runs if len({each.stage_mm for each in run.exposures}) > 1]
    for run in moved:
        stage = np.array([each.stage_mm for each in run.exposures])
        along, sideways = stage @ direction, stage @ (direction[::-1] * [-1, 1])
        if np.ptp(sideways) > MAX_ANGLE_RAD * np.ptp(along):
            raise Refusal(ResultCode.OFF_THE_MAPPED_AXIS, run=run.name)
        low, high = record.range_mm
        if (outside := (along < low) | (along > high)).any():
            frames = [each.name for each, out in zip(run.exposures, outside, strict=True) if out]
            raise Refusal(
                ResultCode.OUTSIDE_THE_MAP,
                frames=frames,
                low_mm=low,
                high_mm=high,
                least_mm=along.min(),
                most_mm=along.max(),
            )
        if (apart := abs(sideways.mean() - record.sideways_mm)) > NEAR_LINE_MM and options.stage_yaw is None:
            findings = [Finding(ResultCode.BESIDE_THE_MAP, apart_mm=apart)]
    return findings if moved else [Finding(ResultCode.MAP_UNUSED)]
