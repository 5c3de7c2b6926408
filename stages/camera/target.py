"""What is known beforehand: of the distortion target, of the stage that carried it, and of the pixels."""

from dataclasses import dataclass

from calibration.arrays import Floats
from calibration.sources import Shape

REFERENCE_TEMPERATURE_C = 20.0


@dataclass(frozen=True)
class Warmth:
    """The target's temperature and expansion. Uncertainties are standard ones."""

    temperature_c: float
    temperature_uncertainty_k: float
    expansion_per_k: float
    expansion_uncertainty_per_k: float

    @property
    def excess_k(self) -> float:
        return self.temperature_c - REFERENCE_TEMPERATURE_C


@dataclass(frozen=True)
class Target:
    pitch_mm: float  # between nearest dots, at 20 °C
    dot_uncertainty_mm: float | None = None  # standard, per dot and axis; None: the residuals estimate it
    dot_shape: Shape = "normal"
    pitch_uncertainty_mm: float | None = None  # standard, of the mean pitch
    pitch_shape: Shape = "normal"
    certified_mm: Floats | None = None  # (n, 2): coordinates of its dots, from its certificate
    may_be_smooth: bool = True  # else the dots' errors are taken as independent
    warmth: Warmth | None = None
    staggered: bool | None = None  # None: not stated

    @property
    def expansion(self) -> float:
        """Its size in the frames over its size at 20 °C."""
        return 1 + self.warmth.expansion_per_k * self.warmth.excess_k if self.warmth else 1.0


@dataclass(frozen=True)
class StageStandard:
    """A stage whose readings count as lengths. Uncertainties are standard ones."""

    reading_uncertainty_mm: float
    length_uncertainty: float  # relative


@dataclass(frozen=True)
class PixelShape:
    aspect: float  # height over width
    skew: float | None = None  # kinv_12 / kinv_11
