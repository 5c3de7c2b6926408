"""The worked examples of JCGM 101 (9.2 to 9.4), drawn and summarised by the code that measurements use."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from calibration.arrays import Floats
from calibration.coverage import shortest_interval, symmetric_interval
from calibration.kinds import Kind, Scope
from calibration.randomness import stream
from calibration.sources import Shape, Source

Figures = tuple[float, float, float, float]  # estimate, standard uncertainty, low, high


@dataclass(frozen=True)
class Example:
    name: str
    published: Figures
    tolerance: float  # the standard's numerical tolerance for the example
    sources: tuple[Source, ...]
    model: Callable[[Floats], Floats]  # from the inputs' deviations (trials, inputs)
    interval: Callable[[Floats], tuple[float, float]] = shortest_interval

    def evaluate(self, trials: int, seed: int) -> Figures:
        inputs = sum(
            source.draw(stream(seed, self.name, number), trials)[0] for number, source in enumerate(self.sources)
        )
        outputs = self.model(np.asarray(inputs))
        return float(outputs.mean()), float(outputs.std(ddof=1)), *self.interval(outputs)


def _inputs(loading: Floats, shape: Shape = "normal") -> Source:
    return Source(Kind.LABORATORY, Scope.JOB, loading, shape)


def _sum(name: str, shape: Shape, sizes: list[float], u: float, end: float, tolerance: float) -> Example:
    source = _inputs(np.array([sizes]), shape)
    return Example(name, (0, u, -end, end), tolerance, (source,), lambda x: x[:, 0], symmetric_interval)


def _mass(x: Floats) -> Floats:
    """In mg. The inputs are the reference mass, the mass added, and the densities of air, weight and reference."""
    return (100_000 + x[:, 0] + 1.234 + x[:, 1]) * (
        1 + x[:, 2] * (1 / (8000 + x[:, 3]) - 1 / (8000 + x[:, 4]))
    ) - 100_000


def _loss(x1: float, correlation: float, published: Figures) -> Example:
    """In units of 1e-6."""
    loading = 0.005 * np.array([[1, 0], [correlation, math.sqrt(1 - correlation**2)]])
    tolerance = 0.5 if published[1] < 100 else 5
    return Example(
        f"9.4 loss, x1 = {x1:g}, r = {correlation:g}",
        published,
        tolerance,
        (_inputs(loading),),
        lambda x: 1e6 * ((x1 + x[:, 0]) ** 2 + x[:, 1] ** 2),
    )


_MASS_INPUTS = np.diag([0.050, 0.020, 0.1 / math.sqrt(3), 1000 / math.sqrt(3), 50 / math.sqrt(3)])

EXAMPLES = (
    _sum("9.2.2 normal inputs", "normal", [1, 1, 1, 1], 2, 3.92, 0.05),
    _sum("9.2.3 rectangular inputs", "rectangular", [1, 1, 1, 1], 2, 3.88, 0.05),
    _sum("9.2.4 one dominant input", "rectangular", [1, 1, 1, 10], math.sqrt(103), 17.0, 0.5),
    Example(
        "9.3 mass",
        (1.2341, 0.0754, 1.0834, 1.3825),
        0.0005,
        (_inputs(_MASS_INPUTS[:, :2]), _inputs(_MASS_INPUTS[:, 2:], "rectangular")),
        _mass,
    ),
    _loss(0, 0, (50, 50, 0, 150)),
    _loss(0.01, 0, (150, 112, 0, 367)),
    _loss(0.05, 0, (2551, 502, 1590, 3543)),
    _loss(0, 0.9, (50, 67, 0, 185)),
    _loss(0.01, 0.9, (150, 121, 13, 398)),
    _loss(0.05, 0.9, (2551, 504, 1628, 3555)),
)
