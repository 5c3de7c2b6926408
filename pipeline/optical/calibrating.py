"""The calibration: target frames -> dot grids -> camera fit -> trials -> record."""

import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from calibration.camera_trials import BLOCK, Camera
from calibration.errors import InputError
from calibration.findings import Finding, Refusal
from calibration.sources import Shape
from pipeline.declaration import picked
from pipeline.optical.calibration_record import calibration_record
from pipeline.optical.calibration_result import CalibrationResult
from pipeline.optical.footage import Footage, open_footage, size_text
from pipeline.optical.options import DIVISORS, CalibrationOptions, MonteCarlo, TargetInputs
from pipeline.optical.options.target import TargetOptions
from pipeline.optical.options.temperature import THERMAL
from pipeline.optical.trial_count import failure_findings, trial_count
from pipeline.records.base import InputFile
from pipeline.records.store import input_file, provenance
from stages.camera import PixelShape, StageStandard, Target, View, Warmth, find_views, fit_camera
from stages.camera.area import covered_area
from stages.camera.codes import CameraCode
from stages.exposures import Progress, no_progress

# Assumed of a stage that gives the length and has none stated, as in a measurement.
UNSTATED_STAGE_LENGTH = 10e-6


def calibrate_from(values: Mapping[str, Any], progress: Progress = no_progress) -> CalibrationResult:
    """`values` are the declared options by name, as the API or the command got them."""
    options, sampling = picked(CalibrationOptions, values), picked(MonteCarlo, values)
    return run_calibration(picked(TargetInputs, values), options, sampling, progress=progress)


def run_calibration(
    files: TargetInputs, options: CalibrationOptions, sampling: MonteCarlo, *, progress: Progress = no_progress
) -> CalibrationResult:
    certified_dots = files.certified_dots
    certified_mm, of_table = _certified(certified_dots, options.encoding)
    target, stage = described_target(options, certified_mm), described_stage(options)
    if stage and files.positions is None:
        raise Refusal(CameraCode.STAGE_NEEDS_POSITIONS)
    pixels = PixelShape(options.pixel_aspect, options.pixel_skew) if options.pixel_aspect else None
    footage = open_footage("target", files, options.encoding, options.channel)
    # With one thread a sum's order, and so its last digit, is the same on any number of cores.
    with threadpool_limits(1, "blas"):
        views, findings = find_views(footage.exposures, footage.size, target.pitch_mm, progress)
        after, of_after, inputs_after = _views_after(files, footage, target.pitch_mm, progress)
        fit = fit_camera(views, footage.size, target, options.model, stage=stage, pixels=pixels, after=after)
        uncertainty = fit.uncertainty

        def batch(first: int, count: int) -> np.ndarray:
            return uncertainty.draw(sampling.seed, count, first // BLOCK).parameters

        count, of_count = trial_count(sampling, batch)
        trials = uncertainty.draw(sampling.seed, count)
        inputs = footage.inputs + ([input_file("certified dots", certified_dots)] if certified_dots else [])
        origin = provenance(inputs + inputs_after, options.model_dump() | sampling.model_dump(), sampling.seed)
        found = [*of_table, *findings, *of_after, *fit.findings, *of_count, *failure_findings(trials.failed, count)]
        record = calibration_record(footage, target, stage, options, sampling, fit, trials, origin, found)
    used = np.vstack([view.grid.centres[view.grid.usable] for view in fit.views])
    camera = Camera(uncertainty, footage.size, covered_area(used, views[0].grid.radius_px), fit.unmodelled_mm)
    return CalibrationResult(
        record, trials.parameters, camera, None, tuple(footage.exposures), footage.exposures[0].pattern
    )


def _certified(table: Path | None, encoding: str | None) -> tuple[np.ndarray | None, list[Finding]]:
    if not table:
        return None, []
    from pipeline.readers.certified_dots import read_certified_dots

    return read_certified_dots(table, encoding)


def _standard_uncertainty(tolerance: float | None, uncertainty: float | None) -> tuple[float | None, Shape]:
    return (uncertainty, "normal") if tolerance is None else (tolerance / DIVISORS["rectangular"], "rectangular")


def described_target(options: TargetOptions, certified_mm: np.ndarray | None) -> Target:
    # A staggered grid is a square one on the diagonal.
    nearest = 1 / math.sqrt(2) if options.grid == "staggered" else 1.0
    of_pitch, shape = _standard_uncertainty(options.pitch_tolerance, options.pitch_uncertainty)
    warmth = [getattr(options, name, None) for name in THERMAL]
    return Target(
        options.pitch * nearest,
        *_standard_uncertainty(options.dot_tolerance, options.dot_uncertainty),
        of_pitch and of_pitch * nearest,
        shape,
        certified_mm,
        may_be_smooth=options.dot_errors == "smooth",
        warmth=None if warmth[0] is None else Warmth(*(value or 0.0 for value in warmth)),
        staggered=None if options.grid is None else options.grid == "staggered",
    )


def described_stage(options: TargetOptions) -> StageStandard | None:
    if options.stage_uncertainty is None:
        return None
    length = options.stage_length_uncertainty
    return StageStandard(options.stage_uncertainty, UNSTATED_STAGE_LENGTH if length is None else length)


def _views_after(
    files: TargetInputs, before: Footage, pitch_mm: float, progress: Progress
) -> tuple[list[View], list[Any], list[InputFile]]:
    """The views from after the scale, what was found in them, and their files."""
    if files.images_after is None:
        return [], [], []
    later = files.model_copy(update={"images": files.images_after, "positions": None})
    footage = open_footage("target", later, channel=before.channel)
    if footage.size != before.size:
        raise InputError(
            f"{footage.exposures[0].name} is {size_text(footage.size)}, but the target's earlier frames are "
            f"{size_text(before.size)}. Take them with the same camera settings."
        )
    views, findings = find_views(footage.exposures, footage.size, pitch_mm, progress)
    role = TargetInputs.role("images_after")
    inputs = [each.model_copy(update={"role": role}) for each in footage.inputs if each.role == "target"]
    return views, [*footage.warnings, *(each for each in findings if each.code != CameraCode.TARGET_MOVED)], inputs
