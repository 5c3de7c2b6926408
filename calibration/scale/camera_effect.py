"""How the camera reaches the adjustment's outputs."""

import numpy as np

from calibration.arrays import Floats
from calibration.camera_model import POLYNOMIAL_DEGREE
from calibration.camera_trials import CameraUncertainty
from calibration.propagation.measurand import by_camera
from calibration.scale.observations import line_positions
from calibration.scale.rows import Rows

POINTS_AT_A_TIME = 50_000


class CameraEffect:
    """From cameras (trials, 13) to the change (trials, outputs) of outputs that are `gain @ values`."""

    def __init__(self, rows: Rows, gain: Floats, estimate: Floats) -> None:
        self._runs = []
        for number, run in enumerate(rows.runs):
            own = rows.sightings & (rows.run == number)
            points, by_point = _few_points(run.anchors, gain[:, own] * rows.factor[own])
            self._runs.append((points, run.spans, line_positions(estimate, points, run.spans), by_point))

    def __call__(self, cameras: Floats) -> Floats:
        changes = np.zeros((len(cameras), len(self._runs[0][3])))
        for points, spans, at_estimate, by_point in self._runs:
            step = POINTS_AT_A_TIME // len(points)
            for first in range(0, len(cameras), step):
                moved = line_positions(cameras[first : first + step], points, spans) - at_estimate
                changes[first : first + step] += moved @ by_point.T
        return changes


def by_parameters(rows: Rows, camera: CameraUncertainty) -> Floats:
    """Derivatives (rows, 13) of the values."""

    def positions(cameras: Floats) -> Floats:
        return np.hstack([line_positions(cameras, run.anchors, run.spans) for run in rows.runs])

    return rows.on(rows.sightings, by_camera(camera, positions)) * rows.factor[:, None]


def _few_points(anchors: Floats, gain: Floats) -> tuple[Floats, Floats]:
    """The camera is a polynomial, so its values on a small grid give those at any number of anchors exactly."""
    side = POLYNOMIAL_DEGREE + 1
    if len(anchors) <= side**2:
        return anchors, gain
    middle, reach = (anchors.max(0) + anchors.min(0)) / 2, np.ptp(anchors, axis=0) / 2 + 1
    nodes = np.stack(np.meshgrid(*[np.linspace(-1, 1, side)] * 2), axis=-1).reshape(-1, 2)
    at_nodes, at_anchors = (
        np.polynomial.polynomial.polyvander2d(u, v, [POLYNOMIAL_DEGREE] * 2)
        for u, v in (nodes.T, ((anchors - middle) / reach).T)
    )
    return middle + reach * nodes, gain @ at_anchors @ np.linalg.inv(at_nodes)
