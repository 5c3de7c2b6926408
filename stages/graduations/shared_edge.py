"""The edge that all lines of a sharp frame share, in more detail than the pixels hold.

A line that is nearly upright meets the pixels at one phase, and cannot tell detail finer than they are from a
shift. Its fellows meet them at other phases. So one edge is fitted to both sides of all lines, as a spectrum
with a prior, while each line keeps its own place, width, ground and depth. What few lines or phases leave
undetermined stays in the covariance.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy.linalg import block_diag

from calibration.arrays import Floats

# The spectrum is linear between these frequencies, in cycles a px.
FREQUENCIES = np.arange(13) * 0.125
# The share of its contrast that a sharp lens and small pixels may pass at each, as a standard deviation.
PASSED = np.array([1, 1, 1, 0.7, 0.5, 0.35, 0.2, 0.08, 0.02, 0.002, 0.0005, 0.0002, 0.0001])
# A spectrum is smooth over this many cycles a px, but for this share of its variance.
SMOOTH_OVER, ROUGH_SHARE = 0.3, 0.005
# The same of the part that is even about the edge, which partly coherent light adds; against PASSED.
EVEN_SHARE = 0.25
# Softer edges pass less beyond the pixels' limit: the share of PASSED against the blur in px.
BY_BLUR = ((0.5, 0.56, 0.65), (1.0, 0.5, 0.15))
MAX_BLUR_PX = BY_BLUR[0][-1]
# An edge that passes much at this frequency passes some at the pixels' own, which no set of phases can tell from
# a shift. The allowance for that, in px against the share passed; benchmarks/edge_bias.py checks it.
TELLING_FREQUENCY = 0.75
BEYOND_PRIOR_PX = ((0.09, 0.16, 0.24, 0.42, 1.0), (0.0, 0.0056, 0.008, 0.04, 0.16))
# Coma and focus change the lowest of these frequencies across the field, by about this much.
CHANGING, CHANGE = 5, 0.1
REACH_PX, FITTED_PX, STEP_PX = 6.0, 4.0, 1 / 512
# The levels of a column of pixels are never trusted to better than this share of the contrast.
LEAST_MISFIT = 0.002
COARSE = 8  # slopes are tabled at every so many steps
# Each line's ink has been scaled to a depth of 1, to about this.
DEPTH_SCATTER = 0.01
ROUNDS = 3


@dataclass(frozen=True)
class SharedEdge:
    edges: Floats  # (lines, 2), px
    field: Floats  # (lines,): from -1 to 1 across the frame
    coefficients: Floats
    covariance: Floats

    @property
    def beyond_prior_px(self) -> float:
        """How far an upright line may be off, where the edge is sharper than the prior allows."""
        passed = self.coefficients[FREQUENCIES.tolist().index(TELLING_FREQUENCY)]
        return float(np.interp(passed, *BEYOND_PRIOR_PX))

    def terms(self, places: Floats) -> Floats:
        """(lines, n, coefficients): what each coefficient adds to the ink at `places` (lines, n)."""
        return _terms(_tables()[0], _steps(places, self.edges), self.field)


def fit_shared_edge(
    places: Floats, ink: Floats, counts: Floats, edges: Floats, field: Floats, blur_px: float
) -> SharedEdge:
    """`ink` (lines, n) is the mean of `counts` pixels at `places`; `edges` (lines, 2) are where it passes a half."""
    near = (np.abs(places[..., None] - edges[:, None]).min(2) < FITTED_PX) & (counts > 0)
    kept = np.argsort(~near, axis=1, kind="stable")[:, : max(1, near.sum(1).max())]
    places, ink, weight = (np.take_along_axis(values, kept, 1) for values in (places, ink, counts * near))
    # Lines differ, and more rows do not average that away: each column of pixels counts once.
    columns = 2 * FITTED_PX + np.minimum(edges[:, 1:] - edges[:, :1], 2 * FITTED_PX)
    weight = weight * columns / np.maximum(weight.sum(1, keepdims=True), 1e-9)

    passed = PASSED * np.where(FREQUENCIES > 0.6, np.interp(blur_px, *BY_BLUR), 1)
    alike = (1 - ROUGH_SHARE) * np.exp(-0.5 * (np.subtract.outer(FREQUENCIES, FREQUENCIES) / SMOOTH_OVER) ** 2)
    prior = np.outer(passed, passed) * (alike + ROUGH_SHARE * np.eye(len(passed)))
    precision = np.linalg.inv(block_diag(prior, EVEN_SHARE**2 * prior[1:, 1:], CHANGE**2 * np.eye(2 * CHANGING - 2)))
    coefficients = np.zeros(len(precision))
    coefficients[: len(FREQUENCIES)] = np.exp(-2 * (np.pi * blur_px * FREQUENCIES) ** 2)
    (values, slopes), variance = _tables(), 0.01**2
    for _ in range(ROUNDS):
        steps = _steps(places, edges)
        terms = _terms(values, steps, field)
        model = terms @ coefficients
        left, right = (slopes @ coefficients[: slopes.shape[1]])[steps // COARSE]
        own = np.stack([-left, right, model, np.ones_like(model), places], axis=2)
        # Each line's own unknowns are eliminated first.
        both = np.concatenate([own, terms, (ink - model)[..., None]], axis=2)
        products = (both * weight[..., None]).transpose(0, 2, 1) @ both
        taken = np.linalg.solve(
            products[:, :5, :5] + np.diag([0, 0, variance / DEPTH_SCATTER**2, 0, 0]) + 1e-9 * np.eye(5),
            products[:, :5, 5:],
        )
        left_over = np.sum(products[:, 5:, 5:] - products[:, 5:, :5] @ taken, axis=0)
        normal, gradient = left_over[:-1, :-1], left_over[:-1, -1]
        for _ in range(3):
            covariance = np.linalg.inv(normal / variance + precision)
            change = covariance @ (gradient / variance - precision @ coefficients)
            misfit = left_over[-1, -1] - change @ (2 * gradient - normal @ change)
            spare = weight.sum() - 5 * len(edges) - np.vdot(covariance, normal) / variance
            variance = max(misfit, 0) / max(spare, 1) + LEAST_MISFIT**2
        moves = taken[..., -1] - taken[..., :-1] @ change
        coefficients, edges = coefficients + change, edges + moves[:, :2].clip(-0.2, 0.2)
    return SharedEdge(edges, field, coefficients, covariance)


def _steps(places: Floats, edges: Floats) -> Floats:
    """(2, lines, n): the tables' rows for the distance inside each edge."""
    inside = np.array([places - edges[:, :1], edges[:, 1:] - places])
    return ((inside.clip(-REACH_PX, REACH_PX) + REACH_PX) / STEP_PX + 0.5).astype(np.intp)


def _terms(table: Floats, steps: Floats, field: Floats) -> Floats:
    left, right = table[steps]
    # Focus changes both sides of a line alike, and coma oppositely.
    right[..., 1 - CHANGING :] *= -1
    left += right
    left[..., 2 - 2 * CHANGING :] *= field[:, None, None]
    return left


@cache
def _tables() -> tuple[Floats, Floats]:
    """(steps, coefficients): each coefficient's share in an edge, and its slope."""
    inside = np.linspace(-REACH_PX, REACH_PX, round(2 * REACH_PX / STEP_PX) + 1)
    fine = (np.arange(130) + 0.5) * 0.0125
    hats = np.maximum(1 - np.abs(fine[:, None] - FREQUENCIES) / FREQUENCIES[1], 0) * (0.0125 / np.pi / fine)[:, None]
    odd, even = (wave(2 * np.pi * np.outer(inside, fine)) @ hats for wave in (np.sin, np.cos))
    table = np.hstack([odd, even[:, 1:], odd[:, 1:CHANGING], even[:, 1:CHANGING]])
    # Fine detail fades out before the table ends.
    fade = np.cos(np.pi / 2 * np.clip((np.abs(inside) - FITTED_PX) / (REACH_PX - FITTED_PX), 0, 1))[:, None] ** 2
    table = fade * table + (1 - fade) * np.where(inside[:, None] < 0, table[0], table[-1])
    return table.astype(np.float32), np.gradient(table[:, : 2 - 2 * CHANGING], STEP_PX, axis=0)[::COARSE].copy()
