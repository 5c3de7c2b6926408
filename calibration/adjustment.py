"""Weighted least squares for the camera, each view's pose and each dot's own error.

A dot's error is an unknown with a prior. It is eliminated in closed form, which leaves a small system whether
the dot is seen once or in many views.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from calibration.arrays import Floats, Ints, Mask
from calibration.camera_model import by_parameter, rigid_motions, tie_origin, to_world, turned
from calibration.codes import FitCode
from calibration.findings import Refusal

MAX_STEPS = 25
# A step that lowers chi-square by less than this moves nothing by more than 1 % of its uncertainty.
SETTLED_CHI_SQUARE = 1e-4
# Beyond this condition number of the scaled normal matrix, rounding decides some parameter.
MAX_CONDITION = 1e13

Matrix = Any  # a dense array for one view, a scipy sparse array for several


class UndeterminedError(Refusal):
    """The dots do not determine every parameter."""


@dataclass(frozen=True)
class Sightings:
    """One row for each time that a dot was seen in a view."""

    pixels: Floats  # (n, 2)
    nominal: Floats  # (n, 2), mm in the target's frame
    noise: Floats  # mm: the standard uncertainty of locating it in the image, along each axis
    view: Ints  # from 0, none skipped
    dot: Ints  # equal for sightings of one physical dot

    def __len__(self) -> int:
        return len(self.pixels)

    def only(self, kept: Mask) -> "Sightings":
        return Sightings(*(values[kept] for values in (self.pixels, self.nominal, self.noise, self.view, self.dot)))

    @cached_property
    def group(self) -> Ints:
        """`dot`, renumbered from 0."""
        return np.unique(self.dot, return_inverse=True)[1]

    @cached_property
    def shares_dots(self) -> bool:
        return bool(self.group.max() + 1 < len(self))


@dataclass(frozen=True)
class Spread:
    """Standard deviations in mm, along each axis."""

    dot: float  # of a dot's own error
    extra_noise: float = 0.0  # of locating a dot, beyond the noise that its fit showed


@dataclass(frozen=True)
class Adjustment:
    """The problem linearised at one camera and set of poses. Matrix rows run x, y of each sighting in turn."""

    sightings: Sightings
    spread: Spread
    free: list[int]  # the camera parameters that are fitted
    camera: Floats
    poses: Floats  # (views, 3): the target's angle in the camera's frame, and its shift in its own frame

    @cached_property
    def in_target_frame(self) -> Floats:
        return turned(to_world(self.camera, self.sightings.pixels), -self.poses[self.sightings.view, 0])

    @cached_property
    def residuals(self) -> Floats:
        """(n, 2), mm: where each dot was seen, less its nominal place. Its own error is still in it."""
        return self.in_target_frame - self.poses[self.sightings.view, 1:] - self.sightings.nominal

    @cached_property
    def jacobian(self) -> Matrix:
        view, rows = self.sightings.view, 2 * len(self.sightings)
        by_camera = turned(by_parameter(self.camera, self.sightings.pixels, self.free), -self.poses[view, 0])
        dense = np.concatenate([by_camera, -rigid_motions(self.in_target_frame)], axis=2).reshape(rows, -1)
        if len(self.poses) == 1:
            return dense
        from scipy import sparse

        columns = np.tile(np.arange(dense.shape[1]), (rows, 1))
        columns[:, -3:] += 3 * np.repeat(view, 2)[:, None]
        starts = np.arange(rows + 1) * dense.shape[1]
        return sparse.csr_array((dense.ravel(), columns.ravel(), starts), (rows, self.unknowns))

    @property
    def unknowns(self) -> int:
        return len(self.free) + self.poses.size

    @cached_property
    def weights(self) -> Floats:
        """Of each row, for the noise of locating the dot."""
        return np.repeat(1 / (self.sightings.noise**2 + self.spread.extra_noise**2), 2)

    @cached_property
    def dot_rows(self) -> Ints:
        """For each row, which coordinate of which dot it sees."""
        return (2 * self.sightings.group[:, None] + np.arange(2)).ravel()

    @cached_property
    def dot_weights(self) -> Floats:
        return np.bincount(self.dot_rows, self.weights)

    @cached_property
    def shrinkage(self) -> Floats:
        """For each coordinate of each dot, its error's variance once the camera and poses are known."""
        return self.spread.dot**2 / (1 + self.spread.dot**2 * self.dot_weights)

    def summed_by_dot(self, rows: Matrix) -> Matrix:
        """Add up the rows (2n, m) that see the same coordinate of the same dot."""
        if not self.sightings.shares_dots:
            return rows[np.argsort(self.dot_rows)]
        from scipy import sparse

        count = len(self.dot_rows)
        return sparse.csr_array((np.ones(count), (self.dot_rows, np.arange(count)))) @ rows

    def weighted(self, rows: Matrix) -> Matrix:
        """The inverse covariance of all sightings, times `rows` (2n, m)."""
        if not self.sightings.shares_dots:
            return scaled_rows(rows, self.weights / (1 + self.spread.dot**2 * self.weights))
        plain = scaled_rows(rows, self.weights)
        common = scaled_rows(self.summed_by_dot(plain), self.shrinkage)[self.dot_rows]
        return plain - scaled_rows(common, self.weights)

    @cached_property
    def weighted_jacobian(self) -> Matrix:
        return self.weighted(self.jacobian)

    @cached_property
    def weighted_residuals(self) -> Floats:
        return self.weighted(self.residuals.reshape(-1, 1))[:, 0]

    @property
    def chi_square(self) -> float:
        return float(self.residuals.ravel() @ self.weighted_residuals)

    @property
    def dof(self) -> int:
        return 2 * len(self.sightings) - self.unknowns

    @cached_property
    def covariance(self) -> Floats:
        """Of the free parameters, then the poses."""
        normal = dense(self.jacobian.T @ self.weighted_jacobian)
        scale = np.sqrt(np.maximum(np.diag(normal), 1e-300))
        values, vectors = np.linalg.eigh(normal / np.outer(scale, scale))
        if not values[0] * MAX_CONDITION > values[-1]:
            raise UndeterminedError(FitCode.CAMERA_UNDETERMINED)
        root = vectors / np.sqrt(values) / scale[:, None]
        return root @ root.T

    @cached_property
    def gain(self) -> Floats:
        """(13, 2n): how far each parameter moves when a dot's place on the target moves."""
        gain = np.zeros((len(self.camera), 2 * len(self.sightings)))
        gain[self.free] = (self.weighted_jacobian @ self.covariance[:, : len(self.free)]).T
        return gain


def dense(matrix: Matrix) -> Floats:
    return matrix if isinstance(matrix, np.ndarray) else matrix.toarray()


def scaled_rows(matrix: Matrix, factors: Floats) -> Matrix:
    if isinstance(matrix, np.ndarray):
        return matrix * factors[:, None]
    return matrix.multiply(factors[:, None]).tocsr()


def row_blocks(rows: Matrix, middle: Floats) -> Floats:
    """The 2 x 2 blocks on the diagonal of rows @ middle @ rows.T, without forming it."""
    step = 2 * max(1, 1_000_000 // len(middle))
    blocks = []
    for first in range(0, rows.shape[0], step):
        some = rows[first : first + step]
        left, right = (dense(part).reshape(-1, 2, len(middle)) for part in (some @ middle, some))
        blocks.append(left @ right.transpose(0, 2, 1))
    return np.concatenate(blocks)


def first_guess(sightings: Sightings, spread: Spread, free: list[int], camera: Floats) -> Adjustment:
    """Start from `camera`, with each view's pose from the rigid motion that fits it best."""
    world = to_world(camera, sightings.pixels) @ np.array([1, 1j])
    nominal = sightings.nominal @ np.array([1, 1j])
    poses = []
    for view in range(sightings.view.max() + 1):
        seen, expected = world[sightings.view == view], nominal[sightings.view == view]
        angle = np.angle(np.vdot(expected - expected.mean(), seen - seen.mean()))
        shift = seen.mean() * np.exp(-1j * angle) - expected.mean()
        poses.append([angle, shift.real, shift.imag])
    return Adjustment(sightings, spread, free, camera, np.array(poses))


def adjust(start: Adjustment) -> Adjustment:
    """Gauss-Newton from `start`, halving any step that makes the fit worse."""
    now = start
    for _ in range(MAX_STEPS):
        gradient = now.jacobian.T @ now.weighted_residuals
        step = -now.covariance @ gradient
        if -step @ gradient < SETTLED_CHI_SQUARE * max(1.0, now.chi_square / max(now.dof, 1)):
            return now
        for _ in range(8):
            camera = now.camera.copy()
            camera[now.free] += step[: len(now.free)]
            poses = now.poses + step[len(now.free) :].reshape(-1, 3)
            trial = replace(now, camera=tie_origin(camera), poses=poses)
            if trial.chi_square < now.chi_square:
                break
            step /= 2
        else:
            return now
        now = trial
    raise UndeterminedError(FitCode.CAMERA_UNSETTLED)
