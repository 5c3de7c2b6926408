"""The size of a pixel along a micrometer, and how it varies, from where the lines lie in the image."""

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.polynomial import legendre
from scipy import linalg, special

from calibration.arrays import Floats
from calibration.camera_model import POLYNOMIAL_DEGREE, pixel_size
from calibration.kinds import Kind, Scope
from calibration.propagation import Measurand
from calibration.scale.distances import Distances
from calibration.sources import Source

# Two lines fit any pixel size, and so say nothing of their own errors.
MIN_LINES = 3
# Radial distortion is cubic along a line, so the variation is followed that far wherever the lines allow.
LEAST_DEGREE = 3
# A higher degree is taken when the lines' errors would improve the fit as much only this rarely.
SIGNIFICANT = 0.05
# Of neighbouring lines' errors: a higher correlation would leave no scatter from which to size them.
MAX_LIKENESS = 0.9
PLACES = 81
# The measurand's outputs: the mean size; the size at any one place between the end lines; that at each of PLACES.
MEAN, ANYWHERE, LOCAL = 0, 1, slice(2, None)


@dataclass(frozen=True)
class PixelSizes:
    measurand: Measurand  # mm a pixel
    lines_px: Floats  # (lines,): along the micrometer, from its first line
    places_px: Floats  # (PLACES,)
    departures_mm: Floats  # (lines,): from their nominal places, as measured with the mean size
    line_scatter_mm: float  # of the lines about a smooth curve
    variation_mm: float  # rms of the local size about the mean


def pixel_sizes(distances: Distances, pitch_mm: float, pitch_uncertainty_mm: float) -> PixelSizes:
    """`distances` are from the first line, by an ideal camera of about the right pixel size."""
    assumed = pixel_size(distances.measurand.camera.estimate)
    nominal = np.r_[0, distances.indices] * pitch_mm
    seen = distances.measurand.through(np.eye(len(nominal))[:, 1:])
    lines_px = seen.estimates / assumed
    half = lines_px[-1] / 2
    shapes = legendre.legvander(lines_px / half - 1, min(POLYNOMIAL_DEGREE, len(nominal) - 1))
    degree = _degree(shapes, nominal)

    places = np.linspace(-1, 1, PLACES)
    to_curve = np.linalg.pinv(shapes[:, : max(degree, LEAST_DEGREE) + 1])
    to_mean = np.linalg.pinv(shapes[:, :2])[1]
    gain = np.vstack([to_mean, to_mean, legendre.legval(places, legendre.legder(to_curve)).T]) / half
    sizes = gain @ nominal
    # The lines' errors are not taken out of this: where the lines are few, they may hide as much as they add.
    variation = math.sqrt(np.trapezoid((sizes[LOCAL] - sizes[MEAN]) ** 2, places) / 2)

    to_residuals, dof = _to_residuals(shapes, degree), len(nominal) - degree - 1
    residuals = to_residuals @ nominal
    squares, likeness = float(residuals @ residuals), _likeness(residuals, degree)
    ruled = np.linalg.cholesky(linalg.toeplitz(likeness ** np.arange(len(nominal))))
    of_image = sum(float(np.sum(each**2)) for each in seen.through(to_residuals).budget().values())
    ruling = math.sqrt(max(squares - of_image, 0) / np.sum((to_residuals @ ruled) ** 2))
    added = (
        Source(
            Kind.MICROMETER_LINES, Scope.GRADUATION, ruling * gain @ ruled, dof=max(1, dof / _lines_alike(likeness))
        ),
        Source(Kind.REFERENCE, Scope.JOB, sizes[:, None] * pitch_uncertainty_mm / pitch_mm),
        Source(Kind.FIELD_VARIATION, Scope.PLACE, variation * np.eye(len(sizes))[:, [ANYWHERE]]),
    )
    # A line that is seen further on stands for a shorter pixel.
    of_sizes = seen.through(-gain * sizes[MEAN] / assumed)
    departures = sizes[MEAN] * lines_px - nominal
    return PixelSizes(
        measurand=replace(of_sizes, estimates=sizes, sources=(*of_sizes.sources, *added)),
        lines_px=lines_px,
        places_px=(places + 1) * half,
        departures_mm=departures - departures.mean(),
        line_scatter_mm=math.sqrt(squares / dof),
        variation_mm=variation,
    )


def _degree(shapes: Floats, nominal: Floats) -> int:
    """Of the curve about which the lines scatter at random: the highest that fits markedly better (F test)."""
    degree = 1
    for higher in range(2, min(shapes.shape[1], len(nominal) - 2)):
        before, after = (_to_residuals(shapes, each) @ nominal for each in (degree, higher))
        added, dof = higher - degree, len(nominal) - higher - 1
        by_chance = added / dof * special.fdtri(added, dof, 1 - SIGNIFICANT) * _lines_alike(_likeness(after, higher))
        if before @ before > (1 + by_chance) * (after @ after):
            degree = higher
    return degree


def _likeness(residuals: Floats, degree: int) -> float:
    """The correlation of neighbouring lines' errors, which a ruling engine leaves. The fit has taken some of it."""
    seen = float(residuals[1:] @ residuals[:-1]) / max(float(residuals @ residuals), 1e-300)
    return float(np.clip(seen + (1 + seen) * (degree + 1) / len(residuals), 0, MAX_LIKENESS))


def _lines_alike(likeness: float) -> float:
    """How many lines count as one."""
    return (1 + likeness) / (1 - likeness)


def _to_residuals(shapes: Floats, degree: int) -> Floats:
    fitted = shapes[:, : degree + 1]
    return np.eye(len(shapes)) - fitted @ np.linalg.pinv(fitted)
