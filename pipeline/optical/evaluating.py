"""Propagate a measurand as the options ask."""

from collections.abc import Callable, Sequence
from functools import partial

from calibration.arrays import Floats
from calibration.findings import Finding
from calibration.hypotheses import HYPOTHESES
from calibration.propagation import MAX_TRIAL_VALUES, Evaluation, Measurand, Sampling, draw_batch, propagate
from pipeline.optical.options import MonteCarlo
from pipeline.optical.trial_count import failure_findings, trial_count
from stages.exposures import Progress, in_parallel, no_progress

# Whether `normal` is enough is judged on one digit of u, as in the examples of JCGM 101.
VERDICT_DIGITS = 1


def evaluate(
    measurand: Measurand, asked: MonteCarlo, hypothesis: str, progress: Progress, compared: Sequence[str] = HYPOTHESES
) -> tuple[Evaluation, Sampling, list[Finding]]:
    batch = partial(draw_batch, measurand, asked.seed)
    count, findings = trial_count(asked, batch, MAX_TRIAL_VALUES // len(measurand.estimates))
    sampling = Sampling(
        count, asked.seed, asked.coverage, hypothesis, compared, asked.digits or VERDICT_DIGITS, mixture_system
    )
    each = partial(in_parallel, label="", progress=no_progress)
    evaluation = propagate(measurand, sampling, each, partial(progress, "Drawing trials"))
    return evaluation, sampling, findings + failure_findings(evaluation.failed, count)


def mixture_system(points: Floats) -> Callable[[Floats], Floats]:
    from stages.rosenblatt import fit_rosenblatt

    return fit_rosenblatt(points, "mixture").inverse
