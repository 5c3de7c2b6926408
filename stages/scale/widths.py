"""Each graduation's width, over all the fields that show it."""

import numpy as np

from calibration.arrays import Floats
from calibration.camera_model import by_parameter, pixel_size
from calibration.camera_trials import CameraUncertainty
from stages.scale.fields import Field
from stages.scale.survey import Survey


def line_widths(survey: Survey, camera: CameraUncertainty) -> dict[int, tuple[float, float]]:
    """By graduation: the width and its standard uncertainty, in mm.

    Where the true edge lies in its image, the line's own form and the camera are the same in every field. So only
    the fields' scatter averages away.
    """
    indices, of = np.unique(np.concatenate(survey.indices), return_inverse=True)
    count, covariance = np.bincount(of), camera.covariance()

    def mean(values: Floats) -> Floats:
        return np.bincount(of, values) / count

    widths = np.concatenate([field.lines.widths for field in survey.fields])
    common = np.concatenate(
        [
            field.lines.width_doubt**2 + field.lines.width_scatter**2 + _of_camera(field, camera.estimate, covariance)
            for field in survey.fields
        ]
    )
    width = mean(widths)
    variance = mean(common) + mean((widths - width[of]) ** 2) / np.maximum(count - 1, 1)
    return dict(zip(indices.tolist(), zip(width.tolist(), np.sqrt(variance).tolist(), strict=True), strict=True))


def _of_camera(field: Field, camera: Floats, covariance: Floats) -> Floats:
    """The variance that the camera's parameters give each width."""
    across_px = field.normal * np.sign(camera[[0, 3]])
    half = np.outer(field.lines.widths / (2 * pixel_size(camera)), across_px)
    right, left = (by_parameter(camera, field.anchors + side * half, list(range(len(camera)))) for side in (1, -1))
    slopes = field.normal @ (right - left)
    return np.sum(slopes @ covariance * slopes, axis=1)
