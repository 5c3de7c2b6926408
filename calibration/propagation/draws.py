"""The trials of a measurand."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from calibration.arrays import Floats
from calibration.camera_trials import BLOCK
from calibration.hypotheses import HYPOTHESES, Sampler, SystemFit
from calibration.propagation.measurand import Measurand
from calibration.randomness import stream
from calibration.sources import Source, merged

# Trials x outputs. Two such arrays in single precision are held at a time.
MAX_TRIAL_VALUES = 50_000_000
VALUES_AT_A_TIME = 1_000_000
TRIALS_AT_A_TIME = 20_000

Mapper = Callable[[Callable[[int], None], range], object]  # runs the work on each item, perhaps in threads


def in_turn(work: Callable[[int], None], items: range) -> object:
    return list(map(work, items))


@dataclass(frozen=True)
class Sampling:
    trials: int
    seed: int
    probability: float
    hypothesis: str = "trials"  # the one that is reported
    compared: Sequence[str] = HYPOTHESES
    digits: int = 1  # of u, for the numerical tolerance
    fit_system: SystemFit | None = None  # needed for the hypothesis `rosenblatt`


def draw_batch(measurand: Measurand, seed: int, first: int, count: int) -> Floats:
    """Trials `first` onwards under the hypothesis `trials`, less the estimates, for the adaptive procedure."""
    cameras = measurand.camera.draw(seed, count, first // BLOCK).parameters
    return measurand.of_camera(cameras) + draw_others(measurand, seed, len(cameras), first // BLOCK)


def draw_others(measurand: Measurand, seed: int, count: int, first_block: int = 0, each: Mapper = in_turn) -> Floats:
    """(count, outputs): what all inputs but the camera add to each trial."""
    others = np.zeros((count, len(measurand.estimates)), dtype=np.float32)
    sources = _fewest(measurand.drawn_sources)

    def add(first: int) -> None:
        for number, source in enumerate(sources):
            rng = stream(seed, "distances", number, first_block + first // BLOCK)
            others[first : first + BLOCK] += source.draw(rng, BLOCK)[0][: count - first]

    each(add, range(0, count, BLOCK))
    for deviations in measurand.simulated.values():
        others += deviations[:count]
    return others


def _fewest(sources: list[Source]) -> list[Source]:
    """Normal inputs add up to normal ones, and there may be thousands."""
    plain = [source for source in sources if source.shape == "normal" and math.isinf(source.dof)]
    shaped = [source for source in sources if source.shape != "normal" or math.isfinite(source.dof)]
    return ([merged(plain)] if plain else []) + shaped


def deviations_under(measurand: Measurand, cameras: Sampler, others: Floats, each: Mapper) -> Floats:
    """Each trial less the estimate, which single precision holds to seven digits."""
    deviations = others.copy()
    step = min(TRIALS_AT_A_TIME, max(1, VALUES_AT_A_TIME // others.shape[1]))

    def add(first: int) -> None:
        some = slice(first, min(first + step, len(others)))
        deviations[some] += measurand.of_camera(cameras(some))

    each(add, range(0, len(deviations), step))
    return deviations
