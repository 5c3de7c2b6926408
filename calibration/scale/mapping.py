"""The stage's error along one axis, as a measurand: the same adjustment, with a certified scale's values as rows."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from calibration.arrays import Floats, Ints
from calibration.camera_trials import Camera
from calibration.kinds import Kind, Scope
from calibration.propagation import Measurand
from calibration.scale.adjustment import Adjusted, adjust
from calibration.scale.influences import Bending, Temperature
from calibration.scale.observations import Observations
from calibration.scale.problem import FREE, set_problem
from calibration.scale.rows import Row, Rows
from calibration.scale.scopes import Grouped
from calibration.scale.stage import Stage
from calibration.scale.stage_shapes import StageShapes
from calibration.sources import Source

# However much of a certified value's error is common to all, this share of it is left as the line's own.
LEAST_OWN_SHARE = 0.3
# A smooth error of this share of the readings' noise could hide in it, so the map allows for one.
HIDDEN_SHARE = 0.25


@dataclass(frozen=True)
class Certified:
    """Distances from graduation 0, which is not among them."""

    graduations: Ints
    values_mm: Floats
    uncertainty_mm: Floats  # standard
    common_share: float  # of the longest distance's variance: one error, in proportion to the length

    def errors(self, rows: Rows) -> list[Grouped | Source]:
        longest = np.argmax(np.abs(self.values_mm))
        per_length = np.sqrt(self.common_share) * self.uncertainty_mm[longest] / abs(self.values_mm[longest])
        common = per_length * self.values_mm
        own = np.sqrt(np.maximum(self.uncertainty_mm**2 - common**2, (LEAST_OWN_SHARE * self.uncertainty_mm) ** 2))
        certified = rows.type == Row.CERTIFIED
        # Graduation 0 was placed no better than its neighbour; its error is in every distance.
        of_zero = own[np.argmin(np.abs(self.values_mm))]
        return [
            Grouped(Kind.REFERENCE, Scope.SIGHTING, rows.on(certified, np.r_[of_zero, own]), np.arange(len(rows))),
            Source(Kind.REFERENCE, Scope.JOB, rows.on(certified, np.r_[0, common])[:, None]),
        ]


@dataclass(frozen=True)
class Mapping:
    shapes: StageShapes
    measurand: Measurand  # its outputs are the shapes' coefficients
    adjusted: Adjusted


def stage_mapping(
    observed: Observations,
    camera: Camera,
    reading_uncertainty_mm: float,
    certified: Certified,
    influences: Sequence[Temperature | Bending] = (),
) -> Mapping:
    """Some run must take many fields, and every certified graduation must be among those observed."""
    rows = Rows.of(observed, camera.uncertainty.estimate)
    rows = rows.with_certified(np.r_[0, certified.graduations], np.r_[0, certified.values_mm])
    stage = Stage(reading_uncertainty_mm, 0.0)
    problem = set_problem(rows, camera, stage, influences, certified.errors(rows))
    readings = problem.readings
    assert readings
    length = FREE * readings.loading(readings.shapes.length(readings.places_mm))
    datum = int(np.searchsorted(rows.graduations, 0))
    adjusted = adjust(
        problem, datum, free=length, least_smooth_mm=HIDDEN_SHARE * stage.reading_mm, camera_gives_length=False
    )

    ends = np.cumsum([0, *(each.root.shape[1] for each in adjusted.found)])
    # The periodic error is found first and listed last.
    of_stage = [place for place, each in enumerate(adjusted.found) if each.source.kind is Kind.STAGE_ERROR][::-1]
    to_outputs = np.zeros(
        (1 + sum(len(adjusted.found[place].root) for place in of_stage), len(adjusted.solution.inputs))
    )
    to_outputs[0, ends[-1]], first = FREE, 1
    for place in of_stage:
        root = adjusted.found[place].root
        to_outputs[first : first + len(root), ends[place] : ends[place + 1]] = root
        first += len(root)
    own = np.split(to_outputs[:, : ends[-1]], ends[1:-1], axis=1) if adjusted.found else []
    measurand = adjusted.measurand(to_outputs @ adjusted.solution.input_gain, np.zeros(len(to_outputs)), own)
    assert adjusted.shapes
    periodic = len(to_outputs) > 1 + adjusted.shapes.smooth_terms
    return Mapping(adjusted.shapes if periodic else replace(adjusted.shapes, period_mm=None), measurand, adjusted)
