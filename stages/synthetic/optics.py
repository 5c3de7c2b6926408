"""A synthetic camera: distortion, blur, uneven light, dust and noise."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from calibration.arrays import Floats
from calibration.camera_model import pixel_size, to_world

# The edge response is a Gaussian with an exponential skirt, integrated over the pixel: on purpose not the
# profile that the measurement fits.
SKIRT_SHARE = 0.1
SKIRT_WIDTH = 1.5  # in blur widths
RESPONSE_STEP_PX = 1 / 256
RESPONSE_REACH = 14  # in blur widths
# This share of the noise's variance at the bright level is there in the dark too.
READ_NOISE_SHARE = 0.15


@dataclass(frozen=True)
class Optics:
    camera: Floats  # (13,)
    image_size: tuple[int, int] = (640, 480)
    blur_px: float = 0.8
    bright: float = 205.0  # grey levels of 255, whatever the bit depth
    dark: float = 22.0
    vignetting: float = 0.18  # share of the light lost in the corners
    gradient: float = 0.06  # share of the light gained from left to right
    noise: float = 1.5  # grey levels, at the bright level
    bits: int = 8
    dark_features: bool = True
    dust: tuple[tuple[float, float, float], ...] = ()  # u, v and radius in px

    @cached_property
    def pixels(self) -> Floats:
        v, u = np.indices(self.image_size[::-1])
        return np.stack([u, v], axis=-1).astype(float)

    @cached_property
    def world(self) -> Floats:
        """(2, height, width): x and y in mm of each pixel's centre."""
        world = to_world(self.camera, self.pixels.reshape(-1, 2))
        return np.ascontiguousarray(world.T).reshape(2, *self.image_size[::-1])

    @cached_property
    def _response(self) -> Floats:
        reach = int((RESPONSE_REACH * self.blur_px + 1) / RESPONSE_STEP_PX)
        z = np.arange(-reach, reach + 1) * RESPONSE_STEP_PX / self.blur_px
        skirt = 0.5 + 0.5 * np.sign(z) * (1 - np.exp(-np.abs(z) / SKIRT_WIDTH))
        edge = (1 - SKIRT_SHARE) * special.ndtr(z) + SKIRT_SHARE * skirt
        half = round(0.5 / RESPONSE_STEP_PX)
        edge = np.convolve(np.pad(edge, half, "edge"), np.ones(2 * half + 1), "valid")
        return ((edge - edge[0]) / (edge[-1] - edge[0])).astype(np.float32)

    def edge(self, inside_mm: Floats) -> Floats:
        """How much of a half plane a pixel sees, this far inside its edge."""
        middle = len(self._response) // 2
        places = inside_mm / (pixel_size(self.camera) * RESPONSE_STEP_PX) + (middle + 0.5)
        return self._response[np.clip(places, 0, 2 * middle).astype(np.intp)]

    def bar(self, from_centre_mm: Floats, width_mm: float) -> Floats:
        return self.edge(width_mm / 2 + from_centre_mm) + self.edge(width_mm / 2 - from_centre_mm) - 1

    @cached_property
    def _light(self) -> Floats:
        size = np.array(self.image_size)
        offsets = self.pixels - (size - 1) / 2
        corner = np.sum(offsets**2, axis=-1) / np.sum((size / 2) ** 2)
        return ((1 - self.vignetting * corner) * (1 + self.gradient * offsets[..., 0] / size[0])).astype(np.float32)

    @cached_property
    def _clean(self) -> Floats:
        clean = np.ones(self.image_size[::-1], dtype=np.float32)
        for u, v, radius in self.dust:
            inside = radius - np.linalg.norm(self.pixels - [u, v], axis=-1)
            clean *= 1 - 0.85 * self.edge(inside * pixel_size(self.camera))
        return clean

    def levels(self, cover: Floats) -> Floats:
        """The noise-free grey levels where features cover this share of each pixel."""
        passed = (1 - cover if self.dark_features else cover) * self._clean
        return (self.dark + (self.bright - self.dark) * passed) * self._light

    def expose(self, levels: Floats, rng: np.random.Generator) -> Floats:
        """One frame, with shot noise, in whole numbers."""
        variance = READ_NOISE_SHARE + (1 - READ_NOISE_SHARE) / self.bright * levels
        noisy = levels + self.noise * np.sqrt(variance) * rng.standard_normal(levels.shape, dtype=np.float32)
        top = 2**self.bits - 1
        return np.clip(np.rint(noisy * (top / 255)), 0, top).astype(np.uint8 if self.bits == 8 else np.uint16)
