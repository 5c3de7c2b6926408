"""What the adjustments and the Monte Carlo evaluation can find."""

from enum import auto

from calibration.findings import Code


class TrialCode(Code):
    BAD_PROBABILITY = auto()
    TOO_FEW_TRIALS = auto()
    TOO_MANY_TRIALS = auto()
    NEGATIVE_SEED = auto()
    REFITS_FAILED = auto()
    ROUGH_TRIALS = auto()
    UNSTABLE_TRIALS = auto()
    FAILED_TRIALS = auto()


class FitCode(Code):
    CAMERA_UNDETERMINED = auto()
    CAMERA_UNSETTLED = auto()
