"""Distances, trial by trial, under each hypothesis about the camera's distribution."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from calibration import hypotheses
from calibration.agreement import Verdict, batch_ends, judge
from calibration.arrays import Floats
from calibration.camera_model import tie_origin
from calibration.camera_trials import BLOCK, MAX_FAILED_SHARE, CameraTrials, CameraUncertainty
from calibration.codes import TrialCode
from calibration.coverage import Summary, covariance_about, summarise
from calibration.findings import Refusal
from calibration.kinds import Kind, Scope
from calibration.randomness import stream
from calibration.sources import Source
from stages.exposures import Progress, in_parallel, no_progress
from stages.scale.codes import FieldCode
from stages.scale.model import DistanceModel

# Trials x distances. Two such arrays in single precision are held at a time.
MAX_TRIAL_VALUES = 50_000_000
SAVED_TRIAL_VALUES = 5_000_000
# The Rosenblatt system is fitted to this many trials, which is plenty for a mixture.
ROSENBLATT_FIT_TRIALS = 20_000
VALUES_AT_A_TIME = 1_000_000


@dataclass(frozen=True)
class Sampling:
    trials: int
    seed: int
    probability: float
    hypothesis: str = "trials"  # the one that is reported
    compared: Sequence[str] = hypotheses.HYPOTHESES
    digits: int = 1  # of u, for the numerical tolerance


@dataclass(frozen=True)
class Distances:
    summaries: dict[str, Summary]  # by hypothesis
    linear: Summary  # by the law of propagation, with a normal coverage factor
    budget: dict[str, Floats]  # standard uncertainty by source; adds up to the reported hypothesis's
    covariance: Floats
    trials: Floats  # of the reported hypothesis, up to SAVED_TRIAL_VALUES of them
    histograms: dict[str, Floats]  # by hypothesis, (distances, bins): density over estimate ± HISTOGRAM_SPAN u
    normal_is_enough: Verdict
    failed: int


HISTOGRAM_SPAN = 4.5
HISTOGRAM_BINS = 45


def evaluate(
    model: DistanceModel,
    camera: CameraUncertainty,
    sampling: Sampling,
    *,
    perturbed: Floats | None = None,
    progress: Progress = no_progress,
) -> Distances:
    """`perturbed` (trials, lines), from the literal method, stands in for the edge noise."""
    if sampling.trials * len(model.indices) > MAX_TRIAL_VALUES:
        outputs = len(model.indices)
        raise Refusal(
            TrialCode.TOO_MANY_TRIALS,
            trials=sampling.trials,
            outputs=outputs,
            limit=MAX_TRIAL_VALUES,
            most=MAX_TRIAL_VALUES // outputs,
        )
    probability = sampling.probability
    drawn = camera.draw(sampling.seed, sampling.trials, probability)
    variances = _variances([*model.camera_sources(camera), *model.sources], probability)
    if perturbed is None:
        others = draw_others(model, sampling.seed, len(drawn.parameters), probability)
    else:
        moved = _successful(perturbed)[: len(drawn.parameters)] @ model.gain.T
        drawn = CameraTrials(drawn.parameters[: len(moved)], drawn.twins[: len(moved)], 0)
        variances["edge_noise"] = moved.var(0, ddof=1)
        rest = replace(model, sources=tuple(s for s in model.sources if s.name != "edge_noise"))
        others = draw_others(rest, sampling.seed, len(moved), probability) + moved

    estimate = model.distances(camera.estimate[None])[0]
    combined = np.sqrt(sum(variances.values()))
    reach = special.ndtri((1 + probability) / 2) * combined
    summaries: dict[str, Summary] = {}
    histograms, ends = {}, {}
    wanted = [
        name for name in hypotheses.HYPOTHESES if name in ("trials", "normal", sampling.hypothesis, *sampling.compared)
    ]
    for name in wanted:
        progress("Drawing trials", len(summaries), len(wanted))
        deviations = _deviations(model, _sampler(name, drawn, camera), estimate, others)
        found = summarise(deviations, probability)
        summaries[name] = Summary(
            estimate + found.estimate, found.standard_uncertainty, estimate + found.low, estimate + found.high
        )
        histograms[name] = _histograms(deviations, combined)
        if name in ("trials", "normal"):
            ends[name] = batch_ends(deviations, probability)
        if name == sampling.hypothesis:
            covariance = covariance_about(deviations, found.estimate)
            saved = deviations[: SAVED_TRIAL_VALUES // len(estimate)].copy()
        del deviations

    share = summaries[sampling.hypothesis].standard_uncertainty / combined
    noise = None if ends["trials"] is None else ends["trials"] - ends["normal"]
    return Distances(
        summaries=summaries,
        linear=Summary(estimate, combined, estimate - reach, estimate + reach),
        budget={name: np.sqrt(variance) * share for name, variance in variances.items()},
        covariance=covariance,
        trials=estimate + saved,
        histograms=histograms,
        normal_is_enough=judge(summaries["trials"], summaries["normal"], noise, sampling.digits),
        failed=sampling.trials - len(others),
    )


def draw_batch(
    model: DistanceModel, camera: CameraUncertainty, seed: int, probability: float, first: int, count: int
) -> Floats:
    """Trials `first` onwards under the hypothesis `trials`, for the adaptive procedure."""
    cameras = camera.draw(seed, count, probability, first // BLOCK).parameters
    return model.distances(cameras) + draw_others(model, seed, len(cameras), probability, first // BLOCK)


def draw_others(model: DistanceModel, seed: int, count: int, probability: float, first_block: int = 0) -> Floats:
    """(count, distances): what all inputs but the camera add to each trial."""
    plain = [source for source in model.sources if source.shape == "normal" and math.isinf(source.dof)]
    # Normal inputs add up to normal ones, and a long scale has thousands.
    together = Source(Kind.LABORATORY, Scope.JOB, np.hstack([source.loading for source in plain]))
    shaped = [source for source in model.sources if not any(source is each for each in plain)]
    sources = [source.condensed() if source.shape == "normal" else source for source in (together, *shaped)]
    others = np.zeros((count, len(model.indices)), dtype=np.float32)
    for first in range(0, count, BLOCK):
        for number, source in enumerate(sources):
            rng = stream(seed, "distances", number, first_block + first // BLOCK)
            others[first : first + BLOCK] += source.draw(rng, BLOCK, probability)[0][: count - first]
    return others


def _rosenblatt_sampler(trials: CameraTrials, camera: CameraUncertainty) -> hypotheses.Sampler:
    """A centre that is held has a known distribution, so it goes first and as it is; the rest are given it."""
    from stages.rosenblatt import fit_rosenblatt

    columns = hypotheses.varying(trials)
    held, fitted = ([column for column in columns if (column in camera.free) == free] for free in (False, True))
    given, twins = (hypotheses.Moments.of(values, held + fitted) for values in (trials.parameters, trials.twins))
    first, rest = slice(len(held)), slice(len(held), None)
    slopes = np.linalg.solve(given.correlation[first, first], given.correlation[first, rest])
    # Each score is the part of a twin that the twins before it do not explain.
    unmixing = np.linalg.inv(np.linalg.cholesky(twins.correlation + 1e-12 * np.eye(len(columns)))).T[:, rest]
    seen = given.standardised(slice(ROSENBLATT_FIT_TRIALS))
    system = fit_rosenblatt(seen[:, rest] - seen[:, first] @ slopes, "mixture")

    def cameras(some: slice) -> Floats:
        drawn = trials.parameters[some].copy()
        standard = system.inverse(twins.standardised(some) @ unmixing) + given.standardised(some)[:, first] @ slopes
        drawn[:, fitted] = given.mean[rest] + given.deviation[rest] * standard
        return tie_origin(drawn)

    return cameras


def _sampler(hypothesis: str, trials: CameraTrials, camera: CameraUncertainty) -> hypotheses.Sampler:
    if hypothesis == "trials" or not camera.sources:
        return lambda some: trials.parameters[some]
    if hypothesis == "rosenblatt":
        return _rosenblatt_sampler(trials, camera)
    return hypotheses.copula_sampler(trials, hypotheses.MARGINALS[hypothesis])


def _deviations(model: DistanceModel, cameras: hypotheses.Sampler, estimate: Floats, others: Floats) -> Floats:
    """Each trial less the estimate, which single precision holds to seven digits."""
    deviations = others.astype(np.float32)
    step = min(ROSENBLATT_FIT_TRIALS, max(1, VALUES_AT_A_TIME // len(model.indices)))

    def add(first: int) -> None:
        deviations[first : first + step] += model.distances(cameras(slice(first, first + step))) - estimate

    in_parallel(add, range(0, len(deviations), step), "", no_progress)
    return deviations


def _variances(sources: Sequence[Source], probability: float) -> dict[str, Floats]:
    variances: dict[str, Floats] = {}
    for source in sources:
        variances[source.name] = variances.get(source.name, 0) + source.variances(probability)
    return variances


def _histograms(deviations: Floats, uncertainty: Floats) -> Floats:
    counts = [
        np.histogram(column, HISTOGRAM_BINS, (-HISTOGRAM_SPAN * u, HISTOGRAM_SPAN * u))[0]
        for column, u in zip(deviations.T, uncertainty, strict=True)
    ]
    return np.array(counts) / (len(deviations) * 2 * HISTOGRAM_SPAN / HISTOGRAM_BINS)


def _successful(perturbed: Floats) -> Floats:
    good = np.isfinite(perturbed).all(1)
    if np.mean(~good) > MAX_FAILED_SHARE:
        raise Refusal(FieldCode.LITERAL_FAILED, failed=np.sum(~good), trials=len(perturbed))
    return perturbed[good]
