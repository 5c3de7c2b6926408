"""The Rosenblatt transformation of a mixture, in the order of its coordinates.

Given the earlier coordinates, the next one is again a normal mixture: each component's centre moves along its
regression line, and its weight is multiplied by how well it explained them. That is the paper's equations
12 to 14 with the integrals done exactly.
"""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from calibration.arrays import Floats
from stages.rosenblatt.kernel_series import KernelPools
from stages.rosenblatt.mixture import LOG_ROOT_TWO_PI, Mixture
from stages.rosenblatt.shared_quantiles import STEPS, SharedQuantiles
from stages.rosenblatt.univariate import Mixtures, standard_distances

# Points are taken in blocks of about this many point-component pairs, to stay in the processor's cache.
BLOCK_PAIRS = 50_000
# With fewer points than this in a block, the time goes into calling numpy.
MIN_BLOCK_POINTS = 16
# Sharing the first variable's quantiles costs as much as searching for this many.
SHARED_FROM_POINTS = 2 * STEPS


class _Conditional:
    """One coordinate given the earlier ones."""

    def __init__(self, mixture: Mixture, axis: int) -> None:
        rows = mixture.inverse_factors[mixture.shapes, axis]
        self.shapes = mixture.shapes
        self.pooled = mixture.size > len(mixture.factors)
        self.widths = 1 / rows[:, axis, None]
        self.log_widths = np.log(self.widths)
        self.intercepts = np.einsum("ki,ki->k", rows, mixture.means)[:, None] * self.widths
        self.lines = np.asfortranarray(np.hstack([self.intercepts, -rows[:, :axis] * self.widths]))

    def centres(self, earlier: Floats) -> Floats:
        """(components, points), from the earlier coordinates (axis, points)."""
        if not len(earlier):
            return self.intercepts
        many_components = len(self.lines) > earlier.shape[1]
        padded = np.vstack([np.ones(earlier.shape[1]), earlier])
        return (padded.T @ self.lines.T).T if many_components else self.lines @ padded

    def reweighted(self, log_weights: Floats, centres: Floats, x: Floats) -> Floats:
        """The log weights once this coordinate is known to be x."""
        distances = standard_distances(x, centres, self.widths)
        distances *= distances
        distances *= -0.5
        distances -= self.log_widths
        distances += log_weights
        return distances

    @cached_property
    def _pools(self) -> KernelPools:
        return KernelPools(self.intercepts[:, 0], self.widths[:, 0], self.shapes)

    def score(self, mixtures: Mixtures, x: Floats) -> Floats:
        return self._pools.score(mixtures, x) if self.pooled else mixtures.score(x)

    def quantile(self, mixtures: Mixtures, target: Floats) -> Floats:
        return self._pools.quantile(mixtures, target) if self.pooled else mixtures.quantile(target)


class Transformation:
    """All methods take arrays (points, r) in the mixture's own coordinates."""

    def __init__(self, mixture: Mixture) -> None:
        self._log_weights = mixture.log_weights[:, None]
        self._conditionals = [_Conditional(mixture, axis) for axis in range(mixture.dimension)]

    def _blocks(self, points: Floats) -> Iterator[tuple[slice, Floats]]:
        size = max(BLOCK_PAIRS // len(self._log_weights), MIN_BLOCK_POINTS)
        for start in range(0, len(points), size):
            rows = slice(start, start + size)
            yield rows, np.ascontiguousarray(points[rows].T)

    def forward(self, points: Floats) -> Floats:
        """The paper's equation 2: the normal score of each coordinate, given the earlier ones."""
        scores = np.empty_like(points)
        for rows, block in self._blocks(points):
            log_weights = self._log_weights
            for axis, conditional in enumerate(self._conditionals):
                mixtures = Mixtures.of(log_weights, conditional.centres(block[:axis]), conditional.widths)
                scores[rows, axis] = conditional.score(mixtures, block[axis])
                log_weights = conditional.reweighted(log_weights, mixtures.centres, block[axis])
        return scores

    @cached_property
    def _first_quantiles(self) -> SharedQuantiles:
        first = self._conditionals[0]
        return SharedQuantiles(Mixtures.of(self._log_weights, first.intercepts, first.widths))

    def inverse(self, scores: Floats) -> Floats:
        """The paper's equations 18 to 20: solve for one coordinate after another."""
        points = np.empty_like(scores)
        share_first = len(scores) > SHARED_FROM_POINTS and not self._conditionals[0].pooled
        for rows, targets in self._blocks(scores):
            block = np.empty_like(targets)
            log_weights = self._log_weights
            for axis, conditional in enumerate(self._conditionals):
                mixtures = Mixtures.of(log_weights, conditional.centres(block[:axis]), conditional.widths)
                if axis == 0 and share_first:
                    block[axis] = self._first_quantiles.quantile(targets[axis])
                else:
                    block[axis] = conditional.quantile(mixtures, targets[axis])
                if axis + 1 < len(block):
                    log_weights = conditional.reweighted(log_weights, mixtures.centres, block[axis])
            points[rows] = block.T
        return points

    def logpdf(self, points: Floats) -> Floats:
        """The paper's equation 4: the joint density as the product of the conditional ones."""
        values = np.empty(len(points))
        for rows, block in self._blocks(points):
            log_weights = self._log_weights
            for axis, conditional in enumerate(self._conditionals):
                log_weights = conditional.reweighted(log_weights, conditional.centres(block[:axis]), block[axis])
            largest = log_weights.max(axis=0)
            values[rows] = largest + np.log(np.exp(log_weights - largest).sum(axis=0))
        return values - len(self._conditionals) * LOG_ROOT_TWO_PI
