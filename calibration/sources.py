"""Sources of uncertainty: groups of independent inputs, and how they reach the outputs."""

import math
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
from scipy import special

from calibration.arrays import Floats
from calibration.kinds import Kind, Scope

# "product" is the product of two normal inputs: what two uncertain factors add beyond their linear terms.
Shape = Literal["normal", "rectangular", "triangular", "product"]

# Student's t has no variance below 3 degrees of freedom, and below 5 its sample variance never settles.
MIN_DRAWN_DOF = 5.0


@dataclass(frozen=True)
class Source:
    """Inputs of one shape and unit variance, which move the outputs by `loading @ inputs`.

    With a finite `dof` their common size is itself an estimate, and they follow Student's t together.
    """

    kind: Kind
    scope: Scope
    loading: Floats  # (outputs, inputs)
    shape: Shape = "normal"
    dof: float = math.inf
    label: str = ""  # a laboratory's own name for it

    @property
    def name(self) -> str:
        """In the budget, where sources of one name are added up."""
        return self.label or self.kind.key

    def variances(self, probability: float) -> Floats:
        return np.einsum("ij,ij->i", self.loading, self.loading) * self._student_variance(probability)

    def covariance(self, probability: float) -> Floats:
        return self.loading @ self.loading.T * self._student_variance(probability)

    def draw(self, rng: np.random.Generator, count: int, probability: float) -> tuple[Floats, Floats]:
        """`count` deviations of the outputs; and their normal twins, made from the same random numbers."""
        normal = rng.standard_normal((count, self.loading.shape[1]))
        twins = normal @ self.loading.T
        deviations = twins if self.shape == "normal" else _reshaped(normal, self.shape, rng) @ self.loading.T
        if math.isinf(self.dof):
            return deviations, twins
        drawn_dof, scale = finite_student(self.dof, probability)
        size = scale * np.sqrt(drawn_dof / rng.chisquare(drawn_dof, (count, 1)))
        return deviations * size, twins * math.sqrt(self._student_variance(probability))

    def through(self, sensitivity: Floats) -> "Source":
        """The same inputs, seen in other outputs that depend linearly on these."""
        return replace(self, loading=sensitivity @ self.loading)

    def condensed(self) -> "Source":
        """As few normal inputs as there are outputs, with the same covariance."""
        reached = self.loading.any(1)
        if self.loading.shape[1] <= reached.sum():
            return self
        triangle = np.transpose(np.linalg.qr(self.loading[reached].T, mode="r"))
        loading = np.zeros((len(self.loading), reached.sum()))
        # With a positive diagonal the factor is unique, and so a seed gives the same draws on any machine.
        loading[reached] = triangle * np.where(np.diag(triangle) < 0, -1, 1)
        return replace(self, loading=loading, shape="normal")

    def _student_variance(self, probability: float) -> float:
        if math.isinf(self.dof):
            return 1.0
        drawn_dof, scale = finite_student(self.dof, probability)
        return scale**2 * drawn_dof / (drawn_dof - 2)


def finite_student(dof: float, probability: float) -> tuple[float, float]:
    """Degrees of freedom and scale of a t of finite variance with the coverage interval of t at `dof`."""
    if dof >= MIN_DRAWN_DOF:
        return dof, 1.0
    tail = (1 + probability) / 2
    return MIN_DRAWN_DOF, float(special.stdtrit(dof, tail) / special.stdtrit(MIN_DRAWN_DOF, tail))


def chance_of_excess(ratio: Floats | float, dof: Floats | float) -> Floats:
    """How often a variance estimated with `dof` degrees of freedom is `ratio` times the true one, or more."""
    return special.chdtrc(dof, np.asarray(ratio) * dof)


def _reshaped(normal: Floats, shape: Shape, rng: np.random.Generator) -> Floats:
    if shape == "product":
        return normal * rng.standard_normal(normal.shape)
    tail = special.erfc(np.abs(normal) / math.sqrt(2))
    if shape == "rectangular":
        return np.sign(normal) * math.sqrt(3) * (1 - tail)
    return np.sign(normal) * math.sqrt(6) * (1 - np.sqrt(tail))
