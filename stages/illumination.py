"""Estimates of the light in a frame: its slow trend, and the ground behind the features."""

import cv2
import numpy as np

from calibration.arrays import Floats, Mask

# Slow changes of light are taken off first, where a polynomial misses by less than this share of them.
TREND_DEGREE, TREND_CELLS = 4, 24
MAX_TREND_MISS = 0.6
# A wide window is applied to a coarser grid, on which it is still this many cells wide.
WINDOW_CELLS = 32
MIN_LIGHT_PATCHES = 8


def fit_trend(image: Floats) -> Floats:
    """The coefficients of a polynomial that follows vignetting and slanted light; zeros where none does."""
    coarse = cv2.resize(image, (TREND_CELLS, TREND_CELLS), interpolation=cv2.INTER_AREA).astype(float).ravel()
    present = np.add.outer(*[np.arange(TREND_DEGREE + 1)] * 2) <= TREND_DEGREE
    terms = np.kron(_powers(TREND_CELLS), _powers(TREND_CELLS))[:, present.ravel()]
    weights = np.ones(coarse.size)
    for _ in range(3):
        coefficients = np.linalg.solve((terms.T * weights) @ terms, (terms.T * weights) @ coarse)
        miss = np.abs(coarse - terms @ coefficients)
        weights = 1 / (miss + np.median(miss) + 1e-30)
    trend = np.zeros(present.shape)
    # Round a field stop or a holder the polynomial would only add ripples.
    if np.sqrt(np.mean(miss**2)) < MAX_TREND_MISS * np.std(terms @ coefficients):
        trend[present] = coefficients
    return trend


def trend_over(trend: Floats, image: Floats) -> Floats:
    """The trend's value at each pixel of the frame, at whatever reduction."""
    return (_powers(image.shape[0]) @ trend).astype(np.float32) @ _powers(image.shape[1]).T.astype(np.float32)


def filled_in(image: Floats, window: int, dark_features: bool) -> Floats:
    """The frame with every feature narrower than `window` filled in. A step, such as a holder's edge, stays."""
    # Without the margin, light that falls off towards the border would be filled in too.
    margin = window // 2
    padded = cv2.copyMakeBorder(image, margin, margin, margin, margin, cv2.BORDER_REPLICATE)
    operation = cv2.MORPH_CLOSE if dark_features else cv2.MORPH_OPEN
    return cv2.morphologyEx(padded, operation, np.ones((window, window), np.uint8))[margin:-margin, margin:-margin]


def ground_behind(image: Floats, window: int, dark_features: bool) -> Floats:
    """As `filled_in`, but quick for a wide window. Beside a step it errs towards the features' level."""
    cell = window // WINDOW_CELLS
    if cell < 2:
        return filled_in(image, window, dark_features)
    outwards, inwards = (cv2.dilate, cv2.erode) if dark_features else (cv2.erode, cv2.dilate)
    coarse = outwards(image, np.ones((cell, cell), np.uint8))[cell // 2 :: cell, cell // 2 :: cell]
    filled = inwards(filled_in(coarse, window // cell | 1, dark_features), np.ones((5, 5), np.uint8))
    return cv2.resize(filled, image.shape[::-1])


def strongest_nearby(contrast: Floats, window: int) -> Floats:
    cell = max(1, window // WINDOW_CELLS)
    coarse = cv2.dilate(contrast, np.ones((cell, cell), np.uint8))[cell // 2 :: cell, cell // 2 :: cell]
    return cv2.resize(cv2.dilate(coarse, np.ones((window // cell | 1,) * 2, np.uint8)), contrast.shape[::-1])


def light_slopes(places: Floats, levels: Floats, sound: Mask) -> Floats:
    """(n, 2): how the `levels` of features at `places` grow in a px, from a surface through the `sound` ones."""
    if sound.sum() < MIN_LIGHT_PATCHES:
        return np.zeros_like(places)
    middle, size = places.mean(0), max(float(np.ptp(places, axis=0).max()) / 2, 1.0)
    x, y = ((places - middle) / size).T
    zero, one = np.zeros_like(x), np.ones_like(x)
    terms = np.column_stack([one, x, y, x * x, x * y, y * y])
    kept = sound
    for _ in range(2):
        ridge = 1e-4 * kept.sum() * np.diag([1e-6, 1, 1, 1, 1, 1])
        surface = np.linalg.solve(terms[kept].T @ terms[kept] + ridge, terms[kept].T @ levels[kept])
        miss = np.abs(levels - terms @ surface)
        fitted, kept = kept, sound & (miss <= 5 * np.median(miss[sound]))
    # Levels that differ from feature to feature, rather than smoothly, are not the light's doing.
    credit = max(0.0, 1 - np.mean(miss[fitted] ** 2) / max(np.var(terms[fitted] @ surface), 1e-30))
    slopes = np.array([[zero, one, zero, 2 * x, y, zero], [zero, zero, one, zero, x, 2 * y]]).transpose(2, 0, 1)
    return credit * slopes @ surface / size


def _powers(count: int) -> Floats:
    return np.vander(np.linspace(-1, 1, count), TREND_DEGREE + 1, increasing=True)
