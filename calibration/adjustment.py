"""Weighted least squares for the camera, each view's pose and each dot's own error.

A dot's error is an unknown with a prior. It is eliminated in closed form, which leaves a small system whether
the dot is seen once or in many views. Further unknowns of the target, such as its strain or the step at a seam, are
linear terms; and the stage's readings, where they count as lengths, are further observations of the poses.
"""

from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any

import numpy as np

from calibration.arrays import Floats, Ints, Mask
from calibration.camera_model import by_parameter, rigid_motions, tie_origin, to_world, turned
from calibration.codes import FitCode
from calibration.findings import Refusal
from calibration.view_positions import ViewPositions

MAX_STEPS = 25
# A step that lowers chi-square by less than this moves nothing by more than 1 % of its uncertainty.
SETTLED_CHI_SQUARE = 1e-4
# Beyond this condition number of the scaled normal matrix, rounding decides some parameter.
MAX_CONDITION = 1e13

Matrix = Any  # a dense array for one view, a scipy sparse array for several


class UndeterminedError(Refusal):
    """The dots do not determine every parameter."""


@dataclass(frozen=True)
class DotImages:
    """One row for each time that a dot was seen in a view."""

    pixels: Floats  # (n, 2)
    indices: Ints  # (n, 2): column and row on the target
    nominal: Floats  # (n, 2), mm in the target's frame
    noise: Floats  # mm: the standard uncertainty of locating it in the image, along each axis
    view: Ints  # from 0, none skipped
    grid: Ints  # equal where the indices count on one grid, so that equal indices are one physical dot
    terms: Floats  # (n, 2, k): how the nominal places move with further unknowns of the target

    @classmethod
    def on_grid(
        cls, pixels: Floats, indices: Ints, pitch_mm: float, noise: Floats, view: Ints, *, one_grid: bool
    ) -> "DotImages":
        """Without `one_grid`, each view counts its dots afresh."""
        return cls(pixels, indices, indices * pitch_mm, noise, view, view * (not one_grid), np.zeros((len(view), 2, 0)))

    def __len__(self) -> int:
        return len(self.pixels)

    def only(self, kept: Mask | Ints) -> "DotImages":
        return DotImages(*(getattr(self, each.name)[kept] for each in fields(self)))

    def with_terms(self, terms: Floats) -> "DotImages":
        return replace(self, terms=np.concatenate([self.terms, terms], axis=2))

    @cached_property
    def places(self) -> Ints:
        """(n, 3): column, row and grid."""
        return np.column_stack([self.indices, self.grid])

    @cached_property
    def firsts(self) -> Ints:
        """For each physical dot, its first row."""
        return np.unique(self.group, return_index=True)[1]

    @cached_property
    def group(self) -> Ints:
        """Numbers from 0, equal for images of one physical dot."""
        return np.unique((self.places - self.places.min(0)) @ [1, 2**20, 2**40], return_inverse=True)[1]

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
    """The problem linearised at one camera and set of poses. Matrix rows run x, y of each dot image in turn."""

    dots: DotImages
    spread: Spread
    free: list[int]  # the camera parameters that are fitted
    camera: Floats
    poses: Floats  # (views, 3): the target's angle in the camera's frame, and its shift in its own frame
    amounts: Floats  # (k,): of the dots' terms
    stage: ViewPositions | None = None

    @property
    def _turns_back(self) -> Floats:
        """The angle from the camera's frame to the target's: one for each dot, or one for all."""
        return -self.poses[self.dots.view if len(self.poses) > 1 else [0], 0]

    @cached_property
    def in_target_frame(self) -> Floats:
        return turned(to_world(self.camera, self.dots.pixels), self._turns_back)

    @cached_property
    def on_target(self) -> Floats:
        return self.in_target_frame - self.poses[:, 1:].take(self.dots.view, axis=0)

    @cached_property
    def residuals(self) -> Floats:
        """(n, 2), mm: where each dot was seen, less its nominal place. Its own error is still in it."""
        return self.on_target - self.dots.nominal - np.tensordot(self.dots.terms, self.amounts, 1)

    @cached_property
    def jacobian(self) -> Matrix:
        view, rows = self.dots.view, 2 * len(self.dots)
        by_camera = by_parameter(self.camera, self.dots.pixels, self.free, turn=self._turns_back)
        parts = [by_camera, -self.dots.terms, -rigid_motions(self.in_target_frame)]
        # Column by column in memory, as numpy is quick only along a long axis.
        dense = np.concatenate([part.transpose(2, 0, 1) for part in parts]).reshape(-1, rows).T
        if len(self.poses) == 1:
            return dense
        from scipy import sparse

        columns = np.tile(np.arange(dense.shape[1]), (rows, 1))
        columns[:, -3:] += 3 * np.repeat(view, 2)[:, None]
        starts = np.arange(rows + 1) * dense.shape[1]
        return sparse.csr_array((dense.ravel(), columns.ravel(), starts), (rows, self.unknowns))

    @property
    def unknowns(self) -> int:
        return len(self.free) + len(self.amounts) + self.poses.size

    @cached_property
    def stage_scores(self) -> Floats:
        return self.stage.scores(self.poses) if self.stage else np.zeros(0)

    @cached_property
    def stage_jacobian(self) -> Floats:
        jacobian = np.zeros((len(self.stage_scores), self.unknowns))
        if self.stage:
            jacobian[:, -self.poses.size :] = self.stage.by_pose(self.poses)
        return jacobian

    @cached_property
    def weights(self) -> Floats:
        """Of each row, for the noise of locating the dot."""
        return np.repeat(1 / (self.dots.noise**2 + self.spread.extra_noise**2), 2)

    @cached_property
    def dot_rows(self) -> Ints:
        """For each row, which coordinate of which dot it sees."""
        return (2 * self.dots.group[:, None] + np.arange(2)).ravel()

    @cached_property
    def dot_weights(self) -> Floats:
        return np.bincount(self.dot_rows, self.weights)

    @cached_property
    def shrinkage(self) -> Floats:
        """For each coordinate of each dot, its error's variance once the camera and poses are known."""
        return self.spread.dot**2 / (1 + self.spread.dot**2 * self.dot_weights)

    def summed_by_dot(self, rows: Matrix) -> Matrix:
        """Add up the rows (2n, m) that see the same coordinate of the same dot."""
        if not self.dots.shares_dots:
            return rows[np.argsort(self.dot_rows)]
        from scipy import sparse

        count = len(self.dot_rows)
        return sparse.csr_array((np.ones(count), (self.dot_rows, np.arange(count)))) @ rows

    def weighted(self, rows: Matrix) -> Matrix:
        """The inverse covariance of all dots, times `rows` (2n, m)."""
        if not self.dots.shares_dots:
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
        return float(self.residuals.ravel() @ self.weighted_residuals + self.stage_scores @ self.stage_scores)

    @cached_property
    def gradient(self) -> Floats:
        return self.jacobian.T @ self.weighted_residuals + self.stage_jacobian.T @ self.stage_scores

    @property
    def dof(self) -> int:
        return 2 * len(self.dots) - self.unknowns + (self.stage.dof if self.stage else 0)

    @cached_property
    def covariance(self) -> Floats:
        """Of the free parameters, the terms' amounts, then the poses."""
        normal = dense(self.jacobian.T @ self.weighted_jacobian) + self.stage_jacobian.T @ self.stage_jacobian
        scale = np.sqrt(np.maximum(np.diag(normal), 1e-300))
        values, vectors = np.linalg.eigh(normal / np.outer(scale, scale))
        if not values[0] * MAX_CONDITION > values[-1]:
            raise UndeterminedError(FitCode.CAMERA_UNDETERMINED)
        root = vectors / np.sqrt(values) / scale[:, None]
        return root @ root.T

    @cached_property
    def gain(self) -> Floats:
        """(13 + k, 2n): how far each parameter and amount moves when a dot's place on the target moves."""
        return self._gain(self.weighted_jacobian)

    @cached_property
    def stage_gain(self) -> Floats:
        """(13 + k, 2 views): the same, when a reading moves by its own noise."""
        return self._gain(self.stage_jacobian)

    def _gain(self, weighted_jacobian: Matrix) -> Floats:
        fitted = [*self.free, *range(len(self.camera), len(self.camera) + len(self.amounts))]
        gain = np.zeros((len(self.camera) + len(self.amounts), weighted_jacobian.shape[0]))
        gain[fitted] = (weighted_jacobian @ self.covariance[:, : len(fitted)]).T
        return gain

    def with_spread(self, spread: Spread) -> "Adjustment":
        other = replace(self, spread=spread)
        vars(other).update(jacobian=self.jacobian, residuals=self.residuals)  # costly, and free of the weights
        return other

    def with_terms(self, terms: Floats) -> "Adjustment":
        """With further unknowns of the target, (n, 2, m), which start from zero."""
        return replace(self, dots=self.dots.with_terms(terms), amounts=np.r_[self.amounts, np.zeros(terms.shape[2])])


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
        blocks.append(np.vecdot(left[:, :, None], right[:, None]))
    return np.concatenate(blocks)


def first_guess(dots: DotImages, spread: Spread, free: list[int], camera: Floats) -> Adjustment:
    """Start from `camera`, with each view's pose from the rigid motion that fits it best."""
    world = to_world(camera, dots.pixels) @ np.array([1, 1j])
    nominal = dots.nominal @ np.array([1, 1j])
    poses = []
    for view in range(dots.view.max() + 1):
        seen, expected = world[dots.view == view], nominal[dots.view == view]
        angle = np.angle(np.vdot(expected - expected.mean(), seen - seen.mean()))
        shift = seen.mean() * np.exp(-1j * angle) - expected.mean()
        poses.append([angle, shift.real, shift.imag])
    return Adjustment(dots, spread, free, camera, np.array(poses), np.zeros(dots.terms.shape[2]))


def adjust(start: Adjustment) -> Adjustment:
    """Gauss-Newton from `start`, halving any step that makes the fit worse."""
    now = start
    for _ in range(MAX_STEPS):
        step = -now.covariance @ now.gradient
        if -step @ now.gradient < SETTLED_CHI_SQUARE * max(1.0, now.chi_square / max(now.dof, 1)):
            return now
        for _ in range(8):
            camera = now.camera.copy()
            of_camera, of_terms, of_poses = np.split(step, [len(now.free), len(step) - now.poses.size])
            camera[now.free] += of_camera
            poses = now.poses + of_poses.reshape(-1, 3)
            trial = replace(now, camera=tie_origin(camera), poses=poses, amounts=now.amounts + of_terms)
            if trial.chi_square < now.chi_square:
                break
            step /= 2
        else:
            return now
        now = trial
    raise UndeterminedError(FitCode.CAMERA_UNSETTLED)
