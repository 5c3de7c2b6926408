"""The measurement model: distances as a function of the camera, and all other inputs."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from calibration.arrays import Floats, Ints
from calibration.camera_model import POLYNOMIAL_DEGREE, tie_origin, to_pixels
from calibration.camera_trials import CameraUncertainty
from calibration.findings import Refusal
from calibration.kinds import Kind, Scope
from calibration.sources import Source
from stages.scale.codes import FieldCode
from stages.scale.fields import Field
from stages.scale.line_errors import LineErrors, line_errors
from stages.scale.world import line_positions

# The lines' direction is taken from this many of them, over this length.
SPANS = 8
SPAN_MM = 0.02
POINTS_AT_A_TIME = 50_000


@dataclass(frozen=True)
class DistanceModel:
    """distances = gain @ (the lines' positions in their fields) + offset + the other sources."""

    indices: Ints  # (distances,): the graduation that each one reaches
    anchors: Floats  # (lines, 2), px
    spans: Floats  # (m, 2, 2), px
    gain: Floats  # (distances, lines)
    offset: Floats
    sources: tuple[Source, ...]

    def distances(self, cameras: Floats) -> Floats:
        """In mm, (trials, distances) for cameras (trials, 13), with every other input at its estimate."""
        points, gain = self._few_points
        step = POINTS_AT_A_TIME // len(points)
        parts = [line_positions(cameras[i : i + step], points, self.spans) for i in range(0, len(cameras), step)]
        return np.vstack(parts) @ gain.T + self.offset

    @cached_property
    def _few_points(self) -> tuple[Floats, Floats]:
        """The camera is a polynomial, so its values on a small grid give those at any number of anchors exactly."""
        side = POLYNOMIAL_DEGREE + 1
        if len(self.anchors) <= side**2:
            return self.anchors, self.gain
        middle, reach = (self.anchors.max(0) + self.anchors.min(0)) / 2, np.ptp(self.anchors, axis=0) / 2 + 1
        nodes = np.stack(np.meshgrid(*[np.linspace(-1, 1, side)] * 2), axis=-1).reshape(-1, 2)
        at_nodes, at_anchors = (
            np.polynomial.polynomial.polyvander2d(u, v, [POLYNOMIAL_DEGREE] * 2)
            for u, v in (nodes.T, ((self.anchors - middle) / reach).T)
        )
        return middle + reach * nodes, self.gain @ at_anchors @ np.linalg.inv(at_nodes)

    def times(self, factor: float) -> "DistanceModel":
        sources = tuple(replace(source, loading=factor * source.loading) for source in self.sources)
        return replace(self, gain=factor * self.gain, offset=factor * self.offset, sources=sources)

    def camera_sources(self, camera: CameraUncertainty) -> list[Source]:
        """The camera's sources as they reach the distances, to first order."""
        sensitivity = self.gain @ by_camera(camera, self.anchors, self.spans)
        return [source.through(sensitivity) for source in camera.sources]


def by_camera(camera: CameraUncertainty, anchors: Floats, spans: Floats) -> Floats:
    """Derivatives (lines, 13) of the lines' positions, by central differences over a small part of each u."""
    steps = 0.01 * np.sqrt(np.diag(camera.covariance(0.95)))
    above, below = (line_positions(tie_origin(camera.estimate + s * np.diag(steps)), anchors, spans) for s in (1, -1))
    return ((above - below) / np.where(steps > 0, 2 * steps, 1)[:, None]).T


def geometry(fields: Sequence[Field]) -> tuple[Floats, Floats]:
    """The anchors of all fields' lines, and spans along some of them that have the lines' mean direction."""
    anchors = np.vstack([field.anchors for field in fields])
    points = np.vstack([field.lines.points for field in fields])
    along = np.vstack([field.lines.directions for field in fields]).mean(0)
    some = np.unique(np.linspace(0, len(anchors) - 1, SPANS).astype(int))
    camera = fields[0].setup.camera
    ends = [to_pixels(camera, points[some] + side * SPAN_MM * along, anchors[some]) for side in (-0.5, 0.5)]
    return anchors, np.stack(ends, axis=1)


def from_zero(numbers: Ints, zero: int) -> tuple[Ints, Floats]:
    """The indices from graduation `zero`, and the matrix that takes positions to distances from it."""
    if zero not in numbers:
        raise Refusal(FieldCode.ZERO_NOT_MEASURED, zero=zero, first=numbers.min(), last=numbers.max())
    others = numbers != zero
    return numbers[others] - zero, np.eye(len(numbers))[others] - (numbers == zero)


def line_sources(fields: Sequence[Field], errors: LineErrors, gain: Floats, unmodelled_mm: float) -> list[Source]:
    """What each line's own errors in its field do to the distances."""
    starts = np.cumsum([0, *(len(field.numbers) for field in fields[:-1])])
    sources = [
        Source(Kind.EDGE_NOISE, Scope.FRAME, gain * errors.edge_noise),
        Source(Kind.REPEATABILITY, Scope.FRAME, gain * errors.repeatability, dof=errors.repeatability_dof),
        Source(
            Kind.REPEATABILITY,
            Scope.FRAME,
            np.add.reduceat(gain * errors.breathing, starts, axis=1),
            dof=errors.breathing_dof,
        ),
        Source(Kind.EDGE_MODEL, Scope.SIGHTING, gain * errors.edge_model),
    ]
    return [*sources, Source(Kind.CAMERA_MODEL, Scope.PLACE, gain * unmodelled_mm)] if unmodelled_mm else sources


def one_field_model(field: Field, zero: int, unmodelled_mm: float) -> DistanceModel:
    indices, gain = from_zero(field.numbers, zero)
    errors = line_errors([field])
    form = Source(Kind.LINE_FORM, Scope.GRADUATION, gain * errors.line_form, dof=errors.form_dof)
    sources = (*line_sources([field], errors, gain, unmodelled_mm), form)
    return DistanceModel(indices, *geometry([field]), gain, np.zeros(len(indices)), sources)
