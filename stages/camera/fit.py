"""Fit the camera to the views of the target."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from calibration.adjustment import Adjustment, Sightings, Spread, first_guess
from calibration.arrays import Floats, Ints, Mask
from calibration.camera_model import LINEAR, MODELS, by_pixel, ideal_camera, pixel_size, turned
from calibration.findings import Finding, Refusal
from calibration.residuals import reject_outliers
from stages.camera.centre import settle_centre
from stages.camera.certified import certified_grid, match_certified
from stages.camera.codes import CameraCode
from stages.camera.diagnosis import (
    LeaveOneOut,
    TargetErrors,
    aspect_findings,
    leave_one_out,
    left_out_distortion,
    suitability_findings,
    target_errors,
)
from stages.camera.dot_shift import distortion_credit, distortion_shift
from stages.camera.identify import identify_dots
from stages.camera.inputs import CameraInputs, camera_inputs
from stages.camera.target import Target
from stages.camera.views import View
from stages.dots import DotGrid
from stages.dots.codes import DotCode

MIN_DOTS = {"full": 10, "radial": 8, "affine": 5}
# No dot is located better than this; it keeps the weights finite for a noise-free frame.
MIN_NOISE_PX = 2e-4
# Views whose pitches differ by more than this were taken at different magnifications.
MAX_PITCH_CHANGE = 0.03
# Losing more than this share of the dots is worth a warning.
MANY_REJECTED = 0.1
HOPELESS_DEVIATIONS = 12.0


@dataclass(frozen=True)
class FittedView:
    names: tuple[str, ...]
    grid: DotGrid  # centres corrected for distortion; with positions, indices on the grid common to all views
    residuals_px: Floats  # (n, 2), seen less predicted; NaN for a dot that never entered the fit
    rotation_deg: float


@dataclass(frozen=True)
class CameraFit:
    inputs: CameraInputs
    centre: Finding
    views: list[FittedView]
    rms_residual_px: float
    leave_one_out: LeaveOneOut
    target_errors: TargetErrors | None  # from self-calibration only
    findings: list[Finding]


def fit_camera(views: Sequence[View], image_size: tuple[int, int], target: Target, model: str = "full") -> CameraFit:
    _check(views, model)
    certified = None if target.certified_mm is None else certified_grid(target.certified_mm, target.pitch_mm)
    if certified:
        target = replace(target, pitch_mm=certified.pitch_mm)
    stated = target.dot_uncertainty_mm or 0.0
    size = target.pitch_mm / float(np.median([view.grid.pitch_px for view in views]))
    sightings = _sightings(views, target.pitch_mm, size)
    start = first_guess(sightings, Spread(max(stated, size)), MODELS[model], ideal_camera(size, image_size))
    fit, _ = reject_outliers(start, stated)
    findings: list[Finding] = []

    identified = None
    if len(views) > 1 and views[0].stage_mm is not None:
        positions, names = np.array([view.stage_mm for view in views]), [view.names[0] for view in views]
        identified = identify_dots(fit, positions, names, target.pitch_mm)
        if identified is None:
            if certified:
                raise Refusal(CameraCode.VIEWS_CONTRADICT)
            findings.append(Finding(CameraCode.POSITIONS_UNUSED))
    has_positions = identified is not None
    quarters, offsets = identified or (np.zeros(len(views), dtype=int), np.zeros((len(views), 2), dtype=int))
    if has_positions:
        indices = _reindexed(sightings.nominal / target.pitch_mm, quarters[sightings.view], offsets[sightings.view])
        offsets, indices = offsets - indices.min(0), indices - indices.min(0)
        sightings = replace(sightings, nominal=indices * target.pitch_mm, dot=indices @ np.array([1, 2**31]))
        fit, _ = reject_outliers(first_guess(sightings, fit.spread, fit.free, fit.camera), stated)

    entered = np.ones(len(sightings), dtype=bool)
    if certified:
        if len(views) > 1 and not has_positions:
            raise Refusal(CameraCode.CERTIFIED_NEED_POSITIONS)
        if (match := match_certified(replace(fit, sightings=sightings), certified)) is None:
            stated = float(np.hypot(stated, certified.scatter_mm))
            target = replace(target, dot_uncertainty_mm=stated, dot_shape="normal")
            findings.append(Finding(CameraCode.CERTIFIED_UNMATCHED, scatter_mm=certified.scatter_mm))
        else:
            sightings, entered = replace(sightings, nominal=sightings.nominal + match[0]), match[1]
            fit, _ = reject_outliers(replace(fit, sightings=sightings.only(entered)), stated)

    centre = Finding(CameraCode.CENTRE_NOT_NEEDED)
    if fit.free != LINEAR:
        fit, centre = settle_centre(fit, stated, image_size, target.pitch_mm)
    radius = float(np.median([view.grid.radius_px for view in views]))
    fit, sightings, used = _refit_true_centres(fit, sightings, entered, radius, stated)

    inputs = camera_inputs(fit, target, views, repeats=1 if has_positions else len(views))
    lacking, model_findings = left_out_distortion(fit, stated)
    inputs = replace(inputs, unmodelled_mm=max(inputs.unmodelled_mm, lacking))
    findings += model_findings + aspect_findings(fit.camera)
    residuals = _residuals_px(fit, sightings, used)
    check = leave_one_out(fit)
    findings += inputs.findings + suitability_findings(fit, inputs.unmodelled_mm, target.pitch_mm)
    if (entered & ~used).mean() > MANY_REJECTED:
        findings.append(Finding(CameraCode.MANY_OUTLIERS, rejected=(entered & ~used).sum(), dots=entered.sum()))
    if not check.passed:
        findings.append(Finding(CameraCode.LEFT_OUT_DOTS_MISSED, rms_px=check.rms_px))
    reasons = np.where(used, "", np.where(entered, DotCode.DOT_OUTLIER, DotCode.DOT_UNLISTED))
    fitted = [
        _fitted_view(view, own, sightings, residuals, reasons, fit, quarters[number], offsets[number])
        for number, view in enumerate(views)
        for own in [sightings.view == number]
    ]
    return CameraFit(
        inputs=inputs,
        centre=centre,
        views=fitted,
        rms_residual_px=float(np.sqrt(np.mean(np.sum(residuals[used] ** 2, axis=1)))),
        leave_one_out=check,
        target_errors=target_errors(fit, target.pitch_mm) if has_positions else None,
        findings=findings,
    )


def _refit_true_centres(
    fit: Adjustment, sightings: Sightings, entered: Mask, radius_px: float, stated_dot: float
) -> tuple[Adjustment, Sightings, Mask]:
    """The last fit, all the sightings with their centres corrected for distortion, and those that it used."""
    shift = distortion_shift(fit.camera, sightings.pixels, radius_px) * distortion_credit(fit)
    sightings = replace(sightings, pixels=sightings.pixels + shift)
    # Dots rejected under an earlier camera get another hearing, unless they are still far off.
    spread = np.hypot(sightings.noise, np.hypot(fit.spread.dot, fit.spread.extra_noise))
    misses = np.linalg.norm(replace(fit, sightings=sightings).residuals, axis=1)
    used = entered & (misses < HOPELESS_DEVIATIONS * spread + pixel_size(fit.camera) * np.abs(shift).max())
    fit, kept = reject_outliers(replace(fit, sightings=sightings.only(used)), stated_dot)
    used[np.flatnonzero(used)[~kept]] = False
    return fit, sightings, used


def _check(views: Sequence[View], model: str) -> None:
    count = max(int(view.grid.usable.sum()) for view in views)
    if count < MIN_DOTS[model]:
        raise Refusal(CameraCode.TOO_FEW_DOTS, frame=views[0].names[0], dots=count, model=model, needed=MIN_DOTS[model])
    usual = np.median([view.grid.pitch_px for view in views])
    for view in views:
        if abs(view.grid.pitch_px / usual - 1) > MAX_PITCH_CHANGE:
            raise Refusal(CameraCode.OTHER_PITCH, frame=view.names[0], pitch_px=view.grid.pitch_px, usual_px=usual)


def _sightings(views: Sequence[View], pitch_mm: float, pixel_mm: float) -> Sightings:
    grids = [(view.grid, view.grid.usable) for view in views]
    noise = np.concatenate([grid.noise_px[usable] for grid, usable in grids])
    # A dot whose few residuals happen to be small has earned no extra weight.
    noise = np.maximum(noise, max(float(np.median(noise)), MIN_NOISE_PX))
    return Sightings(
        pixels=np.vstack([grid.centres[usable] for grid, usable in grids]),
        nominal=np.vstack([grid.indices[usable] for grid, usable in grids]) * pitch_mm,
        noise=noise * pixel_mm,
        view=np.repeat(np.arange(len(grids)), [usable.sum() for _, usable in grids]),
        dot=np.arange(len(noise)),
    )


def _reindexed(indices: Floats, quarters: Ints, offsets: Ints) -> Ints:
    return np.rint(turned(indices, quarters * np.pi / 2)).astype(int) + offsets


def _residuals_px(fit: Adjustment, sightings: Sightings, used: Mask) -> Floats:
    """In the image's axes. Where views share dots, each dot's estimated error is taken off."""
    residuals = replace(fit, sightings=sightings).residuals
    if fit.sightings.shares_dots:
        residuals[used] = (fit.weighted_residuals / fit.weights).reshape(-1, 2)
    in_world = turned(residuals, fit.poses[sightings.view, 0])
    return np.linalg.solve(by_pixel(fit.camera, sightings.pixels), in_world[..., None])[..., 0]


def _fitted_view(
    view: View,
    own: Mask,
    sightings: Sightings,
    residuals: Floats,
    reasons: Floats,
    fit: Adjustment,
    quarters: Ints,
    offset: Ints,
) -> FittedView:
    usable = view.grid.usable
    centres, all_reasons = view.grid.centres.copy(), np.array(view.grid.reasons, dtype=object)
    all_residuals = np.full_like(centres, np.nan)
    centres[usable], all_reasons[usable], all_residuals[usable] = (
        sightings.pixels[own],
        reasons[own],
        residuals[own],
    )
    indices = _reindexed(view.grid.indices, quarters, offset)
    grid = replace(view.grid, indices=indices, centres=centres, reasons=tuple(map(str, all_reasons)))
    return FittedView(view.names, grid, all_residuals, float(np.degrees(fit.poses[sightings.view[own][0], 0])))
