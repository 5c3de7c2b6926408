"""Fit the camera to the views of the target."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from calibration.adjustment import Adjustment, DotImages
from calibration.arrays import Floats, Mask, inverse_2x2
from calibration.camera_model import LINEAR, by_pixel, pixel_size, turned
from calibration.camera_trials import CameraUncertainty
from calibration.findings import Finding, Refusal
from calibration.outliers import reject_outliers
from calibration.patterns import shared_with_neighbours
from calibration.residuals import reweighted
from stages.camera.centre import settle_centre
from stages.camera.codes import CameraCode
from stages.camera.diagnosis import (
    LeaveOneOut,
    TargetErrors,
    leave_one_out,
    left_out_distortion,
    smooth_misfit,
    suitability_findings,
    target_errors,
)
from stages.camera.dot_errors import DotErrors, dot_errors
from stages.camera.dot_shift import distortion_credit, distortion_shift
from stages.camera.drift import Drift, with_drift
from stages.camera.inputs import camera_uncertainty, fit_sources, image_misfit
from stages.camera.matching import Matching, match_target, reindexed
from stages.camera.seams import seam_findings, seam_sources
from stages.camera.stage_length import StageLength, against_target, fit_to_stage, row_direction
from stages.camera.target import PixelShape, StageStandard, Target
from stages.camera.tilt import Levelled, levelled, shape_findings
from stages.camera.views import View
from stages.dots import DotGrid
from stages.dots.codes import DotCode

MIN_DOTS = {"full": 10, "radial": 8, "affine": 5}
# Views whose pitches differ by more than this were taken at different magnifications.
MAX_PITCH_CHANGE = 0.03
# Losing more than this share of the dots is worth a warning.
MANY_REJECTED = 0.1
HOPELESS_DEVIATIONS = 12.0
LOOSE_PRIOR_PX = 0.5


@dataclass(frozen=True)
class FittedView:
    names: tuple[str, ...]
    grid: DotGrid  # centres corrected for distortion; with positions, indices on the grid common to all views
    residuals_px: Floats  # (n, 2), seen less predicted; NaN for a dot that never entered the fit
    rotation_deg: float


@dataclass(frozen=True)
class CameraFit:
    uncertainty: CameraUncertainty
    dot_errors: DotErrors
    unmodelled_mm: float  # a smooth error that the residuals show and the model does not follow
    centre: Finding
    views: list[FittedView]
    rms_residual_px: float
    leave_one_out: LeaveOneOut
    target_errors: TargetErrors | None  # from self-calibration only
    stage: StageLength | None  # where the stage gave the length
    tilt_deg: float | None  # of the target, where one was found and removed
    seams: int
    drift: Drift | None
    findings: list[Finding]


def fit_camera(
    views: Sequence[View],
    image_size: tuple[int, int],
    target: Target,
    model: str = "full",
    *,
    stage: StageStandard | None = None,
    pixels: PixelShape | None = None,
    after: Sequence[View] = (),
) -> CameraFit:
    """With a `stage`, the views' positions give the length. `after` are views taken once the scale was measured."""
    _check(views, model)
    matched = match_target(views, image_size, target, model)
    target, fit, stated = matched.target, matched.fit, matched.target.dot_uncertainty_mm or 0.0
    pitch = target.pitch_mm * target.expansion
    centre = Finding(CameraCode.CENTRE_NOT_NEEDED)
    if fit.free != LINEAR:
        fit, centre = settle_centre(fit, stated, image_size)
    radius = float(np.median([view.grid.radius_px for view in views]))
    fit, dots, used = _refit_true_centres(fit, matched.dots, matched.entered, radius, stated)

    errors = dot_errors(fit, target)
    if (errors.smooth_mm or stage) and not errors.as_stated and fit.dots.shares_dots:
        # Weighted as independent and small, many dots that err together would bend the chain of views.
        stated = max(stated, LOOSE_PRIOR_PX * pixel_size(fit.camera))
        fit = reweighted(fit, stated)
        errors = dot_errors(fit, target)
    residuals, check = _residuals_px(fit, dots, used), leave_one_out(fit)
    lacking, findings = left_out_distortion(fit, stated)
    widening, in_image = image_misfit(fit)
    unmodelled = max(lacking, in_image, 0.0 if errors.as_stated else smooth_misfit(fit))
    findings = matched.findings + seam_findings(matched.seams, fit) + findings
    findings += [each for each in errors.findings if not stage or each.code != CameraCode.DOTS_CORRELATED]
    findings += suitability_findings(fit, unmodelled, pitch)
    if (rejected := matched.entered & ~used).mean() > MANY_REJECTED:
        findings.append(Finding(CameraCode.MANY_OUTLIERS, rejected=rejected.sum(), dots=matched.entered.sum()))
    if not check.passed:
        findings.append(Finding(CameraCode.LEFT_OUT_DOTS_MISSED, rms_px=check.rms_px))

    if stage:
        if not matched.one_grid:
            raise Refusal(CameraCode.VIEWS_CONTRADICT if len(views) > 1 else CameraCode.STAGE_NEEDS_TRAVEL)
        readings, names = np.array([view.stage_mm for view in views]), [view.names[0] for view in views]
        fit, of_readings = fit_to_stage(fit, readings, stage, names, stated, pitch)
        findings += of_readings
    unsteady = math.hypot(*(view.magnification_noise for view in views)) / len(views)
    unsteady = max([unsteady, *(abs(each.figures["change"]) / 2 for each in findings if _is_zoom(each))])
    sources = fit_sources(fit, target, errors, stage, unsteady, widening) + seam_sources(matched.seams, fit, pitch)
    length = against_target(fit, sources, target, stage) if stage else None
    level = _without_tilt(camera_uncertainty(fit, sources), fit, pixels, length)
    camera, drift, of_drift = with_drift(level.camera, views, after, errors) if after else (level.camera, None, [])

    reasons = np.where(used, "", np.where(matched.entered, DotCode.DOT_OUTLIER, DotCode.DOT_UNLISTED))
    return CameraFit(
        uncertainty=camera,
        dot_errors=errors,
        unmodelled_mm=unmodelled,
        centre=centre,
        views=[_fitted_view(view, k, dots, residuals, reasons, fit, matched) for k, view in enumerate(views)],
        rms_residual_px=float(np.sqrt(np.mean(np.sum(residuals[used] ** 2, axis=1)))),
        leave_one_out=check,
        target_errors=target_errors(fit, pitch) if matched.one_grid else None,
        stage=length,
        tilt_deg=level.tilt_deg,
        seams=len(matched.seams),
        drift=drift,
        findings=findings + level.findings + of_drift,
    )


def _is_zoom(finding: Finding) -> bool:
    return finding.code == CameraCode.TWO_MAGNIFICATIONS


def _without_tilt(
    camera: CameraUncertainty, fit: Adjustment, pixels: PixelShape | None, length: StageLength | None
) -> Levelled:
    if length is None:
        return levelled(camera, pixels)
    disagreement = [length.disagreement] if length.disagreement else []
    if (along := row_direction(fit)) is not None:
        level = levelled(camera, pixels, along)
        # The stage gave the length along its row, where a tilt shortens the target.
        return replace(level, findings=level.findings + ([] if level.tilt_deg else disagreement))
    # An axis of the stage that reads short looks like a tilt of the target, but leaves the pixels oblong.
    doubted = shape_findings(camera, pixels) if pixels or length.tilt_deg else []
    if doubted and not pixels:
        doubted = [Finding(CameraCode.TILT_OR_STAGE, tilt_deg=length.tilt_deg, aspect=doubted[0].figures["aspect"])]
    return Levelled(camera, length.tilt_deg, disagreement + doubted)


def _refit_true_centres(
    fit: Adjustment, dots: DotImages, entered: Mask, radius_px: float, stated_dot: float
) -> tuple[Adjustment, DotImages, Mask]:
    """The last fit, all the dots with their centres corrected for distortion, and those that it used."""
    shift = distortion_shift(fit.camera, dots.pixels, radius_px) * distortion_credit(fit)
    dots = replace(dots, pixels=dots.pixels + shift)
    # Dots rejected under an earlier camera get another hearing, unless they are far off and alone in that.
    spread = np.hypot(dots.noise, np.hypot(fit.spread.dot, fit.spread.extra_noise))
    misses = replace(fit, dots=dots).residuals
    near = np.linalg.norm(misses, axis=1) < HOPELESS_DEVIATIONS * spread + pixel_size(fit.camera) * np.abs(shift).max()
    used = entered & (near if near.all() else near | shared_with_neighbours(np.c_[dots.indices, dots.view], misses))
    fit, kept = reject_outliers(replace(fit, dots=dots.only(used)), stated_dot)
    used[np.flatnonzero(used)[~kept]] = False
    return fit, dots, used


def _check(views: Sequence[View], model: str) -> None:
    count = max(int(view.grid.usable.sum()) for view in views)
    if count < MIN_DOTS[model]:
        raise Refusal(CameraCode.TOO_FEW_DOTS, frame=views[0].names[0], dots=count, model=model, needed=MIN_DOTS[model])
    usual = np.median([view.grid.pitch_px for view in views])
    for view in views:
        if abs(view.grid.pitch_px / usual - 1) > MAX_PITCH_CHANGE:
            raise Refusal(CameraCode.OTHER_PITCH, frame=view.names[0], pitch_px=view.grid.pitch_px, usual_px=usual)


def _residuals_px(fit: Adjustment, dots: DotImages, used: Mask) -> Floats:
    """In the image's axes. Where views share dots, each dot's estimated error is taken off."""
    residuals = replace(fit, dots=dots).residuals
    if fit.dots.shares_dots:
        residuals[used] = (fit.weighted_residuals / fit.weights).reshape(-1, 2)
    in_world = turned(residuals, fit.poses[dots.view, 0])
    return (inverse_2x2(by_pixel(fit.camera, dots.pixels)) @ in_world[..., None])[..., 0]


def _fitted_view(
    view: View, number: int, dots: DotImages, residuals: Floats, reasons: Floats, fit: Adjustment, matched: Matching
) -> FittedView:
    usable, own = view.grid.usable, dots.view == number
    centres, all_reasons = view.grid.centres.copy(), np.array(view.grid.reasons, dtype=object)
    all_residuals = np.full_like(centres, np.nan)
    centres[usable], all_reasons[usable], all_residuals[usable] = dots.pixels[own], reasons[own], residuals[own]
    indices = reindexed(view.grid.indices, matched.quarters[number], matched.offsets[number])
    grid = replace(view.grid, indices=indices, centres=centres, reasons=tuple(map(str, all_reasons)))
    return FittedView(view.names, grid, all_residuals, float(np.degrees(fit.poses[number, 0])))
