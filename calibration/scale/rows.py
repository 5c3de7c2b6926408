"""The adjustment's rows. Every observation says the same, in mm along the scale:

    value = place of a point - place of a field + errors

For a sighting the point is a graduation. For a reading it is the stage's origin in that run. For a certified value it
is a graduation again, and the field is the certificate.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from enum import IntEnum
from functools import cached_property

import numpy as np

from calibration.arrays import Floats, Ints, Mask
from calibration.scale.observations import Observations, Run, Travel, line_positions


class Row(IntEnum):
    SIGHTING = 0
    READING = 1
    CERTIFIED = 2


@dataclass(frozen=True)
class Rows:
    """Sightings first, then readings, then certified values."""

    observed: Observations
    graduations: Ints  # the points that are graduations, in order; the runs' origins follow them
    type: Ints
    point: Ints
    field: Ints  # numbered through all runs
    run: Ints  # -1 for a certified value
    factor: Floats  # from the camera's or the stage's own millimetres to the value; negative where they run backwards
    values: Floats
    in_field_mm: Floats  # a sighting's value where errors' shapes are taken; 0 in other rows

    @classmethod
    def of(cls, observed: Observations, camera: Floats) -> "Rows":
        runs = observed.runs
        graduations = np.unique(np.concatenate([run.graduations for run in runs]))
        firsts = np.cumsum([0, *(run.field.max() + 1 for run in runs)])
        sightings: list[Sequence[Floats]] = []
        readings: list[Sequence[Floats]] = []
        for number, run in enumerate(runs):
            # Square to the graduations a distance is shorter than along the axis.
            factor = run.sign / np.cos(run.travel.off_square if run.travel else 0)
            point = np.searchsorted(graduations, run.graduations)
            values = factor * line_positions(camera, run.anchors, run.spans)
            field = firsts[number] + run.field
            sightings.append(np.broadcast_arrays(Row.SIGHTING, point, field, number, factor, values, values))
            if run.travel:
                origin, field = len(graduations) + len(readings), np.arange(firsts[number], firsts[number + 1])
                values = -factor * run.travel.along_mm
                readings.append(np.broadcast_arrays(Row.READING, origin, field, number, -factor, values, 0.0))
        return cls(observed, graduations, *map(np.concatenate, zip(*sightings, *readings, strict=True)))

    def with_certified(self, graduations: Ints, values_mm: Floats) -> "Rows":
        point = np.searchsorted(self.graduations, graduations)
        added = np.broadcast_arrays(Row.CERTIFIED, point, self.field.max() + 1, -1, 1.0, values_mm, 0.0)
        own = (self.type, self.point, self.field, self.run, self.factor, self.values, self.in_field_mm)
        return Rows(self.observed, self.graduations, *map(np.concatenate, zip(own, added, strict=True)))

    def less(self, correction: Floats) -> "Rows":
        return replace(self, values=self.values - correction)

    def placed(self, misfit: Floats, camera: Floats) -> "Rows":
        """The same values, seen at places in the frame and on the stage that are moved back by the rows' misfit."""
        moves, runs = misfit / self.factor, []
        for number, run in enumerate(self.runs):
            own = self.run == number
            here, right, below = (line_positions(camera, run.anchors + step, run.spans) for step in np.eye(3, 2, -1))
            slope = np.column_stack([right - here, below - here])
            anchors = run.anchors - moves[own & self.sightings, None] * slope / np.sum(slope**2, 1, keepdims=True)
            if travel := run.travel:
                travel = replace(travel, stage_mm=travel.stage_mm - moves[own & self.readings, None] * travel.direction)
            runs.append(replace(run, anchors=anchors, travel=travel))
        observed = replace(self.observed, runs=runs)
        return replace(self, observed=observed, in_field_mm=self.in_field_mm - misfit * self.sightings)

    def __len__(self) -> int:
        return len(self.values)

    @cached_property
    def sightings(self) -> Mask:
        return self.type == Row.SIGHTING

    @cached_property
    def readings(self) -> Mask:
        return self.type == Row.READING

    @property
    def travels(self) -> list[Travel]:
        return [run.travel for run in self.observed.runs if run.travel]

    @property
    def runs(self) -> list[Run]:
        return list(self.observed.runs)

    def on(self, which: Mask, values: Floats) -> Floats:
        """`values` (n, ...) in the rows chosen, and 0 in the others."""
        spread = np.zeros((len(self), *values.shape[1:]))
        spread[which] = values
        return spread

    def by_run(self, column: Floats) -> Floats:
        """(rows, runs): the same column for each run alone, where it is not all 0."""
        return np.column_stack([column * (self.run == run) for run in np.unique(self.run[column != 0])])

    @cached_property
    def nominal_mm(self) -> Floats:
        """Of each row's graduation; 0 for a reading."""
        return np.append(self.graduations * self.observed.pitch_mm, 0)[self.point.clip(max=len(self.graduations))]

    @cached_property
    def field_places_mm(self) -> Floats:
        """Of each row's field: roughly where on the scale the camera's origin stood."""
        weights = ~self.readings
        places = np.bincount(self.field, weights * (self.nominal_mm - self.values)) / np.bincount(self.field, weights)
        return places[self.field]

    @cached_property
    def departures(self) -> Floats:
        """The values less those of a perfect scale. Being small, they keep their digits through the adjustment."""
        rough = self.values - self.nominal_mm + self.field_places_mm
        origins = np.bincount(self.point, rough) / np.bincount(self.point)
        return rough - self.readings * origins[self.point]
