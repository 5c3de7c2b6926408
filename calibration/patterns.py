"""Patterns in an adjustment's residuals: what further terms would explain, and whether neighbours agree."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from calibration import special
from calibration.adjustment import Adjustment, Matrix, dense
from calibration.arrays import Floats, Ints, Mask, monomials

# A term of which the fit leaves less than this share of the variance is one of the fit's own.
OWN_TERM_SHARE = 1e-8
# Fewer spare degrees of freedom than this cannot judge a pattern.
MIN_SPARE_DOF = 6
# (dots needed, degree) of the polynomial that stands for any smooth pattern.
DEGREES = ((150, 5), (0, 3))
# A neighbour agrees with a dot if their residuals differ by less than this share of the dot's own.
AGREEMENT = 0.6
# Neighbours' errors count as alike when their correlation is this many standard errors above zero.
CORRELATION_DEVIATIONS = 3.5
_STEPS = np.array([1, 2**20, 2**40])


@dataclass(frozen=True)
class FurtherTerms:
    """The normal equations of further terms, with the fit's own unknowns eliminated."""

    normal: Floats
    gradient: Floats
    sizes: Floats  # of the terms before that elimination
    chi_square: float
    dof: int

    @classmethod
    def of(cls, fit: Adjustment, columns: Matrix) -> "FurtherTerms":
        """`columns` (2n, m) are the terms' values in each row of the fit."""
        whole, shared = dense(columns.T @ fit.weighted(columns)), dense(columns.T @ fit.weighted_jacobian)
        through = shared @ fit.covariance
        gradient = columns.T @ fit.weighted_residuals - through @ fit.gradient
        return cls(whole - through @ shared.T, gradient, np.sqrt(np.diag(whole)) + 1e-300, fit.chi_square, fit.dof)

    def fitted(self, which: Ints | None = None) -> "Pattern":
        """What these terms, or some of them, would explain."""
        which = np.arange(len(self.gradient)) if which is None else which
        sizes = self.sizes[which]
        values, vectors = np.linalg.eigh(self.normal[np.ix_(which, which)] / np.outer(sizes, sizes))
        new = values > OWN_TERM_SHARE
        root = vectors[:, new] / np.sqrt(values[new]) / sizes[:, None]
        scores = self.gradient[which] @ root
        gain = float(scores @ scores)
        return Pattern(root @ scores, gain, int(new.sum()), max(self.chi_square - gain, 1e-12), self.dof - new.sum())


@dataclass(frozen=True)
class Pattern:
    amounts: Floats
    gain: float  # by which chi-square would fall
    rank: int
    left: float  # of chi-square
    spare: int  # degrees of freedom

    def chance(self, beyond: "Pattern | None" = None) -> float:
        """Of so large a gain from scatter alone; or of so much more than that of some of the terms."""
        gain, rank = (self.gain - beyond.gain, self.rank - beyond.rank) if beyond else (self.gain, self.rank)
        if self.spare < MIN_SPARE_DOF or rank < 1:
            return 1.0
        return float(special.fdtrc(rank, self.spare, max(gain, 0.0) / rank / (self.left / self.spare)))


def left_by(fit: Adjustment, explained: Floats) -> Floats:
    """The residuals (n, 2) once `explained` (2n,) is taken off and the fit's own unknowns have followed."""
    followed = fit.jacobian @ (fit.covariance @ (fit.weighted_jacobian.T @ explained))
    return fit.residuals - (explained - followed).reshape(-1, 2)


def smooth_terms(pixels: Floats, dots: int) -> Floats:
    """(2n, m): polynomials over the image in x and in y, as supple as that many `dots` allow."""
    degree = next(degree for needed, degree in DEGREES if dots >= needed)
    centred = pixels - pixels.mean(0)
    u, v = (centred / np.abs(centred).max()).T
    powers = monomials(u, v, degree)[:, 3:]
    columns = np.zeros((len(pixels), 2, 2, powers.shape[1]))
    columns[:, 0, 0] = columns[:, 1, 1] = powers
    return columns.reshape(2 * len(pixels), -1)


def neighbours(places: Ints, steps: Sequence[tuple[int, int]]) -> Ints:
    """(steps, n): for each of `places` (n, 3: column, row and a label of their grid), the one a step away, or -1."""
    keys = (places - places.min(0) + 1) @ _STEPS
    order = np.argsort(keys)
    wanted = keys + (np.array(steps) @ _STEPS[:2])[:, None]
    found = order[np.searchsorted(keys[order], wanted).clip(max=len(keys) - 1)]
    return np.where(keys[found] == wanted, found, -1)


def shared_with_neighbours(places: Ints, errors: Floats) -> Mask:
    """Which errors (n, 2) two or more of the eight dots around have too. An outlier's stands alone."""
    around, moves = neighbours(places, [(i, j) for i in (-1, 0, 1) for j in (-1, 0, 1) if i or j]), errors @ [1, 1j]
    return ((around >= 0) & (np.abs(moves[around] - moves) < AGREEMENT * np.abs(moves))).sum(0) >= 2


def neighbour_correlation(places: Ints, errors: Floats, repeats: int = 1) -> Floats:
    """The correlation of errors (n, 2) between dots side by side, and between dots one above the other.

    Each dot may be listed `repeats` times. A value that chance explains is 0.
    """
    correlations = np.zeros(2)
    for axis, neighbour in enumerate(neighbours(places, [(1, 0), (0, 1)])):
        one, other = errors.compress(neighbour >= 0, axis=0).T, errors.take(neighbour[neighbour >= 0], axis=0).T
        # Each coordinate alone: a column that is out of place moves x only.
        size = np.sqrt(np.vecdot(one, one) * np.vecdot(other, other)) + 1e-300
        each = np.vecdot(one, other) / size
        deviations = each * math.sqrt(one.shape[1] / repeats)
        correlations[axis] = np.max(np.where(deviations > CORRELATION_DEVIATIONS, each, 0))
    return correlations
