"""How often the headline 95 % interval of `opticmm hardness` holds the truth, in simulated experiments.

Run with `python -m benchmarks hardness_coverage`. It takes a few minutes.
"""

import sys
from dataclasses import replace

import numpy as np

from calibration.randomness import stream
from stages.hardness.experiment import build_design
from stages.hardness.headline import fit_headline
from stages.hardness.points import find_points
from stages.hardness.synthetic import Truth, simulate

EXPERIMENTS = 3000
TARGET_PERCENT = (93.0, 97.0)
# Each case is a truth, and whether the table states the repeatability as the readings' uncertainty.
CASES = {
    "true plane": (Truth(), False),
    "lack of fit 0.07 HR": (Truth(lack_of_fit=0.07), False),
    "lack of fit 0.3 HR": (Truth(lack_of_fit=0.3), False),
    "nine sectors, lack of fit 0.1 HR": (Truth(lack_of_fit=0.1, sectors=9, sector_scatter=0.2), False),
    "steep plane, noisy factors": (Truth((49.0, -0.1, 1.5), setting_scatter=0, reading_noise=0.1), False),
    "stated uncertainty, true plane": (Truth(), True),
    "stated uncertainty, lack of fit 0.1 HR": (Truth(lack_of_fit=0.1), True),
    "no repeats": (Truth(repeats=1), False),
}


def percent_covered(truth: Truth, stated: bool, rng: np.random.Generator) -> float:
    """Over all three coefficients."""
    covered = []
    for _ in range(EXPERIMENTS):
        data = simulate(truth, rng)
        if stated:
            data = replace(data, response_uncertainty=np.full(len(data.response), truth.repeatability))
        estimate = fit_headline(data, build_design(data), find_points(data), 0.95).estimate
        covered.append((estimate.low <= truth.coefficients) & (truth.coefficients <= estimate.high))
    return 100 * float(np.mean(covered))


def main() -> bool:
    low, high = TARGET_PERCENT
    holds = True
    for name, (truth, stated) in CASES.items():
        percent = percent_covered(truth, stated, stream(1, name))
        print(f"hardness coverage, {name}: {percent:.1f} % (target {low:g} to {high:g})", flush=True)
        holds &= low <= percent <= high
    return holds


if __name__ == "__main__":
    sys.exit(0 if main() else 1)
