"""The directions in which a frame's lines may run. All are angles of their normal, modulo a right angle."""

import cv2
import numpy as np

from calibration.arrays import Floats
from stages.graduations.canny import edge_directions
from stages.luminance import Luminance

RAYS = 720
# Frequencies below this, in cycles a px, belong to the light and to the outline of things.
LOWEST_FREQUENCY = 0.01
# Lines have this many times the power of the median direction.
MIN_PEAK_FACTOR = 1.3
# Canny's pairs are still gathered into whole lines this far from their direction.
SAME_DIRECTION_RAD = 0.03


def likely_directions(luminance: Luminance) -> list[float]:
    """The likeliest first. Edges tell it best, unless grain outvotes a few short lines."""
    angles, strongest = edge_directions(luminance), _strongest_direction(luminance.ink)
    if strongest is None or (angles and abs(np.angle(np.exp(4j * (angles[0] - strongest)))) < 4 * SAME_DIRECTION_RAD):
        return angles
    return [strongest, *angles]


def _strongest_direction(ink: Floats) -> float | None:
    """Along lines the ink adds up, and across them its spectrum has a ray."""
    side = cv2.getOptimalDFTSize(max(ink.shape))
    square = np.zeros((side, side), np.float32)
    square[: ink.shape[0], : ink.shape[1]] = ink
    spectrum = cv2.dft(square, flags=cv2.DFT_COMPLEX_OUTPUT)
    power = cv2.magnitude(spectrum[..., 0], spectrum[..., 1]) ** 2
    angles, radii = np.arange(RAYS) * np.pi / RAYS, np.arange(LOWEST_FREQUENCY * side, side / 2, dtype=np.float32)
    u, v = (np.outer(wave(angles).astype(np.float32), radii) for wave in (np.cos, np.sin))
    rays = (cv2.remap(power, u, v, cv2.INTER_LINEAR, borderMode=cv2.BORDER_WRAP) @ radii).reshape(2, -1).sum(0)
    return float(angles[rays.argmax()]) if rays.max() > MIN_PEAK_FACTOR * np.median(rays) else None
