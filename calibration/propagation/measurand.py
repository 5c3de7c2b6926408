"""What is propagated."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

import numpy as np

from calibration.arrays import Floats
from calibration.camera_model import tie_origin
from calibration.camera_trials import CameraUncertainty
from calibration.kinds import Kind
from calibration.sources import Source


@dataclass(frozen=True)
class Measurand:
    """outputs = estimates + of_camera(camera) + what the sources add."""

    estimates: Floats  # (outputs,)
    camera: CameraUncertainty
    of_camera: Callable[[Floats], Floats]  # from cameras (trials, 13) to changes (trials, outputs); 0 at the estimate
    sources: tuple[Source, ...]
    # Deviations (trials, outputs) that were found by other means, and stand in for the sources of their kind.
    simulated: Mapping[Kind, Floats] = field(default_factory=dict)

    @property
    def drawn_sources(self) -> list[Source]:
        return [source for source in self.sources if source.kind not in self.simulated]

    def through(self, sensitivity: Floats) -> "Measurand":
        """The measurand of other outputs, which depend linearly on these."""
        return Measurand(
            sensitivity @ self.estimates,
            self.camera,
            lambda cameras: self.of_camera(cameras) @ sensitivity.T,
            tuple(source.through(sensitivity) for source in self.sources),
            {kind: deviations @ sensitivity.T for kind, deviations in self.simulated.items()},
        )

    def linear_sources(self) -> list[Source]:
        """The camera's sources as they reach the outputs to first order, and then the others."""
        sensitivity = by_camera(self.camera, self.of_camera)
        return [source.through(sensitivity) for source in self.camera.sources] + self.drawn_sources

    def budget(self) -> dict[str, Floats]:
        """The standard uncertainty (outputs,) that each name of the budget contributes, by linear propagation."""
        variances = {kind.key: deviations.var(0, ddof=1) for kind, deviations in self.simulated.items()}
        for source in self.linear_sources():
            variances[source.name] = variances.get(source.name, 0) + source.variances()
        return {name: np.sqrt(variance) for name, variance in variances.items()}


def by_camera(camera: CameraUncertainty, function: Callable[[Floats], Floats]) -> Floats:
    """Derivatives (outputs, 13) of a function of cameras, by central differences over a small part of each u."""
    steps = 0.01 * np.sqrt(np.diag(camera.covariance()))
    above, below = (function(tie_origin(camera.estimate + sign * np.diag(steps))) for sign in (1, -1))
    return ((above - below) / np.where(steps > 0, 2 * steps, 1)[:, None]).T
