"""The Rosenblatt inverse beside OpenTURNS and pyvinecopulib, on synthetic trials of known density.

Run `python benchmarks/rosenblatt.py` with the `benchmarks` extra installed. Each tool gets one thread, and is
timed in processor seconds from standard scores to the variables.
"""

import sys
import time
from collections.abc import Callable
from dataclasses import replace

import numpy as np
import openturns  # type: ignore[import-untyped]
import pyvinecopulib
from scipy.special import ndtr
from threadpoolctl import threadpool_limits

from calibration.arrays import Floats
from stages.rosenblatt import fit_rosenblatt
from stages.rosenblatt.examples import PRESSURE_BALANCE, Curved, Gammas, Lognormals, SkewNormal, TwoPeaks

TRIALS = 15_000
FRESH_POINTS = 100_000
KERNEL_FRESH_POINTS = 2_000  # a kernel density is slow to evaluate
KERNEL_INVERSES = 240
OPENTURNS_INVERSES = 16
REPEATS = 5

MAX_KDE_DIVERGENCE = 0.045
MAX_MIXTURE_DIVERGENCE = 0.008
MIN_SPEED_OVER_OPENTURNS = 20
MAX_TIME_OVER_VINE = 3
MAX_DIVERGENCE_OVER_VINE = 0.5

Truth = SkewNormal | TwoPeaks | Curved | Gammas | Lognormals
CASES: dict[str, Truth] = {
    "pressure balance": PRESSURE_BALANCE,
    "steeper skew": replace(PRESSURE_BALANCE, shape=(20.0, -10.0, 5.0)),
    "two peaks": TwoPeaks(),
    "curved": Curved(),
    "gammas": Gammas(),
    "lognormals": Lognormals(),
}


class Vine:
    """pyvinecopulib's nonparametric vine copula, with its own kernel estimates of the marginals."""

    def __init__(self, trials: Floats) -> None:
        self.margins = [pyvinecopulib.core.Kde1d() for _ in trials.T]
        for margin, column in zip(self.margins, trials.T, strict=True):
            margin.fit(np.ascontiguousarray(column))
        controls = pyvinecopulib.FitControlsVinecop(family_set=[pyvinecopulib.families.tll])
        self.copula = pyvinecopulib.Vinecop.from_data(self._each("cdf", trials), controls)

    def _each(self, method: str, values: Floats) -> Floats:
        pairs = zip(self.margins, np.ascontiguousarray(values.T), strict=True)
        return np.array([getattr(margin, method)(column) for margin, column in pairs]).T

    def inverse(self, uniform: Floats) -> Floats:
        return self._each("icdf", self.copula.inverse_rosenblatt(uniform))

    def logpdf(self, x: Floats) -> Floats:
        with np.errstate(divide="ignore"):
            return np.log(self.copula.pdf(self._each("cdf", x))) + np.log(self._each("pdf", x)).sum(axis=1)


def seconds_a_point(*jobs: tuple[Callable[[Floats], object], Floats]) -> list[float]:
    """The best time of each function on its points. They take turns, so that they meet the same load."""
    times = np.empty((REPEATS, len(jobs)))
    for repeat, at in np.ndindex(times.shape):
        function, points = jobs[at]
        start = time.process_time()
        function(points)
        times[repeat, at] = (time.process_time() - start) / len(points)
    return times.min(axis=0).tolist()


def divergence(true: Floats, fitted: Floats) -> float:
    """Points to which a rival gives no density at all are left out, in its favour."""
    return float((true - fitted)[np.isfinite(fitted)].mean())


def verdict(label: str, value: float, target: float, *, at_least: bool = False) -> bool:
    holds = value >= target if at_least else value <= target
    bound = f"{'at least' if at_least else 'at most'} {target:g}"
    print(f"  {label:<44}{value:>8.3g}   {bound:<14} {'ok' if holds else 'MISSED'}")
    return holds


def compare(name: str, truth: Truth) -> bool:
    rng = np.random.default_rng(1)
    raw, raw_fresh = truth.sample(TRIALS, rng), truth.sample(FRESH_POINTS, rng)
    # The rivals' tolerances are absolute, so all tools get variables of unit size.
    mean, spread = raw.mean(axis=0), raw.std(axis=0)
    trials, fresh = (raw - mean) / spread, (raw_fresh - mean) / spread
    true = truth.logpdf(raw_fresh) + np.log(spread).sum()
    scores = rng.standard_normal(fresh.shape)
    uniform = np.asfortranarray(ndtr(scores))

    kde, mixture, vine = fit_rosenblatt(trials, "kde"), fit_rosenblatt(trials, "mixture"), Vine(trials)
    rival_kde = openturns.KernelSmoothing().build(openturns.Sample(trials))
    kde_time, openturns_time, mixture_time, vine_time, copula_time = seconds_a_point(
        (kde.inverse, scores[:KERNEL_INVERSES]),
        (rival_kde.getInverseIsoProbabilisticTransformation(), scores[:OPENTURNS_INVERSES]),
        (mixture.inverse, scores),
        (vine.inverse, uniform),
        (vine.copula.inverse_rosenblatt, uniform),
    )
    few, few_true = fresh[:KERNEL_FRESH_POINTS], true[:KERNEL_FRESH_POINTS]
    kde_kl = divergence(few_true, kde.logpdf(few))
    openturns_kl = divergence(few_true, np.ravel(rival_kde.computeLogPDF(few)))
    mixture_kl, vine_kl = divergence(true, mixture.logpdf(fresh)), divergence(true, vine.logpdf(fresh))

    print(f"{name}: {mixture.mixture.size} components")
    print(f"  kde {1e3 * kde_time:.2f} ms a point", end="; ")
    print(f"OpenTURNS {1e3 * openturns_time:.0f} ms, KL {openturns_kl:.3f}")
    print(
        f"  mixture {1e6 * mixture_time:.2f} us a point; pyvinecopulib {1e6 * vine_time:.2f} us "
        f"({1e6 * copula_time:.2f} us without its marginals), KL {vine_kl:.3f}"
    )
    checks = [
        verdict("kde: KL from the truth", kde_kl, MAX_KDE_DIVERGENCE),
        verdict("mixture: KL from the truth", mixture_kl, MAX_MIXTURE_DIVERGENCE),
        verdict(
            "kde inverse: speed over OpenTURNS",
            openturns_time / kde_time,
            MIN_SPEED_OVER_OPENTURNS,
            at_least=True,
        ),
        verdict("mixture inverse: time over pyvinecopulib", mixture_time / vine_time, MAX_TIME_OVER_VINE),
        verdict("mixture: KL over pyvinecopulib's", mixture_kl / vine_kl, MAX_DIVERGENCE_OVER_VINE),
    ]
    return all(checks)


def main() -> bool:
    openturns.TBB.SetThreadsNumber(1)
    with threadpool_limits(1):
        results = [compare(name, truth) for name, truth in CASES.items()]
    return all(results)


if __name__ == "__main__":
    sys.exit(0 if main() else 1)
