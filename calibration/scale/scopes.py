"""From an error's scope to the rows that share each of its random inputs."""

import math
from dataclasses import dataclass

import numpy as np

from calibration.arrays import Floats, Ints
from calibration.camera_model import POLYNOMIAL_DEGREE
from calibration.kinds import Kind, Scope
from calibration.scale.network import summed_by
from calibration.scale.observations import SightingError
from calibration.scale.rows import Rows
from calibration.sources import Source

# A line that comes back to within this of the same place meets the pixel grid as before.
SAME_PHASE_PX = 0.5
# A smooth error over the frame, as products of Legendre polynomials: each term's share of its rms, by degree. What a
# lens leaves unmodelled is mostly one term of degree 2 or 3, and any of them may be that one.
DEGREE_SHARES = (0.0, 0.3, 0.55, 0.55, 0.25, 0.15)


@dataclass(frozen=True)
class Grouped:
    """An error with one input for each of many small groups of rows. It sets the weights, and is not fitted."""

    kind: Kind
    scope: Scope
    size_mm: Floats  # (rows,)
    group: Ints  # (rows,)
    dof: float = math.inf

    @property
    def noise_mm(self) -> Floats:
        """What it adds to each row's independent noise. A graduation's own error leaves no residual."""
        return self.size_mm * (self.scope is not Scope.GRADUATION)

    def through(self, gain: Floats) -> Source:
        own = self.size_mm != 0
        loading = summed_by(self.group[own], (gain[:, own] * self.size_mm[own]).T).T
        return Source(self.kind, self.scope, loading, dof=self.dof).condensed()


def on_rows(error: SightingError, rows: Rows, image_size: tuple[int, int]) -> Grouped | Source:
    """The error as it reaches the rows: in groups, or as a source where whole runs share an input."""
    sizes, anchors = rows.on(rows.sightings, error.size_mm) * np.sign(rows.factor), _anchors(rows)
    match error.scope:
        case Scope.FRAME:
            group = np.arange(len(rows))
        case Scope.SIGHTING:
            group = _groups(rows.point, np.sign(rows.factor), *np.rint(anchors / SAME_PHASE_PX).T)
        case Scope.GRADUATION:
            seen = np.maximum(np.bincount(rows.point, rows.sightings), 1)
            group, sizes = rows.point, np.sqrt(np.bincount(rows.point, sizes**2) / seen)[rows.point] * rows.sightings
        case Scope.FIELD:
            group = rows.field
        case Scope.PLACE if error.cell_px:
            group = _groups(np.rint(anchors[:, np.argmax(np.ptp(anchors[rows.sightings], axis=0))] / error.cell_px))
        case Scope.PLACE:
            return Source(error.kind, error.scope, sizes[:, None] * smooth_in_image(rows, image_size), dof=error.dof)
        case Scope.RUN:
            return Source(error.kind, error.scope, rows.by_run(sizes), dof=error.dof)
        case Scope.JOB:
            return Source(error.kind, error.scope, sizes[:, None], dof=error.dof)
    return Grouped(error.kind, error.scope, sizes, group, error.dof)


def smooth_in_image(rows: Rows, image_size: tuple[int, int], *, only_even: bool = False) -> Floats:
    """(rows, terms): the shapes of a smooth error of unit size over the frame, at each sighting's place."""
    half = np.array(image_size) / 2
    places = (_anchors(rows) + 0.5 - half) / half
    degrees = np.arange(POLYNOMIAL_DEGREE + 1)
    along_u, along_v = (
        np.polynomial.legendre.legvander(each, degrees[-1]) * np.sqrt(2 * degrees + 1) for each in places.T
    )
    terms = [
        DEGREE_SHARES[degree] * along_u[:, of_u] * along_v[:, degree - of_u]
        for degree in (degrees[2::2] if only_even else degrees[1:])
        for of_u in range(degree + 1)
    ]
    return np.column_stack(terms) * rows.sightings[:, None]


def _anchors(rows: Rows) -> Floats:
    return rows.on(rows.sightings, np.vstack([run.anchors for run in rows.runs]))


def _groups(*keys: Floats) -> Ints:
    return np.unique(np.column_stack(keys), axis=0, return_inverse=True)[1].ravel()
