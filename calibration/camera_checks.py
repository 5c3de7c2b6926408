"""Judging a calibrated camera: its uncertainty over the field, and whether it differs from another."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from calibration.arrays import Floats
from calibration.camera_model import RADIAL, by_parameter, rigid_motions, to_pixels, to_world
from calibration.camera_trials import CameraUncertainty

MAP_NODES = (17, 13)
# The chance of calling an unchanged camera changed.
FALSE_ALARM = 0.01


@dataclass(frozen=True)
class CameraChange:
    chi_square: float
    dof: int
    chance: float  # of so large a difference, were the camera the same
    largest_mm: float  # how far a point of the field has moved against the rest
    uncertainty_there_mm: float
    changed: bool


def field_grid(image_size: tuple[int, int]) -> tuple[Floats, Floats, Floats]:
    """The nodes along u and along v, and all of them as (n, 2), row by row."""
    u, v = (np.linspace(0, side - 1, nodes) for side, nodes in zip(image_size, MAP_NODES, strict=True))
    return u, v, np.stack(np.meshgrid(u, v), axis=-1).reshape(-1, 2)


def distortion_px(camera: Floats, pixels: Floats) -> Floats:
    """(n, 2): how far distortion has moved what is seen at `pixels`."""
    undistorted = np.where(np.arange(13) < RADIAL[0], camera, 0)
    return pixels - to_pixels(undistorted, to_world(camera, pixels), pixels)


def distance_uncertainty(camera: CameraUncertainty, start: Floats, ends: Floats) -> Floats:
    """The standard uncertainty in mm that the camera gives the distances from pixel `start` to `ends` (n, 2)."""
    pixels = np.vstack([start, ends])
    world, derivatives = (
        to_world(camera.estimate, pixels),
        by_parameter(camera.estimate, pixels, list(range(13))),
    )
    spans = world[1:] - world[0]
    directions = spans / np.maximum(np.linalg.norm(spans, axis=1, keepdims=True), 1e-12)
    sensitivity = np.einsum("na,nap->np", directions, derivatives[1:] - derivatives[0])
    return np.sqrt(sum(source.through(sensitivity).variances() for source in camera.sources))


def camera_change(one: CameraUncertainty, other: CameraUncertainty) -> CameraChange:
    """Compare what two cameras make of the same pixels. Their parameters could differ and yet map alike."""
    pixels = np.vstack([one.support, other.support])
    motions = np.linalg.qr(rigid_motions(to_world(one.estimate, pixels)).reshape(-1, 3))[0]
    shape_only = np.eye(len(motions)) - motions @ motions.T
    difference = shape_only @ (to_world(other.estimate, pixels) - to_world(one.estimate, pixels)).ravel()
    covariance = np.zeros_like(shape_only)
    for camera in (one, other):
        derivatives = shape_only @ by_parameter(camera.estimate, pixels, list(range(13))).reshape(-1, 13)
        covariance += derivatives @ camera.covariance() @ derivatives.T
    dof = max(len(one.free), len(other.free))
    variances, modes = (part[..., -dof:] for part in np.linalg.eigh(covariance))
    chi_square = float(np.sum((difference @ modes) ** 2 / variances))
    chance = float(special.chdtrc(dof, chi_square))
    moved = np.linalg.norm(difference.reshape(-1, 2), axis=1)
    there = np.sqrt(np.diag(covariance).reshape(-1, 2).sum(1))[np.argmax(moved)]
    return CameraChange(chi_square, dof, chance, float(moved.max()), float(there), chance < FALSE_ALARM)
