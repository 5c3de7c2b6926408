"""The telecentric camera: an affine map with radial, decentring and thin-prism distortion.

A camera is an array of the 13 parameters in the order of `NAMES`; leading axes hold trials. Pixels are (u, v)
with v down; the world is (x, y) in mm with y up, and its origin is the distortion centre. Equations are
numbered as in the paper, Applied Sciences 6, 190 (2016).
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from calibration.arrays import Floats

UNITS = {
    "kinv_11": "mm/px",
    "kinv_12": "mm/px",
    "kinv_13": "mm",
    "kinv_22": "mm/px",
    "kinv_23": "mm",
    "ur": "px",
    "vr": "px",
    "k1": "px^-2",
    "k2": "px^-4",
    "p1": "px^-1",
    "p2": "px^-1",
    "s1": "px^-1",
    "s2": "px^-1",
}
NAMES = tuple(UNITS)
POLYNOMIAL_DEGREE = 5  # of x and y in u and v
LINEAR, ORIGIN, CENTRE, RADIAL = [0, 1, 3], [2, 4], [5, 6], [7, 8]
DECENTRING, PRISM = [9, 10], [11, 12]
# The parameters that each model fits, apart from the centre.
MODELS = {"full": [*LINEAR, *RADIAL, *DECENTRING, *PRISM], "radial": [*LINEAR, *RADIAL], "affine": LINEAR}


def to_world(camera: Floats, pixels: Floats) -> Floats:
    """Pixels (n, 2) to millimetres: (n, 2) for one camera (13,), and (trials, n, 2) for cameras (trials, 13)."""
    if camera.ndim == 1:
        return np.column_stack(_mapped(camera.tolist(), *np.ascontiguousarray(pixels.T)))
    # numpy is quick only along a long last axis, so that is whichever there are more of.
    if len(camera) > len(pixels):
        return np.array(_mapped(np.ascontiguousarray(camera.T), pixels[:, :1], pixels[:, 1:])).T
    return np.stack(_mapped(camera.T[..., None], *np.ascontiguousarray(pixels.T)), axis=-1)


def _distortion(parameters: Sequence[Any] | Floats, u: Floats, v: Floats) -> tuple[Floats, ...]:
    """Equation (2): the offsets from the centre, their squared length, their stretch, and the ideal pixel."""
    ur, vr, k1, k2, p1, p2, s1, s2 = parameters[CENTRE[0] :]
    du, dv = u - ur, v - vr
    r2 = du * du + dv * dv
    # p1 (3 du² + dv²) is p1 r2 + 2 p1 du², and likewise for p2; so the terms in du and dv share a factor.
    stretch = r2 * (k1 + k2 * r2) + 2 * p1 * du + 2 * p2 * dv
    ideal_u = u - du * stretch - (p1 + s1) * r2
    ideal_v = v - dv * stretch - (p2 + s2) * r2
    return du, dv, r2, stretch, ideal_u, ideal_v


def _mapped(parameters: Sequence[Any] | Floats, u: Floats, v: Floats) -> tuple[Floats, Floats]:
    k11, k12, k13, k22, k23 = parameters[: CENTRE[0]]
    ideal_u, ideal_v = _distortion(parameters, u, v)[-2:]
    # Equations (1) and (3), with the inverse camera matrix. The view's own R and t are the adjustment's poses.
    return k11 * ideal_u + k12 * ideal_v + k13, k22 * ideal_v + k23


def to_pixels(camera: Floats, world: Floats, near: Floats) -> Floats:
    """The pixels (n, 2) that one camera maps to `world`, by Newton's method from pixels `near` them."""
    pixels = np.array(near, dtype=float)
    for _ in range(20):
        miss = world - to_world(camera, pixels)
        step = np.linalg.solve(by_pixel(camera, pixels), miss[..., None])[..., 0]
        pixels += step
        if np.abs(step).max(initial=0) < 1e-4:
            break
    return pixels


def tie_origin(camera: Floats) -> Floats:
    """The same cameras with kinv_13 and kinv_23 set so that the distortion centre maps to (0, 0)."""
    tied = np.array(camera, dtype=float)
    tied[..., 2] = -(tied[..., 0] * tied[..., 5] + tied[..., 1] * tied[..., 6])
    tied[..., 4] = -tied[..., 3] * tied[..., 6]
    return tied


def ideal_camera(pixel_size_mm: float, image_size: tuple[int, int]) -> Floats:
    camera = np.zeros(len(NAMES))
    camera[LINEAR] = pixel_size_mm, 0, -pixel_size_mm
    camera[CENTRE] = (np.array(image_size) - 1) / 2
    return tie_origin(camera)


def pixel_size(camera: Floats) -> float:
    """The side in mm of a square with one pixel's area, at the distortion centre."""
    return float(np.sqrt(abs(camera[0] * camera[3])))


def magnified(camera: Floats, factor: float) -> Floats:
    """The camera that gives every length `factor` times as long."""
    return camera * np.where(np.isin(np.arange(len(NAMES)), LINEAR + ORIGIN), factor, 1)


def by_magnification(camera: Floats) -> Floats:
    """Derivatives (13, 1) of the parameters by a relative change of all lengths. The origin is tied afterwards."""
    return np.where(np.isin(np.arange(len(NAMES)), LINEAR), camera, 0)[:, None]


def by_pixel(camera: Floats, pixels: Floats) -> Floats:
    """Derivatives (n, 2, 2) of (x, y) by (u, v)."""
    steps = 0.01 * np.eye(2)
    return np.stack([to_world(camera, pixels + s) - to_world(camera, pixels - s) for s in steps], -1) / 0.02


def by_parameter(camera: Floats, pixels: Floats, which: list[int], turn: Floats | float = 0.0) -> Floats:
    """Derivatives (n, 2, len(which)) of (x, y) by some parameters, with the origin kept tied.

    They are turned anticlockwise by the angle `turn`, or by one for each pixel.
    """
    k11, k12, _, k22, _, ur, vr, k1, k2, p1, p2, s1, s2 = camera.tolist()
    du, dv, r2, stretch, ideal_u, ideal_v = _distortion(camera.tolist(), *pixels.T)
    growth = k1 + 2 * k2 * r2
    # Points of the world are complex here. `right` and `down` are a step of one ideal pixel.
    along_x = np.exp(1j * np.asarray(turn))
    right, down = k11 * along_x, (k12 + 1j * k22) * along_x
    outwards, skewed = right * du + down * dv, right * (p1 + s1) + down * (p2 + s2)
    columns = {
        0: lambda: along_x * (ideal_u - ur),
        1: lambda: along_x * (ideal_v - vr),
        3: lambda: 1j * along_x * (ideal_v - vr),
        5: lambda: right * (stretch - 1) + 2 * (outwards * (growth * du + p1) + skewed * du),
        6: lambda: down * (stretch - 1) + 2 * (outwards * (growth * dv + p2) + skewed * dv),
        7: lambda: outwards * -r2,
        8: lambda: outwards * (-r2 * r2),
        9: lambda: outwards * (-2 * du) - right * r2,
        10: lambda: outwards * (-2 * dv) - down * r2,
        11: lambda: right * -r2,
        12: lambda: down * -r2,
    }
    derivatives = np.zeros((len(which), len(pixels)), complex)
    for row, parameter in zip(derivatives, which, strict=True):
        if parameter not in ORIGIN:
            row[:] = columns[parameter]()
    return derivatives.view(float).reshape(len(which), len(pixels), 2).transpose(1, 2, 0)


def rigid_motions(world: Floats) -> Floats:
    """Derivatives (n, 2, 3) of points by a small turn about the origin and by a shift in x and y."""
    motions = np.zeros((len(world), 2, 3))
    motions[:, 0, 0], motions[:, 1, 0] = -world[:, 1], world[:, 0]
    motions[:, 0, 1] = motions[:, 1, 2] = 1
    return motions


def turned(points: Floats, angle: Floats | float) -> Floats:
    """Points (n, 2, ...) turned anticlockwise by one angle, or by one each."""
    angles = np.reshape(angle, (-1,) + (1,) * (points.ndim - 2))
    cos, sin = np.cos(angles), np.sin(angles)
    return np.stack([cos * points[:, 0] - sin * points[:, 1], sin * points[:, 0] + cos * points[:, 1]], 1)
