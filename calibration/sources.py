"""Sources of uncertainty: groups of independent inputs, and how they reach the outputs."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from calibration import special
from calibration.arrays import Floats
from calibration.kinds import Kind, Scope

# "product" is the product of two normal inputs: what two uncertain factors add beyond their linear terms.
Shape = Literal["normal", "rectangular", "triangular", "product"]

# Student's t has no variance below 3 degrees of freedom, and below 5 its sample variance never settles.
MIN_DRAWN_DOF = 5.0
MATCHED_PROBABILITY = 0.95
# Up to this many outputs are factored exactly, as the camera's singular covariance needs; more, several times faster.
FEW_OUTPUTS = 100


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

    @property
    def standard_loading(self) -> Floats:
        """Of normal inputs with the same covariance."""
        return self.loading * self._student_deviation

    def variances(self) -> Floats:
        return np.einsum("ij,ij->i", self.loading, self.loading) * self._student_deviation**2

    def covariance(self) -> Floats:
        return self.loading @ self.loading.T * self._student_deviation**2

    def draw(self, rng: np.random.Generator, count: int) -> tuple[Floats, Floats]:
        """`count` deviations of the outputs; and their normal twins, made from the same random numbers."""
        normal = rng.standard_normal((count, self.loading.shape[1]))
        twins = normal @ self.loading.T
        deviations = twins if self.shape == "normal" else _reshaped(normal, self.shape, rng) @ self.loading.T
        if math.isinf(self.dof):
            return deviations, twins
        drawn_dof = max(self.dof, MIN_DRAWN_DOF)
        size = _student_scale(self.dof) * np.sqrt(drawn_dof / rng.chisquare(drawn_dof, (count, 1)))
        return deviations * size, twins * self._student_deviation

    def through(self, sensitivity: Floats) -> "Source":
        """The same inputs, seen in other outputs that depend linearly on these."""
        return replace(self, loading=sensitivity @ self.loading)

    def condensed(self) -> "Source":
        """As few normal inputs as there are outputs, with the same covariance."""
        reached = self.loading.any(1)
        if self.loading.shape[1] <= reached.sum():
            return self
        loading = np.zeros((len(self.loading), reached.sum()))
        loading[reached] = _triangle(self.loading[reached])
        return replace(self, loading=loading, shape="normal")

    @property
    def _student_deviation(self) -> float:
        return _student_scale(self.dof) / math.sqrt(1 - 2 / max(self.dof, MIN_DRAWN_DOF))


def merged(sources: Sequence[Source]) -> Source:
    """Normal sources as one."""
    return replace(sources[0], loading=np.hstack([source.loading for source in sources])).condensed()


def for_interval(sources: Sequence[Source], probability: float) -> tuple[Source, ...]:
    """The sources to draw for an interval of this probability; empty where they are the given ones.

    A source of few degrees of freedom is drawn so as to have Student's interval at MATCHED_PROBABILITY, whatever is
    asked for. That fixes its standard uncertainty. At another probability Student's interval takes another scale.
    """
    factors = [_student_scale(source.dof, probability) / _student_scale(source.dof) for source in sources]
    if all(factor == 1 for factor in factors):
        return ()
    return tuple(replace(each, loading=each.loading * factor) for each, factor in zip(sources, factors, strict=True))


def _student_scale(dof: float, probability: float = MATCHED_PROBABILITY) -> float:
    """Of a t of MIN_DRAWN_DOF with the coverage interval of a t of fewer degrees of freedom."""
    if dof >= MIN_DRAWN_DOF:
        return 1.0
    tail = (1 + probability) / 2
    return float(special.stdtrit(dof, tail) / special.stdtrit(MIN_DRAWN_DOF, tail))


def _triangle(loading: Floats) -> Floats:
    """The factor with a positive diagonal is unique, and so a seed gives the same draws on any machine."""
    if len(loading) > FEW_OUTPUTS:
        covariance = loading @ loading.T
        return np.linalg.cholesky(covariance + 1e-10 * np.diag(np.diag(covariance)))
    triangle = np.transpose(np.linalg.qr(loading.T, mode="r"))
    return triangle * np.where(np.diag(triangle) < 0, -1, 1)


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
