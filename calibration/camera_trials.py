"""Monte Carlo trials of the camera: redraw the inputs and refit, thousands of trials at a time.

The first Gauss-Newton step of a refit is linear in the inputs, so it is one matrix product for all trials. The
further steps only mend the model's curvature, which is smooth, so a few dozen points carry them.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from calibration.arrays import Floats
from calibration.camera_model import (
    CENTRE,
    LINEAR,
    ORIGIN,
    by_parameter,
    ideal_camera,
    rigid_motions,
    tie_origin,
    to_world,
)
from calibration.codes import TrialCode
from calibration.findings import Refusal
from calibration.kinds import Kind, Scope
from calibration.randomness import stream
from calibration.sources import Source, for_interval

# Trials are drawn in blocks of their own random numbers, so a longer run begins with the shorter one.
BLOCK = 1000
SUPPORT_POINTS = 30
MAX_REFIT_STEPS = 12
# A refit has settled when a step moves no point by more than this share of the trial's own departure.
SETTLED_SHARE = 0.01
# With more failures than this, those that remain are a biased sample.
MAX_FAILED_SHARE = 0.01


@dataclass(frozen=True)
class CameraTrials:
    parameters: Floats  # (trials, 13)
    twins: Floats  # (trials, 13): exactly normal deviations, from the same random numbers
    failed: int


@dataclass(frozen=True)
class CameraUncertainty:
    """A calibrated camera, with all that is needed to draw any number of trials."""

    estimate: Floats  # (13,)
    free: list[int]
    support: Floats  # (n, 2), px: dots spread over the area that the target covered
    sources: tuple[Source, ...]  # their outputs are the 13 parameters

    @property
    def held(self) -> list[bool]:
        """For each parameter, whether it was assumed rather than estimated. The origin follows the centre."""
        return [(CENTRE[0] if column in ORIGIN else column) not in self.free for column in range(13)]

    def covariance(self) -> Floats:
        """By linear propagation, for use with `by_parameter`."""
        return sum((source.covariance() for source in self.sources), np.zeros((13, 13)))

    def for_interval(self, probability: float) -> "CameraUncertainty | None":
        """The camera whose trials give intervals of this probability, where this one's do not."""
        sources = for_interval(self.sources, probability)
        return replace(self, sources=sources) if sources else None

    def draw(self, seed: int, count: int, first_block: int = 0) -> CameraTrials:
        parameters, twins = np.empty((count, 13)), np.empty((count, 13), dtype=np.float32)
        kept = 0
        for first in range(0, count, BLOCK):
            steps, normal = np.zeros((2, BLOCK, 13))
            for number, source in enumerate(self.sources):
                rng = stream(seed, "camera", number, first_block + first // BLOCK)
                deviations, twin = source.draw(rng, BLOCK)
                steps += deviations
                normal += twin
            cameras, settled = self.refit(steps[: count - first])
            good = np.flatnonzero(settled)
            parameters[kept : kept + len(good)], twins[kept : kept + len(good)] = cameras[good], normal[good]
            kept += len(good)
        if count - kept > MAX_FAILED_SHARE * count:
            raise Refusal(TrialCode.REFITS_FAILED, failed=count - kept, trials=count)
        return CameraTrials(parameters[:kept], twins[:kept], count - kept)

    def refit(self, first_steps: Floats) -> tuple[Floats, Floats]:
        """Finish the refits that begin with `first_steps` (trials, 13); also which of them settled."""
        cameras = tie_origin(self.estimate + first_steps)
        if not self.free:
            return cameras, np.ones(len(cameras), dtype=bool)
        jacobian, gain = self._support_fit
        wanted = to_world(self.estimate, self.support).ravel() + first_steps @ jacobian.T
        departure = np.abs(jacobian[:, self.free] @ first_steps[:, self.free].T).max(0)
        limit = SETTLED_SHARE * departure + 1e-13
        active = np.arange(len(cameras))
        with np.errstate(over="ignore", invalid="ignore"):
            for _ in range(MAX_REFIT_STEPS):
                step = (wanted[active] - to_world(cameras[active], self.support).reshape(len(active), -1)) @ gain.T
                cameras[active[:, None], self.free] += step
                cameras[active] = tie_origin(cameras[active])
                active = active[~(np.abs(jacobian[:, self.free] @ step.T).max(0) <= limit[active])]
                if not len(active):
                    break
        return cameras, ~np.isin(np.arange(len(cameras)), active)

    @cached_property
    def _support_fit(self) -> tuple[Floats, Floats]:
        """The support's derivatives by all parameters, and the least-squares gain of the free ones."""
        rows = 2 * len(self.support)
        jacobian = by_parameter(self.estimate, self.support, list(range(13))).reshape(rows, 13)
        motions = rigid_motions(to_world(self.estimate, self.support)).reshape(rows, 3)
        design = np.hstack([jacobian[:, self.free], motions])
        scale = np.linalg.norm(design, axis=0)
        return jacobian, (np.linalg.pinv(design / scale) / scale[:, None])[: len(self.free)]


@dataclass(frozen=True)
class Camera:
    """What a measurement needs of a calibration."""

    uncertainty: CameraUncertainty
    image_size: tuple[int, int]
    area: Floats | None = None  # the corners of what the dots covered, px
    unmodelled_mm: float = 0.0


def stated_camera(pixel_size_mm: float, image_size: tuple[int, int], uncertainty_mm: float = 0.0) -> Camera:
    """One with square pixels and no distortion, of which only the pixel size and its uncertainty are known."""
    ideal = ideal_camera(pixel_size_mm, image_size)
    if not uncertainty_mm:
        return Camera(CameraUncertainty(ideal, [], np.zeros((0, 2)), ()), image_size)
    loading = np.where(np.isin(np.arange(13), LINEAR + ORIGIN), ideal, 0)[:, None] * uncertainty_mm / pixel_size_mm
    corners = np.array([[0.0, 0], [1, 0], [0, 1], [1, 1]]) * image_size
    return Camera(CameraUncertainty(ideal, LINEAR, corners, (Source(Kind.PIXEL_SIZE, Scope.JOB, loading),)), image_size)


def spread_out(pixels: Floats) -> Floats:
    """Up to SUPPORT_POINTS of the pixels, each as far as can be from those before it."""
    chosen = [int(np.argmax(np.linalg.norm(pixels - pixels.mean(0), axis=1)))]
    distance, points = np.full(len(pixels), np.inf), pixels @ [1, 1j]
    while len(chosen) < min(SUPPORT_POINTS, len(pixels)):
        distance = np.minimum(distance, np.abs(points - points[chosen[-1]]))
        chosen.append(int(np.argmax(distance)))
    return pixels[chosen]
