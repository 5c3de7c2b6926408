"""Kullback-Leibler divergence from the trials' distribution (the paper's equation 15), on held-out trials.

The true density is unknown, but a divergence survives the Rosenblatt transformation, which should make the
held-out trials standard normal. Their density there is estimated from the distances between neighbours
(Kozachenko and Leonenko, 1987), and the estimator's bias is measured on truly normal points and removed.
"""

from dataclasses import dataclass

import numpy as np
from scipy import spatial

from calibration.arrays import Floats
from calibration.errors import InputError
from calibration.randomness import stream
from stages.rosenblatt.fit import fit_rosenblatt
from stages.rosenblatt.sample import Sample

HELD_OUT_SHARE = 0.2
# With fewer the standard error exceeds the divergence of a strongly skewed density; more only cost time.
MIN_HELD_OUT = 100
MAX_HELD_OUT = 4000
# Of a chain or of weighted rows, those held out must be worth this many, or the standard error is itself a guess.
MIN_INDEPENDENT = 20
NEIGHBOURS = 5
NORMAL_REPEATS = 16


@dataclass(frozen=True)
class Estimate:
    value: float  # nats
    standard_error: float


@dataclass(frozen=True)
class Divergence:
    held_out: int  # independent trials
    gain: Estimate  # the normal's divergence less the model's: it needs no estimate of the true density
    model: Estimate | None  # None where trials repeat exactly, and so have no density
    normal: Estimate | None


def _log_ratios(scores: Floats) -> Floats | None:
    """At each point, log(density of the points / standard normal density), but for a constant."""
    distances = spatial.KDTree(scores).query(scores, [NEIGHBOURS + 1])[0][:, 0]
    if not distances.all():
        return None
    return 0.5 * (scores**2).sum(axis=1) - scores.shape[1] * np.log(distances)


def _standard_error(values: Floats) -> float:
    return float(values.std(ddof=1) / np.sqrt(len(values)))


def held_out_divergence(sample: Sample, density: str, seed: int) -> Divergence | None:
    """Fit afresh to most of the sample (of the free variables) and score on the rest. None if it is too small."""
    rows = len(sample.values)
    count = min(round(HELD_OUT_SHARE * rows), round(MAX_HELD_OUT * rows / max(1, sample.independent_rows)))
    if count < MIN_HELD_OUT or HELD_OUT_SHARE * sample.independent_rows < MIN_INDEPENDENT:
        return None
    rng = stream(seed, "rosenblatt", "held out")
    held_out, kept = sample.split(count, rng)
    try:
        model = fit_rosenblatt(kept.for_fit, density, seed=seed)
    except InputError:  # all the variation was in the held-out trials
        return None
    held = held_out.independent
    if not sample.is_plain:  # the few rows that were drawn twice would be their own neighbours
        held = held[np.append(True, np.diff(held, axis=0).any(axis=1))]
    if (count := len(held)) < MIN_INDEPENDENT / 2:
        return None
    gains = model.logpdf(held) - model.as_normal().logpdf(held)
    gain = Estimate(float(gains.mean()), _standard_error(gains))
    scores = model.forward(held)[:, model.free]
    ratios = _log_ratios(scores) if len(np.unique(held, axis=0)) == count else None
    if ratios is None:
        return Divergence(count, gain, None, None)
    repeats = np.array([_log_ratios(rng.standard_normal(scores.shape)) for _ in range(NORMAL_REPEATS)])
    value = float(ratios.mean() - repeats.mean())
    # Neighbours share their distances, so the terms are not independent: the repeats show the real scatter.
    scatter = repeats.mean(axis=1).std(ddof=1)
    dependence = max(1.0, scatter / _standard_error(repeats.ravel()) / np.sqrt(NORMAL_REPEATS))
    error = float(dependence * _standard_error(ratios) * np.sqrt(1 + 1 / NORMAL_REPEATS))
    normal_error = float(np.sqrt(error**2 - _standard_error(ratios) ** 2 + _standard_error(ratios + gains) ** 2))
    return Divergence(count, gain, Estimate(value, error), Estimate(value + gain.value, normal_error))
