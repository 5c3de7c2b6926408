"""The shapes that a stage's error may take along one axis, and a map made of them."""

from dataclasses import dataclass

import numpy as np

from calibration.arrays import Floats

# Shares of a periodic error's amplitude: the wave, its slow change (which takes up an error of the period), and its
# second harmonic; each as sine and cosine.
PERIODIC_SHARES = np.repeat([1.0, 0.1, 0.2], 2)


@dataclass(frozen=True)
class StageShapes:
    """Of the place s along `direction`, with x = (s - start) / (end - start):

    length: s less the middle;  smooth: sin(k π (x + 1/2) / 2) for k from 1;  periodic: see PERIODIC_SHARES.
    """

    direction: Floats  # (2,), in the stage's axes
    start_mm: float
    end_mm: float
    smooth_terms: int
    period_mm: float | None = None

    def _share(self, places_mm: Floats) -> Floats:
        return (places_mm - self.start_mm) / (self.end_mm - self.start_mm)

    def length(self, places_mm: Floats) -> Floats:
        return (places_mm - (self.start_mm + self.end_mm) / 2)[:, None]

    def smooth(self, places_mm: Floats) -> Floats:
        return np.sin(np.outer(self._share(places_mm) + 0.5, self._wavenumbers))

    def periodic(self, places_mm: Floats) -> Floats:
        if self.period_mm is None:
            return np.zeros((len(places_mm), 0))
        wave = np.exp(2j * np.pi * (places_mm - self.start_mm) / self.period_mm)
        waves = (wave, wave * (2 * self._share(places_mm) - 1), wave**2)
        return np.column_stack([part for each in waves for part in (each.imag, each.real)])

    def all(self, places_mm: Floats) -> Floats:
        return np.hstack([self.length(places_mm), self.smooth(places_mm), self.periodic(places_mm)])

    def smooth_form(self, reach: float) -> Floats:
        """The terms' sizes, on a diagonal, for an error of unit rms that is alike over this share of the range.

        The spectrum is Matérn's of order 5/2: smooth, yet with room for finer detail than was seen.
        """
        sizes = (5 + (self._wavenumbers * reach) ** 2) ** -1.5
        return np.diag(sizes / np.sqrt(sizes @ sizes / 2))

    @property
    def _wavenumbers(self) -> Floats:
        return np.arange(1, self.smooth_terms + 1) * np.pi / 2


@dataclass(frozen=True)
class StageMap:
    """reading - true place = shapes.all(place) @ coefficients, apart from a constant."""

    shapes: StageShapes
    coefficients: Floats
    covariance: Floats
    sideways_mm: float  # of the line along which it was measured

    @property
    def loading(self) -> Floats:
        deviations = np.maximum(np.sqrt(np.diag(self.covariance)), 1e-300)
        variances, vectors = np.linalg.eigh(self.covariance / deviations / deviations[:, None])
        # The symmetric root is unique, so a seed gives the same draws on any machine.
        return deviations[:, None] * (vectors * np.sqrt(variances.clip(0))) @ vectors.T

    def errors(self, places_mm: Floats) -> tuple[Floats, Floats]:
        """At these places, less their mean over them; and the standard uncertainty of that."""
        shapes = self.shapes.all(places_mm)
        shapes -= shapes.mean(0)
        return shapes @ self.coefficients, np.linalg.norm(shapes @ self.loading, axis=1)
