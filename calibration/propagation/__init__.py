"""Monte Carlo propagation (JCGM 101) of any measurand that depends on the camera."""

from calibration.propagation.draws import MAX_TRIAL_VALUES, Sampling, draw_batch
from calibration.propagation.evaluation import HISTOGRAM_BINS, HISTOGRAM_SPAN, Evaluation, propagate
from calibration.propagation.measurand import Measurand

__all__ = [
    "HISTOGRAM_BINS",
    "HISTOGRAM_SPAN",
    "MAX_TRIAL_VALUES",
    "Evaluation",
    "Measurand",
    "Sampling",
    "draw_batch",
    "propagate",
]
