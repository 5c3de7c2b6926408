"""Grey levels that the camera cut off at white or at black."""

import numpy as np

from calibration.arrays import Floats, Mask

# Clipping this share of the pixels is more than a few hot or dead ones.
CLIPPED_SHARE = 0.01
SAMPLE_STEP_PX = 3


def clipped_samples(pixels: Floats, full_scale: float | None) -> Mask:
    """An even sample of the frame, True where it is clipped."""
    if full_scale is None:
        return np.zeros((1, 1), dtype=bool)
    sample = pixels[::SAMPLE_STEP_PX, ::SAMPLE_STEP_PX].copy()
    return (sample >= full_scale) | (sample <= 0)


def is_clipped(pixels: Floats, full_scale: float | None) -> bool:
    return bool(clipped_samples(pixels, full_scale).mean() > CLIPPED_SHARE)


def is_clipped_around(clipped: Mask, shape: tuple[int, ...], centres: Floats, reach_px: float) -> bool:
    """Near these `centres` (n, 2) in a frame of this `shape`: a black field stop harms no measurement."""
    if not np.any(clipped):
        return False
    steps = np.linspace(-reach_px, reach_px, 7)
    u, v = (
        ((centres[:, [axis]] + steps) * (count / shape[1 - axis])).astype(int).clip(0, count - 1)
        for axis, count in enumerate(clipped.shape[::-1])
    )
    return bool(clipped[v[:, None], u[..., None]].mean() > CLIPPED_SHARE)
