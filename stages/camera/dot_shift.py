"""The shift that distortion gives the image of a dot."""

import numpy as np

from calibration.adjustment import Adjustment
from calibration.arrays import Floats, inverse_2x2
from calibration.camera_model import CENTRE, LINEAR, by_pixel, to_world


def distortion_shift(camera: Floats, centres: Floats, radius_px: float) -> Floats:
    """From the centres (n, 2) of dots' images to the images of their centres.

    Distortion makes a round dot slightly egg-shaped. Mapping the rim to the world and fitting a circle there
    finds the true centre: the shift is the first harmonic of the rim's radial displacement.
    """
    slopes = by_pixel(camera, centres)
    back, middle = inverse_2x2(slopes), to_world(camera, centres)
    size = np.median(np.sqrt(np.abs(np.linalg.det(slopes))))
    shift = np.zeros_like(centres)
    for angle in np.arange(6) * np.pi / 3:
        outward = np.array([np.cos(angle), np.sin(angle)])
        # `radius_px` is a typical dot's; the lens draws each at its own size.
        radii = radius_px * size / np.hypot(*(slopes @ outward).T)
        rim = to_world(camera, centres + np.outer(radii, outward)) - middle
        shift += np.outer(np.einsum("a,nab,nb->n", outward, back, rim) - radii, outward) / 3
    return shift


def distortion_credit(fit: Adjustment) -> float:
    """How much of the fitted distortion is real (James and Stein); the rest would only add noise to the centres."""
    places = [place for place, parameter in enumerate(fit.free) if parameter not in LINEAR + CENTRE]
    if not places:
        return 0.0
    covariance = fit.covariance[np.ix_(places, places)]
    deviations = np.sqrt(np.diag(covariance))
    scores = fit.camera[fit.free][places] / deviations
    chi_square = scores @ np.linalg.solve(covariance / np.outer(deviations, deviations), scores)
    return float(max(0.0, 1 - 2 * len(places) / max(chi_square, 1e-9)))
