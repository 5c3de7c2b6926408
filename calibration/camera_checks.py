"""Judging a calibrated camera: its distortion and its uncertainty over the field."""

import numpy as np

from calibration.arrays import Floats
from calibration.camera_model import RADIAL, by_parameter, to_pixels, to_world
from calibration.camera_trials import CameraUncertainty

MAP_NODES = (17, 13)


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
