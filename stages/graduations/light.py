"""How the light slopes across each line, which pulls it towards the brighter side."""

import numpy as np

from calibration.arrays import Floats, Mask
from stages.graduations.projection import Reading
from stages.graduations.windows import Windows
from stages.illumination import MIN_LIGHT_PATCHES, light_slopes

# Light that changes by more than this share in a px is no illumination.
MAX_LIGHT_SLOPE_PER_PX = 0.003
# Fewer lines cannot show light that peaks between them.
MIN_LINES_FOR_CONTRASTS = 3
GROUND_PX = 3.0
# A ground darker than this share of the lines' contrast is mostly the sensor's black.
LEAST_GROUND = 0.05


def light_across(grey: Floats, windows: Windows, reading: Reading, clean: Mask) -> Floats:
    """(lines, strips): the light's growth along the normal, as a share a px."""
    contrast = np.abs(reading.depth) + 1e-30
    if clean.any(1).sum() < MIN_LINES_FOR_CONTRASTS or clean.sum() < MIN_LIGHT_PATCHES:
        across = _of_the_ground(grey, windows, contrast, clean)
    else:
        # The lines' contrasts are free of the black level, and of the tails that coma gives a line.
        slopes = light_slopes(windows.middles.reshape(-1, 2), contrast, clean.ravel()) / contrast[:, None]
        across = np.sum(slopes.reshape(windows.normals.shape) * windows.normals, axis=2)
    return np.clip(across, -MAX_LIGHT_SLOPE_PER_PX, MAX_LIGHT_SLOPE_PER_PX)


def _of_the_ground(grey: Floats, windows: Windows, contrast: Floats, clean: Mask) -> Floats:
    """From the levels at the two ends of each line's windows."""
    levels, inner = windows.levels(grey), np.repeat(windows.reach, clean.shape[1])[:, None] - GROUND_PX
    ends = np.array([windows.offsets < -inner, windows.offsets > inner]) * windows.counts
    (before, after), places = (
        np.sum(ends * values, axis=2) / np.maximum(ends.sum(2), 1) for values in (levels, windows.offsets)
    )
    ground = (before + after) / 2
    slopes = (after - before) / np.maximum(places[1] - places[0], 1)
    shares = (slopes * ground / (ground**2 + (LEAST_GROUND * contrast) ** 2)).reshape(clean.shape)
    seen = clean & ends.any(2).all(0).reshape(clean.shape)
    of_line = [np.median(line[kept]) if kept.any() else 0.0 for line, kept in zip(shares, seen, strict=True)]
    return np.broadcast_to(np.array(of_line)[:, None], clean.shape)
