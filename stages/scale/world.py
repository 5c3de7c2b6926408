"""Pixel to world: the strips of each graduation become one straight centre line in millimetres."""

from dataclasses import dataclass

import numpy as np

from calibration.arrays import Floats, Mask
from calibration.camera_model import pixel_size, to_world
from stages.graduations.strips import Strips

# A graduation with a smaller share of clean strips is too dirty to measure.
MIN_CLEAN_SHARE = 0.25
# A prior on each line's tilt against the others, which matters only where one or two strips are left.
TILT_PRIOR_RAD = 0.003


@dataclass(frozen=True)
class CentreLines:
    """One entry a line, in mm of the camera's world."""

    points: Floats  # (lines, 2): the middle of the section
    directions: Floats  # (lines, 2): unit vectors along the lines
    noise: Floats  # standard uncertainty of a point, square to its line
    tilt_noise: Floats  # standard uncertainty of a direction, rad
    roughness: Floats  # the strips' mean squared scatter about the line, in units of their noise
    spare: Floats  # degrees of freedom of `roughness`
    widths: Floats
    blur_px: Floats
    measured: Mask
    smoothing_px: Floats  # of the criterion
    # How much further the line would lie, towards the right of its direction, by the trial criterion; for each px
    # that its edges were taken further out; and at three quarters of its depth than at one quarter.
    trial: Floats
    by_edge_distance: Floats
    skew: Floats
    trial_noise: Floats
    aliasing: Floats  # standard uncertainty from detail that the pixels may hide
    border: Floats  # and from what the frame's border hides
    width_scatter: Floats  # standard uncertainty of the width from the strips' scatter
    width_doubt: Floats  # and from taking it at half the depth


def centre_lines(strips: Strips, planned: Floats, normals: Floats, camera: Floats) -> CentreLines:
    """Fit a line to each row of clean strips. `planned` and `normals` (lines, strips, 2) say where they lie."""
    lines, count = strips.clean.shape
    centres = np.where(strips.clean[..., None], strips.centres, planned).reshape(-1, 2)
    world = to_world(camera, centres).reshape(lines, count, 2)
    tangents = normals[..., ::-1].reshape(-1, 2) * [1, -1]
    along = _unit((to_world(camera, centres + tangents).reshape(world.shape) - world).mean(1))
    across = along[:, ::-1] * [1, -1]
    stretch = to_world(camera, centres + normals.reshape(-1, 2)).reshape(world.shape) - world
    signed_scale = np.sum(stretch.mean(1) * across, axis=1)
    scale = np.abs(signed_scale)
    middle = world.mean(1)
    t, s = (np.sum((world - middle[:, None]) * axis[:, None], axis=2) for axis in (along, across))

    weight = strips.clean.astype(float)
    used = weight.sum(1)

    def mean(values: Floats) -> Floats:
        return np.where(strips.clean, values, 0).sum(1) / np.maximum(used, 1)

    strip_noise = np.maximum(np.sqrt(mean(strips.noise_px**2)), 1e-5) * pixel_size(camera)
    arm = (t - mean(t)[:, None]) * weight
    leverage = np.sum(arm**2, axis=1) + (strip_noise / TILT_PRIOR_RAD) ** 2 * (used < 3) + 1e-30
    slope = np.sum(arm * s, axis=1) / leverage
    offset = mean(s) - slope * mean(t)
    widths = mean(strips.widths)
    spare = np.maximum(used - 2, 0)
    scatter = np.sum(weight * (s - offset[:, None] - slope[:, None] * t) ** 2, axis=1) / np.maximum(spare, 1)
    return CentreLines(
        points=middle + offset[:, None] * across,
        directions=_unit(along + slope[:, None] * across),
        noise=strip_noise * np.sqrt(1 / np.maximum(used, 1) + mean(t) ** 2 / leverage),
        tilt_noise=np.sqrt(np.maximum(scatter, strip_noise**2) / leverage),
        roughness=scatter / strip_noise**2,
        spare=spare,
        widths=widths * scale,
        blur_px=mean(strips.blur_px),
        measured=used >= max(1, MIN_CLEAN_SHARE * count),
        smoothing_px=strips.smoothing_px,
        trial=mean(strips.trial_px) * signed_scale,
        by_edge_distance=strips.lopsidedness[:, 0] * signed_scale,
        skew=strips.lopsidedness[:, 1] * signed_scale,
        trial_noise=np.sqrt(mean(strips.trial_noise_px**2) / np.maximum(used, 1)) * scale,
        aliasing=strips.aliasing_px * scale,
        border=strips.border_px * scale,
        width_scatter=np.sqrt(mean((strips.widths - widths[:, None]) ** 2) / np.maximum(used - 1, 1)) * scale,
        width_doubt=strips.width_doubt_px * scale,
    )


def outside(area: Floats, pixels: Floats) -> Mask:
    from skimage.measure import points_in_poly

    return ~points_in_poly(pixels, area)


def _unit(vectors: Floats) -> Floats:
    return vectors / np.linalg.norm(vectors, axis=-1, keepdims=True)
