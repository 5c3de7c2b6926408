"""Copies of a real photograph, as another camera and another user might have taken it."""

from dataclasses import dataclass

import cv2
import numpy as np

from calibration.arrays import Floats

LEAST_PITCH_PX = 5.0
LEAST_LINES = 4


@dataclass(frozen=True)
class Photograph:
    pixels: Floats  # (height, width, 3) bytes
    pitch_px: float
    numbers: Floats  # (lines,)
    ends: Floats  # (lines, 2, 2): of an ordinary tick's length of each line, px
    dark: bool = True

    def warped(self, warp: Floats, size: tuple[int, int]) -> "Photograph":
        """`warp` (2, 3) must not shrink it."""
        pixels = cv2.warpAffine(self.pixels, warp, size, flags=cv2.INTER_CUBIC, borderMode=cv2.BORDER_REPLICATE)
        pitch = self.pitch_px * float(np.linalg.norm(warp[0, :2]))
        return Photograph(pixels, pitch, self.numbers, self.ends @ warp[:, :2].T + warp[:, 2], self.dark)

    def resized(self, factor: float) -> "Photograph":
        how = cv2.INTER_AREA if factor < 1 else cv2.INTER_CUBIC
        pixels = cv2.resize(self.pixels, None, fx=factor, fy=factor, interpolation=how)
        return Photograph(pixels, self.pitch_px * factor, self.numbers, (self.ends + 0.5) * factor - 0.5, self.dark)

    def whole_lines(self) -> Floats:
        """Those that the border cuts no shorter than their fellows, and that are half a pitch from its side."""
        span = self.ends[:, 1] - self.ends[:, 0]
        aside = span[:, ::-1] * [1, -1] / np.linalg.norm(span, axis=1, keepdims=True) * max(self.pitch_px / 2, 6)
        points = self.ends[:, :1] + np.linspace(0, 1, 50)[:, None] * span[:, None]
        points = np.array([points + side * aside[:, None] for side in (-1, 1)])
        shown = ((points >= 0) & (points < self.pixels.shape[1::-1])).all((0, 3)).mean(1)
        return self.numbers[shown > max(0.95 * shown.max(), 0.3)]


def altered(original: Photograph, rng: np.random.Generator) -> Photograph:
    """Rescaled, turned, mirrored and cropped; then softened, relit, perhaps inverted, and compressed again."""
    width = original.pixels.shape[1]
    least = min(1.0, max(1.3 * LEAST_PITCH_PX, original.pitch_px * 600 / width) / original.pitch_px)
    resized = original.resized(float(np.exp(rng.uniform(np.log(least), np.log(min(2.0, 2400 / width))))))
    while len((copy := _framed(resized, rng)).whole_lines()) < LEAST_LINES:
        pass
    dark = bool(rng.random() < 0.75)
    return Photograph(_exposed(copy.pixels, copy.pitch_px, dark, rng), copy.pitch_px, copy.numbers, copy.ends, dark)


def _framed(photograph: Photograph, rng: np.random.Generator) -> Photograph:
    size = np.array(photograph.pixels.shape[1::-1])
    angle = np.radians(90 * rng.integers(4) + rng.uniform(-1, 1) * rng.choice([0, 3, 45]))
    turn = np.array([[np.cos(angle), -np.sin(angle)], [np.sin(angle), np.cos(angle)]]) * [rng.choice([-1, 1]), 1]
    window = np.abs(turn) @ size * (rng.uniform(0.5, 1, 2) if rng.random() < 0.7 else 1)
    window *= min(1, *(size / (np.abs(turn.T) @ window)))
    middle = size / 2 + rng.uniform(-0.5, 0.5, 2) * (size - np.abs(turn.T) @ window)
    return photograph.warped(np.column_stack([turn, window / 2 - turn @ middle]), (int(window[0]), int(window[1])))


def _exposed(pixels: Floats, pitch_px: float, dark: bool, rng: np.random.Generator) -> Floats:
    levels = pixels.astype(np.float32) / 255
    u = np.linspace(-1, 1, levels.shape[1], dtype=np.float32)[:, None]
    if rng.random() < 0.4:
        soft = cv2.GaussianBlur(levels, (0, 0), pitch_px * rng.uniform(0.02, 0.08))
        levels += (soft - levels) * np.minimum((u - rng.uniform(-0.5, 0.5)) ** 2, 1).astype(np.float32)
    levels = (levels if dark else 1 - levels).clip(0, 1) ** float(np.exp(rng.uniform(-0.4, 0.4)))
    levels = levels * (1 + rng.uniform(-0.25, 0.25) * u) * rng.uniform(0.4, 1.05) + rng.uniform(0, 0.1)
    levels = 255 * levels + rng.uniform(0, 3) * rng.standard_normal((*levels.shape[:2], 1), np.float32)
    stored = cv2.imencode(
        ".jpg", levels.clip(0, 255).astype(np.uint8), [cv2.IMWRITE_JPEG_QUALITY, rng.integers(60, 96)]
    )
    return np.asarray(cv2.imdecode(stored[1], cv2.IMREAD_COLOR))
