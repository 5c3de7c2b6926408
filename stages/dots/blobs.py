"""Blobs of ink, and the groups of round ones of one size that may be a target's dots."""

from dataclasses import dataclass

import cv2
import numpy as np

from calibration.arrays import Floats, Mask
from stages.luminance import Luminance

MIN_RADIUS_PX = 1.8
# An ellipse fills the ellipse of its own second moments wholly; a ring-shaped or ragged blob does not.
MIN_FULLNESS = 0.95
MAX_ELONGATION = 1.8
# Dots of one target differ in radius by no more than this factor from the typical one.
SIZE_FACTOR = 1.35
SIZES_TRIED = 3


@dataclass(frozen=True)
class Blobs:
    centres: Floats  # (n, 2), px of the frame
    radii: Floats
    round: Mask


def find_blobs(luminance: Luminance) -> Blobs:
    """Every blob that does not touch the border."""
    height, width = luminance.ink.shape
    contours, hierarchy = cv2.findContours(
        (luminance.ink > 0.5).astype(np.uint8), cv2.RETR_CCOMP, cv2.CHAIN_APPROX_SIMPLE
    )
    rows = []
    for contour, links in zip(contours, hierarchy[0] if contours else [], strict=True):
        left, top, across, down = cv2.boundingRect(contour)
        is_hole = links[3] >= 0
        if is_hole or min(left, top) == 0 or left + across == width or top + down == height:
            continue
        if min(across, down) >= 3:
            moments = cv2.moments(contour)
            rows.append([moments[name] for name in ("m00", "m10", "m01", "mu20", "mu11", "mu02")])
    table = np.array([row for row in rows if row[0] > 0]).reshape(-1, 6)
    area = table[:, 0]
    uu, uv, vv = table[:, 3:].T / area
    geometric = np.sqrt(np.maximum(uu * vv - uv**2, 1e-12))
    elongation = ((uu + vv) / 2 + np.hypot((uu - vv) / 2, uv)) / geometric
    is_round = (area / (4 * np.pi * geometric) > MIN_FULLNESS) & (elongation < MAX_ELONGATION)
    # The contour runs through the outermost pixels' centres, about 0.45 px inside the rim.
    radii = (np.sqrt(area / np.pi) + 0.45) * luminance.reduction
    large = radii >= MIN_RADIUS_PX
    return Blobs(luminance.to_frame(table[:, 1:3] / area[:, None])[large], radii[large], is_round[large])


def of_size(blobs: Blobs, radius: float) -> Mask:
    return np.abs(np.log(blobs.radii / radius)) < np.log(SIZE_FACTOR)


def common_radii(blobs: Blobs) -> list[float]:
    """The radii that most round blobs share. Rim length counts, so that dust does not outvote the dots."""
    radii = np.sort(blobs.radii[blobs.round])
    found: list[float] = []
    while len(radii) and len(found) < SIZES_TRIED:
        first, last = np.searchsorted(radii, [radii / 1.15, radii * 1.15])
        best = int(np.argmax((last - first - 1) * radii))
        found.append(float(np.median(radii[first[best] : last[best]])))
        radii = radii[np.abs(np.log(radii / found[-1])) >= np.log(SIZE_FACTOR)]
    return found
