"""The published Monte Carlo regression against a loop over statsmodels, and its memory at 10⁷ trials.

Run with `python -m benchmarks hardness`. Needs statsmodels, and Linux or macOS for the memory.
"""

import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import get_args

import numpy as np
from statsmodels.api import OLS
from threadpoolctl import threadpool_limits

from stages.hardness.fit import fit_sensitivities, simulate_published
from stages.hardness.published import Distribution, PointMeans
from stages.hardness.synthetic import Truth, simulate

ROOT = Path(__file__).resolve().parents[1]
MIN_SPEED_RATIO = 50
MAX_MEGABYTES = 1000
TRIALS = 1_000_000
LOOP_TRIALS = 3_000
MEMORY_TRIALS = 10_000_000
RUNS = 3


def statsmodels_loop(means: PointMeans, trials: int, rng: np.random.Generator) -> None:
    """The same work, one trial at a time: draw the points, fit, keep coefficients and standard errors."""
    dof = means.dof.max()
    design = np.ones((means.values.shape[1], len(means.values)))
    results = np.empty((trials, 2, len(means.values)))
    for trial in range(trials):
        noise = rng.standard_t(dof, means.values.shape) if np.isfinite(dof) else rng.normal(size=means.values.shape)
        drawn = means.values + means.scale * noise
        design[:, 1:] = drawn[:-1].T
        fit = OLS(drawn[-1], design).fit()
        results[trial] = fit.params, fit.bse


def microseconds_a_trial(work: Callable[[int, np.random.Generator], object], trials: int) -> float:
    """Processor time, the best of a few runs."""
    seconds = []
    for seed in range(RUNS):
        start = time.process_time()
        work(trials, np.random.default_rng(seed))
        seconds.append(time.process_time() - start)
    return 1e6 * min(seconds) / trials


def peak_megabytes() -> float:
    """Of the whole command on one block of the example, report included."""
    lines = (ROOT / "fixtures/hardness/synthetic-indentations.csv").read_text(encoding="utf-8").splitlines()
    with tempfile.TemporaryDirectory() as folder:
        table = Path(folder) / "block.csv"
        table.write_text("\n".join(lines[: 2 + 27]), encoding="utf-8")
        command = [sys.executable, str(ROOT / "run_pipeline.py"), "hardness", str(table), "--out", folder]
        command += ["--response", "hardness", "--factors", "velocity,time", "--trials", str(MEMORY_TRIALS)]
        # A process in between, so that no earlier child of this one counts.
        probe = (
            "import resource, subprocess, sys; subprocess.run(sys.argv[1:], check=True, capture_output=True);"
            "print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
        )
        peak = int(subprocess.check_output([sys.executable, "-c", probe, *command]))
    return peak * (1 if sys.platform == "darwin" else 1024) / 1e6


def main() -> bool:
    analysis = fit_sensitivities(simulate(Truth(), np.random.default_rng(1)))
    ratios = []
    with threadpool_limits(1):
        for distribution in get_args(Distribution):
            ours = microseconds_a_trial(partial(simulate_published, analysis, distribution=distribution), TRIALS)
            loop = microseconds_a_trial(partial(statsmodels_loop, analysis.point_means(distribution)), LOOP_TRIALS)
            ratios.append(loop / ours)
            print(
                f"hardness, {distribution}: {ours:.2f} us a trial, statsmodels {loop:.0f} us: "
                f"{ratios[-1]:.0f} times as fast (target {MIN_SPEED_RATIO})"
            )
    peak = peak_megabytes()
    print(f"hardness, {MEMORY_TRIALS} trials: peak memory {peak:.0f} MB (target below {MAX_MEGABYTES})")
    return min(ratios) >= MIN_SPEED_RATIO and peak < MAX_MEGABYTES


if __name__ == "__main__":
    sys.exit(0 if main() else 1)
