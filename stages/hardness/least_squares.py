"""Ordinary and weighted total least squares, in the parameters of a `Design`."""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import solve_triangular
from scipy.optimize import brentq, least_squares

from calibration.arrays import Floats

# The solver stops on the sum of squares, which fixes half the digits; Gauss-Newton steps add the rest.
POLISHING_STEPS = 8
# A fit has converged when a further step would move it by less than this many standard uncertainties.
CONVERGED_STEP = 1e-3
POLISHED_STEP = 1e-10
# The search for unexplained variance ends at 4⁻¹⁰ of the residual variance, where it no longer matters.
VARIANCE_SEARCH_STEPS = 10


@dataclass(frozen=True)
class Solution:
    """A fit, linearised at its minimum. Rows are whitened: divided by their standard deviation."""

    parameters: Floats
    matrix: Floats  # (rows, parameters), whitened, at the adjusted factors
    residuals: Floats  # (rows,), whitened
    row_scale: Floats  # (rows,): what each row was divided by
    influence: Floats  # (parameters, rows): the change of each parameter with each whitened response
    propagation: Floats  # (parameters, any): P such that P Pᵀ is the covariance from unit whitened errors
    converged: bool = True

    @property
    def dof(self) -> int:
        return self.matrix.shape[0] - self.matrix.shape[1]

    @property
    def chi_squared(self) -> float:
        return float(self.residuals @ self.residuals)

    @property
    def mean_square(self) -> float:
        return self.chi_squared / self.dof


def ordinary_fit(matrix: Floats, response: Floats) -> Solution:
    """Least squares by QR, refined once against the rounding of a large mean response."""
    influence = _pseudoinverse(matrix)
    parameters = influence @ response
    parameters += influence @ (response - matrix @ parameters)
    residuals = response - matrix @ parameters
    return Solution(parameters, matrix, residuals, np.ones(len(response)), influence, influence)


def total_fit(matrix: Floats, variances: Floats, response: Floats, response_variance: Floats) -> Solution:
    """Weighted total least squares with independent errors: minimise Σ r² / (u²(y) + Σ b² u²(x))."""

    def linearise(parameters: Floats) -> tuple[Floats, Floats, Floats]:
        scale = np.sqrt(response_variance + variances @ parameters**2)
        residuals = (response - matrix @ parameters) / scale
        adjusted = matrix + (residuals / scale)[:, None] * variances * parameters
        return residuals, adjusted / scale[:, None], scale

    parameters = ordinary_fit(matrix, response).parameters
    if variances.any():
        parameters = least_squares(
            lambda trial: linearise(trial)[0],
            parameters,
            jac=lambda trial: -linearise(trial)[1],
            method="lm",
            x_scale="jac",
            ftol=1e-14,
            xtol=1e-14,
        ).x
    # With exact factors the problem is linear, and the first step solves it.
    for _ in range(POLISHING_STEPS):
        residuals, whitened, scale = linearise(parameters)
        influence = _pseudoinverse(whitened)
        step = influence @ residuals
        step_size = float(np.linalg.norm(whitened @ step))
        if step_size < POLISHED_STEP:
            break
        parameters = parameters + step
    propagation = influence
    if variances.any():
        propagation = _propagation(matrix, variances, response_variance, parameters, residuals / scale, scale)
    return Solution(parameters, whitened, residuals, scale, influence, propagation, step_size < CONVERGED_STEP)


def unexplained_variance(matrix: Floats, variances: Floats, response: Floats, response_variance: Floats) -> float:
    """The variance to add to every response for χ² to equal its degrees of freedom (Paule and Mandel)."""
    ordinary = ordinary_fit(matrix, response)

    def excess(added: float) -> float:
        return total_fit(matrix, variances, response, response_variance + added).chi_squared - ordinary.dof

    # From above, because a total fit with far too little variance in the response may have no minimum.
    rounding = (np.finfo(float).eps * np.abs(response).max()) ** 2
    high = 2 * ordinary.mean_square + rounding
    for _ in range(VARIANCE_SEARCH_STEPS):
        if excess(high / 4) > 0:
            return float(brentq(excess, high / 4, high, xtol=high * 1e-9)) if excess(high) < 0 else high
        high /= 4
    return high


def _pseudoinverse(matrix: Floats) -> Floats:
    orthogonal, triangular = np.linalg.qr(matrix)
    return solve_triangular(triangular, orthogonal.T, check_finite=False)


def _propagation(
    matrix: Floats,
    variances: Floats,
    response_variance: Floats,
    parameters: Floats,
    multipliers: Floats,
    scale: Floats,
) -> Floats:
    """The GUM's law of propagation through the condition for a minimum, one column an uncertain input."""
    by_response = (matrix + 2 * multipliers[:, None] * variances * parameters) / scale[:, None] ** 2
    hessian = (by_response.T * scale**2) @ by_response - np.diag(multipliers**2 @ variances)
    columns = [by_response.T * np.sqrt(response_variance)]
    for column in np.flatnonzero(variances.any(axis=0)):
        by_factor = -parameters[column] * by_response
        by_factor[:, column] += multipliers
        columns.append(by_factor.T * np.sqrt(variances[:, column]))
    return np.linalg.solve(hessian, np.hstack(columns))
