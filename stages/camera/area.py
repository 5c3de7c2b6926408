"""The part of the frame in which a calibration holds."""

import cv2
import numpy as np

from calibration.arrays import Floats


def covered_area(centres: Floats, radius_px: float) -> Floats:
    """The corners (n, 2) of the convex area that dots of this radius cover."""
    hull = cv2.convexHull(centres.astype(np.float32))[:, 0]
    rim = radius_px * np.array([[np.cos(angle), np.sin(angle)] for angle in np.arange(8) * np.pi / 4])
    return cv2.convexHull((hull[:, None] + rim).reshape(-1, 2).astype(np.float32))[:, 0].astype(float)
