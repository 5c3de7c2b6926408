"""The residuals of a fit, split into scatter among repeats and departure of the points from the plane."""

from dataclasses import dataclass

import numpy as np
from scipy import special
from scipy.linalg import orth

from calibration.arrays import Floats
from stages.hardness.experiment import Design
from stages.hardness.least_squares import Solution
from stages.hardness.points import Points

# Singular values below this part of the largest are rounding: the direction is not in the design.
RANK_TOLERANCE = 1e-10


@dataclass(frozen=True)
class Scatter:
    """An analysis of variance in whitened units. A mean square without degrees of freedom is zero."""

    repeat_square: float
    repeat_dof: int
    misfit_square: float
    misfit_dof: int
    misfit_effective_dof: float  # fewer than misfit_dof where points weigh unequally
    misfit_gain: float  # what a unit variance of the points about the plane adds to misfit_square
    point_squares: Floats  # (points,): each point's own mean square among its repeats
    shift_to_means: Floats  # (parameters,): how the fit would move if it saw only the points' means

    @property
    def is_split(self) -> bool:
        return self.repeat_dof > 0 and self.misfit_dof > 0

    @property
    def misfit_probability(self) -> float | None:
        """The chance of so large a lack of fit if the plane were true (the F test)."""
        if not self.is_split:
            return None
        if self.repeat_square == 0:
            return float(self.misfit_square == 0)
        return float(special.fdtrc(self.misfit_dof, self.repeat_dof, self.misfit_square / self.repeat_square))


def split_scatter(design: Design, solution: Solution, points: Points) -> Scatter:
    """Project the fit on what points and sectors can explain; the rest is repeatability."""
    root_weights = 1 / solution.row_scale
    point_weights = points.sums(root_weights**2)
    loading = root_weights / np.sqrt(point_weights)[points.index]  # the rows of an orthonormal basis

    def between(columns: Floats) -> Floats:
        return points.sums(loading[:, None] * columns)

    def within(columns: Floats) -> Floats:
        return columns - loading[:, None] * between(columns)[points.index]

    sector_columns = solution.matrix[:, design.factor_columns.stop :]
    directions, sizes, _ = np.linalg.svd(within(sector_columns), full_matrices=False)
    sector_basis = directions[:, sizes > RANK_TOLERANCE * np.linalg.norm(sector_columns)]

    augmented = np.column_stack([solution.matrix, solution.residuals])
    explained = np.vstack([between(augmented), sector_basis.T @ augmented])
    left_over = within(augmented) - sector_basis @ (sector_basis.T @ augmented)

    plane = orth(explained[:, :-1], rcond=RANK_TOLERANCE)
    misfit = explained[:, -1] - plane @ (plane.T @ explained[:, -1])
    misfit_dof = len(plane) - plane.shape[1]
    at_points = plane[: len(point_weights)]
    leverage = np.sum(at_points**2, axis=1)
    trace = float(point_weights @ (1 - leverage))
    if trace < RANK_TOLERANCE * point_weights.sum():  # the plane passes through every point
        misfit_dof = 0
    trace_of_square = point_weights**2 @ (1 - 2 * leverage)
    trace_of_square += np.sum(((at_points.T * point_weights) @ at_points) ** 2)

    repeat_dof = points.repeat_dof - sector_basis.shape[1]
    squares = points.sums(left_over[:, -1] ** 2)
    repeat_square = float(squares.sum() / repeat_dof) if repeat_dof else 0.0
    own_dof = (points.counts - 1) * repeat_dof / max(points.repeat_dof, 1)
    return Scatter(
        repeat_square=repeat_square,
        repeat_dof=repeat_dof,
        misfit_square=float(misfit @ misfit / misfit_dof) if misfit_dof else 0.0,
        misfit_dof=misfit_dof,
        misfit_effective_dof=float(np.clip(trace**2 / trace_of_square, 1, misfit_dof)) if misfit_dof else 0.0,
        misfit_gain=trace / misfit_dof if misfit_dof else 0.0,
        point_squares=np.divide(squares, own_dof, out=np.full(len(squares), repeat_square), where=own_dof > 0),
        shift_to_means=np.linalg.lstsq(explained[:, :-1], explained[:, -1], rcond=RANK_TOLERANCE)[0],
    )


def unequal_repeatability_probability(scatter: Scatter, points: Points) -> float:
    """The chance that one point stands out so far if all scatter alike (Cochran's test, by Bonferroni)."""
    repeated = points.counts > 1
    if repeated.sum() < 2 or scatter.repeat_square == 0:
        return 1.0
    dof = (points.counts[repeated] - 1) * scatter.repeat_dof / points.repeat_dof
    shares = scatter.point_squares[repeated] * dof / (scatter.repeat_square * scatter.repeat_dof)
    tails = special.betaincc(dof / 2, (scatter.repeat_dof - dof) / 2, shares.clip(0, 1))
    return min(1.0, float(tails.min() * len(tails)))
