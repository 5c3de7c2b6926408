"""The distortion centre: estimated only where the dots determine it."""

from dataclasses import replace

import numpy as np

from calibration.adjustment import Adjustment, UndeterminedError, adjust
from calibration.camera_model import CENTRE
from calibration.findings import Finding
from calibration.residuals import dot_correlation, reweighted, widening_for
from stages.camera.codes import CameraCode

# The half-width of the rectangular prior of a centre that is held.
HELD_WITHIN_PX = 0.5
# Known better than this share of the frame's diagonal, the trials' ridge is still straight.
DETERMINED_SHARE = 0.005
# Freeing the centre's two coordinates lowers chi-square by more than this once in a thousand times.
SIGNIFICANT_GAIN = 13.8


def settle_centre(held: Adjustment, stated_dot: float, image_size: tuple[int, int]) -> tuple[Adjustment, Finding]:
    """The fit with its centre freed or held, and which."""
    stays = held, Finding(CameraCode.CENTRE_HELD, within_px=HELD_WITHIN_PX)
    diagonal = float(np.hypot(*image_size))
    start = replace(held, free=held.free + CENTRE)
    try:
        step = (start.covariance @ start.gradient)[len(held.free) :][:2]
        hopeless = _centre_uncertainty(start) > max(10 * DETERMINED_SHARE * diagonal, np.abs(step).max() / 3)
        if start.dof < len(start.free) or hopeless:
            return stays
        freed = adjust(start)
        gain = held.chi_square - freed.chi_square
        freed = reweighted(freed, stated_dot)
        alike = dot_correlation(freed)
        uncertainty = _centre_uncertainty(freed) * widening_for(alike, freed)
    except UndeterminedError:
        return stays
    if np.linalg.norm(freed.camera[CENTRE] - held.camera[CENTRE]) > diagonal / 2:
        return stays
    if uncertainty < DETERMINED_SHARE * diagonal:
        return freed, Finding(CameraCode.CENTRE_ESTIMATED)
    if gain > SIGNIFICANT_GAIN:
        return replace(freed, free=held.free), Finding(CameraCode.CENTRE_HELD_AT_BEST, within_px=HELD_WITHIN_PX)
    return stays


def _centre_uncertainty(fit: Adjustment) -> float:
    places = [fit.free.index(parameter) for parameter in CENTRE]
    return float(np.sqrt(np.diag(fit.covariance)[places].max()))
