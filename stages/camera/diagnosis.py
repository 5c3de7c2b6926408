"""Checks of a fitted camera, and what it shows of the target."""

import math
from dataclasses import dataclass, replace

import numpy as np

from calibration import special
from calibration.adjustment import Adjustment, UndeterminedError, adjust, row_blocks, scaled_rows
from calibration.arrays import Floats, Ints
from calibration.camera_model import CENTRE, DECENTRING, MODELS, PRISM, by_pixel, pixel_size
from calibration.codes import FitCode
from calibration.findings import Finding
from calibration.patterns import MIN_SPARE_DOF, FurtherTerms, left_by, smooth_terms
from calibration.residuals import left_out_errors, surprise
from calibration.sources import chance_of_excess
from stages.camera.codes import CameraCode

# Left-out dots this improbably far off show a model that follows its dots and misses between them.
LEAVE_ONE_OUT_CHANCE = 0.001
# A telecentric lens keeps its magnification over the field to well within this.
MAX_MAGNIFICATION_RANGE = 0.2
# A smooth misfit above this share of the pitch is the model's fault, not the target's.
MAX_UNMODELLED_PITCHES = 0.02
# The full model fits this improbably better only if the lens needs it.
MODEL_CHANCE = 0.01
# A cubic over the image explains this improbably much only if there is a smooth misfit.
MISFIT_CHANCE = 0.001
# Perspective is a magnification that grows steadily across the field. A telecentric lens has less than this.
MAX_KEYSTONE = 0.004
# Under perspective each thin-prism term cancels its decentring term, to within this share.
KEYSTONE_PRISM_SHARE = 0.3
KEYSTONE_DEVIATIONS = 5.0


@dataclass(frozen=True)
class LeaveOneOut:
    rms_px: float
    expected_rms_px: float
    largest_px: float
    passed: bool


@dataclass(frozen=True)
class TargetErrors:
    indices: Ints  # (dots, 2)
    errors_mm: Floats  # (dots, 2)
    uncertainty_mm: Floats
    views: Ints


def leave_one_out(fit: Adjustment) -> LeaveOneOut:
    """Predict each image of a dot from a fit without it, and compare the misses with what the model expects."""
    misses, covariances = left_out_errors(fit)
    expected = np.trace(covariances, axis1=1, axis2=2)
    # A dot that alone determines some parameter cannot be predicted, and says nothing here.
    predictable = expected < 1e4 * np.median(expected)
    lengths = np.linalg.norm(misses[predictable], axis=1) / pixel_size(fit.camera)
    ratio = float(np.mean(surprise(fit)[predictable])) / 2
    return LeaveOneOut(
        rms_px=float(np.sqrt(np.mean(lengths**2))),
        expected_rms_px=float(np.sqrt(expected[predictable].mean()) / pixel_size(fit.camera)),
        largest_px=float(lengths.max()),
        passed=bool(ratio < 1.2 or chance_of_excess(ratio, fit.dof) > LEAVE_ONE_OUT_CHANCE),
    )


def target_errors(fit: Adjustment, pitch_mm: float) -> TargetErrors:
    """Each dot's departure from the nominal grid."""
    estimated = fit.shrinkage * np.bincount(fit.dot_rows, fit.weights * fit.residuals.ravel())
    by_unknown = scaled_rows(fit.summed_by_dot(scaled_rows(fit.jacobian, fit.weights)), fit.shrinkage)
    variance = fit.shrinkage[::2] + np.trace(row_blocks(by_unknown, fit.covariance), axis1=1, axis2=2) / 2
    dots = fit.dots.only(fit.dots.firsts)
    errors = estimated.reshape(-1, 2) + dots.nominal + dots.terms @ fit.amounts - dots.indices * pitch_mm
    return TargetErrors(dots.indices, errors, np.sqrt(variance), np.bincount(fit.dots.group))


def suitability_findings(fit: Adjustment, unmodelled_mm: float, pitch_mm: float) -> list[Finding]:
    magnification = np.sqrt(np.abs(np.linalg.det(by_pixel(fit.camera, fit.dots.pixels))))
    change = float(np.ptp(magnification) / np.median(magnification))
    if change > MAX_MAGNIFICATION_RANGE:
        return [Finding(CameraCode.MAGNIFICATION_VARIES, change=change)]
    if keystone := _keystone(fit):
        return [Finding(CameraCode.PERSPECTIVE, change=keystone)]
    if unmodelled_mm > MAX_UNMODELLED_PITCHES * pitch_mm:
        return [Finding(CameraCode.SMOOTH_MISFIT, misfit_px=unmodelled_mm / pixel_size(fit.camera))]
    return []


def _keystone(fit: Adjustment) -> float:
    """By how much perspective changes the magnification across the dots; 0 if they show none."""
    if not set(DECENTRING) <= set(fit.free):
        return 0.0
    decentring, places = fit.camera[DECENTRING], [fit.free.index(each) for each in DECENTRING]
    size, change = np.linalg.norm(decentring), float(np.ptp(fit.dots.pixels @ decentring) * 2)
    real = size > KEYSTONE_DEVIATIONS * np.sqrt(np.diag(fit.covariance)[places].max())
    projective = np.linalg.norm(decentring + fit.camera[PRISM]) < KEYSTONE_PRISM_SHARE * size
    return change if real and projective and change > MAX_KEYSTONE else 0.0


def smooth_misfit(fit: Adjustment) -> float:
    """The rms in mm of a smooth pattern over the image that the model leaves. It shows even in few dots."""
    terms = smooth_terms(fit.dots.pixels, 0)
    pattern = FurtherTerms.of(fit, terms).fitted()
    if pattern.chance() > MISFIT_CHANCE:
        return 0.0
    return float(np.sqrt(np.mean((fit.residuals - left_by(fit, terms @ pattern.amounts)) ** 2)))


def left_out_distortion(fit: Adjustment, stated_dot: float) -> tuple[float, list[Finding]]:
    """For a model smaller than the full one: how far, in mm, the distortion that it lacks moves a point."""
    if set(MODELS["full"]) <= set(fit.free):
        return 0.0, []
    squares = float(np.mean(np.sum(fit.residuals**2, axis=1)))
    fuller = replace(fit, free=MODELS["full"] + [each for each in fit.free if each in CENTRE])
    extra = fuller.unknowns - fit.unknowns
    try:
        if fuller.dof < MIN_SPARE_DOF:
            raise UndeterminedError(FitCode.CAMERA_UNDETERMINED)
        fuller = adjust(fuller)
    except UndeterminedError:
        unexplained = math.sqrt(max(0.0, squares * 2 * len(fit.dots) / fit.dof - 2 * stated_dot**2))
        return unexplained, [Finding(CameraCode.DISTORTION_UNKNOWN)]
    ratio = (fit.chi_square - fuller.chi_square) / extra / max(fuller.chi_square / fuller.dof, 1e-12)
    if special.fdtrc(extra, fuller.dof, max(ratio, 0.0)) > MODEL_CHANCE:
        return 0.0, []
    moved = float(np.sqrt(np.mean(np.sum((fit.residuals - fuller.residuals) ** 2, axis=1))))
    return moved, [Finding(CameraCode.DISTORTION_LEFT_OUT, rms_px=moved / pixel_size(fit.camera))]
