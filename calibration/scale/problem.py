"""The adjustment as it is set: corrected rows, and every error that is known beforehand."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from calibration.arrays import Floats
from calibration.camera_trials import Camera, CameraUncertainty
from calibration.kinds import Kind, Scope
from calibration.scale.camera_effect import by_parameters
from calibration.scale.influences import Bending, Temperature
from calibration.scale.observations import SightingError
from calibration.scale.rows import Rows
from calibration.scale.scopes import Grouped, on_rows
from calibration.scale.stage import Readings, Stage, stage_axis
from calibration.scale.weighing import weigh
from calibration.sources import Source

# No line is placed better than this; it keeps the weights finite.
LEAST_NOISE_MM = 1e-7
# An unknown that is to be free gets a prior of this share of the lengths that it changes.
FREE = 0.01


@dataclass(frozen=True)
class Problem:
    rows: Rows
    camera: CameraUncertainty
    image_size: tuple[int, int]
    readings: Readings | None  # None where every run is one field
    errors: Sequence[Grouped | Source]  # the sources' outputs are the rows

    @cached_property
    def noise_mm(self) -> Floats:
        variances = [each.noise_mm**2 for each in self.errors if isinstance(each, Grouped)]
        return np.sqrt(sum(variances, np.full(len(self.rows), LEAST_NOISE_MM**2)))

    @cached_property
    def shared(self) -> Floats:
        """The loading (rows, inputs) of all errors that many rows share, the camera's among them."""
        sensitivity = by_parameters(self.rows, self.camera)
        sources = [source.condensed().through(sensitivity) for source in self.camera.sources]
        sources += [each for each in self.errors if isinstance(each, Source)]
        return np.hstack([np.zeros((len(self.rows), 0)), *(source.standard_loading for source in sources)])


def set_problem(
    rows: Rows,
    camera: Camera,
    stage: Stage,
    influences: Sequence[Temperature | Bending],
    of_reference: Sequence[Grouped | Source] = (),
) -> Problem:
    stated = list(of_reference)
    for influence in influences:
        correction, sources = influence.on(rows)
        rows = rows.less(correction)
        stated += sources
    if stage.map and rows.travels:
        rows = rows.less(Readings(rows, stage.map.shapes.direction).correction(stage.map))
    # An error's shape is taken where the lines and the stage truly stood, as far as all rows together can tell. Taken
    # at the noisy places, a camera or a stage that shrinks to nothing would seem to explain the noise.
    misfit = _misfit(_problem(rows, camera, stage, stated))
    return _problem(rows.placed(misfit, camera.uncertainty.estimate), camera, stage, stated)


def _misfit(problem: Problem) -> Floats:
    """Of each row, beyond errors of length of the camera and of the stage."""
    rows = problem.rows
    stretches = FREE * (rows.nominal_mm - rows.field_places_mm)[:, None] * np.c_[rows.sightings, rows.readings]
    return weigh(rows, 0, problem.noise_mm, stretches, ()).solution.residuals


def _problem(rows: Rows, camera: Camera, stage: Stage, stated: Sequence[Grouped | Source]) -> Problem:
    left_out = SightingError(Kind.CAMERA_MODEL, Scope.PLACE, np.full(rows.sightings.sum(), camera.unmodelled_mm))
    of_lines = [each for each in (*rows.observed.errors, left_out) if each.size_mm.any()]
    errors = [*(on_rows(each, rows, camera.image_size) for each in of_lines), *stated]
    readings = None
    if rows.travels:
        readings = Readings(rows, stage.map.shapes.direction if stage.map else stage_axis(rows.travels[0].direction))
        errors += readings.stated_errors(stage)
    return Problem(rows, camera.uncertainty, camera.image_size, readings, errors)
