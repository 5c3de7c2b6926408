"""Inputs that the frames do not show: temperature, bending, and the terms that a laboratory adds."""

import math
from dataclasses import dataclass

import numpy as np

from calibration.arrays import Floats
from calibration.kinds import Kind, Scope
from calibration.scale.rows import Row, Rows
from calibration.sources import Shape, Source

REFERENCE_TEMPERATURE_C = 20.0
# The Airy points lie this share of the length apart, and leave the ends level.
AIRY_SPACING = 1 / math.sqrt(3)
# Young's modulus over weight per volume, in mm: 2.6e9 for steel, 2.9e9 for glass, 3.3e9 for fused silica and 3.7e9
# for glass-ceramics. The middle is taken, with a rectangular error that spans them.
STIFFNESS_MM, STIFFNESS_SHARE = 3.1e9, 0.18
# How well the supports' spacing is set, as a rectangular half-width and a share of the length.
SPACING_SHARE = 0.02


@dataclass(frozen=True)
class Temperature:
    """Of the scale. Uncertainties are standard ones."""

    temperature_c: float  # of the runs that logged none
    temperature_uncertainty_k: float
    expansion_per_k: float
    expansion_uncertainty_per_k: float

    def on(self, rows: Rows) -> tuple[Floats, list[Source]]:
        """The rows' correction to 20 °C, and its errors.

        The scale is taken to expand about its middle, give or take half its length.
        """
        logged = [
            np.full(run.field.max() + 1, self.temperature_c) if run.temperature_c is None else run.temperature_c
            for run in rows.runs
        ]
        excess = np.append(np.concatenate(logged) - REFERENCE_TEMPERATURE_C, 0)[rows.field]
        nominal = rows.graduations * rows.observed.pitch_mm
        from_middle = (nominal[0] + nominal[-1]) / 2 - rows.field_places_mm
        lengths = np.where(rows.readings, from_middle, rows.in_field_mm)
        growth = self.expansion_per_k * excess
        of_temperature, of_expansion = self.temperature_uncertainty_k, self.expansion_uncertainty_per_k
        linear = lengths[:, None] * np.column_stack(
            [np.full(len(rows), self.expansion_per_k * of_temperature), excess * of_expansion]
        )
        sources = [
            Source(Kind.TEMPERATURE, Scope.JOB, linear),
            Source(Kind.TEMPERATURE, Scope.JOB, lengths[:, None] * of_temperature * of_expansion, "product"),
        ]
        if any(np.ptp(each) for each in logged):
            still_point = (growth * rows.readings)[:, None] * np.ptp(nominal) / math.sqrt(12)
            sources.append(Source(Kind.TEMPERATURE, Scope.JOB, still_point, "rectangular"))
        return lengths * growth / (1 + growth), sources


@dataclass(frozen=True)
class Bending:
    """A bar with its graduations on top, and in its middle. Bending stretches that face by half the thickness times
    the change of slope."""

    thickness_mm: float
    length_mm: float | None = None  # the graduated length, unless given
    spacing_mm: float | None = None  # of two supports about the middle; the Airy points, unless given
    flatness_mm: float | None = None  # of a table that it lies on instead

    def on(self, rows: Rows) -> tuple[Floats, list[Source]]:
        """The rows' correction to a straight scale, and its errors."""
        nominal = rows.graduations * rows.observed.pitch_mm
        length = self.length_mm or float(np.ptp(nominal))
        places = (rows.nominal_mm - (nominal[0] + nominal[-1]) / 2) * (rows.type == Row.SIGHTING)
        if self.flatness_mm is not None:
            # An arc that sags or hogs by up to the flatness.
            loading = self.thickness_mm / 2 * 8 * self.flatness_mm / length**2 * places
            return np.zeros(len(rows)), [
                Source(Kind.BENDING, Scope.JOB, loading[:, None] / math.sqrt(3), "rectangular")
            ]
        spacing = min(self.spacing_mm or AIRY_SPACING * length, length)
        stretch = self.stretch_mm(places, length, spacing)
        moved = stretch - self.stretch_mm(places, length, spacing - SPACING_SHARE * length)
        loading = np.column_stack([STIFFNESS_SHARE * stretch, moved]) / math.sqrt(3)
        return stretch, [Source(Kind.BENDING, Scope.JOB, loading, "rectangular")]

    def stretch_mm(self, places_mm: Floats, length_mm: float, spacing_mm: float) -> Floats:
        """How far the top face has moved outwards at these places from the middle, under the bar's own weight."""
        out, half = np.abs(places_mm), length_mm / 2
        beyond = np.maximum(spacing_mm / 2 - out, 0)
        # The integral of the hogging moment, for a unit weight per length: the overhang's, less the support's.
        moment = (half**3 - (half - out) ** 3) / 6 - half * ((spacing_mm / 2) ** 2 - beyond**2) / 2
        return np.sign(places_mm) * 6 * moment / (STIFFNESS_MM * self.thickness_mm)


@dataclass(frozen=True)
class Term:
    """One error common to all distances: each is longer by `constant_mm` + `relative` x its length, times one input."""

    name: str
    constant_mm: float = 0.0
    relative: float = 0.0
    shape: Shape = "normal"
    dof: float = math.inf

    def source(self, distances_mm: Floats) -> Source:
        loading = np.sign(distances_mm) * self.constant_mm + self.relative * distances_mm
        return Source(Kind.LABORATORY, Scope.JOB, loading[:, None], self.shape, self.dof, self.name)
