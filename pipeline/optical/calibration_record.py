"""From a fitted camera and its trials to what calibration.json holds."""

import math
from typing import Any

import numpy as np

from calibration.camera_checks import distance_uncertainty, field_grid
from calibration.camera_model import UNITS, pixel_size
from calibration.camera_trials import CameraTrials
from calibration.coverage import covariance_about, summarise
from calibration.findings import Finding
from pipeline.findings import noted, words
from pipeline.optical.footage import Footage
from pipeline.optical.options import CalibrationOptions, MonteCarlo
from pipeline.records import calibration as records
from pipeline.records.base import Provenance
from stages.camera import CameraFit, StageStandard, Target
from stages.camera.codes import CameraCode
from stages.camera.fit import FittedView
from stages.dots.codes import DotCode

PX_DECIMALS = 6  # of each dot's figures, which are most of the record
NO_PITCH_UNCERTAINTY = "no uncertainty was stated for the target's pitch"
NO_STAGE_STANDARD = "no uncertainty was stated for the length of the stage, which gave the camera its own"


def calibration_record(
    footage: Footage,
    target: Target,
    stage: StageStandard | None,
    options: CalibrationOptions,
    sampling: MonteCarlo,
    fit: CameraFit,
    trials: CameraTrials,
    origin: Provenance,
    findings: list[Finding],
) -> records.CalibrationRecord:
    uncertainty, summary = fit.uncertainty, summarise(trials.parameters, sampling.coverage)
    if widened := uncertainty.for_interval(sampling.coverage):
        for_ends = widened.draw(sampling.seed, len(trials.parameters) + trials.failed)
        summary = summary.with_interval_of(summarise(for_ends.parameters, sampling.coverage))
    untraceable = []
    if stage and options.stage_length_uncertainty is None:
        untraceable.append(NO_STAGE_STANDARD)
        findings.append(Finding(CameraCode.NO_STAGE_STANDARD, assumed=stage.length_uncertainty))
    if not stage and target.pitch_uncertainty_mm is None:
        untraceable.append(NO_PITCH_UNCERTAINTY)
        findings.append(Finding(CameraCode.NO_PITCH_UNCERTAINTY))
    along_u, along_v, nodes = field_grid(footage.size)
    over_field = distance_uncertainty(uncertainty, nodes.mean(0), nodes)
    errors = fit.target_errors
    return records.CalibrationRecord(
        **noted([*footage.warnings, *findings]),
        provenance=origin,
        image_size=footage.size,
        channel=footage.channel,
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
        assumptions=[words(each) for each in _assumptions(fit, target)],
        target=records.Target(
            pitch_mm=target.pitch_mm,
            pitch_uncertainty_mm=target.pitch_uncertainty_mm,
            stated_dot_uncertainty_mm=target.dot_uncertainty_mm,
            dot_uncertainty_mm=math.hypot(fit.dot_errors.independent_mm, fit.dot_errors.smooth_mm),
            neighbour_correlation=fit.dot_errors.correlation,
            dot_errors=options.dot_errors,
            smooth_error_mm=fit.dot_errors.smooth_mm,
            staggered=bool(target.staggered),
            temperature_c=options.temperature,
            tilt_deg=fit.tilt_deg,
            seams=fit.seams,
        ),
        length_standard="stage" if stage else "target",
        stage=records.StageStandard(
            reading_uncertainty_mm=fit.stage.reading_uncertainty_mm,
            length_uncertainty=stage.length_uncertainty,
            misses_mm=fit.stage.misses_mm.tolist(),
            local_pitch_mm=fit.stage.local_pitch_mm,
            local_pitch_uncertainty_mm=fit.stage.local_pitch_uncertainty_mm,
        )
        if stage and fit.stage
        else None,
        drift=records.Drift(**vars(fit.drift)) if fit.drift else None,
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


def _assumptions(fit: CameraFit, target: Target) -> list[Finding]:
    errors, assumed = fit.dot_errors, [fit.centre]
    if fit.stage:
        assumed.append(Finding(CameraCode.LENGTH_FROM_STAGE, views=len(fit.views)))
    elif target.warmth:
        assumed.append(Finding(CameraCode.TARGET_AT_TEMPERATURE, temperature_c=target.warmth.temperature_c))
    if not target.may_be_smooth:
        assumed.append(Finding(CameraCode.DOTS_INDEPENDENT))
    elif errors.smooth_mm:
        sizes = {"independent_mm": errors.independent_mm, "smooth_mm": errors.smooth_mm}
        assumed.append(Finding(CameraCode.DOTS_PARTLY_SMOOTH, **sizes))
    elif not fit.stage:
        assumed.append(Finding(CameraCode.DOTS_USE_TOLERANCE if errors.as_stated else CameraCode.DOTS_BY_RESIDUALS))
    if fit.tilt_deg:
        assumed.append(Finding(CameraCode.TILT_REMOVED, tilt_deg=fit.tilt_deg))
    if fit.drift and fit.drift.applied:
        assumed.append(Finding(CameraCode.DRIFT_CORRECTED, change=fit.drift.change))
    return assumed


def _view(view: FittedView) -> records.View:
    grid = view.grid
    centres, residuals = (each.round(PX_DECIMALS).tolist() for each in (grid.centres, view.residuals_px))
    places = grid.indices.astype(object)
    places[np.array(grid.reasons, dtype=object) == DotCode.DOT_OFF_GRID] = None
    rows = zip(places.tolist(), centres, grid.reasons, residuals, strict=True)
    worded = {reason: words(Finding(DotCode(reason))) for reason in set(grid.reasons) if reason}
    # Thousands of dots are validated much faster together.
    dots: list[Any] = [
        {
            "col": col,
            "row": row,
            "u_px": u,
            "v_px": v,
            "used": not reason,
            "reason": worded.get(reason),
            "residual_px": None if math.isnan(du) else (du, dv),
        }
        for (col, row), (u, v), reason, (du, dv) in rows
    ]
    return records.View(
        files=list(view.names),
        dots=dots,
        pitch_px=grid.pitch_px,
        dot_diameter_px=2 * grid.radius_px,
        rotation_deg=view.rotation_deg,
    )
