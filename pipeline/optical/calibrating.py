"""The calibration: target frames -> dot grids -> camera fit -> trials -> record."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from calibration.camera_checks import distance_uncertainty, field_grid
from calibration.camera_model import UNITS, pixel_size
from calibration.camera_trials import BLOCK, Camera, CameraTrials
from calibration.coverage import covariance_about, summarise
from calibration.findings import Finding
from calibration.sources import Shape
from pipeline.declaration import picked
from pipeline.findings import noted, words
from pipeline.optical.calibration_result import CalibrationResult
from pipeline.optical.footage import Footage, open_footage
from pipeline.optical.options import DIVISORS, CalibrationOptions, MonteCarlo, TargetInputs
from pipeline.optical.trial_count import failure_findings, trial_count
from pipeline.readers.certified_dots import read_certified_dots
from pipeline.records import calibration as records
from pipeline.records.base import Provenance
from pipeline.records.store import input_file, provenance
from stages.camera import CameraFit, Target, find_views, fit_camera
from stages.camera.codes import CameraCode
from stages.camera.fit import FittedView
from stages.dots.codes import DotCode
from stages.exposures import Progress, no_progress
from stages.scale.world import covered_area

NO_PITCH_UNCERTAINTY = "no uncertainty was stated for the target's pitch"
INDEPENDENT_DOTS = "The errors of the target's dots are taken as independent of one another."


def calibrate_from(values: Mapping[str, Any], progress: Progress = no_progress) -> CalibrationResult:
    """`values` are the declared options by name, as the API or the command got them."""
    options, sampling = picked(CalibrationOptions, values), picked(MonteCarlo, values)
    return run_calibration(picked(TargetInputs, values), options, sampling, progress=progress)


def run_calibration(
    files: TargetInputs, options: CalibrationOptions, sampling: MonteCarlo, *, progress: Progress = no_progress
) -> CalibrationResult:
    certified_dots = files.certified_dots
    certified_mm, of_table = read_certified_dots(certified_dots, options.encoding) if certified_dots else (None, [])
    target = described_target(options, certified_mm)
    footage = open_footage("target", files, options.encoding)
    # With one thread a sum's order, and so its last digit, is the same on any number of cores.
    with threadpool_limits(1, "blas"):
        views, findings = find_views(footage.exposures, footage.size, options.pitch, progress)
        fit = fit_camera(views, footage.size, target, options.model)
        uncertainty = fit.inputs.uncertainty

        def batch(first: int, count: int) -> np.ndarray:
            return uncertainty.draw(sampling.seed, count, first // BLOCK).parameters

        count, of_count = trial_count(sampling, batch)
        trials = uncertainty.draw(sampling.seed, count)
        inputs = footage.inputs + ([input_file("certified dots", certified_dots)] if certified_dots else [])
        origin = provenance(inputs, options.model_dump() | sampling.model_dump(), sampling.seed)
        found = [*of_table, *findings, *fit.findings, *of_count, *failure_findings(trials.failed, count)]
        record = _record(footage, target, options, sampling, fit, trials, origin, found)
    used = np.vstack([view.grid.centres[view.grid.usable] for view in fit.views])
    camera = Camera(uncertainty, footage.size, covered_area(used, views[0].grid.radius_px), fit.inputs.unmodelled_mm)
    return CalibrationResult(record, trials.parameters, camera, None, tuple(footage.exposures))


def _standard_uncertainty(tolerance: float | None, uncertainty: float | None) -> tuple[float | None, Shape]:
    return (uncertainty, "normal") if tolerance is None else (tolerance / DIVISORS["rectangular"], "rectangular")


def described_target(options: CalibrationOptions, certified_mm: np.ndarray | None) -> Target:
    return Target(
        options.pitch,
        *_standard_uncertainty(options.dot_tolerance, options.dot_uncertainty),
        *_standard_uncertainty(options.pitch_tolerance, options.pitch_uncertainty),
        certified_mm,
    )


def _record(
    footage: Footage,
    target: Target,
    options: CalibrationOptions,
    sampling: MonteCarlo,
    fit: CameraFit,
    trials: CameraTrials,
    origin: Provenance,
    findings: list[Finding],
) -> records.CalibrationRecord:
    uncertainty, summary = fit.inputs.uncertainty, summarise(trials.parameters, sampling.coverage)
    if widened := uncertainty.for_interval(sampling.coverage):
        for_ends = widened.draw(sampling.seed, len(trials.parameters) + trials.failed)
        summary = summary.with_interval_of(summarise(for_ends.parameters, sampling.coverage))
    untraceable = [NO_PITCH_UNCERTAINTY] if target.pitch_uncertainty_mm is None else []
    if untraceable:
        findings.append(Finding(CameraCode.NO_PITCH_UNCERTAINTY))
    along_u, along_v, nodes = field_grid(footage.size)
    over_field = distance_uncertainty(uncertainty, nodes.mean(0), nodes)
    errors = fit.target_errors
    return records.CalibrationRecord(
        **noted([*footage.warnings, *findings]),
        provenance=origin,
        image_size=footage.size,
        model=options.model,
        centre=words(fit.centre),
        parameters={
            name: records.Parameter(
                estimate=estimate, standard_uncertainty=u, interval=(low, high), unit=unit, held=held
            )
            for (name, unit), held, estimate, u, low, high in zip(
                UNITS.items(), uncertainty.held, *vars(summary).values(), strict=True
            )
        },
        covariance=covariance_about(trials.parameters, summary.estimate).tolist(),
        coverage_probability=sampling.coverage,
        trials=len(trials.parameters) + trials.failed,
        failed_trials=trials.failed,
        rms_residual_px=fit.rms_residual_px,
        pixel_size_mm=pixel_size(uncertainty.estimate),
        traceable=not untraceable,
        not_traceable_because=untraceable,
        synthetic=footage.synthetic,
        assumptions=[words(fit.centre)] + ([] if fit.inputs.correlation else [INDEPENDENT_DOTS]),
        target=records.Target(
            pitch_mm=target.pitch_mm,
            pitch_uncertainty_mm=target.pitch_uncertainty_mm,
            stated_dot_uncertainty_mm=target.dot_uncertainty_mm,
            dot_uncertainty_mm=fit.inputs.dot_uncertainty_mm,
            neighbour_correlation=fit.inputs.correlation,
        ),
        leave_one_out=records.LeaveOneOut(**vars(fit.leave_one_out)),
        uncertainty_map=records.UncertaintyMap(
            u_px=along_u.tolist(),
            v_px=along_v.tolist(),
            standard_uncertainty_mm=over_field.reshape(len(along_v), -1).tolist(),
        ),
        views=[_view(view) for view in fit.views],
        target_errors=[
            records.DotError(col=col, row=row, x_mm=x, y_mm=y, standard_uncertainty_mm=u, views=views)
            for (col, row), (x, y), u, views in zip(*(part.tolist() for part in vars(errors).values()), strict=True)
        ]
        if errors
        else [],
    )


def _view(view: FittedView) -> records.View:
    grid = view.grid
    rows = zip(grid.indices.tolist(), grid.centres.tolist(), grid.reasons, view.residuals_px.tolist(), strict=True)
    dots = [
        records.Dot(
            col=None if reason == DotCode.DOT_OFF_GRID else col,
            row=None if reason == DotCode.DOT_OFF_GRID else row,
            u_px=u,
            v_px=v,
            used=not reason,
            reason=words(Finding(DotCode(reason))) if reason else None,
            residual_px=None if math.isnan(du) else (du, dv),
        )
        for (col, row), (u, v), reason, (du, dv) in rows
    ]
    return records.View(
        files=list(view.names),
        dots=dots,
        pitch_px=grid.pitch_px,
        dot_diameter_px=2 * grid.radius_px,
        rotation_deg=view.rotation_deg,
    )
