"""Synthetic photographs of a stage micrometer, with the faults of a hobbyist's microscope and a consumer's camera."""

from dataclasses import dataclass, replace

import cv2
import numpy as np
from scipy.special import ndtr


@dataclass(frozen=True)
class Photograph:
    """Lengths are in pitches unless named in px. Line 0 lies `offset` to the right of the frame's middle."""

    pitch_px: float = 40
    size: tuple = (900, 600)
    lines: range = range(-40, 41)
    missing: tuple = ()
    offset: float = 0.3
    width: float = 0.15
    length: float = 4.0
    long_ticks: bool = True
    cross_line: float = 0  # its width
    second_scale: bool = False
    angle_deg: float = 0.5
    barrel: float = 0  # the share by which the field's side is drawn in
    dark: bool = True
    stop: float = 0  # the field stop's radius
    stop_blur: float = 0.1
    halo: float = 0.1  # the share of the light that reaches beyond the stop
    defocus: float = 0  # the radius of the blur disc at the field's sides
    coma: float = 0  # 1 puts the disc's light all to one side
    blur_px: float = 0.8
    sharpening: float = 0
    speckle: float = 0
    hollow: float = 0  # the share of a line's width that shows the ground
    ring: float = 0  # the radius of one round the scale, three lines wide
    base_line: bool = False  # the ticks stand on it, as on a ruler
    seed: int = 0

    def axes(self, u, v):
        """Places on the micrometer, across and along its lines."""
        x, y = u - (self.size[0] - 1) / 2, v - (self.size[1] - 1) / 2
        stretch = (1 + self.barrel * (x**2 + y**2) / (self.size[0] / 2) ** 2) / self.pitch_px
        cos, sin = np.cos(np.radians(self.angle_deg)), np.sin(np.radians(self.angle_deg))
        return stretch * (x * cos - y * sin) - self.offset, stretch * (x * sin + y * cos)

    def whole_lines(self):
        """Those well within the frame and the field stop."""
        v, u = np.mgrid[: self.size[1] : 2, : self.size[0] : 2]
        across, along = self.axes(u, v)
        shown = min(self.length, min(self.size) / self.pitch_px)
        ends = [across[np.abs(along - end) < 2 / self.pitch_px] for end in np.array([-0.3, 0.3]) * shown]
        reach = np.sqrt(max((self.stop - 2 * self.stop_blur) ** 2 - (self.length / 2) ** 2, 0)) if self.stop else np.inf
        low = max(-reach - self.offset, *(each.min() for each in ends)) + 0.6
        high = min(reach - self.offset, *(each.max() for each in ends)) - 0.6
        return [line for line in self.lines if low < line < high and line not in self.missing]

    def pixels(self):
        rng = np.random.default_rng(self.seed)
        v, u = np.indices(self.size[::-1], dtype=np.float32)
        across, along = (each.astype(np.float32) for each in self.axes(u, v))
        ink = self._ticks(across, along)
        if self.second_scale:
            ink = np.maximum(ink * (np.abs(across) > 4.5), self._ticks(along, across) * (np.abs(along) > 4.5))
        if self.hollow:
            ink -= replace(self, width=self.width * self.hollow)._ticks(across, along)
        if self.ring:
            ink = np.maximum(ink, self._bar(np.hypot(across, along) - self.ring, 3 * self.width))
        if self.base_line:
            ink = np.maximum(ink, self._bar(along + self.length / 2, self.width))
        if self.cross_line:
            ink = np.maximum(ink, self._bar(along, self.cross_line))
        light = 0.85 - 0.82 * ink if self.dark else 0.04 + 0.8 * ink
        grain = cv2.GaussianBlur(rng.standard_normal(ink.shape, np.float32), (0, 0), 1.2)
        light *= np.exp(self.speckle * grain / grain.std())
        radius = np.hypot(across + self.offset, along)
        side = radius / (self.stop or self.size[0] / 2 / self.pitch_px)
        light = self._defocused(light, np.minimum(side, 1) ** 2) * (1 - 0.3 * np.minimum(side, 1) ** 2)
        if self.stop:
            within = ndtr((self.stop - radius) / self.stop_blur)
            light *= within + (1 - within) * self.halo**2 * np.exp(np.minimum(self.stop - radius, 0) / 3)
        grey = 255 * light.clip(0, 1) ** (1 / 2.2)
        grey += self.sharpening * (grey - cv2.GaussianBlur(grey, (0, 0), 2)) + rng.normal(0, 1, grey.shape)
        jpeg = cv2.imencode(".jpg", np.rint(grey.clip(0, 255)).astype(np.uint8), [cv2.IMWRITE_JPEG_QUALITY, 92])[1]
        return cv2.imdecode(jpeg, cv2.IMREAD_GRAYSCALE)

    def _bar(self, distance, width):
        edge = self.blur_px / self.pitch_px
        return ndtr((width / 2 - distance) / edge) - ndtr((-width / 2 - distance) / edge)

    def _ticks(self, across, along):
        line = np.rint(across).astype(int)
        length = self.length * (1 + self.long_ticks * 0.5 * ((line % 5 == 0) * 1.0 + (line % 10 == 0)))
        there = (line >= self.lines[0]) & (line <= self.lines[-1]) & ~np.isin(line, self.missing)
        return (there * self._bar(across - line, self.width) * self._bar(along, length)).astype(np.float32)

    def _defocused(self, light, share):
        steps, mixed = (5, np.zeros_like(light)) if self.defocus else (0, light)
        for step in range(steps):
            radius = self.defocus * self.pitch_px * step / (steps - 1)
            y, x = np.mgrid[-int(radius) - 1 : int(radius) + 2, -int(radius) - 1 : int(radius) + 2]
            disc = np.clip(radius + 0.5 - np.hypot(x, y), 0, 1) * (1 + self.coma * x / (radius + 1))
            weight = np.clip(1 - np.abs(share * (steps - 1) - step), 0, 1)
            mixed += weight * cv2.filter2D(light, -1, (disc / disc.sum()).astype(np.float32))
        return mixed
