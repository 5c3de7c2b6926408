"""The stage's readings at the views of the target, as observations of where each view stood."""

from dataclasses import dataclass

import numpy as np

from calibration.arrays import Floats
from calibration.camera_model import rigid_motions, turned


@dataclass(frozen=True)
class ViewPositions:
    """Only the lengths between readings count: the stage's origin and direction on the target are eliminated."""

    readings: Floats  # (views, 2), mm
    noise: Floats  # (views,), mm: the standard uncertainty of each; infinite for one that is left out

    def on_target(self, poses: Floats) -> Floats:
        """(views, 2), mm: the readings, turned and shifted onto the places that the `poses` give the views."""
        weights = self.noise**-2 / np.sum(self.noise**-2)
        places = -poses[:, 1:]
        read, seen = ((points - weights @ points) @ [1, 1j] for points in (self.readings, places))
        angle = float(np.angle(np.vdot(read * weights, seen)))
        return turned(self.readings - weights @ self.readings, angle) + weights @ places

    def misses(self, poses: Floats) -> Floats:
        """(views, 2), mm: where the dots put each view, less where the stage read it."""
        return -poses[:, 1:] - self.on_target(poses)

    def scores(self, poses: Floats) -> Floats:
        """The misses in units of their noise, x and y in turn."""
        return (self.misses(poses) / self.noise[:, None]).ravel()

    def by_pose(self, poses: Floats) -> Floats:
        """Derivatives (2 views, 3 views) of the scores."""
        whitening = np.repeat(1 / self.noise, 2)
        motions = np.linalg.qr(rigid_motions(self.on_target(poses)).reshape(-1, 3) * whitening[:, None])[0]
        derivatives = np.zeros((len(whitening), poses.size))
        derivatives[:, np.arange(poses.size) % 3 > 0] = (motions @ motions.T - np.eye(len(whitening))) * whitening
        return derivatives

    @property
    def dof(self) -> int:
        return 2 * int(np.isfinite(self.noise).sum()) - 3
