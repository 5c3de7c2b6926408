"""A smooth, increasing map of one variable that draws its long tails in."""

from dataclasses import dataclass

import numpy as np

from calibration.arrays import Floats

# Scales from the centre. Farther values are taken to lie here, where their squares are still finite.
FARTHEST_SCALES = 1e120


@dataclass(frozen=True)
class Warp:
    """v = sinh(power asinh(u) - skew), with u = (x - centre) / scale: the sinh-arcsinh map.

    It is straight near the centre and a signed power of u far from it, or a logarithm as `power` nears 0.
    A centre at the edge of the trials therefore removes skewness, and one among them shortens both tails.
    `skew` gives the two sides different slopes.
    """

    centre: float
    scale: float
    power: float
    skew: float

    def is_valid(self) -> bool:
        return self.scale > 0 and self.power > 0

    def _angle(self, x: Floats) -> Floats:
        reach = FARTHEST_SCALES * self.scale
        return np.arcsinh(np.clip(x - self.centre, -reach, reach) / self.scale)

    def forward(self, x: Floats) -> Floats:
        return np.sinh(self.power * self._angle(x) - self.skew)

    def log_slope(self, x: Floats) -> Floats:
        angle = self._angle(x)
        return np.log(np.cosh(self.power * angle - self.skew) / np.cosh(angle)) + np.log(self.power / self.scale)

    def scales_from_centre(self, v: Floats) -> Floats:
        """The u that belongs to v."""
        reach = np.arcsinh(FARTHEST_SCALES)
        return np.sinh(np.clip((np.arcsinh(v) + self.skew) / self.power, -reach, reach))

    def inverse(self, v: Floats) -> Floats:
        return self.centre + self.scale * self.scales_from_centre(v)
