"""A fitted joint density in the units of the trials, and its Rosenblatt transformation."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg import solve_triangular
from scipy.special import ndtr, ndtri

from calibration.arrays import Floats, Ints, Mask
from calibration.findings import Refusal
from stages.rosenblatt.basis import triangular_basis
from stages.rosenblatt.codes import RosenblattCode as C
from stages.rosenblatt.mixture import Mixture
from stages.rosenblatt.transformation import Transformation
from stages.rosenblatt.warp import Warp
from stages.rosenblatt.warped_moments import warped_moments

Variable = str | int  # a name, or a column number from 0

# Standard deviations. Farther points are taken to lie here, where their squares are still finite.
FARTHEST = 1e100
# A constant or dependent variable may miss its value by this share of its standard deviation, or by this
# share of its size: as much as typing it with fewer digits would explain.
TIE_TOLERANCE = 1e-3
TIE_ROUNDING = 1e-12


def finite_rows(values: ArrayLike, subject: str) -> Floats:
    """`values` as floats of one or two dimensions; `subject` says in a refusal what they are."""
    try:
        if np.iscomplexobj(values):
            raise TypeError
        array = np.asarray(values, dtype=np.float64)
    except (TypeError, ValueError):
        raise Refusal(C.NOT_REAL_NUMBERS, subject=subject) from None
    if array.ndim not in (1, 2):
        raise Refusal(C.NOT_ROWS, subject=subject, shape=array.shape)
    if not np.isfinite(array).all():
        row = np.argwhere(~np.isfinite(array))[0, 0] + 1
        raise Refusal(C.NOT_FINITE, subject=subject, row=row)
    return array


def to_uniform(scores: Floats) -> Floats:
    """The paper's equation 3, kept off 0 and 1, which have no inverse."""
    return np.clip(ndtr(scores), np.finfo(float).tiny, np.nextafter(1.0, 0.0))


@dataclass(frozen=True, eq=False)
class RosenblattModel:
    """x = offset + loading @ y, where y follows `mixture`. For a column in `warps`, that sum is its warped value.

    A warp is increasing and acts on one variable, so it changes no conditional probability. No warped variable
    takes part in a linear tie.

    Arrays are (m, d), with the columns of the trials whatever the `order`. A variable that is constant, or a
    linear function of earlier ones, is not free: it transforms to 0, and the inverse recomputes it.
    """

    names: tuple[str, ...]
    order: tuple[int, ...]  # each column is conditioned on those before it here
    offset: Floats  # (d,)
    loading: Floats  # (d, r), lower triangular when its rows are taken in `order`
    mixture: Mixture
    warps: Mapping[int, Warp] = field(default_factory=dict)  # by column

    @cached_property
    def free(self) -> Ints:
        """The columns that the density is over, in `order`: each is the first to load on its coordinate."""
        order = np.array(self.order)
        return order[np.argmax(self.loading[order] != 0, axis=0)]

    @cached_property
    def _moments(self) -> tuple[Floats, Floats]:
        """The mean (d,), and a square root (d, q) of the covariance, which keeps the digits of a tie."""
        if not self.warps:
            mean, covariance = self.mixture.moments()
            values, vectors = np.linalg.eigh(covariance)
            return self.offset + self.loading @ mean, self.loading @ (vectors * np.sqrt(np.maximum(values, 0)))
        columns, rank = list(self.warps), self.mixture.dimension
        # The moments of y and the warped variables together, of which every variable is a linear function.
        mean, covariance = warped_moments(
            self.mixture,
            np.append(np.zeros(rank), self.offset[columns]),
            np.vstack([np.eye(rank), self.loading[columns]]),
            dict(enumerate(self.warps.values(), rank)),
        )
        offset, loading = self.offset.copy(), np.pad(self.loading, ((0, 0), (0, len(columns))))
        for at, (column, warp) in enumerate(self.warps.items(), rank):
            offset[column], loading[column] = warp.centre, warp.scale * np.eye(len(mean))[at]
        spread = np.sqrt(np.maximum(np.diag(covariance), np.finfo(float).tiny))
        values, vectors = np.linalg.eigh(covariance / spread / spread[:, None])
        return offset + loading @ mean, (loading * spread) @ (vectors * np.sqrt(np.maximum(values, 0)))

    @property
    def mean(self) -> Floats:
        return self._moments[0]

    @cached_property
    def covariance(self) -> Floats:
        return self._moments[1] @ self._moments[1].T

    @cached_property
    def _transformation(self) -> Transformation:
        return Transformation(self.mixture)

    def is_consistent(self) -> bool:
        """Whether the arrays form a model, which those from a file may not."""
        mixture, width, rank = self.mixture, len(self.names), self.loading.shape[-1]
        shapes = (self.offset.shape, self.loading.shape, mixture.means.shape, mixture.factors.shape[1:])
        if shapes != ((width,), (width, rank), (len(mixture.shapes), rank), (rank, rank)):
            return False
        if sorted(self.order) != list(range(width)) or mixture.shapes.max() >= len(mixture.factors):
            return False
        if not all(warp.is_valid() and self._is_untied(column) for column, warp in self.warps.items()):
            return False
        triangles = np.concatenate([mixture.factors, self.loading[None, self.free]])
        return bool((np.diagonal(triangles, axis1=1, axis2=2) > 0).all() and not np.triu(triangles, 1).any())

    def _is_untied(self, column: int) -> bool:
        return len(triangular_basis(np.delete(self.loading, column, axis=0))[1]) < self.loading.shape[1]

    def column(self, variable: Variable) -> int:
        if isinstance(variable, str) and variable in self.names:
            return self.names.index(variable)
        if isinstance(variable, int | np.integer) and 0 <= variable < len(self.names):
            return int(variable)
        raise Refusal(C.UNKNOWN_VARIABLE, name=variable, variables=self.names)

    def _rows(self, values: ArrayLike, subject: str) -> Floats:
        rows = finite_rows(values, subject)
        if rows.ndim == 1:
            rows = rows[:, None] if len(self.names) == 1 else rows[None]
        if rows.shape[1] != len(self.names):
            raise Refusal(
                C.WRONG_WIDTH, subject=subject, columns=rows.shape[1], needed=len(self.names), variables=self.names
            )
        return rows

    def warped(self, rows: Floats) -> Floats:
        """The points (m, d), with each warp applied to its column."""
        warped = rows.copy()
        for column, warp in self.warps.items():
            warped[:, column] = warp.forward(rows[:, column])
        return warped

    def _points(self, coordinates: Floats) -> Floats:
        points = self.offset + coordinates @ self.loading.T
        for column, warp in self.warps.items():
            points[:, column] = warp.inverse(points[:, column])
        return points

    def coordinates(self, x: ArrayLike) -> Floats:
        """The uncorrelated coordinates y (m, r) of the points x."""
        offsets = (self.warped(self._rows(x, "points")) - self.offset)[:, self.free]
        scale = np.abs(self.loading[self.free]).max(axis=1)
        offsets = np.clip(offsets, -FARTHEST * scale, FARTHEST * scale)
        return solve_triangular(self.loading[self.free], offsets.T, lower=True).T

    def forward(self, x: ArrayLike) -> Floats:
        """To independent standard normal variables."""
        free_scores = self._transformation.forward(self.coordinates(x))
        scores = np.zeros((len(free_scores), len(self.names)))
        scores[:, self.free] = free_scores
        return scores

    def inverse(self, z: ArrayLike) -> Floats:
        """From independent standard normal variables."""
        scores = np.clip(self._rows(z, "scores")[:, self.free], -FARTHEST, FARTHEST)
        return self._points(self._transformation.inverse(scores))

    def forward_uniform(self, x: ArrayLike) -> Floats:
        """To independent uniform variables."""
        return to_uniform(self.forward(x))

    def inverse_uniform(self, u: ArrayLike) -> Floats:
        """From independent uniform variables."""
        rows = self._rows(u, "uniform")
        outside = np.flatnonzero(((rows <= 0) | (rows >= 1)).any(axis=1))
        if outside.size:
            raise Refusal(C.NOT_UNIFORM, row=outside[0] + 1)
        return self.inverse(ndtri(rows))

    def logpdf(self, x: ArrayLike) -> Floats:
        """The natural logarithm of the joint density of the free variables, shape (m,)."""
        log_volume = np.log(np.diagonal(self.loading[self.free])).sum()
        rows = self._rows(x, "points")
        log_slopes = sum(warp.log_slope(rows[:, column]) for column, warp in self.warps.items())
        return self._transformation.logpdf(self.coordinates(rows)) - log_volume + log_slopes

    def sample(
        self,
        n: int,
        rng: np.random.Generator | int | None = None,
        *,
        given: Mapping[Variable, float] | Mapping[str, float] | None = None,
    ) -> Floats:
        """`n` draws, optionally with the variables in `given` held at known values."""
        if n < 0:
            raise Refusal(C.NEGATIVE_DRAWS, count=n)
        model = self.given(given) if given else self
        return model._points(model.mixture.sample(n, np.random.default_rng(rng)))

    def broken_ties(self, x: ArrayLike) -> Mask:
        """(m, d): where a constant or dependent variable lacks the value that the free ones imply."""
        rows = self._rows(x, "points")
        implied = self.offset + self.coordinates(rows) @ self.loading.T
        allowed = TIE_TOLERANCE * np.linalg.norm(self.loading, axis=1) + TIE_ROUNDING * np.abs(implied)
        broken = np.abs(rows - implied) > allowed
        broken[:, self.free] = False
        return broken

    def reordered(self, first: Sequence[Variable]) -> Self:
        """The same density, transformed with these variables first and the rest in their present order."""
        leading = [self.column(variable) for variable in first]
        if len(set(leading)) < len(leading):
            raise Refusal(C.VARIABLE_TWICE, variables=list(first))
        order = (*leading, *(column for column in self.order if column not in leading))
        if order == self.order:
            return self
        loading, rotation = triangular_basis(self.loading[list(order)])
        return replace(self, order=order, loading=loading[np.argsort(order)], mixture=self.mixture.mapped(rotation))

    def as_normal(self) -> Self:
        """The normal summary: the multivariate normal with the same mean and covariance."""
        mean, root = self._moments
        loading = triangular_basis(root[list(self.order)])[0][np.argsort(self.order)]
        rank = loading.shape[1]
        normal = Mixture.of_components(np.ones(1), np.zeros((1, rank)), np.eye(rank)[None])
        return replace(self, offset=mean, loading=loading, mixture=normal, warps={})

    def marginal(self, variables: Sequence[Variable]) -> Self:
        """The joint distribution of these variables alone. At least one of them must vary."""
        columns = [self.column(variable) for variable in variables]
        loading, projection = triangular_basis(self.loading[columns])
        names = tuple(self.names[column] for column in columns)
        if not len(projection):
            raise Refusal(C.NO_DISTRIBUTION, variables=names)
        order = tuple(range(len(columns)))
        warps = {at: self.warps[column] for at, column in enumerate(columns) if column in self.warps}
        return type(self)(names, order, self.offset[columns], loading, self.mixture.mapped(projection), warps)

    def given(self, values: Mapping[Variable, float] | Mapping[str, float]) -> Self:
        """The conditional distribution: a model in which the known variables are constants."""
        model = self.reordered(list(values))
        columns = list(model.order[: len(values)])
        point = model.offset.copy()
        point[columns] = finite_rows(list(values.values()), "given")
        known = int(np.isin(model.free, columns).sum())
        leading = model.coordinates(point[None])[0, :known]
        offset = model.offset + model.loading[:, :known] @ leading
        for column in columns:
            if model.broken_ties(point[None])[0, column]:
                raise Refusal(
                    C.IMPOSSIBLE_GIVEN, variable=self.names[column], value=point[column], implied=offset[column]
                )
        if known == len(model.free):
            raise Refusal(C.ALL_GIVEN)
        offset[columns] = point[columns]
        return replace(
            model,
            offset=offset,
            loading=model.loading[:, known:],
            mixture=model.mixture.given_leading(leading),
            warps={column: warp for column, warp in model.warps.items() if column not in columns},
        )
