"""How far results of different days share the camera's errors."""

from collections.abc import Sequence

import numpy as np

from calibration.arrays import Floats
from calibration.camera_model import to_world
from calibration.camera_trials import CameraUncertainty
from calibration.propagation.measurand import by_camera

# A calibration's error is alike over this share of the stretch of the frame that the lines cover. It is on the short
# side of what the model's fifth degree allows, so that too little is taken as shared rather than too much.
ALIKE_SHARE = 0.08
# The magnification is the mean over this share of the frame's sides, where every model and target agree best.
MIDDLE_SHARE = 0.7
# Two fits saw the same dots if their residuals, which are mostly those dots' errors, correlate this well.
SAME_DOTS_CORRELATION = 0.98
MIN_DOTS = 10


def alike_in_place(places: Floats, extent: float) -> Floats:
    """(results, results): the correlation of one smooth error at `places` (results, points, 2), NaN if unseen."""
    squares = np.zeros((len(places), len(places)))
    for number, own in enumerate(places):
        moved = np.sum((places - own) ** 2, axis=2)
        seen = np.sum(~np.isnan(moved), axis=1)
        squares[number] = np.where(seen, np.nansum(moved, axis=1) / np.maximum(seen, 1), np.inf)
    correlation = np.exp(-squares / (2 * (ALIKE_SHARE * extent) ** 2))
    # Points that only some results have may leave it a little short of being a correlation.
    shortfall = max(-float(np.linalg.eigvalsh(correlation)[0]), 0.0)
    return (correlation + shortfall * np.eye(len(correlation))) / (1 + shortfall)


def same_dots(one: Floats, other: Floats) -> bool:
    """Whether two fits' residuals (dots, 2), in the order of the grid, show the same dots."""
    if one.shape != other.shape or len(one) < MIN_DOTS:
        return False
    return bool(np.sum(one * other) > SAME_DOTS_CORRELATION * np.linalg.norm(one) * np.linalg.norm(other))


def mean_pixel_size(camera: CameraUncertainty, image_size: Sequence[int]) -> tuple[float, dict[str, float]]:
    """In mm, over the middle of the frame; and its standard uncertainty by source."""
    sides = MIDDLE_SHARE * np.array(image_size)
    along, ends = np.linspace(-0.4, 0.4, 5), (-0.5, 0.5)
    shares = np.array([[(end, at) for at in along] for end in ends] + [[(at, end) for at in along] for end in ends])
    pixels = (np.array(image_size) - 1) / 2 + shares.reshape(-1, 2) * sides

    def size(cameras: Floats) -> Floats:
        world = to_world(cameras, pixels).reshape(len(cameras), 2, 2, len(along), 2)
        spans = np.linalg.norm(world[:, :, 1] - world[:, :, 0], axis=-1).mean(-1)
        return np.sqrt(np.prod(spans / sides, axis=1, keepdims=True))

    sensitivity, budget = by_camera(camera, size), dict[str, float]()
    for source in camera.sources:
        budget[source.name] = float(
            np.hypot(budget.get(source.name, 0), source.through(sensitivity).variances()[0] ** 0.5)
        )
    return float(size(camera.estimate[None])[0, 0]), budget
