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


def commonest_spacing(positions: Floats) -> float:
    """The gap that most neighbours share, for ascending `positions`; the smaller one in a tie."""
    gaps = np.sort(np.diff(positions))
    first, last = np.searchsorted(gaps, [gaps * (1 - PLACE_TOLERANCE), gaps * (1 + PLACE_TOLERANCE)], "right")
    best = np.argmax(last - first)
    return float(gaps[first[best] : last[best]].mean()) if last[best] > first[best] else float(gaps[best])


def number_lines(positions: Floats, pitch: float) -> tuple[Ints, Ints] | None:
    """Which of the ascending `positions` are graduations, and their numbers from 0. None at another spacing."""
    gaps = np.diff(positions) / pitch
    single = np.abs(gaps - 1) < PLACE_TOLERANCE
    whole = (np.abs(gaps - np.rint(gaps)) < PLACE_TOLERANCE) & (gaps > 0.5)
    if single.mean() < MIN_SINGLE_SHARE or whole.mean() < MIN_WHOLE_SHARE:
        return None
    spacing = float(gaps[single].mean())
    if abs(spacing - 1) > PITCH_TOLERANCE:
        return None
    # Start amid the most regular stretch, where a stray line is least likely.
    regular = np.convolve(single, np.ones(5))[2:-2] * single
    start = int(np.argmax(regular))
    places = positions / (pitch * spacing)
    numbers = {start: 0}
    for direction in (1, -1):
        last = start
        while (found := _next_on_place(places, last, direction)) is not None:
            numbers[found] = numbers[last] + round(places[found] - places[last])
            last = found
    chosen = np.array(sorted(numbers))
    counted = np.array([numbers[line] for line in chosen])
    return chosen, counted - counted[0]


def _next_on_place(places: Floats, last: int, direction: int) -> int | None:
    steps = direction * (places - places[last])
    miss = np.abs(steps - np.rint(steps))
    fitting = np.flatnonzero((steps > 0.5) & (miss < PLACE_TOLERANCE))
    return int(fitting[np.argmin(np.rint(steps[fitting]) + miss[fitting])]) if len(fitting) else None
