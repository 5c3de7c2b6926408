"""Carry the graduations' numbers from field to field, and catch positions that do not fit the frames."""

import itertools
from collections.abc import Sequence

import numpy as np

from calibration.arrays import Floats, Ints, Mask
from calibration.errors import InputError
from stages.exposures import listed
from stages.scale.axis import Glimpse
from stages.stage_axes import CONVENTION, mistakes

# A field must put its graduations this close, in pitches, to where its neighbours put theirs.
TOLERANCE = 0.2
NEIGHBOURS = 3
# Stage and scale agree in length to far better than this, even with the camera at an angle to the stage.
MAX_LENGTH_MISMATCH = 0.006
# Reversed positions that make shared graduations agree this many times better are the right ones.
REVERSED_FACTOR = 4.0


def first_numbers(glimpses: Sequence[Glimpse], names: Sequence[str], pitch_mm: float) -> Ints:
    """The number, along the whole scale, of each field's first whole graduation."""
    stage = np.array([each.stage_mm for each in glimpses])
    normal = np.mean([each.normal for each in glimpses], axis=0)
    if min(each.normal @ normal for each in glimpses) < 0.99:
        raise InputError("The graduations do not lie the same way in all fields. Did the scale turn?")
    starts = np.array([np.mean(each.places / pitch_mm - each.numbers) for each in glimpses])

    def attempt(positions: Floats) -> tuple[Ints, Mask, float]:
        numbers, astray = _number(positions @ normal / pitch_mm, starts)
        return numbers, astray, _mismatch(glimpses, numbers)

    numbers, astray, mismatch = attempt(stage)
    if not astray.any():
        _, reversed_astray, reversed_mismatch = attempt(-stage)
        if reversed_astray.any() or not REVERSED_FACTOR * reversed_mismatch < mismatch < np.inf:
            return numbers - numbers.min()
    if not astray.any() or astray.mean() > 0.2:
        fitting = [(*attempt(mended)[1:], mistake) for mistake, mended in mistakes(stage)]
        fitting = [outcome for outcome in fitting if not outcome[0].any() and outcome[1] < pitch_mm / 20]
        if fitting:
            least = min(outcome[1] for outcome in fitting)
            mistake = next(outcome[2] for outcome in fitting if outcome[1] <= 2 * least)
            raise InputError(f"The positions do not fit the frames, but would if {mistake}. {CONVENTION}")
    wrong = [name for name, bad in zip(names, astray, strict=True) if bad]
    raise InputError(f"The stage position of {listed(wrong)} does not fit the graduations shown. {CONVENTION}")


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


def _mismatch(glimpses: Sequence[Glimpse], firsts: Ints) -> float:
    """How far, in mm, neighbouring fields differ on the gaps between graduations that both show."""
    order = np.argsort(firsts)
    differences: list[float] = []
    for one, other in itertools.pairwise(order):
        _, here, there = np.intersect1d(
            glimpses[one].numbers + firsts[one], glimpses[other].numbers + firsts[other], return_indices=True
        )
        differences.extend(np.diff(glimpses[one].places[here] - glimpses[other].places[there]))
    return float(np.median(np.abs(differences))) if len(differences) >= 3 else np.inf
