"""Closed-loop coverage: render a job with fresh errors and noise, run every stage, and look for the truth."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from statistics import fmean

from scipy import special

from calibration.coverage import DEFAULT_PROBABILITY
from calibration.errors import InputError
from calibration.hypotheses import HYPOTHESES
from calibration.randomness import stream
from pipeline.records.measurement import MeasurementRecord
from pipeline.records.validation import Check, NotRun
from pipeline.report.numbers import NM_PER_MM
from pipeline.validation.checks import within
from stages.exposures import Progress, in_processes

TRIALS = 2000
# With this many jobs or more the band is 93 to 97 %; with fewer, it is what chance allows.
FULL_JOBS = 500
BAND_PERCENT = (93.0, 97.0)
FALSE_ALARM = 0.001
# The rms of error / u may be off by as much as would take the coverage to the ends of the band.
SCORE_BAND = (0.9, 1.08)


@dataclass(frozen=True)
class Loop:
    name: str
    job: Callable[[int], tuple[MeasurementRecord, list[float]]]  # from a seed to the result and the true distances
    quick_jobs: int
    full_jobs: int
    most_uncertainty_nm: float | None = None  # of the longest distance, in any job
    # Where an allowance for what cannot be known dominates the budget, it errs on the safe side.
    may_overcover: bool = False
    most_score: float | None = None  # of |error| / u, for any distance


@dataclass(frozen=True)
class _Outcome:
    covered: dict[str, float]  # by hypothesis, the share of the distances
    squared_score: float  # the mean of (error / u)²
    largest_score: float
    longest_mm: float
    uncertainty_nm: float  # of the longest distance


def loop_checks(loop: Loop, jobs: int, seed: int, progress: Progress) -> Sequence[Check | NotRun]:
    group = f"Closed loop, {loop.name}" + f", {jobs} jobs" * bool(jobs)
    if not jobs:
        return [NotRun(group=group, name="all checks", reason="only in the full form")]
    seeds = stream(seed, "closed loop", loop.name).integers(2**31, size=jobs).tolist()
    outcomes = in_processes(partial(_outcome, loop), seeds, f"Closed loop, {loop.name}", progress, least=2)
    done = [outcome for outcome in outcomes if not isinstance(outcome, str)]
    refusals = [outcome for outcome in outcomes if isinstance(outcome, str)]
    refused = f"jobs refused, such as: {refusals[0]}" if refusals else "jobs refused"
    return [within(group, refused, len(refusals), 0, 0), *(_judged(loop, group, done) if done else [])]


def _judged(loop: Loop, group: str, done: list[_Outcome]) -> list[Check | NotRun]:
    """A job's distances share most of their errors, so each job counts as one chance."""
    checks: list[Check | NotRun] = []
    low, high = _coverage_band(len(done))
    for name in HYPOTHESES if low else ():
        share = 100 * fmean(each.covered[name] for each in done)
        checks.append(within(group, f"coverage under {name}", share, low, 100 if loop.may_overcover else high, "%"))
    if not low:
        checks.append(NotRun(group=group, name="coverage", reason="too few jobs for any coverage to fail"))
    low, high = _score_band(len(done))
    score = math.sqrt(fmean(each.squared_score for each in done))
    checks.append(within(group, "rms of error / u", score, 0 if loop.may_overcover else low, high))
    if loop.most_score:
        checks.append(within(group, "largest error / u", max(each.largest_score for each in done), 0, loop.most_score))
    if loop.most_uncertainty_nm:
        largest = max(each.uncertainty_nm for each in done)
        checks.append(
            within(group, f"largest u({done[0].longest_mm:g} mm)", largest, 0, loop.most_uncertainty_nm, "nm")
        )
    return checks


def _coverage_band(jobs: int) -> tuple[float, float]:
    if jobs >= FULL_JOBS:
        return BAND_PERCENT
    at_most = special.bdtr(range(jobs + 1), jobs, DEFAULT_PROBABILITY)
    low, high = (100 * at_most.searchsorted(tail) / jobs for tail in (FALSE_ALARM, 1 - FALSE_ALARM))
    return min(low, BAND_PERCENT[0]), max(high, BAND_PERCENT[1])


def _score_band(jobs: int) -> tuple[float, float]:
    low, high = (math.sqrt(special.chdtri(jobs, tail) / jobs) for tail in (1 - FALSE_ALARM, FALSE_ALARM))
    return min(low, SCORE_BAND[0]), max(high, SCORE_BAND[1])


def _outcome(loop: Loop, seed: int) -> _Outcome | str:
    """Or why the job was refused."""
    try:
        record, truth = loop.job(seed)
    except InputError as error:
        return str(error)
    covered = {
        name: fmean(row.interval_mm[0] <= truth[row.index - 1] <= row.interval_mm[1] for row in rows)
        for name, rows in record.distances.items()
    }
    rows = record.distances["trials"]
    if len(rows) < len(truth):
        return f"{len(truth) - len(rows)} of its graduations were not measured"
    squares = [((row.estimate_mm - truth[row.index - 1]) / row.standard_uncertainty_mm) ** 2 for row in rows]
    return _Outcome(
        covered,
        fmean(squares),
        math.sqrt(max(squares)),
        rows[-1].nominal_mm,
        NM_PER_MM * rows[-1].standard_uncertainty_mm,
    )
