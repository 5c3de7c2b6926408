"""A synthetic dot target and line scale. Each lies in the stage's frame, with its origin at the stage's."""

from dataclasses import dataclass

import numpy as np

from calibration.arrays import Floats, Mask
from calibration.camera_model import CENTRE, pixel_size, to_pixels, turned
from stages.synthetic.optics import Optics


@dataclass(frozen=True)
class Placement:
    """Where the camera's axis stands over a part."""

    stage_mm: Floats
    part_angle: float  # rad, anticlockwise from the stage's axes
    camera_angle: float = 0.0

    def part_coordinates(self, optics: Optics) -> tuple[Floats, Floats]:
        x, y = optics.world
        cos, sin = np.cos(self.camera_angle - self.part_angle), np.sin(self.camera_angle - self.part_angle)
        return cos * x - sin * y + self.axis[0], sin * x + cos * y + self.axis[1]

    @property
    def axis(self) -> Floats:
        """The point of the part on the camera's axis."""
        return turned(self.stage_mm[None], -self.part_angle)[0]

    def pixels_of(self, points: Floats, optics: Optics) -> Floats:
        """The images of those `points` (n, 2) of the part that fall within the frame."""
        world = turned(turned(points, self.part_angle) - self.stage_mm, -self.camera_angle)
        rough = optics.camera[CENTRE] + world * [1, -1] / pixel_size(optics.camera)
        size = np.array(optics.image_size)
        near = (np.abs(rough - size / 2) < 0.6 * size).all(1)
        pixels = to_pixels(optics.camera, world[near], rough[near])
        return pixels[((pixels > 0) & (pixels < size - 1)).all(1)]


@dataclass(frozen=True)
class DotTarget:
    pitch_mm: float
    diameter_mm: float
    errors: Floats  # (columns, rows, 2), mm; both counts odd, and the middle dot at the origin
    present: Mask  # (columns, rows)
    foreshortening: Floats | None = None  # (2, 2): from its own plane to what the camera sees, if it is tilted

    @property
    def centres(self) -> Floats:
        indices = np.moveaxis(np.indices(self.present.shape), 0, -1) - np.array(self.present.shape) // 2
        centres = (indices * self.pitch_mm + self.errors)[self.present]
        return centres if self.foreshortening is None else centres @ self.foreshortening

    def cover(self, optics: Optics, placement: Placement) -> Floats:
        x, y = placement.part_coordinates(optics)
        if self.foreshortening is not None:
            x, y = np.tensordot(np.linalg.inv(self.foreshortening), [x, y], 1)
        columns, rows = self.present.shape
        column = np.clip(np.rint(x / self.pitch_mm), -(columns // 2), columns // 2)
        row = np.clip(np.rint(y / self.pitch_mm), -(rows // 2), rows // 2)
        dot = ((column + columns // 2) * rows + row + rows // 2).astype(np.intp)
        from_axis = x - placement.axis[0], y - placement.axis[1]
        x -= column * self.pitch_mm + self.errors[..., 0].ravel()[dot]
        y -= row * self.pitch_mm + self.errors[..., 1].ravel()[dot]
        radius = np.sqrt(x * x + y * y)
        outwards = (from_axis[0] * x + from_axis[1] * y) / (radius + 1e-12) if optics.has_coma else 0.0
        return optics.disc(radius, self.diameter_mm, outwards) * self.present.ravel()[dot]


@dataclass(frozen=True)
class LineScale:
    """Its axis is x. Positions are where the graduations cross it."""

    pitch_mm: float
    positions: Floats  # (graduations,), mm; near whole pitches from the first
    lengths: Floats  # 0 for a missing graduation
    width_mm: float
    alignment_spacing_mm: float = 0.0  # 0: no alignment lines
    alignment_width_mm: float = 0.003
    alignment_reach_mm: float = np.inf  # how far they run inwards from either end
    lean: float = 0.0  # of the graduations from square, rad

    def cover(self, optics: Optics, placement: Placement) -> Floats:
        x, y = placement.part_coordinates(optics)
        upright = x + self.lean * y
        nearest = np.clip(np.rint((upright - self.positions[0]) / self.pitch_mm), 0, len(self.positions) - 1)
        line = nearest.astype(np.intp)
        crowded = self.pitch_mm - self.width_mm < optics.reach_mm * (1 if optics.lens else 2)
        from_axis = x - placement.axis[0] if optics.has_coma else 0.0
        positions, lengths = np.pad(self.positions, 1), np.pad(self.lengths, 1)
        cover: Floats = np.zeros(x.shape, dtype=np.float32)
        for each in (line, line + 1, line + 2) if crowded else (line + 1,):
            within = optics.edge(lengths[each] / 2 - np.abs(y)) * (lengths > 0)[each]
            cover += optics.bar(upright - positions[each], self.width_mm, from_axis) * within
        from_end = np.minimum(x - self.positions[0], self.positions[-1] - x)
        if self.alignment_spacing_mm and from_end.min() < self.alignment_reach_mm:
            rails = optics.bar(np.abs(y) - self.alignment_spacing_mm / 2, self.alignment_width_mm)
            cover = 1 - (1 - cover) * (1 - rails * optics.edge(self.alignment_reach_mm - from_end))
        return cover
