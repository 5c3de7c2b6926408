"""The directions in which a frame's lines may run. All are angles of their normal, modulo a right angle."""

import cv2
import numpy as np

from calibration.arrays import Floats
from stages.graduations.canny import Line, edge_directions, find_lines
from stages.graduations.ridges import PLACES_ALONG, true_lines
from stages.luminance import Luminance

RAYS = 720
# Frequencies below this, in cycles a px, belong to the light and to the outline of things.
LOWEST_FREQUENCY = 0.01
# Lines have this many times the power of the median direction.
MIN_PEAK_FACTOR = 1.3
# Canny's pairs are still gathered into whole lines this far from their direction.
SAME_DIRECTION_RAD = 0.03
# Further off, the pieces belong to another direction that is tried anyway.
MAX_MENDED_RAD = 0.2


def likely_directions(luminance: Luminance) -> list[float]:
    """The likeliest first. Edges tell it best, unless grain outvotes a few short lines."""
    angles, strongest = edge_directions(luminance), _strongest_direction(luminance.ink)
    if strongest is None or (angles and abs(np.angle(np.exp(4j * (angles[0] - strongest)))) < 4 * SAME_DIRECTION_RAD):
        return angles
    return [strongest, *angles]


def lines_near(luminance: Luminance, angle: float) -> list[list[Line]]:
    """Those whose normal lies near `angle`, and those square to them. A few degrees off, lines come in pieces."""
    found = [true_lines(lines, luminance) for lines in find_lines(luminance, angle)]
    chief = int(_wholeness(found[1]) > _wholeness(found[0]))
    normal = angle + chief * np.pi / 2
    skew = skew_of(found[chief], np.array([np.cos(normal), np.sin(normal)]), luminance) if found[chief] else 0.0
    if not SAME_DIRECTION_RAD < abs(skew) < MAX_MENDED_RAD:
        return found
    again = [true_lines(lines, luminance) for lines in find_lines(luminance, angle + skew)]
    return max(found, again, key=lambda both: _wholeness(both[0] + both[1]))


def skew_of(lines: list[Line], normal: Floats, luminance: Luminance) -> float:
    """The angle from `normal` to that of the grey levels' own edges along these lines."""
    sides = [edge for line in lines for edge in (line.odd_edge, line.even_edge)]
    edges = np.vstack([edge[:: len(edge) // PLACES_ALONG + 1] for edge in sides])
    steps = luminance.reduction * np.array([normal, normal[::-1] * [-1, 1]])
    ahead, behind = luminance.levels_at(edges[:, None, None] + np.array([steps, -steps])).transpose(1, 2, 0)
    across, along = ahead - behind
    return float(np.arctan2(across @ along, across @ across))


def _wholeness(lines: list[Line]) -> int:
    return sum(len(line.odd_edge) ** 2 for line in lines)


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
