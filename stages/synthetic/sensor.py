"""A synthetic sensor: its colours, and the gains that are fixed to its columns, rows and pixels."""

from dataclasses import dataclass
from typing import Literal

import cv2
import numpy as np

from calibration.arrays import Floats
from calibration.randomness import stream

# "rgb" sees three colours at each pixel; "bayer" one, and interpolates the others; "raw" leaves the mosaic.
Colour = Literal["mono", "rgb", "bayer", "raw"]
# Red, green and blue: the wavelength over green's, and the share in the lateral colour.
CHANNELS = ((1.11, 1.0), (1.0, 0.0), (0.84, -1.0))


@dataclass(frozen=True)
class Sensor:
    colour: Colour = "mono"
    fill: float = 1.0  # the sensitive share of a pixel's width
    column_gains: float = 0.0  # relative standard deviations
    row_gains: float = 0.0
    pixel_gains: float = 0.0
    seed: int = 0

    def gains(self, width: int, height: int) -> Floats:
        rng, gains = stream(self.seed, "sensor"), np.ones((height, width))
        for spread, shape in (
            (self.column_gains, (1, width)),
            (self.row_gains, (height, 1)),
            (self.pixel_gains, (height, width)),
        ):
            gains *= 1 + spread * rng.standard_normal(shape)
        return gains.clip(0).astype(np.float32)

    def sampled(self, channels: list[Floats]) -> Floats:
        """What the pixels gather of the light in each channel. A mosaic starts with red and green."""
        if self.colour == "rgb":
            return np.stack(channels, axis=-1)
        if self.colour == "mono":
            return channels[0]
        red, mosaic, blue = channels
        mosaic[::2, ::2], mosaic[1::2, 1::2] = red[::2, ::2], blue[1::2, 1::2]
        return mosaic

    def developed(self, counts: Floats) -> Floats:
        return cv2.cvtColor(counts, cv2.COLOR_BayerRGGB2RGB) if self.colour == "bayer" else counts
