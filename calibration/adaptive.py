"""The adaptive choice of the number of trials (JCGM 101, 7.9.4)."""

import math
from collections.abc import Callable

import numpy as np

from calibration.arrays import Floats
from calibration.coverage import numerical_tolerance, summarise

MIN_BATCH = 10_000
# The standard allows a stop after two batches, but two can agree by chance.
MIN_BATCHES = 4


def batch_size(probability: float) -> int:
    return max(MIN_BATCH, 1000 * math.ceil(round(0.1 / (1 - probability), 6)))


def trials_needed(
    draw_batch: Callable[[int, int], Floats], probability: float, digits: int, most: int
) -> tuple[int, bool]:
    """Draw batches, `draw_batch(first_trial, count)`, until every figure is stable to `digits` digits of its u.

    Returns the number of trials, and whether the figures were stable within `most` of them.
    """
    size = batch_size(probability)
    figures: list[Floats] = []
    while (len(figures) + 1) * size <= most:
        summary = summarise(draw_batch(len(figures) * size, size), probability)
        figures.append(np.array([summary.standard_uncertainty, summary.estimate, summary.low, summary.high]))
        if len(figures) >= MIN_BATCHES:
            tolerance = [numerical_tolerance(u, digits) for u in np.mean(figures, axis=0)[0]]
            scatter = np.std(np.array(figures) - figures[0], axis=0, ddof=1) / math.sqrt(len(figures))
            if np.all(2 * scatter <= tolerance):
                return len(figures) * size, True
    return len(figures) * size or most, False
