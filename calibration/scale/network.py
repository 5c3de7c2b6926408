"""Least squares for the places of points seen from fields, with errors that many rows share."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from calibration.arrays import Floats, Ints


def summed_by(group: Ints, rows: Floats) -> Floats:
    """The sums of the `rows` of each group, in the groups' order."""
    order = np.argsort(group, kind="stable")
    return np.add.reduceat(rows[order], np.flatnonzero(np.diff(group[order], prepend=group.min() - 1)))


class Network:
    """value = point - field + independent noise, with the point `datum` at 0.

    The fields are eliminated first, so the work grows with the rows and not with their cube.
    """

    def __init__(self, point: Ints, field: Ints, noise: Floats, datum: int) -> None:
        self.point, self.field, self.weights = point, field, noise**-2.0
        seen = np.zeros((field.max() + 1, point.max() + 1))
        np.add.at(seen, (field, point), self.weights)
        self._field_weights = seen.sum(1)
        self._shares = seen / self._field_weights[:, None]
        free = np.ix_(*[np.arange(seen.shape[1]) != datum] * 2)
        self._covariance = np.zeros((seen.shape[1],) * 2)
        self._covariance[free] = np.linalg.inv((np.diag(seen.sum(0)) - seen.T @ self._shares)[free])

    def points(self, values: Floats) -> Floats:
        """(points, k), for k sets of values (rows, k)."""
        weighted = self.weights[:, None] * values
        return self._covariance @ (summed_by(self.point, weighted) - self._shares.T @ summed_by(self.field, weighted))

    def residuals(self, values: Floats) -> Floats:
        rest = values - self.points(values)[self.point]
        return rest - (summed_by(self.field, self.weights[:, None] * rest) / self._field_weights[:, None])[self.field]

    def gain(self) -> Floats:
        """(points, rows)."""
        return (self._covariance[:, self.point] - self._by_field.T[:, self.field]) * self.weights

    @cached_property
    def redundancy(self) -> Floats:
        """Of each row: 0 where nothing checks it."""
        of_fields = 1 / self._field_weights + np.sum(self._by_field * self._shares, axis=1)
        variance = np.diag(self._covariance)[self.point] - 2 * self._by_field[self.field, self.point]
        return 1 - self.weights * (variance + of_fields[self.field])

    @cached_property
    def _by_field(self) -> Floats:
        return self._shares @ self._covariance


@dataclass(frozen=True)
class Solution:
    """A network whose rows also share `loading @ inputs`, where the inputs have unit variance."""

    network: Network
    loading: Floats  # (rows, inputs)
    values: Floats

    @cached_property
    def _unexplained(self) -> Floats:
        """What the points and fields cannot take up of the loading and, in the last column, of the values."""
        return self.network.residuals(np.column_stack([self.loading, self.values]))

    @cached_property
    def input_covariance(self) -> Floats:
        shown = self._unexplained[:, :-1]
        normal = shown.T @ (self.network.weights[:, None] * shown) + np.eye(shown.shape[1])
        scale = np.outer(*[np.sqrt(np.diag(normal))] * 2)
        return np.linalg.inv(normal / scale) / scale

    @cached_property
    def input_gain(self) -> Floats:
        """(inputs, rows)."""
        return self.input_covariance @ (self._unexplained[:, :-1].T * self.network.weights)

    @cached_property
    def inputs(self) -> Floats:
        return self.input_gain @ self._unexplained[:, -1]

    @cached_property
    def residuals(self) -> Floats:
        return self._unexplained[:, -1] - self._unexplained[:, :-1] @ self.inputs

    @cached_property
    def redundancy(self) -> Floats:
        return np.clip(
            self.network.redundancy - np.einsum("ri,ir->r", self._unexplained[:, :-1], self.input_gain), 0, 1
        )

    def point_gain(self) -> Floats:
        """(points, rows)."""
        return self.network.gain() - self.network.points(self.loading) @ self.input_gain
