"""Mean and covariance of linear functions of a normal mixture, some of them passed through an inverse warp.

Within a component each variable is a function of one normal. Two such functions have the covariance
Σ aₘ bₘ ρᵐ, where a and b are their Hermite coefficients (Mehler's formula), so no integral is two-dimensional.
"""

from collections.abc import Mapping
from functools import cache

import numpy as np

from calibration.arrays import Floats
from stages.rosenblatt.mixture import Mixture
from stages.rosenblatt.warp import Warp

# Normal scores. They reach so far because the variance of a long tail lies many standard deviations out.
NODES = np.linspace(-16, 16, 1025)
HERMITE_TERMS = 64


@cache
def _quadrature() -> tuple[Floats, Floats]:
    """The weight of each node, and that times the orthonormal Hermite polynomials from degree 1 (nodes, terms)."""
    weights = np.exp(-0.5 * NODES**2)
    weights /= weights.sum()
    norms = np.cumprod(np.sqrt(np.arange(1.0, HERMITE_TERMS + 1)))
    return weights, weights[:, None] * np.polynomial.hermite_e.hermevander(NODES, HERMITE_TERMS)[:, 1:] / norms


def warped_moments(
    mixture: Mixture, offset: Floats, loading: Floats, warps: Mapping[int, Warp]
) -> tuple[Floats, Floats]:
    """Of `offset` + `loading` y, with the rows in `warps` unwarped, and left in scales from their centres."""
    weights, hermite = _quadrature()
    means = offset + mixture.means @ loading.T
    factors = loading @ mixture.factors[mixture.shapes]
    widths = np.linalg.norm(factors, axis=2)
    directions = factors / widths[..., None]
    correlations = directions @ directions.swapaxes(1, 2)
    variances, series = widths**2, np.zeros((HERMITE_TERMS, *widths.shape))
    series[0] = widths
    for row, warp in warps.items():
        values = warp.scales_from_centre(means[:, row, None] + widths[:, row, None] * NODES)
        means[:, row] = values @ weights
        values -= means[:, row, None]
        variances[:, row], series[:, :, row] = values**2 @ weights, (values @ hermite).T
    within = np.zeros_like(correlations)
    for term in series[::-1]:
        within = (within + term[:, :, None] * term[:, None, :]) * correlations
    rows = np.arange(len(offset))
    within[:, rows, rows] = variances
    mean = mixture.weights @ means
    offsets = means - mean
    return mean, np.tensordot(mixture.weights, within, 1) + (offsets.T * mixture.weights) @ offsets
