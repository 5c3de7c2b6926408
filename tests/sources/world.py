"""A scale on a stage under a camera, without frames: where each line falls on the pixels, and what the counters read.

It moves the things themselves, and shares no code with the adjustment.
"""

from dataclasses import dataclass, field

import numpy as np

from calibration.camera_model import ideal_camera
from calibration.camera_trials import Camera, CameraUncertainty
from calibration.kinds import Kind, Scope
from calibration.scale.distances import scale_distances
from calibration.scale.observations import Observations, Run, SightingError, Travel
from calibration.sources import Source

PITCH, PIXEL, SIZE, NM = 0.1, 0.00098, (640, 480), 1e-6
EXACT = Camera(CameraUncertainty(ideal_camera(PIXEL, SIZE), [], np.zeros((0, 2)), ()), SIZE)
APART = 0.6  # the step at which fields share no line, so that the stage alone joins them
UPRIGHT = np.array([[[320.0, 260], [320, 220]]])


def nothing(*_):
    return 0.0


@dataclass(frozen=True)
class Lay:
    back: bool = False
    turned: bool = False
    shift: float = 0.0
    askew: float = 0.0  # of the stage's travel, as mm of y to a mm of x


OUT_AND_BACK = (Lay(), Lay(back=True))


@dataclass
class World:
    """The errors are functions that return mm. `run` is the run's number, and `x` a place on the stage."""

    rng: np.random.Generator
    lines: int = 31
    runs: tuple = (Lay(),)
    step: float = 0.29
    line_noise: float = 2 * NM
    reading_noise: float = 0.0
    of_stage: object = nothing  # (x, y, seconds, run)
    of_image: object = nothing  # (mm from the middle of the frame, run)
    of_scale: object = nothing  # (mm from the first line, seconds, run)
    temperature: object = None  # (seconds), as logged
    angle_uncertainty: float = 0.0
    places: np.ndarray = field(init=False)

    def __post_init__(self):
        self.places = PITCH * np.arange(self.lines) + 100 * NM * self.rng.uniform(-1, 1, self.lines)

    @property
    def truth(self):
        return self.places[1:] - self.places[0]

    def observed(self):
        runs, clock = [], 0.0
        for number, lay in enumerate(self.runs):
            runs.append(self._run(number, lay, clock))
            clock += 10 * (runs[-1].field.max() + 1)
        noise = np.full(sum(len(run.field) for run in runs), self.line_noise)
        return Observations(runs, [SightingError(Kind.EDGE_NOISE, Scope.FRAME, noise)], PITCH)

    def _run(self, number, lay, clock):
        length = PITCH * (self.lines - 1)
        stops = np.linspace(0.2, length - 0.2, round((length - 0.4) / self.step) + 1) if length > 0.5 else [length / 2]
        if self.step == APART:
            stops = np.arange(0.25, length + 0.26, APART)
        stops = (np.array(stops) + lay.shift + 0.004 * self.rng.standard_normal())[:: -1 if lay.back else 1]
        times = clock + 10.0 * np.arange(len(stops))
        moved = self.places + self.of_scale(self.places, times[:, None], number) + 0 * times[:, None]
        in_field = lay.shift + (length - moved if lay.turned else moved) - stops[:, None]
        field, line = np.nonzero(np.abs(in_field) < 0.3)
        seen = in_field[field, line]
        seen = seen + self.of_image(seen, number) + self.line_noise * self.rng.standard_normal(len(seen))
        anchors = np.column_stack([319.5 + seen / PIXEL, np.full(len(seen), 239.5)])
        y = lay.askew * stops
        x = stops + self.of_stage(stops, y, times, number) + self.reading_noise * self.rng.standard_normal(len(stops))
        travel = Travel(np.column_stack([x, y]), np.array([1.0, 0]), self.angle_uncertainty, 0.0, 0 * x, times)
        logged = self.temperature(times) if self.temperature else None
        return Run(line, field, anchors, UPRIGHT, travel if len(stops) > 1 else None, lay.turned, logged)

    def measured(self, *arguments, camera=EXACT):
        """The distances, with their errors and standard uncertainties in nm."""
        found = scale_distances(self.observed(), camera, *arguments)
        budget = found.measurand.budget()
        return found, (found.measurand.estimates - self.truth) / NM, np.sqrt(sum(u**2 for u in budget.values())) / NM


def camera_with_scale_uncertainty(relative, kind=Kind.TARGET_PITCH):
    estimate = EXACT.uncertainty.estimate
    loading = np.where(np.isin(np.arange(13), [0, 1, 3]), estimate, 0)[:, None] * relative
    return Camera(CameraUncertainty(estimate, [], np.zeros((0, 2)), (Source(kind, Scope.JOB, loading),)), SIZE)
