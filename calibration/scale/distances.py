"""A scale's distances from graduation 0, as a measurand."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from calibration.arrays import Floats, Ints
from calibration.camera_model import LINEAR
from calibration.camera_trials import Camera
from calibration.kinds import Kind, Scope
from calibration.propagation import Measurand
from calibration.scale.adjustment import Adjusted, adjust
from calibration.scale.influences import Bending, Temperature, Term
from calibration.scale.observations import Observations
from calibration.scale.problem import set_problem
from calibration.scale.rows import Rows
from calibration.scale.stage import Stage
from calibration.sources import Source


@dataclass(frozen=True)
class Distances:
    indices: Ints  # (distances,): the graduation that each one reaches
    measurand: Measurand
    by_sighting: Floats  # (distances, sightings): their change with each line's place in its field
    adjusted: Adjusted


def scale_distances(
    observed: Observations,
    camera: Camera,
    stage: Stage = Stage(),  # noqa: B008 (frozen)
    influences: Sequence[Temperature | Bending] = (),
    terms: Sequence[Term] = (),
) -> Distances:
    """Graduation 0 must be among those observed."""
    camera, stage, of_both = _less_common_length(camera, stage) if observed.has_travel else (camera, stage, 0.0)
    problem = set_problem(Rows.of(observed, camera.uncertainty.estimate), camera, stage, influences)
    rows = problem.rows
    adjusted = adjust(problem, int(np.searchsorted(rows.graduations, 0)))
    others = np.flatnonzero(rows.graduations)
    indices, gain = rows.graduations[others], adjusted.solution.point_gain()[others]
    measurand = adjusted.measurand(gain, indices * observed.pitch_mm)
    added = [term.source(measurand.estimates) for term in terms]
    if of_both:
        added.append(Source(Kind.STAGE_LENGTH, Scope.JOB, measurand.estimates[:, None] * of_both))
    if adjusted.length_mismatch:
        # Nothing tells which of the two is wrong, so the whole difference counts.
        added.append(Source(Kind.DISAGREEMENT, Scope.JOB, measurand.estimates[:, None] * adjusted.length_mismatch))
    measurand = replace(measurand, sources=(*measurand.sources, *added))
    return Distances(indices, measurand, (gain * rows.factor)[:, rows.sightings], adjusted)


def _less_common_length(camera: Camera, stage: Stage) -> tuple[Camera, Stage, float]:
    """Camera and stage without the relative error of length that they share, and that error.

    A camera that has its length from the stage is no second opinion on it. A map replaces the stage's own length.
    """
    sources, estimate, common = list(camera.uncertainty.sources), camera.uncertainty.estimate, 0.0
    for place, source in enumerate(sources):
        if source.kind is Kind.STAGE_STANDARD and source.loading.any() and not stage.map:
            own = float(np.linalg.norm(source.loading[LINEAR]) / np.linalg.norm(estimate[LINEAR]))
            common = min(own, stage.length)
            sources[place] = replace(source, loading=source.loading * math.sqrt(1 - (common / own) ** 2))
            stage = replace(stage, length_uncertainty=math.sqrt(stage.length**2 - common**2))
    return replace(camera, uncertainty=replace(camera.uncertainty, sources=tuple(sources))), stage, common
