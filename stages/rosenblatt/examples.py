"""Synthetic distributions whose true density is known, to judge a fit against."""

from dataclasses import dataclass

import numpy as np
from scipy import stats

from calibration.arrays import Floats


@dataclass(frozen=True)
class SkewNormal:
    """Azzalini's density 2 φ(z; Ω) Φ(α·z), with z = (x - location) / scale: the paper's equation 17."""

    location: tuple[float, ...]
    scale: tuple[float, ...]
    correlation: tuple[tuple[float, ...], ...]
    shape: tuple[float, ...]

    def sample(self, count: int, rng: np.random.Generator) -> Floats:
        z = rng.standard_normal((count, len(self.shape))) @ np.linalg.cholesky(self.correlation).T
        kept = rng.standard_normal(count) < z @ self.shape
        return self.location + np.where(kept[:, None], z, -z) * self.scale

    def logpdf(self, x: Floats) -> Floats:
        z = (x - self.location) / self.scale
        normal = stats.multivariate_normal(cov=self.correlation).logpdf(z)
        return np.log(2) + normal + stats.norm.logcdf(z @ self.shape) - np.log(self.scale).sum()


@dataclass(frozen=True)
class TwoPeaks:
    """Two unit normals, the second `separation` away and holding `share` of the probability."""

    separation: tuple[float, ...] = (5.0, 3.0, 0.0)
    share: float = 0.35

    def sample(self, count: int, rng: np.random.Generator) -> Floats:
        second = rng.random((count, 1)) < self.share
        return rng.standard_normal((count, len(self.separation))) + second * self.separation

    def logpdf(self, x: Floats) -> Floats:
        first, second = stats.norm.logpdf(x).sum(axis=1), stats.norm.logpdf(x - self.separation).sum(axis=1)
        return np.logaddexp(np.log1p(-self.share) + first, np.log(self.share) + second)


@dataclass(frozen=True)
class Curved:
    """Unit normals, with `bend` times the square of the first added to the second."""

    bend: float = 1.0
    dimension: int = 3

    def sample(self, count: int, rng: np.random.Generator) -> Floats:
        x = rng.standard_normal((count, self.dimension))
        x[:, 1] += self.bend * x[:, 0] ** 2
        return x

    def logpdf(self, x: Floats) -> Floats:
        straight = x.copy()
        straight[:, 1] -= self.bend * x[:, 0] ** 2
        return stats.norm.logpdf(straight).sum(axis=1)


@dataclass(frozen=True)
class Gammas:
    """Independent gamma variables of unit scale."""

    shapes: tuple[float, ...] = (4.0, 4.0, 4.0)

    def sample(self, count: int, rng: np.random.Generator) -> Floats:
        return rng.gamma(self.shapes, size=(count, len(self.shapes)))

    def logpdf(self, x: Floats) -> Floats:
        return stats.gamma.logpdf(x, self.shapes).sum(axis=1)


@dataclass(frozen=True)
class Lognormals:
    """Their logarithms have mean 0, standard deviation `width`, and `correlation` between any two."""

    width: float = 0.6
    correlation: float = 0.5
    dimension: int = 3

    def _covariance(self) -> Floats:
        return self.width**2 * (self.correlation + (1 - self.correlation) * np.eye(self.dimension))

    def sample(self, count: int, rng: np.random.Generator) -> Floats:
        return np.exp(rng.standard_normal((count, self.dimension)) @ np.linalg.cholesky(self._covariance()).T)

    def logpdf(self, x: Floats) -> Floats:
        return stats.multivariate_normal(cov=self._covariance()).logpdf(np.log(x)) - np.log(x).sum(axis=1)


# A = A0 (1 + λ1 P + λ2 P²), with A0 in mm², λ1 in 1e-6 / MPa and λ2 in 1e-9 / MPa². The values are invented.
PRESSURE_BALANCE = SkewNormal(
    location=(1.96100, 0.75, -0.12),
    scale=(6e-5, 0.06, 0.04),
    correlation=((1.0, -0.5, 0.3), (-0.5, 1.0, -0.4), (0.3, -0.4, 1.0)),
    shape=(5.0, -3.0, 2.0),
)
