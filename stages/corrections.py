"""Dark and flat frames."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from calibration.arrays import Floats
from calibration.findings import Refusal
from stages.codes import ImageCode
from stages.illumination import ground_behind
from stages.luminance import DARKEST_LIGHT_SHARE

# A flat frame is within this factor of the frames' brightness, and a dark frame below this share of it.
MAX_FLAT_FACTOR = 5.0
MAX_DARK_SHARE = 0.8
# More than this share of a flat frame at under half its surroundings' level is a part in view, not dust.
MAX_FEATURE_SHARE = 0.005


@dataclass(frozen=True)
class Corrections:
    """Mean frames taken with the light off, and with the light on and nothing in view."""

    dark: Floats | None = None
    flat: Floats | None = None

    def check(self, pixels: Floats) -> None:
        """Refuse dark and flat frames that cannot belong with this frame."""
        bright = _bright_level(pixels)
        if self.dark is not None and np.median(self.dark) > MAX_DARK_SHARE * bright:
            raise Refusal(ImageCode.DARK_TOO_BRIGHT)
        if self.flat is None:
            return
        if not 1 / MAX_FLAT_FACTOR < _bright_level(self.flat) / max(bright, 1e-30) < MAX_FLAT_FACTOR:
            raise Refusal(ImageCode.FLAT_UNLIKE_FRAMES)
        around = ground_behind(self.flat, min(self.flat.shape) // 4 | 1, True)
        if np.mean((self.flat < around / 2) & (around > _bright_level(self.flat) / 2)) > MAX_FEATURE_SHARE:
            raise Refusal(ImageCode.FLAT_SHOWS_PART)

    def apply(self, pixels: Floats) -> Floats:
        grey = np.asarray(pixels, dtype=np.float32)
        if self.dark is not None:
            grey = (grey - self.dark).astype(np.float32)
        return grey if self.flat is None else grey * self._gain

    @cached_property
    def _gain(self) -> Floats:
        response = np.asarray(self.flat) - (0.0 if self.dark is None else self.dark)
        level = _bright_level(response)
        if level <= 0:
            raise Refusal(ImageCode.FLAT_TOO_DARK)
        return (level / np.maximum(response, DARKEST_LIGHT_SHARE * level)).astype(np.float32)


def mean_frame(frames: Iterable[Floats]) -> Floats:
    total, count = np.zeros(1), 0
    for frame in frames:
        total, count = total + frame, count + 1
    return (total / count).astype(np.float32)


def _bright_level(frame: Floats) -> float:
    return float(np.quantile(frame[::3, ::3], 0.999))
