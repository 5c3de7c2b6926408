"""The one adjustment: every sighting, reading and certified value of every run, weighed by its errors."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from calibration.arrays import Floats
from calibration.kinds import Kind, Scope
from calibration.propagation import Measurand
from calibration.scale import runs
from calibration.scale.camera_effect import CameraEffect
from calibration.scale.components import Component, Estimate, estimate_sizes
from calibration.scale.network import Solution
from calibration.scale.problem import FREE, Problem
from calibration.scale.rows import Row
from calibration.scale.scopes import Grouped, smooth_in_image
from calibration.scale.stage import Readings
from calibration.scale.stage_shapes import StageShapes
from calibration.scale.weighing import Weighing, weigh
from calibration.sources import Source

# Camera and stage disagree about length when their difference is this many of its deviations.
LENGTH_DISAGREEMENT = 3.5


@dataclass(frozen=True)
class Adjusted:
    problem: Problem
    weighing: Weighing
    solution: Solution  # its inputs are those of `found`, then any that were free, then the problem's
    found: list[Estimate]  # the shared errors that the data showed
    shapes: StageShapes | None  # of the stage's errors among those
    drift: tuple[float, float] | None  # mm in each unit of time, with its standard uncertainty
    length_mismatch: float  # relative, between camera and stage; 0 where their uncertainties explain it

    def measurand(self, gain: Floats, offset: Floats, own: Sequence[Floats] = ()) -> Measurand:
        """Of outputs that are `offset + gain @ departures`.

        Where they are to measure the errors that were `found`, `own` holds their true change with each one's inputs.
        """
        rows, camera = self.problem.rows, self.problem.camera
        found = [each.source.through(gain) for each in self.found]
        for place, change in enumerate(own):
            found[place] = replace(found[place], loading=found[place].loading - change)
        sources = (*(each.through(gain) for each in (*self.problem.errors, *self._widening())), *found)
        return Measurand(offset + gain @ rows.departures, camera, CameraEffect(rows, gain, camera.estimate), sources)

    def fitted(self, kind: Kind) -> Floats:
        """(rows,): the estimate of the errors of this kind that the data showed."""
        sizes = [each.root.shape[1] for each in self.found]
        own = np.flatnonzero(np.repeat([each.component.source.kind is kind for each in self.found], sizes))
        return self.solution.loading[:, own] @ self.solution.inputs[own]

    @property
    def stage_residuals_mm(self) -> Floats:
        """By field: its reading less its adjusted place, along the lines' normal. NaN without a reading."""
        rows = self.problem.rows
        residuals = np.full(rows.field.max() + 1, np.nan)
        residuals[rows.field[rows.readings]] = (self.weighing.solution.residuals / rows.factor)[rows.readings]
        return residuals

    def _widening(self) -> list[Grouped]:
        """What the residuals showed beyond the stated noise."""
        rows, readings, weighing = self.problem.rows, self.problem.readings, self.weighing
        each, several = np.arange(len(rows)), len(rows.runs) > 1
        dof = max(1.0, float(weighing.solution.redundancy[rows.sightings].sum())) if several else math.inf
        of_lines = Kind.REPRODUCIBILITY if several else Kind.DISAGREEMENT
        widening = [
            Grouped(of_lines, Scope.SIGHTING, weighing.excess * rows.sightings, each, dof),
            # It may be the stage's own error, which every run that stops there meets again.
            Grouped(
                Kind.STAGE_READINGS, Scope.FIELD, weighing.excess * rows.readings, readings.stops if readings else each
            ),
            Grouped(Kind.DISAGREEMENT, Scope.GRADUATION, weighing.excess * (rows.type == Row.CERTIFIED), each),
            Grouped(Kind.DISAGREEMENT, Scope.SIGHTING, weighing.outlying, each),
        ]
        return [error for error in widening if error.size_mm.any()]


def adjust(
    problem: Problem,
    datum: int,
    *,
    free: Floats | None = None,
    least_smooth_mm: float = 0.0,
    camera_gives_length: bool = True,
) -> Adjusted:
    """`datum` is the point that stays at 0. `free` (rows, k) is the loading of further unknowns."""
    rows, readings = problem.rows, problem.readings
    free = np.zeros((len(rows), 0)) if free is None else free
    drift = runs.drift(readings) if readings else None
    if drift is not None:
        unit = FREE * np.abs(rows.values[rows.readings]).max() / np.abs(drift).max()
        free = np.column_stack([free, unit * drift])
    # While the errors are sized, camera and stage may differ freely in length: no other error is to pass for that.
    stretch = FREE * rows.in_field_mm[:, None]
    known = np.hstack([stretch, free, problem.shared])

    refocusing = runs.magnification(rows)
    components = runs.half_turn(rows, problem.image_size) + refocusing
    components += runs.length_and_bow(readings) if readings else []
    first = weigh(rows, datum, problem.noise_mm, known, components)
    shapes = None
    if readings:
        shapes = _likeliest_shapes(readings, first.solution, known)
        of_stage = readings.components(shapes)
        if shapes.smooth_terms:
            of_stage[-1] = replace(of_stage[-1], least_size_mm=least_smooth_mm)
        components = [*of_stage, *components, _distortion(problem)]
    weighing = weigh(rows, datum, problem.noise_mm, known, components, outlying=first.outlying)
    if (wrong := weighing.wrongly_outlying).any():
        weighing = weigh(rows, datum, problem.noise_mm, known, components, outlying=weighing.outlying * ~wrong)

    found = [each for each in weighing.estimates if each.size_mm]
    loading = np.hstack([*(each.source.standard_loading for each in found), free, problem.shared])
    solution = Solution(weighing.solution.network, loading, rows.departures)
    focus = [each for each in found if refocusing and each.component is refocusing[0]]
    mismatch = _length_mismatch(solution, stretch, focus)
    if not camera_gives_length:
        solution = replace(solution, loading=np.hstack([loading, stretch]))
    rate = None
    if drift is not None:
        at = loading.shape[1] - problem.shared.shape[1] - 1
        rate = (float(unit * solution.inputs[at]), float(unit * np.sqrt(solution.input_covariance[at, at])))
    return Adjusted(problem, weighing, solution, found, shapes, rate, mismatch)


def _likeliest_shapes(readings: Readings, first: Solution, known: Floats) -> StageShapes:
    """The residuals lack what the scale took up of a wave, so they may favour a false short period."""
    candidates = readings.with_periods(first.residuals)
    if len(candidates) == 1:
        return candidates[0]
    long, short = (
        estimate_sizes(first.network, readings.rows.departures, known, readings.components(each))[0]
        for each in candidates
    )
    return candidates[short.gain > long.gain + short.component.least_gain]


def _distortion(problem: Problem) -> Component:
    """Distortion that the calibration missed shows in the overlaps, and repeats in every field."""
    loading = smooth_in_image(problem.rows, problem.image_size) * np.sign(problem.rows.factor)[:, None]
    return Component(Source(Kind.CAMERA_MODEL, Scope.PLACE, loading), [np.eye(loading.shape[1])])


def _length_mismatch(solution: Solution, stretch: Floats, focus: Sequence[Estimate]) -> float:
    # The target was focused as the runs were, so its magnification may be as far off as any of theirs.
    of_target = [each.source.standard_loading.sum(1, keepdims=True) for each in focus]
    loosened = replace(solution, loading=np.hstack([stretch, *of_target, solution.loading]))
    mismatch, deviation = abs(float(loosened.inputs[0])), math.sqrt(loosened.input_covariance[0, 0])
    return FREE * mismatch if mismatch > LENGTH_DISAGREEMENT * deviation else 0.0
