"""A synthetic camera: distortion, diffraction or a plain blur, uneven light, dust and noise."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
from scipy import special

from calibration.arrays import Floats
from calibration.camera_model import pixel_size, tie_origin, to_world
from stages.synthetic.lens import Lens, bar_image
from stages.synthetic.sensor import CHANNELS, Sensor

# Without a lens, the edge response is a Gaussian with an exponential skirt, integrated over the pixel.
SKIRT_SHARE = 0.1
SKIRT_WIDTH = 1.5  # in blur widths
RESPONSE_STEP_PX = 1 / 256
RESPONSE_REACH = 14  # in blur widths
# This share of the noise's variance at the bright level is there in the dark too.
READ_NOISE_SHARE = 0.15
# Under a lens, a lone edge is one side of a bar this many times as wide as the profile reaches.
LONE_EDGE_REACHES = 2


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
    lens: Lens | None = None  # with one, diffraction takes the place of `blur_px`
    sensor: Sensor = field(default_factory=Sensor)
    lateral_colour: float = 0.0  # red is magnified by this share more than green, and blue less
    lamp: tuple[float, float, float] = (1.0, 1.0, 1.0)  # red, green and blue, for a colour sensor

    def refocused(self, *, magnification: float = 1.0, defocus_mm: float = 0.0) -> "Optics":
        """The image grows by `magnification` about the axis. Only a lens can be defocused."""
        camera = self.camera.copy()
        camera[[0, 1, 3]] /= magnification
        lens = self.lens and replace(self.lens, defocus_mm=self.lens.defocus_mm + defocus_mm)
        return replace(self, camera=tie_origin(camera), lens=lens)

    @property
    def reach_mm(self) -> float:
        """How far from an edge its image is seen."""
        return self.lens.reach_mm if self.lens else RESPONSE_REACH * self.blur_px * pixel_size(self.camera)

    @property
    def has_coma(self) -> bool:
        return bool(self.lens and self.lens.coma)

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
        half = round(0.5 * self.sensor.fill / RESPONSE_STEP_PX)
        edge = np.convolve(np.pad(edge, half, "edge"), np.ones(2 * half + 1), "valid")
        return ((edge - edge[0]) / (edge[-1] - edge[0])).astype(np.float32)

    def edge(self, inside_mm: Floats) -> Floats:
        """How much of a half plane a pixel sees, this far inside its edge."""
        if self.lens:
            width = LONE_EDGE_REACHES * self.reach_mm
            return self.bar(np.minimum(inside_mm - width / 2, 0), width)
        middle = len(self._response) // 2
        places = inside_mm / (pixel_size(self.camera) * RESPONSE_STEP_PX) + (middle + 0.5)
        return self._response[np.clip(places, 0, 2 * middle).astype(np.intp)]

    def bar(self, from_centre_mm: Floats, width_mm: float, from_axis_mm: Floats | float = 0.0) -> Floats:
        """How much of a bar a pixel sees. Both distances run the same way; that from the axis decides the coma."""
        if self.lens is None:
            return self.edge(width_mm / 2 + from_centre_mm) + self.edge(width_mm / 2 - from_centre_mm) - 1
        size = pixel_size(self.camera)
        image = bar_image(self.lens, width_mm, self.sensor.fill * size, self.dark_features)
        return image(from_centre_mm, from_axis_mm * float(2 / size / np.hypot(*self.image_size)))

    def disc(self, from_centre_mm: Floats, diameter_mm: float, from_axis_mm: Floats | float = 0.0) -> Floats:
        """How much of a disc a pixel sees. Each piece of the rim is imaged as if it were straight."""
        if self.lens is None:
            return self.edge(diameter_mm / 2 - from_centre_mm)
        return self.bar(from_centre_mm, diameter_mm, from_axis_mm)

    @cached_property
    def _light(self) -> Floats:
        size = np.array(self.image_size)
        offsets = self.pixels - (size - 1) / 2
        corner = np.sum(offsets**2, axis=-1) / np.sum((size / 2) ** 2)
        light = (1 - self.vignetting * corner) * (1 + self.gradient * offsets[..., 0] / size[0])
        return light.astype(np.float32) * self.sensor.gains(*self.image_size)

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

    @cached_property
    def _channels(self) -> list["Optics"]:
        channels = []
        for (wavelength, lateral), lamp in zip(CHANNELS, self.lamp, strict=True):
            lens = self.lens and replace(self.lens, wavelength_mm=wavelength * self.lens.wavelength_mm)
            magnified = self.refocused(magnification=1 + lateral * self.lateral_colour)
            channels.append(replace(magnified, lens=lens, bright=lamp * self.bright, dark=lamp * self.dark))
        return channels

    def view(self, cover: Callable[["Optics"], Floats]) -> Floats:
        """The noise-free levels on the sensor. `cover` gives a part's, as the optics of one colour see it."""
        channels = [self] if self.sensor.colour == "mono" else self._channels
        return self.sensor.sampled([optics.levels(cover(optics)) for optics in channels])

    def expose(self, levels: Floats, rng: np.random.Generator) -> Floats:
        """One frame, with shot noise, in whole numbers."""
        variance = READ_NOISE_SHARE + (1 - READ_NOISE_SHARE) / self.bright * levels
        noisy = levels + self.noise * np.sqrt(variance) * rng.standard_normal(levels.shape, dtype=np.float32)
        top = 2**self.bits - 1
        counts = np.clip(np.rint(noisy * (top / 255)), 0, top)
        return self.sensor.developed(counts.astype(np.uint8 if self.bits == 8 else np.uint16))
