"""Simulated hardness experiments with a known truth."""

from dataclasses import dataclass

import numpy as np

from calibration.arrays import Floats
from stages.hardness.experiment import Experiment


@dataclass(frozen=True)
class Truth:
    """A full factorial design and the block that it is run on. Scatters are standard deviations."""

    coefficients: tuple[float, ...] = (49.3, -0.006, -0.015)  # the intercept, then one for each factor
    levels: tuple[tuple[float, ...], ...] = ((15.0, 30.0, 45.0), (1.0, 2.0, 3.0))
    names: tuple[str, ...] = ("velocity", "time")
    repeats: int = 3
    repeatability: float = 0.1
    lack_of_fit: float = 0.0  # shared by the repeats of a point
    setting_scatter: float = 0.03  # of each factor about its nominal value, relative to its half range
    reading_noise: float = 0.0  # in the record of each factor, which the block does not feel; also relative
    sectors: int = 0
    sector_scatter: float = 0.0


def simulate(truth: Truth, rng: np.random.Generator) -> Experiment:
    """One run of the experiment, with its repeats left to be recognised."""
    nominal: Floats = np.stack(np.meshgrid(*truth.levels, indexing="ij"), axis=-1).reshape(-1, len(truth.levels))
    point = np.repeat(np.arange(len(nominal)), truth.repeats)
    half_range = np.ptp(nominal, axis=0) / 2
    actual = nominal[point] + truth.setting_scatter * half_range * rng.standard_normal(nominal[point].shape)
    response = truth.coefficients[0] + actual @ truth.coefficients[1:]
    response += rng.normal(0, truth.lack_of_fit, len(nominal))[point]
    response += rng.normal(0, truth.repeatability, len(point))
    sectors = None
    if truth.sectors:
        # Each round of repeats visits the sectors in a new random order.
        rounds = [rng.permutation(len(nominal)) % truth.sectors for _ in range(truth.repeats)]
        sectors = np.column_stack(rounds).ravel()
        effects = rng.normal(0, truth.sector_scatter, truth.sectors)
        response += (effects - effects.mean())[sectors]
    recorded = actual + truth.reading_noise * half_range * rng.standard_normal(actual.shape)
    return Experiment(recorded, response, truth.names, sectors=sectors)
