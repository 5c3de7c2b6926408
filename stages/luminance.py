"""Luminance: even out a frame's light so that features can be found.

Only `grey` is ever measured, by fits that carry their own local illumination. The illumination estimated
here serves to find features, so an error in it cannot move an edge.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import cv2
import numpy as np

from calibration.arrays import Floats, Ints, Mask
from calibration.findings import Refusal
from stages.codes import ImageCode
from stages.illumination import filled_in, fit_trend, ground_behind, strongest_nearby, trend_over

MIN_SIDE_PX = 16
# Polarity and feature size are judged on a copy of no fewer than this many pixels.
SURVEY_PIXELS = 250_000
SURVEY_PX_PER_SPACING = 10
MIN_WINDOW_PX = 15
SURVEY_SMOOTHING_PX = 1.0
STEP_WINDOW_PX = 65
# Larger frames are searched in a reduced copy, as long as the features stay well resolved.
SEARCH_PIXELS = 1_500_000
MIN_SEARCH_WINDOW_PX = 24
# Features fainter than this share of the strong ones, or than this many noise deviations, fade from `ink`.
FAINTEST_SHARE = 0.2
FAINTEST_IN_NOISE = 8.0
BLANK_IN_NOISE = 10.0
WANTED_CONTRAST_IN_NOISE = 60.0
MIN_SMOOTHING_PX, MAX_SMOOTHING_PX = 0.7, 3.0
# Below this share of the brightest light lies a field stop, where dividing would only magnify noise.
DARKEST_LIGHT_SHARE = 0.08
# An edge blurred by this share of a feature's width runs into the opposite edge; optics in focus stay
# within a few pixels.
DEFOCUS_SHARE = 0.25
DEFOCUS_MIN_PX = 1.5
DEFOCUS_PX = 3.0
# OpenCV interpolates fewer than 2**15 rows at a time.
REMAP_ROWS = 32_000
REDUCED_ROWS = 128

Region = tuple[int, int, int, int]  # left, top, right, bottom in px


@dataclass(frozen=True)
class GreyRegion:
    """A frame, and the region of it that is searched."""

    grey: Floats  # (height, width): the levels that are measured
    reduced_grey: Floats  # those of the region, reduced by `reduction`
    reduction: int
    dark_features: bool
    corner: tuple[int, int]  # (u, v) of the region in `grey`

    def to_frame(self, points: Floats) -> Floats:
        """From pixel coordinates of `reduced_grey` to those of `grey`."""
        return (points + 0.5) * self.reduction - 0.5 + np.array(self.corner)

    def from_frame(self, points: Floats) -> Floats:
        return (points - np.array(self.corner) + 0.5) / self.reduction - 0.5

    def covers(self, points: Floats) -> Mask:
        """Which `points` (..., 2) of the frame lie within the region."""
        (left, top), (height, width) = self.corner, self.reduced_grey.shape
        u, v = points[..., 0] + (0.5 - left), points[..., 1] + (0.5 - top)
        return (u >= 0) & (u <= width * self.reduction) & (v >= 0) & (v <= height * self.reduction)

    def levels_at(self, points: Floats) -> Floats:
        """Interpolated in `reduced_grey` at `points` (..., n, 2) of the frame; beyond the border, the border's."""
        places = self.from_frame(points).astype(np.float32).reshape(-1, *points.shape[-2:])
        parts = [
            cv2.remap(self.reduced_grey, part[..., 0], part[..., 1], cv2.INTER_LINEAR, borderMode=cv2.BORDER_REPLICATE)
            for part in np.split(places, range(REMAP_ROWS, len(places), REMAP_ROWS))
        ]
        return np.concatenate(parts).reshape(points.shape[:-1])

    @cached_property
    def darkest(self) -> float:
        return float(np.quantile(self.reduced_grey[::5, ::5], 0.002))


@dataclass(frozen=True)
class Luminance(GreyRegion):
    ink: Floats  # like `reduced_grey`, but 0 on the ground and 1 on a feature whatever the light


def normalise(
    frame: Floats, *, dark_features: bool | None = None, region: Region | None = None, spacing_px: float = math.inf
) -> Luminance:
    """Even out a frame of shape (height, width), or a region of it.

    The polarity is found unless given. `spacing_px`, where the features' pitch is known, bounds their size.
    """
    frame = np.ascontiguousarray(frame, dtype=np.float32)
    height, width = frame.shape
    left, top, right, bottom = region or (0, 0, width, height)
    if not (0 <= left < right <= width and 0 <= top < bottom <= height):
        raise Refusal(ImageCode.REGION_OUTSIDE, region=region, width=width, height=height)
    grey = frame[top:bottom, left:right]
    if min(grey.shape) < MIN_SIDE_PX:
        raise Refusal(ImageCode.TOO_FEW_PIXELS, width=grey.shape[1], height=grey.shape[0])
    coarsest = min(
        math.sqrt(grey.size / SURVEY_PIXELS), spacing_px / SURVEY_PX_PER_SPACING, min(grey.shape) / MIN_SIDE_PX
    )
    survey_reduction = max(1, int(coarsest))
    small = reduced(grey, survey_reduction)
    if np.ptp(small) <= 1e-6 * abs(small.max()):
        raise Refusal(ImageCode.UNIFORM_FRAME)
    trend = fit_trend(small)
    survey = _as_bytes(cv2.GaussianBlur(small, (0, 0), SURVEY_SMOOTHING_PX) - trend_over(trend, small))
    edges = _strong_edges(survey)
    if dark_features is None:
        dark_features = _features_are_dark(survey, edges)
    window = _feature_window(survey, edges, dark_features) * survey_reduction
    window = int(min(window, max(MIN_WINDOW_PX, 1.5 * spacing_px)))
    reduction = max(1, min(int(math.sqrt(grey.size / SEARCH_PIXELS)), window // MIN_SEARCH_WINDOW_PX))
    searched = small if reduction == survey_reduction else reduced(grey, reduction)
    ink = _ink(searched, trend, window // reduction | 1, dark_features)
    return Luminance(frame, searched, reduction, dark_features, (left, top), ink)


def reduced(image: Floats, factor: int) -> Floats:
    """The means of `factor` x `factor` blocks."""
    if factor == 1:
        return image
    from skimage.measure import block_reduce

    whole = image[: len(image) // factor * factor, : image.shape[1] // factor * factor]
    weights = np.full(factor, factor**-2, dtype=np.float32)

    def mean(blocks: Floats, axis: tuple[int, int]) -> Floats:
        """Rows first, which is six times quicker than numpy's mean over both axes."""
        return blocks.sum(axis[0]) @ weights

    # In bands, since `block_reduce` copies what it is given.
    bands = np.split(whole, range(REDUCED_ROWS * factor, len(whole), REDUCED_ROWS * factor))
    return np.concatenate([block_reduce(band, factor, mean) for band in bands])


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
    return cv2.normalize(image, np.empty(image.shape, np.uint8), 0, 255, cv2.NORM_MINMAX, cv2.CV_8U)


def _steepness(image: Floats, pixels: Ints) -> Floats:
    """The squared gradient at these flat indices, none of them on the border."""
    levels, width = np.ascontiguousarray(image).ravel(), image.shape[1]
    across, down = (levels[pixels + step].astype(np.float32) - levels[pixels - step] for step in (1, width))
    return across * across + down * down


def _strong_edges(survey: Floats) -> Ints:
    """Flat indices of a sample of the pixels on edges."""
    inner = np.zeros(survey.shape, dtype=bool)
    inner[1:-1:2, 1:-1:3] = inner[2:-1:2, 2:-1:3] = True
    pixels = np.flatnonzero(inner)
    steepness = _steepness(survey, pixels)
    strong = np.quantile(steepness, 0.999)
    # The second bound keeps out noise, whose squared gradient is exponential, unless edges are everywhere.
    return pixels[steepness >= max(0.05 * strong, min(12 * np.median(steepness), 0.5 * strong))]


def _features_are_dark(survey: Floats, edges: Ints) -> bool:
    """Features are the minority, so the median near an edge is the ground's level, and the edge lies beyond it."""
    step = max(1, max(survey.shape) // 120)
    ground = cv2.resize(cv2.medianBlur(survey[::step, ::step].copy(), 41), survey.shape[::-1])
    departure = survey.ravel()[edges].astype(np.float32) - ground.ravel()[edges]
    # The edge of a holder or a field stop outlasts the filling in of either polarity, and has hardly a vote.
    steepness = _steepness(survey, edges)
    lasting = np.minimum(*(_steepness(filled_in(survey, STEP_WINDOW_PX, dark), edges) for dark in (True, False)))
    return bool(departure @ np.maximum(steepness - lasting, 0.01 * steepness) <= 0)


def _feature_window(survey: Floats, edges: Ints, dark_features: bool) -> int:
    """A window comfortably wider than the features that own most of the edges: one that wipes those edges out."""
    windows = [2**power + 1 for power in range(1, 9) if 2**power < max(survey.shape)]
    left = [float(_steepness(survey, edges).sum())]
    for window in windows:
        if left[-1] < 0.05 * left[0]:
            break
        left.append(float(_steepness(filled_in(survey, window, dark_features), edges).sum()))
    wiped = np.maximum(-np.diff(left), 0)
    return max(MIN_WINDOW_PX, 2 * windows[np.flatnonzero(wiped >= 0.3 * wiped.max())[-1]])


def _ink(image: Floats, trend: Floats, window: int, dark_features: bool) -> Floats:
    noise, smoothing = noise_level(image), MIN_SMOOTHING_PX
    light = trend_over(trend, image)
    for _ in range(2):
        smooth = cv2.GaussianBlur(image, (0, 0), smoothing) - light
        ground = ground_behind(smooth, window, dark_features)
        smooth_noise = noise / (2 * math.sqrt(math.pi) * smoothing)
        # The ground rides on the peaks of the noise, about three deviations up.
        contrast = np.maximum((ground - smooth if dark_features else smooth - ground) - 3 * smooth_noise, 0)
        strong = float(np.quantile(contrast[::3, ::3], 0.998))
        # Smooth a noisy frame more, but never so much that a feature is lost.
        needed = smoothing * WANTED_CONTRAST_IN_NOISE * smooth_noise / max(strong, 1e-30)
        needed = min(needed, MAX_SMOOTHING_PX, window / 12)
        if needed < 1.3 * smoothing:
            break
        smoothing = needed
    if contrast.max() <= max(BLANK_IN_NOISE * smooth_noise, 0):
        raise Refusal(ImageCode.BLANK_FRAME)
    faintest: float | Floats = FAINTEST_SHARE * strong
    ground = ground + light
    if dark_features and (high := float(np.quantile(ground[::7, ::7], 0.99))) > 0:
        faintest = faintest * np.clip(ground / high, DARKEST_LIGHT_SHARE, 1)
    nearby = strongest_nearby(contrast, window // 2)
    least = max(FAINTEST_IN_NOISE * smooth_noise, 1e-3 * float(contrast.max()))
    return (contrast / np.maximum(np.maximum(nearby, faintest), least)).astype(np.float32)
