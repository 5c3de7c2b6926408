"""Synthetic shoots: a part with its random errors, where the stage takes it, and the frames that result."""

from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np

from calibration.arrays import Floats
from calibration.camera_model import pixel_size, turned
from calibration.randomness import stream
from stages.plan import Pattern, scale_positions, target_positions
from stages.synthetic.optics import Optics
from stages.synthetic.parts import DotTarget, LineScale, Placement

# Every fifth and tenth tick of a scale with long ticks is this much longer.
LONG_TICKS = ((5, 1.4), (10, 1.8))


@dataclass(frozen=True)
class Handling:
    """How a part is put under the camera."""

    frames: int = 10  # at each place
    rotation_deg: float = 0.0
    camera_rotation_deg: float = 0.0  # against the stage's axes
    offset_mm: tuple[float, float] = (0.0, 0.0)
    jitter_mm: float = 0.0  # of the whole part, from frame to frame
    stage_noise_mm: float = 0.0
    stage_length_error: float = 0.0
    dust: tuple[tuple[float, float, float], ...] = ()
    defocus_mm: float = 0.0  # beyond the lens's own
    lamp: tuple[float, float, float] = (1.0, 1.0, 1.0)


@dataclass(frozen=True)
class Flaws:
    """What is wrong with a target beyond its dots' own errors. Lengths are in mm."""

    wave: float = 0.0
    wave_length: float = 14.0
    wave_phase_deg: float = 0.0
    seam: tuple[float, float] = (0.0, 0.0)  # the shift of the dots right of the middle one
    tilt_deg: float = 0.0
    tilt_direction_deg: float = 0.0

    def errors(self, places: Floats) -> Floats:
        wave = self.wave * np.sin(2 * np.pi * places / self.wave_length + np.radians(self.wave_phase_deg))
        return wave + (places[..., :1] > 0) * np.array(self.seam)

    @property
    def foreshortening(self) -> Floats | None:
        slope = turned(np.array([[1.0, 0]]), np.radians(self.tilt_direction_deg))
        return np.eye(2) - (1 - np.cos(np.radians(self.tilt_deg))) * slope.T @ slope if self.tilt_deg else None


@dataclass(frozen=True)
class Shoot:
    name: str
    optics: Optics
    part: DotTarget | LineScale
    places: Floats  # (places, 2): where the stage truly stood
    readings: Floats  # what its counters showed
    handling: Handling
    seed: int
    times_s: Floats | None = None  # (places,)
    turned: bool = False
    _levels: dict[int, Floats] = field(default_factory=dict)  # of the last place, for its repeated frames

    def __len__(self) -> int:
        return len(self.places) * self.handling.frames

    def placement(self, stage_mm: Floats) -> Placement:
        return Placement(stage_mm, *np.radians([self.handling.rotation_deg, self.handling.camera_rotation_deg]))

    def frame(self, number: int) -> Floats:
        place, rng = number // self.handling.frames, stream(self.seed, self.name, "frame", number)
        stage = self.places[place] + self.handling.jitter_mm * rng.standard_normal(2)
        levels = self._levels.get(place)
        if levels is None or self.handling.jitter_mm:
            levels = self.optics.view(partial(self.part.cover, placement=self.placement(stage)))
            self._levels.clear()
            self._levels[place] = levels
        return self.optics.expose(levels, rng)

    def frames(self) -> list[Floats]:
        return [self.frame(number) for number in range(len(self))]

    def positions(self) -> Floats | None:
        """The reading for each frame; None if the stage never moved."""
        return np.repeat(self.readings, self.handling.frames, axis=0) if len(self.places) > 1 else None

    def truth(self) -> dict[str, Any]:
        if isinstance(self.part, DotTarget):
            centres = self.placement(self.places[0]).pixels_of(self.part.centres, self.optics)
            return {"dot_centres_px": centres.round(6).tolist()}
        return {"distances_mm": (self.part.positions[1:] - self.part.positions[0]).round(10).tolist()}


def _shoot(
    name: str, optics: Optics, part: DotTarget | LineScale, places: Floats, handling: Handling, seed: int
) -> Shoot:
    noise = handling.stage_noise_mm * stream(seed, name, "stage").standard_normal(places.shape)
    readings = places * (1 + handling.stage_length_error) + noise
    if handling.dust or handling.defocus_mm or handling.lamp != optics.lamp:
        optics = replace(optics.refocused(defocus_mm=handling.defocus_mm), dust=handling.dust, lamp=handling.lamp)
    return Shoot(name, optics, part, places, readings, handling, seed)


def target_shoot(
    optics: Optics,
    handling: Handling,
    seed: int,
    *,
    pitch_mm: float,
    dot_diameter_mm: float,
    dot_tolerance_mm: float = 0.0,
    missing: float = 0.0,
    views: int = 1,
    pattern: Pattern = "cross",
    flaws: Flaws | None = None,
) -> Shoot:
    """Each dot is off by up to the tolerance along each axis, and `missing` is the share of dots left out."""
    field_mm = np.array(optics.image_size) * pixel_size(optics.camera)
    places = target_positions(field_mm, pitch_mm, views, pattern) + handling.offset_mm
    side = 2 * int((np.linalg.norm(places, axis=1).max() + 0.6 * np.linalg.norm(field_mm)) / pitch_mm + 1) + 1
    rng = stream(seed, "target")
    errors = dot_tolerance_mm * rng.uniform(-1, 1, (side, side, 2))
    flaws = flaws or Flaws()
    errors += flaws.errors((np.moveaxis(np.indices((side, side)), 0, -1) - side // 2) * pitch_mm)
    part = DotTarget(pitch_mm, dot_diameter_mm, errors, rng.random((side, side)) >= missing, flaws.foreshortening)
    return _shoot("target", optics, part, places, handling, seed)


def scale_shoot(
    optics: Optics,
    handling: Handling,
    seed: int,
    *,
    pitch_mm: float,
    graduations: int,
    line_width_mm: float,
    line_length_mm: float,
    tolerance_mm: float = 0.0,
    deviations_mm: list[float] | None = None,
    missing: tuple[int, ...] = (),
    long_ticks: bool = False,
    alignment_spacing_mm: float = 0.0,
    alignment_reach_mm: float | None = None,
    lean_deg: float = 0.0,
    step_mm: float | None = None,
    follow: bool = True,
) -> Shoot:
    """A scale too long for one field is stepped through: along itself, or with `follow` off, along the stage's x."""
    errors = tolerance_mm * stream(seed, "scale").uniform(-1, 1, graduations)
    positions = pitch_mm * np.arange(graduations) + (errors if deviations_mm is None else deviations_mm)
    lengths = np.full(graduations, line_length_mm)
    for every, factor in LONG_TICKS * long_ticks:
        lengths[::every] = factor * line_length_mm
    lengths[list(missing)] = 0
    reach = np.inf if alignment_reach_mm is None else alignment_reach_mm
    width = 0.3 * line_width_mm
    part = LineScale(
        pitch_mm, positions, lengths, line_width_mm, alignment_spacing_mm, width, reach, np.radians(lean_deg)
    )

    angle, length = np.radians(handling.rotation_deg), pitch_mm * (graduations - 1)
    across_frame = np.array(optics.image_size) / np.maximum(np.abs([np.cos(angle), np.sin(angle)]), 1e-9)
    field_mm = float(across_frame.min()) * pixel_size(optics.camera)
    along = (
        np.array([length / 2]) if length < field_mm - 2 * line_width_mm else scale_positions(field_mm, pitch_mm, length)
    )
    if step_mm and len(along) > 1:
        along = np.minimum(np.arange(along[0], along[-1] + step_mm - 1e-9, step_mm), along[-1])
    places = turned(np.column_stack([along, np.zeros(len(along))]), angle)
    if not follow:
        places[:, 1] = places[:, 1].mean()
    return _shoot("scale", optics, part, places + handling.offset_mm, handling, seed)
