"""Whether the Rosenblatt tests keep their level on normal rows that are correlated or weighted."""

import numpy as np
from scipy import signal, stats

from stages.rosenblatt.divergence import held_out_divergence
from stages.rosenblatt.fit import standardise
from stages.rosenblatt.normality import mardia
from stages.rosenblatt.sample import Sample, make_sample

REPEATS = 100
# Three standard errors of these figures, at this number of repeats.
MOST_SCATTER, MOST_REJECTED = 1.22, 11


def autoregressive(rng: np.random.Generator) -> Sample:
    noise = rng.standard_normal((10_000, 2)) * np.sqrt(1 - 0.9**2)
    return make_sample(signal.lfilter([1], [1, -0.9], noise, axis=0)[2000:])


def metropolis(rng: np.random.Generator) -> Sample:
    rows = [rng.standard_normal(2)]
    for step, threshold in zip(2 * rng.standard_normal((5000, 2)), np.log(rng.random(5000)), strict=True):
        here, there = rows[-1], rows[-1] + step
        rows.append(there if threshold < (here @ here - there @ there) / 2 else here)
    return make_sample(np.array(rows))


def importance(rng: np.random.Generator) -> Sample:
    rows = rng.normal(0.5, 1.6, (2000, 2))
    return make_sample(rows, np.exp((stats.norm.logpdf(rows) - stats.norm.logpdf(rows, 0.5, 1.6)).sum(axis=1)))


def whole_weights(rng: np.random.Generator) -> Sample:
    return make_sample(rng.standard_normal((800, 2)), rng.integers(1, 5, 800).astype(float))


def main() -> bool:
    rng, holds = np.random.default_rng(1), True
    for draw in (autoregressive, metropolis, importance, whole_weights):
        samples = [draw(rng) for _ in range(REPEATS)]
        found = [held_out_divergence(sample, "mixture", seed) for seed, sample in enumerate(samples)]
        errors = [each.model.value / each.model.standard_error for each in found if each and each.model]
        rejected = sum(mardia(standardise(sample.independent)[2])[0].p_value < 0.05 for sample in samples)
        print(f"{draw.__name__}: divergence scatters by {np.std(errors):.2f} errors; {rejected} of {REPEATS} rejected")
        holds &= bool(np.std(errors) <= MOST_SCATTER and rejected <= MOST_REJECTED)
    return holds
