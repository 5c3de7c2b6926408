"""What is known of the distortion target."""

from dataclasses import dataclass

from calibration.arrays import Floats
from calibration.sources import Shape


@dataclass(frozen=True)
class Target:
    pitch_mm: float
    dot_uncertainty_mm: float | None = None  # standard, per dot and axis; None: the residuals estimate it
    dot_shape: Shape = "normal"
    pitch_uncertainty_mm: float | None = None  # standard, of the mean pitch
    pitch_shape: Shape = "normal"
    certified_mm: Floats | None = None  # (n, 2): coordinates of its dots, from its certificate
