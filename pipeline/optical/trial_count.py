"""How many trials to draw: as asked, or until the figures are stable."""

from collections.abc import Callable

from calibration.adaptive import trials_needed
from calibration.arrays import Floats
from pipeline.optical.options import MonteCarlo

# Certificates give two digits of the uncertainty.
AUTO_DIGITS = 2
AUTO_MOST = 1_000_000
# With fewer trials, u is itself uncertain by more than 2 %.
FEW_TRIALS = 1000


def trial_count(
    sampling: MonteCarlo, draw_batch: Callable[[int, int], Floats], most: int = AUTO_MOST
) -> tuple[int, list[str]]:
    """The number, and warnings."""
    if sampling.trials != "auto":
        few = f"With only {sampling.trials} trials the uncertainties and intervals are themselves rough."
        return sampling.trials, [few] if sampling.trials < FEW_TRIALS else []
    digits = sampling.digits or AUTO_DIGITS
    count, stable = trials_needed(draw_batch, sampling.coverage, digits, min(most, AUTO_MOST))
    unstable = f"After {count:,} trials, the most that auto draws, not every figure was stable to {digits} digits of u."
    return count, [] if stable else [unstable]


def failure_warnings(failed: int, trials: int) -> list[str]:
    return [f"{failed:,} of {trials:,} trials failed and are not in the figures."] if failed else []
