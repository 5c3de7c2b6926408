"""A measurand, trial by trial, under each hypothesis about the camera's distribution."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from calibration import special
from calibration.agreement import Verdict, batch_ends, judge
from calibration.arrays import Floats
from calibration.codes import TrialCode
from calibration.coverage import Summary, column_blocks, covariance_about, sorted_columns, summary_rows
from calibration.findings import Refusal
from calibration.hypotheses import HYPOTHESES, sampler
from calibration.propagation.draws import MAX_TRIAL_VALUES, Mapper, Sampling, deviations_under, draw_others, in_turn
from calibration.propagation.measurand import Measurand
from calibration.sources import for_interval

SAVED_TRIAL_VALUES = 5_000_000
HISTOGRAM_SPAN = 4.5
HISTOGRAM_BINS = 45


@dataclass(frozen=True)
class Evaluation:
    summaries: dict[str, Summary]  # by hypothesis
    linear: Summary  # by the law of propagation, with a normal coverage factor
    budget: dict[str, Floats]  # standard uncertainty by name; adds up to the linear one
    covariance: Floats
    trials: Floats  # of the reported hypothesis, up to SAVED_TRIAL_VALUES of them
    histograms: dict[str, Floats]  # by hypothesis, (outputs, bins): density over estimate ± HISTOGRAM_SPAN u
    normal_is_enough: Verdict
    failed: int
    interval_trials: Floats | None = None  # as `trials`, where other ones gave the intervals


def propagate(
    measurand: Measurand,
    sampling: Sampling,
    each: Mapper = in_turn,
    progress: Callable[[int, int], None] = lambda done, total: None,
) -> Evaluation:
    estimates, probability = measurand.estimates, sampling.probability
    if sampling.trials * len(estimates) > MAX_TRIAL_VALUES:
        most = MAX_TRIAL_VALUES // len(estimates)
        raise Refusal(
            TrialCode.TOO_MANY_TRIALS, trials=sampling.trials, outputs=len(estimates), limit=MAX_TRIAL_VALUES, most=most
        )
    budget = measurand.budget()
    combined = np.sqrt(sum(term**2 for term in budget.values()))
    wanted = [name for name in HYPOTHESES if name in ("trials", "normal", sampling.hypothesis, *sampling.compared)]
    summaries, histograms, ends = {}, {}, {}

    def summarised(name: str, deviations: Floats) -> tuple[Summary, Floats]:
        if name in ("trials", "normal"):
            ends[name] = batch_ends(deviations, probability)
        return _described(deviations, combined, probability, each)

    for name, deviations in _trials(measurand, sampling, wanted, each, progress):
        summaries[name], histograms[name] = summarised(name, deviations)
        if name == sampling.hypothesis:
            covariance = covariance_about(deviations, summaries[name].estimate)
            saved, count = deviations[: SAVED_TRIAL_VALUES // len(estimates)].copy(), len(deviations)
        del deviations
    interval_trials = None
    if widened := _for_interval(measurand, probability):
        for name, deviations in _trials(widened, sampling, wanted, each, progress):
            summaries[name] = summaries[name].with_interval_of(summarised(name, deviations)[0])
            if name == sampling.hypothesis:
                interval_trials = estimates + deviations[: len(saved)]
            del deviations

    summaries = {name: found.moved_by(estimates) for name, found in summaries.items()}
    reach = special.ndtri((1 + probability) / 2) * combined
    noise = None if ends["trials"] is None else ends["trials"] - ends["normal"]
    return Evaluation(
        summaries=summaries,
        linear=Summary(estimates, combined, estimates - reach, estimates + reach),
        budget=budget,
        covariance=covariance,
        trials=estimates + saved,
        histograms=histograms,
        normal_is_enough=judge(summaries["trials"], summaries["normal"], noise, sampling.digits),
        failed=sampling.trials - count,
        interval_trials=interval_trials,
    )


def _trials(
    measurand: Measurand, sampling: Sampling, names: list[str], each: Mapper, progress: Callable[[int, int], None]
) -> Iterator[tuple[str, Floats]]:
    """Under each hypothesis in turn, so that only one's are held at a time."""
    cameras = measurand.camera.draw(sampling.seed, sampling.trials)
    others = draw_others(
        measurand, sampling.seed, min(map(len, (cameras.parameters, *measurand.simulated.values()))), each=each
    )
    for done, name in enumerate(names):
        progress(done, len(names))
        yield (
            name,
            deviations_under(measurand, sampler(name, cameras, measurand.camera, sampling.fit_system), others, each),
        )


def _for_interval(measurand: Measurand, probability: float) -> Measurand | None:
    """The measurand whose trials give the intervals, where its own do not."""
    camera, sources = measurand.camera.for_interval(probability), for_interval(measurand.sources, probability)
    if not camera and not sources:
        return None
    return replace(measurand, camera=camera or measurand.camera, sources=sources or measurand.sources)


def _described(deviations: Floats, uncertainty: Floats, probability: float, each: Mapper) -> tuple[Summary, Floats]:
    """The summary and the histograms, from one sorting of each column."""
    edges = np.outer(uncertainty, np.linspace(-HISTOGRAM_SPAN, HISTOGRAM_SPAN, HISTOGRAM_BINS + 1))
    rows, below, blocks = np.empty((4, len(edges))), np.empty(edges.shape), column_blocks(deviations)

    def describe(block: int) -> None:
        some = blocks[block]
        ordered = sorted_columns(deviations[:, some])
        rows[:, some] = summary_rows(ordered, probability)
        below[some] = list(map(np.searchsorted, ordered, edges[some].astype(ordered.dtype)))

    each(describe, range(len(blocks)))
    return Summary(*rows), np.diff(below) / (len(deviations) * 2 * HISTOGRAM_SPAN / HISTOGRAM_BINS)
