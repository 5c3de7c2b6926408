"""Luminance: correct a frame with dark and flat frames, and even out its light so that features can be found.

Only `grey` is ever measured, by fits that carry their own local illumination. The illumination estimated
here serves to find features, so an error in it cannot move an edge.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass

import cv2
import numpy as np

from calibration.arrays import Floats
from calibration.errors import InputError

MIN_SIDE_PX = 16
# Polarity and feature size are judged on a copy of about this many pixels.
SURVEY_PIXELS = 350_000
# Larger frames are searched in a reduced copy, as long as the features stay well resolved.
SEARCH_PIXELS = 1_500_000
MIN_SEARCH_WINDOW_PX = 24
# Features fainter than this share of the strong ones, or than this many noise deviations, fade from `ink`.
FAINTEST_SHARE = 0.2
FAINTEST_IN_NOISE = 10.0
# Below this share of the brightest light lies a field stop, where dividing would only magnify noise.
DARKEST_LIGHT_SHARE = 0.08
# Clipping this share of the pixels is more than a few hot or dead ones.
CLIPPED_SHARE = 0.01
# An edge blurred by this share of a feature's width runs into the opposite edge; optics in focus stay
# within a few pixels.
DEFOCUS_SHARE = 0.25
DEFOCUS_MIN_PX = 1.5
DEFOCUS_PX = 3.0

Region = tuple[int, int, int, int]  # left, top, right, bottom in px


@dataclass(frozen=True)
class Corrections:
    """Mean frames taken with the light off, and with the light on and nothing in view."""

    dark: Floats | None = None
    flat: Floats | None = None

    def apply(self, pixels: Floats) -> Floats:
        grey = np.asarray(pixels, dtype=np.float32)
        dark = 0.0 if self.dark is None else self.dark
        if self.flat is None:
            return grey if self.dark is None else (grey - dark).astype(np.float32)
        response = self.flat - dark
        level = float(np.quantile(response[::4, ::4], 0.9))
        if level <= 0:
            raise InputError("The flat frame is no brighter than the dark frame. Are the two swapped?")
        return ((grey - dark) * level / np.maximum(response, DARKEST_LIGHT_SHARE * level)).astype(np.float32)


@dataclass(frozen=True)
class Luminance:
    grey: Floats  # (height, width): the levels that are measured
    ink: Floats  # 0 on the ground and 1 on a feature whatever the light; reduced by `reduction`
    reduction: int
    dark_features: bool
    corner: tuple[int, int] = (0, 0)  # (u, v) in `grey` of the region that `ink` covers

    def to_frame(self, points: Floats) -> Floats:
        """From pixel coordinates of `ink` to those of `grey`."""
        return (points + 0.5) * self.reduction - 0.5 + np.array(self.corner)


def normalise(frame: Floats, *, dark_features: bool | None = None, region: Region | None = None) -> Luminance:
    """Even out a frame of shape (height, width), or a region of it. The polarity is found unless given."""
    frame = np.ascontiguousarray(frame, dtype=np.float32)
    height, width = frame.shape
    left, top, right, bottom = region or (0, 0, width, height)
    if not (0 <= left < right <= width and 0 <= top < bottom <= height):
        raise InputError(
            f"The region {region} (left, top, right, bottom) is not within {width} x {height} px."
        )
    grey = frame[top:bottom, left:right]
    if min(grey.shape) < MIN_SIDE_PX:
        raise InputError(f"{grey.shape[1]} x {grey.shape[0]} pixels are too few to measure in.")
    survey_reduction = min(math.ceil(math.sqrt(grey.size / SURVEY_PIXELS)), min(grey.shape) // MIN_SIDE_PX)
    survey = _as_bytes(cv2.GaussianBlur(reduced(grey, survey_reduction), (0, 0), 0.8))
    if dark_features is None:
        dark_features = _features_are_dark(survey)
    window = _feature_window(survey, dark_features) * survey_reduction
    reduction = max(1, min(int(math.sqrt(grey.size / SEARCH_PIXELS)), window // MIN_SEARCH_WINDOW_PX))
    ink = _ink(reduced(grey, reduction), window // reduction | 1, dark_features)
    return Luminance(frame, ink, reduction, dark_features, (left, top))


def reduced(image: Floats, factor: int) -> Floats:
    """The means of `factor` x `factor` blocks."""
    if factor == 1:
        return image
    height, width = (side // factor for side in image.shape)
    return cv2.resize(
        image[: height * factor, : width * factor], (width, height), interpolation=cv2.INTER_AREA
    )


def mean_frame(frames: Iterable[Floats]) -> Floats:
    total, count = np.zeros(1), 0
    for frame in frames:
        total, count = total + frame, count + 1
    return (total / count).astype(np.float32)


def is_clipped(pixels: Floats, full_scale: float | None) -> bool:
    if full_scale is None:
        return False
    sample = pixels[::3, ::3]
    return bool(np.mean((sample >= full_scale) | (sample <= 0)) > CLIPPED_SHARE)


def is_defocused(blur_px: float, feature_width_px: float) -> bool:
    if blur_px > DEFOCUS_SHARE * feature_width_px:
        return blur_px > DEFOCUS_MIN_PX
    return blur_px > DEFOCUS_PX


def noise_level(image: Floats) -> float:
    """The standard deviation of a pixel, from second differences, which smooth light does not reach."""
    rows = image[:: max(1, image.shape[0] // 100)]
    curvature = np.abs(rows[:, 2:] - 2 * rows[:, 1:-1] + rows[:, :-2]).ravel()
    # The mean of the quietest three quarters is 0.515 deviations; a median would snap to whole grey levels.
    quiet = np.partition(curvature, 3 * len(curvature) // 4)[: 3 * len(curvature) // 4]
    return float(quiet.mean() / 0.515 / math.sqrt(6))


def _as_bytes(image: Floats) -> Floats:
    low, high = float(image.min()), float(image.max())
    if high - low <= 1e-6 * abs(high):
        raise InputError(
            "The frame is blank: all its pixels have one value. Check the light and the shutter."
        )
    return cv2.convertScaleAbs(image, alpha=255 / (high - low), beta=-255 * low / (high - low))


def _features_are_dark(survey: Floats) -> bool:
    """Features are the minority: they skew the pixels away from their neighbourhood's median."""
    step = max(1, max(survey.shape) // 120)
    ground = cv2.medianBlur(np.ascontiguousarray(survey[::step, ::step]), 41)
    departure = survey.astype(np.float32) - cv2.resize(ground, survey.shape[::-1])
    # Only where there are edges, so that the bulk of a holder or a shadow has no vote.
    edges = cv2.blur(_edge_strength(survey), (9, 9))
    return bool(np.sum(departure * np.abs(departure) * edges) <= 0)


def _edge_strength(survey: Floats) -> Floats:
    return cv2.Sobel(survey, cv2.CV_32F, 1, 0) ** 2 + cv2.Sobel(survey, cv2.CV_32F, 0, 1) ** 2


def _ground(image: Floats, window: int, dark_features: bool) -> Floats:
    """The frame with every feature narrower than `window` filled in."""
    operation = cv2.MORPH_CLOSE if dark_features else cv2.MORPH_OPEN
    return cv2.morphologyEx(image, operation, np.ones((window, window), np.uint8))


def _feature_window(survey: Floats, dark_features: bool) -> int:
    """A window comfortably wider than the features that own most of the edges."""
    strength = _edge_strength(survey).ravel()
    edges = np.flatnonzero(strength >= 0.05 * np.quantile(strength[::7], 0.999))
    windows = [2**power + 1 for power in range(1, 9) if 2**power < max(survey.shape)]
    filled = [
        float(cv2.absdiff(_ground(survey, window, dark_features), survey).ravel()[edges] @ strength[edges])
        for window in windows
    ]
    gains = np.diff(filled, prepend=0)
    return max(15, 2 * windows[np.flatnonzero(gains >= 0.3 * gains.max())[-1]])


def _ink(image: Floats, window: int, dark_features: bool) -> Floats:
    noise = noise_level(image)
    low, high = np.quantile(image[::3, ::3], [0.01, 0.99])
    # Smooth noisy frames more, but never so much that a feature is lost.
    smoothing = float(np.clip(15 * noise / max(high - low, 1e-30), 0.7, max(0.7, min(2.5, window / 14))))
    smooth = cv2.GaussianBlur(image, (0, 0), smoothing)
    ground = _ground(smooth, window, dark_features)
    contrast = cv2.absdiff(ground, smooth)
    # The ground rides on the peaks of the noise, about two deviations up.
    smooth_noise = noise / (2 * math.sqrt(math.pi) * smoothing)
    contrast = np.maximum(contrast - 2 * smooth_noise, 0)
    strong = float(np.quantile(contrast[::3, ::3], 0.998))
    if contrast.max() < FAINTEST_IN_NOISE * smooth_noise or contrast.max() <= 0:
        raise InputError("The frame is blank: nothing stands out from the noise. Check the light and focus.")
    faintest: float | Floats = FAINTEST_SHARE * strong
    if dark_features and high > 0:
        faintest = faintest * np.clip(ground / high, DARKEST_LIGHT_SHARE, 1)
    nearby = cv2.dilate(contrast, np.ones((window // 2 | 1, window // 2 | 1), np.uint8))
    least = max(FAINTEST_IN_NOISE * smooth_noise, 1e-3 * float(contrast.max()))
    return (contrast / np.maximum(np.maximum(nearby, faintest), least)).astype(np.float32)
