"""Number graduations by their spacing, so that a missing one or a stray line shifts nothing."""

import numpy as np

from calibration.arrays import Floats, Ints

# The spacing may differ from the stated pitch by this share: more than a nominal pixel size is off by.
PITCH_TOLERANCE = 0.03
# A line further than this share of the spacing from its place is no graduation.
PLACE_TOLERANCE = 0.12
# Of the gaps between neighbours, at least these shares must be one pitch, and a whole number of pitches.
MIN_SINGLE_SHARE = 0.2
MIN_WHOLE_SHARE = 0.5
# The spacing at a place is the mean of this many gaps.
LOCAL_GAPS = 4


def commonest_spacing(positions: Floats) -> float:
    """The gap that most neighbours share, for ascending `positions`; the smaller one in a tie."""
    gaps = np.sort(np.diff(positions))
    first, last = np.searchsorted(gaps, [gaps * (1 - PLACE_TOLERANCE), gaps * (1 + PLACE_TOLERANCE)], "right")
    best = np.argmax(last - first)
    return float(gaps[first[best] : last[best]].mean()) if last[best] > first[best] else float(gaps[best])


def mean_spacing(positions: Floats) -> float:
    """The mean of the gaps that are about the commonest."""
    gaps, usual = np.diff(positions), commonest_spacing(positions)
    like = np.abs(gaps - usual) <= PLACE_TOLERANCE * usual
    return float(gaps[like].mean()) if like.any() else usual


def number_lines(positions: Floats, pitch: float) -> tuple[Ints, Ints] | None:
    """Which of the ascending `positions` are graduations, and their numbers from 0. None at another spacing."""
    gaps = np.diff(positions) / pitch
    single = np.abs(gaps - 1) < PLACE_TOLERANCE
    whole = (np.abs(gaps - np.rint(gaps)) < PLACE_TOLERANCE) & (gaps > 0.5)
    if single.mean() < MIN_SINGLE_SHARE or whole.mean() < MIN_WHOLE_SHARE:
        return None
    spacing = float(gaps[single].mean())
    # Through a lens that distorts, the pixel size may have been taken anywhere in the field.
    smooth = np.convolve(gaps[single], np.ones(min(LOCAL_GAPS, single.sum())), "valid") / min(LOCAL_GAPS, single.sum())
    low, high = np.quantile(smooth, [0.25, 0.75])
    if min(low, spacing) > 1 + PITCH_TOLERANCE or max(high, spacing) < 1 - PITCH_TOLERANCE:
        return None
    # Start amid the most regular stretch, where a stray line is least likely.
    regular = np.convolve(single, np.ones(5))[2:-2] * single
    start = int(np.argmax(regular))
    places = positions / (pitch * spacing)
    numbers = {start: 0}
    for direction in (1, -1):
        last = start
        while found := _next_on_place(places, last, direction * _local_spacing(places, numbers, last), high - low):
            numbers[found[0]] = numbers[last] + direction * found[1]
            last = found[0]
    chosen = np.array(sorted(numbers))
    counted = np.array([numbers[line] for line in chosen])
    return chosen, counted - counted[0]


def _local_spacing(places: Floats, numbers: dict[int, int], last: int) -> float:
    near = [line for line in range(last - LOCAL_GAPS, last + LOCAL_GAPS + 1) if line in numbers]
    span = numbers[near[-1]] - numbers[near[0]]
    return float(places[near[-1]] - places[near[0]]) / span if span >= LOCAL_GAPS else 1.0


def _next_on_place(places: Floats, last: int, step: float, unevenness: float) -> tuple[int, int] | None:
    """The nearest line a whole number of `step` on, and that number. An uneven row may stray more over a gap."""
    steps = (places - places[last]) / step
    whole = np.rint(steps)
    miss = np.abs(steps - whole)
    allowed = np.minimum(PLACE_TOLERANCE + unevenness * (whole - 1), 2 * PLACE_TOLERANCE)
    fitting = np.flatnonzero((steps > 0.5) & (miss < allowed))
    if not len(fitting):
        return None
    line = int(fitting[np.argmin(whole[fitting] + miss[fitting])])
    return line, int(whole[line])
