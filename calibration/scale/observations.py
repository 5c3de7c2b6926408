"""What was seen of a scale. A sighting is one graduation in one field of one run."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from calibration.arrays import Floats, Ints
from calibration.camera_model import to_world
from calibration.kinds import Kind, Scope


@dataclass(frozen=True)
class SightingError:
    """An error of each sighting's place in its field. The scope says which sightings share one random input."""

    kind: Kind
    scope: Scope
    size_mm: Floats  # (sightings,), through all runs in turn: standard, and signed along the lines' normal
    dof: float = math.inf
    cell_px: float | None = None  # for Scope.PLACE: over how many pixels it is alike; None if smooth over the frame


@dataclass(frozen=True)
class Travel:
    """The stage's readings in a run of many fields. Arrays have one entry a field."""

    stage_mm: Floats  # (fields, 2), as read
    direction: Floats  # (2,): the graduations' normal in the stage's axes
    direction_uncertainty: float  # rad
    off_square: float  # between the measuring axis and that normal, rad
    unsteadiness_mm: Floats  # standard uncertainty of where the scale stood, from its moves between frames
    time: Floats  # in seconds, or as the number of the row

    @property
    def along_mm(self) -> Floats:
        return (self.stage_mm - self.stage_mm.mean(0)) @ self.direction

    @property
    def sideways_mm(self) -> Floats:
        return (self.stage_mm - self.stage_mm.mean(0)) @ (self.direction[::-1] * [-1, 1])


@dataclass(frozen=True)
class Run:
    """The scale as it was laid and focused once. The first three arrays have one entry a sighting."""

    graduations: Ints  # counted from graduation 0
    field: Ints  # from 0, none skipped
    anchors: Floats  # (sightings, 2), px: the middle of each line's section
    spans: Floats  # (m, 2, 2), px: pairs of points along some lines, from which each camera takes their direction
    travel: Travel | None = None  # None for one field
    turned: bool = False  # by 180°, so that the graduations count against their normal
    temperature_c: Floats | None = None  # (fields,)

    @property
    def sign(self) -> int:
        return -1 if self.turned else 1


@dataclass(frozen=True)
class Observations:
    runs: Sequence[Run]
    errors: Sequence[SightingError]
    pitch_mm: float

    @property
    def has_travel(self) -> bool:
        return any(run.travel for run in self.runs)


def line_positions(cameras: Floats, anchors: Floats, spans: Floats) -> Floats:
    """Where the lines through `anchors` lie, in mm along their common normal, for cameras (..., 13)."""
    along = (to_world(cameras, spans[:, 1]) - to_world(cameras, spans[:, 0])).mean(-2)
    along /= np.linalg.norm(along, axis=-1, keepdims=True)
    world = to_world(cameras, anchors)
    return world[..., 0] * along[..., 1:] - world[..., 1] * along[..., :1]
