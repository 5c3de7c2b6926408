"""Carry the graduations' numbers from field to field, and catch positions that do not fit the frames."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from calibration.arrays import Floats, Ints, Mask
from calibration.findings import Finding, Refusal
from stages.scale.axis import FieldPreview
from stages.scale.codes import ScaleCode
from stages.stage_axes import Mistake, mistakes

# A field must put its graduations this close, in pitches, to where its neighbours put theirs.
TOLERANCE = 0.2
NEIGHBOURS = 3
# Stage and scale agree in length to far better than this, even with the camera at an angle to the stage.
MAX_LENGTH_MISMATCH = 0.006
# Mended positions that make shared graduations agree this many times better are the right ones.
BETTER_FACTOR = 4.0
# They must also fit the phase within this factor of the given ones, or to this many pitches.
CHANCE_FACTOR, CLOSE_PHASE = 2.0, 0.01
# Two fields that differ this many times more than is typical are not showing the same graduations.
SLIP_FACTOR = 6.0
# Nearly all gaps of the same graduations differ by less than this many times what is typical.
NOISE_FACTOR = 3.5


@dataclass(frozen=True)
class _Attempt:
    """The fields numbered by one reading of the positions. With a field astray, both misfits are infinite."""

    numbers: Ints
    astray: Mask
    scatter: float  # of the phase, in pitches
    mismatch: float  # of the shared gaps, in mm


def first_numbers(
    previews: Sequence[FieldPreview], names: Sequence[str], pitch_mm: float
) -> tuple[Ints, list[Finding]]:
    """The number, along the whole scale, of each field's first whole graduation; and findings."""
    stage = np.array([each.stage_mm for each in previews])
    normal = np.mean([each.normal for each in previews], axis=0)
    if min(each.normal @ normal for each in previews) < 0.99:
        raise Refusal(ScaleCode.SCALE_TURNED)
    starts = np.array([np.mean(each.places / pitch_mm - each.numbers) for each in previews])

    def attempt(positions: Floats) -> _Attempt:
        travel = positions @ normal / pitch_mm
        numbers, astray = _number(travel, starts)
        if astray.any():
            return _Attempt(numbers, astray, np.inf, np.inf)
        scatter = max(_phase_scatter(travel, starts), CLOSE_PHASE / CHANCE_FACTOR)
        return _Attempt(numbers, astray, scatter, _mismatch(previews, numbers))

    given = attempt(stage)
    sideways = normal[::-1] * [1, -1]
    mendings = {
        mistake: attempt(mended)
        for mistake, mended in mistakes(stage)
        if np.ptp(mended @ normal) > np.ptp(mended @ sideways)
    }
    if mistake := _likeliest(mendings, given, pitch_mm):
        raise Refusal(ScaleCode.FIELD_POSITIONS_MISTAKEN, **mistake._asdict())
    if given.astray.any():
        wrong = [name for name, bad in zip(names, given.astray, strict=True) if bad]
        raise Refusal(ScaleCode.FIELD_POSITION_ASTRAY, frames=wrong)
    _refuse_slips(previews, given.numbers, names, given.mismatch)
    backwards = attempt(-stage)
    told = backwards.astray.any() or given.mismatch < backwards.mismatch / BETTER_FACTOR < np.inf
    return given.numbers - given.numbers.min(), [] if told else [Finding(ScaleCode.DIRECTION_IN_DOUBT)]


def _likeliest(mendings: dict[Mistake, _Attempt], given: _Attempt, pitch_mm: float) -> Mistake | None:
    """The first mistake whose mending is clearly better than the positions given. Few fields can fit by chance."""
    if given.mismatch < np.inf:
        fitting = {mistake: each for mistake, each in mendings.items() if each.scatter <= CHANCE_FACTOR * given.scatter}
    else:
        # Without shared graduations, only the phase speaks against the positions given.
        fitting = {mistake: each for mistake, each in mendings.items() if BETTER_FACTOR * each.scatter < given.scatter}
    least = min((each.mismatch for each in fitting.values()), default=np.inf)
    if least < min(given.mismatch / BETTER_FACTOR, pitch_mm / 20):
        return next(mistake for mistake, each in fitting.items() if each.mismatch <= 2 * least)
    if given.astray.any():
        return next((mistake for mistake, each in fitting.items() if each.scatter <= CLOSE_PHASE), None)
    return None


def _number(travel: Floats, starts: Floats) -> tuple[Ints, Mask]:
    """All in pitches. The phase is followed along the scale, so that a small error of length may add up."""
    order = np.argsort(travel)
    places = (travel + starts)[order]
    turns = np.exp(2j * np.pi * places)
    smooth = np.convolve(turns, np.ones(2 * NEIGHBOURS + 1))[NEIGHBOURS:-NEIGHBOURS]
    phase = np.unwrap(np.angle(smooth)) / (2 * np.pi)
    numbers = np.rint(places - phase)
    astray = np.abs(places - phase - numbers) > TOLERANCE
    misses = (places - numbers)[~astray]
    length = float(np.ptp(travel))
    if length < 0.25 or len(misses) < 2 or abs(misses[-1] - misses[0]) > MAX_LENGTH_MISMATCH * length + TOLERANCE / 2:
        astray[:] = True
    back = np.argsort(order)
    return numbers[back].astype(int), astray[back]


def _phase_scatter(travel: Floats, starts: Floats) -> float:
    """By how many pitches, rms, a field misses the place that its neighbour gives it."""
    steps = np.diff((travel + starts)[np.argsort(travel)])
    return float(np.sqrt(np.mean((steps - np.rint(steps)) ** 2)))


def _gap_differences(one: FieldPreview, other: FieldPreview, ahead: int) -> Floats:
    """By how much, in mm, two fields differ on each gap that both show, if `other` begins `ahead` lines on."""
    _, here, there = np.intersect1d(one.numbers, other.numbers + ahead, return_indices=True)
    return np.abs(np.diff(one.places[here] - other.places[there]))


def _neighbours(previews: Sequence[FieldPreview], firsts: Ints) -> list[tuple[int, int, Floats]]:
    return [
        (one, other, _gap_differences(previews[one], previews[other], firsts[other] - firsts[one]))
        for one, other in itertools.pairwise(np.argsort(firsts).tolist())
    ]


def _mismatch(previews: Sequence[FieldPreview], firsts: Ints) -> float:
    """The typical such difference between neighbouring fields; infinite where they share too few gaps."""
    differences = np.concatenate([each for _, _, each in _neighbours(previews, firsts)])
    return float(np.median(differences)) if len(differences) >= 3 else np.inf


def _refuse_slips(previews: Sequence[FieldPreview], firsts: Ints, names: Sequence[str], typical: float) -> None:
    """A position wrong by whole pitches keeps the phase, but the graduations' own errors no longer line up."""
    pairs = [(one, other, gaps) for one, other, gaps in _neighbours(previews, firsts) if len(gaps)]
    # A dirty line spoils one gap or two; a slip spoils them all.
    spoilt = [(one, other) for one, other, gaps in pairs if gaps.min() > SLIP_FACTOR * typical]
    for one, other, gaps in pairs:
        usual = float(np.median(gaps))
        if usual <= SLIP_FACTOR * typical:
            continue
        aheads = range(-1, previews[one].numbers[-1])
        shifted = (_gap_differences(previews[one], previews[other], ahead) for ahead in aheads)
        close = max(usual / SLIP_FACTOR, NOISE_FACTOR * typical)
        fits_shifted = any(len(each) >= 2 and each.max() < close for each in shifted)
        if fits_shifted or ((one, other) in spoilt and any(one == after for _, after in spoilt)):
            raise Refusal(ScaleCode.POSITION_SLIPPED, one=names[one], other=names[other])
