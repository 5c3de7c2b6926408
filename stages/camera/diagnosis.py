"""Checks of a fitted camera, and what it shows of the target."""

from dataclasses import dataclass

import numpy as np

from calibration.adjustment import Adjustment, row_blocks, scaled_rows
from calibration.arrays import Floats, Ints
from calibration.camera_model import by_pixel, pixel_size
from calibration.residuals import left_out_errors, surprise
from calibration.sources import chance_of_excess

# Left-out dots this improbably far off show a model that follows its dots and misses between them.
LEAVE_ONE_OUT_CHANCE = 0.001
# A telecentric lens keeps its magnification over the field to well within this.
MAX_MAGNIFICATION_RANGE = 0.2
# A smooth misfit above this share of the pitch is the model's fault, not the target's.
MAX_UNMODELLED_PITCHES = 0.02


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
    """Predict each sighting from a fit without it, and compare the misses with what the model expects."""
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
    _, firsts, views = np.unique(fit.sightings.group, return_index=True, return_counts=True)
    nominal = fit.sightings.nominal[firsts]
    indices = np.rint(nominal / pitch_mm).astype(int)
    return TargetErrors(indices, estimated.reshape(-1, 2) + nominal - indices * pitch_mm, np.sqrt(variance), views)


def suitability_warnings(fit: Adjustment, unmodelled_mm: float, pitch_mm: float) -> list[str]:
    magnification = np.sqrt(np.abs(np.linalg.det(by_pixel(fit.camera, fit.sightings.pixels))))
    change = float(np.ptp(magnification) / np.median(magnification))
    if change > MAX_MAGNIFICATION_RANGE:
        sign = f"the magnification changes by {100 * change:.0f} % over the dots"
    elif unmodelled_mm > MAX_UNMODELLED_PITCHES * pitch_mm:
        sign = f"it misses the dots by {unmodelled_mm / pixel_size(fit.camera):.2g} px in a smooth pattern"
    else:
        return []
    return [
        f"The camera model does not suit these frames: {sign}. It is for a telecentric lens that looks "
        "square-on at a flat target; perspective is the usual cause."
    ]
