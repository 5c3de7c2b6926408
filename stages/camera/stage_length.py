"""Let the stage give the length: its readings join the adjustment, and the target's strain becomes an unknown."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from calibration import special
from calibration.adjustment import Adjustment, adjust
from calibration.arrays import Floats
from calibration.camera_model import turned
from calibration.findings import Finding, Refusal
from calibration.residuals import reweighted
from calibration.sources import Source, chance_of_excess
from calibration.view_positions import ViewPositions
from stages.camera.codes import CameraCode
from stages.camera.inputs import target_length_sources
from stages.camera.target import StageStandard, Target

# The target's strains: alike in all directions, along x against y, and along the diagonals.
STRAINS = np.array([[[1, 0], [0, 1]], [[1, 0], [0, -1]], [[0, 1], [1, 0]]])
# Views spread across by less than this share of their spread along are a row, which gives a length only along itself.
ROW_SHARE = 0.1
# No reading is better than this; it keeps the weights finite.
MIN_READING_MM = 1e-6
# The chance of a false alarm in each check of the readings.
FALSE_ALARM = 0.001
# A reading this many standard deviations off is a blunder. A few views cannot tell which one is.
BLUNDER_DEVIATIONS = 6.0
MIN_VIEWS_FOR_BLUNDERS = 5
# Of a target's pitch for which no uncertainty is stated.
UNSTATED_PITCH_UNCERTAINTY = 3e-4
MIN_EQUAL_STEPS = 3
# Moves this many standard uncertainties apart were meant to differ.
ALIKE_DEVIATIONS = 20.0
RESOLUTIONS_MM = (0.1, 0.01, 0.005, 1e-3, 5e-4, 1e-4, 5e-5, 1e-5, 1e-6)


@dataclass(frozen=True)
class StageLength:
    """What the stage showed."""

    reading_uncertainty_mm: float  # as used: never less than the misses show
    misses_mm: Floats  # (views, 2)
    local_pitch_mm: float  # of the part of the target that was seen, in its longest direction if it is tilted
    local_pitch_uncertainty_mm: float
    tilt_deg: float | None  # where a tilt explains why target and stage differ
    disagreement: Finding | None


def row_direction(fit: Adjustment) -> Floats | None:
    """The direction in the camera's world of views that lie in a row; None if they span the plane."""
    places = fit.poses[:, 1:] - fit.poses[:, 1:].mean(0)
    spreads, directions = np.linalg.eigh(places.T @ places)
    if spreads[0] > ROW_SHARE**2 * spreads[1]:
        return None
    return turned(directions[:, 1][None], float(np.median(fit.poses[:, 0])))[0]


def with_stage(fit: Adjustment, readings: Floats, reading_uncertainty_mm: float) -> Adjustment:
    """The problem with the readings (views, 2) in it. The last of its amounts are the strains."""
    strains = STRAINS if row_direction(fit) is None else STRAINS[:1]
    # Strain acts on the dots as seen. On their nominal places, a shrunken world would have the smaller residuals.
    terms = np.einsum("kab,nb->nak", strains, fit.on_target - fit.on_target.mean(0))
    noise = np.full(len(readings), max(reading_uncertainty_mm, MIN_READING_MM))
    return replace(fit.with_terms(terms), stage=ViewPositions(readings, noise))


def fit_to_stage(
    fit: Adjustment, readings: Floats, stage: StageStandard, names: Sequence[str], stated_dot: float, pitch_mm: float
) -> tuple[Adjustment, list[Finding]]:
    if np.ptp(readings, axis=0).max() < pitch_mm:
        raise Refusal(CameraCode.STAGE_NEEDS_TRAVEL)
    stated = max(stage.reading_uncertainty_mm, MIN_READING_MM)
    findings = []
    fit = adjust(with_stage(fit, readings, stated))
    noise = np.full(len(readings), stated)

    def refitted() -> Adjustment:
        return adjust(replace(fit, stage=ViewPositions(readings, noise.copy())))

    blunders: list[int] = []
    while np.isfinite(noise).sum() >= MIN_VIEWS_FOR_BLUNDERS and len(blunders) < len(noise) / 5:
        spare = np.maximum(1 - _leverages(fit), 0.05)
        scores = np.abs(fit.stage_scores) / np.sqrt(spare)
        typical = max(1.0, float(np.median(scores[np.repeat(np.isfinite(noise), 2)])) / 0.6745)
        if scores.max() < BLUNDER_DEVIATIONS * typical:
            break
        blunders.append(int(np.argmax(scores)) // 2)
        noise[blunders[-1]] = np.inf
        fit = refitted()
    if blunders:
        off = np.linalg.norm(ViewPositions(readings, noise).misses(fit.poses)[blunders], axis=1)
        findings.append(Finding(CameraCode.READINGS_LEFT_OUT, frames=[names[k] for k in blunders], off_mm=off.max()))

    dof = ViewPositions(readings, noise).dof - float(_leverages(fit).sum())
    ratio = float(fit.stage_scores @ fit.stage_scores) / max(dof, 1.0)
    if dof >= 1 and chance_of_excess(ratio, dof) < 10 * FALSE_ALARM:
        noise *= math.sqrt(ratio)
        fit = refitted()
        if chance_of_excess(ratio, dof) < FALSE_ALARM:
            findings.append(Finding(CameraCode.VIEW_READINGS_SCATTER, shown_mm=noise.min(), stated_mm=stated))
    if looks_commanded(readings, stated) or looks_commanded(readings, float(noise.min())):
        findings.insert(0, Finding(CameraCode.COMMANDED_POSITIONS))
    return reweighted(fit, stated_dot), findings


def _leverages(fit: Adjustment) -> Floats:
    return np.sum((fit.stage_jacobian @ fit.covariance) * fit.stage_jacobian, axis=1)


def looks_commanded(readings: Floats, uncertainty_mm: float) -> bool:
    """Whether readings (views, 2) are rounder, or their steps more equal, than any read to that uncertainty."""
    from_first = readings - readings[0]
    resolution = next(
        (step for step in RESOLUTIONS_MM if np.abs(from_first / step - np.rint(from_first / step)).max() < 1e-3), 1e-9
    )
    if len(readings) > 2 and resolution / math.sqrt(12) > 2 * uncertainty_mm:
        return True
    # Moves that were meant to be equal, along either axis. An axis that stood still may well show the same count.
    moves = np.sort(np.abs(np.diff(readings, axis=0)).ravel())
    alike = ALIKE_DEVIATIONS * uncertainty_mm + resolution
    moves = moves[moves > alike]
    groups = np.split(moves, np.flatnonzero(np.diff(moves) > alike) + 1)
    dof = len(moves) - len(groups)
    if dof < MIN_EQUAL_STEPS - 1 or max(map(np.ptp, groups)) > 1.01 * resolution:
        return False
    # Counters that show no finer than their noise can repeat a step by chance.
    squares = max(sum(len(group) * group.var() for group in groups), dof * resolution**2 / 12)
    return bool(special.chdtr(dof, squares / (2 * uncertainty_mm**2)) < FALSE_ALARM)


def against_target(fit: Adjustment, sources: Sequence[Source], target: Target, stage: StageStandard) -> StageLength:
    """Set the target's size by the stage beside its stated one."""
    assert fit.stage
    count = len(STRAINS) if row_direction(fit) is None else 1
    strain, covariance = np.zeros(3), np.eye(3)
    strain[:count] = fit.amounts[-count:]
    covariance[:count, :count] = sum(source.loading[-count:] @ source.loading[-count:].T for source in sources)
    of_target = sum(float(np.sum(source.loading**2)) for source in target_length_sources(target, np.ones((1, 1))))
    of_target += UNSTATED_PITCH_UNCERTAINTY**2 * (target.pitch_uncertainty_mm is None)

    uneven = float(np.linalg.norm(strain[1:]))
    tilted = special.chdtrc(2, strain[1:] @ np.linalg.solve(covariance[1:, 1:], strain[1:])) < FALSE_ALARM
    # A tilt shortens the target in one direction, and leaves it as it is in the other.
    longest = np.r_[1, strain[1:] / uneven] if tilted else np.array([1.0, 0, 0])
    excess, variance = float(longest @ strain), float(longest @ covariance @ longest) + stage.length_uncertainty**2
    apart = math.sqrt(variance + of_target)
    disagree = special.chdtrc(1, (excess / apart) ** 2) < FALSE_ALARM
    pitch = target.pitch_mm * target.expansion
    return StageLength(
        float(fit.stage.noise.min()),
        fit.stage.misses(fit.poses),
        pitch * (1 + excess),
        pitch * math.sqrt(variance),
        math.degrees(math.acos(1 - 2 * uneven)) if tilted and not disagree else None,
        Finding(CameraCode.TARGET_AGAINST_STAGE, excess=excess, uncertainty=apart) if disagree else None,
    )
