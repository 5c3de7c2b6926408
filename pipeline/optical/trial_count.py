"""How many trials to draw: as asked, or until the figures are stable."""

from collections.abc import Callable

from calibration.adaptive import trials_needed
from calibration.arrays import Floats
from calibration.codes import TrialCode
from calibration.findings import Finding
from pipeline.optical.options import MonteCarlo

# Certificates give two digits of the uncertainty.
AUTO_DIGITS = 2
AUTO_MOST = 1_000_000
# With fewer trials, u is itself uncertain by more than 2 %.
FEW_TRIALS = 1000


def trial_count(
    sampling: MonteCarlo, draw_batch: Callable[[int, int], Floats], most: int = AUTO_MOST
) -> tuple[int, list[Finding]]:
    """The number, and what was found of it."""
    if sampling.trials != "auto":
        rough = Finding(TrialCode.ROUGH_TRIALS, trials=sampling.trials)
        return sampling.trials, [rough] if sampling.trials < FEW_TRIALS else []
    digits = sampling.digits or AUTO_DIGITS
    count, stable = trials_needed(draw_batch, sampling.coverage, digits, min(most, AUTO_MOST))
    return count, [] if stable else [Finding(TrialCode.UNSTABLE_TRIALS, trials=count, digits=digits)]


def failure_findings(failed: int, trials: int) -> list[Finding]:
    return [Finding(TrialCode.FAILED_TRIALS, failed=failed, trials=trials)] if failed else []
