"""The words for what the Monte Carlo evaluation finds."""

from calibration.codes import TrialCode as C
from pipeline.findings.templates import Wording

WORDING: Wording = {
    C.BAD_PROBABILITY: "The coverage probability must be at least 0.5 and below 1, not {probability:g}. "
    "Write 95 % as 0.95.",
    C.TOO_FEW_TRIALS: "{trials} trials are too few for a {probability:percent g} % interval. Use at least {needed}.",
    C.TOO_MANY_TRIALS: "{trials:,} trials of {outputs:,} distances are more than the limit of {limit:,} values. "
    "Use {most:,} trials or fewer.",
    C.NEGATIVE_SEED: "The seed must be zero or more, not {seed}.",
    C.REFITS_FAILED: "The camera's refit failed in {failed:,} of {trials:,} trials: the dots determine it too "
    "poorly. Use more dots or a smaller model.",
    C.ROUGH_TRIALS: "With only {trials} trials the uncertainties and intervals are themselves rough.",
    C.UNSTABLE_TRIALS: "After {trials:,} trials, the most that auto draws, not every figure was stable to {digits} "
    "digits of u.",
    C.FAILED_TRIALS: "{failed:,} of {trials:,} trials failed and are not in the figures.",
}
