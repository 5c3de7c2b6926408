"""Number graduations by their spacing, so that a missing one or a stray line shifts nothing."""

from dataclasses import dataclass

import numpy as np

from calibration.arrays import Floats, Ints

# The spacing may differ from the stated pitch by this share: more than a nominal pixel size is off by.
PITCH_TOLERANCE = 0.03
# A line further than this share of the spacing from its place is no graduation. In a row that is uneven, or
# only a few pixels apart, this many deviations of its gaps are allowed, up to the widest share.
PLACE_TOLERANCE, PLACE_DEVIATIONS, WIDEST_TOLERANCE = 0.12, 4.5, 0.3
# Of the gaps between neighbours, at least these shares must be one pitch, and a whole number of pitches.
MIN_SINGLE_SHARE = 0.2
MIN_WHOLE_SHARE = 0.5
# The spacing at a place is the mean of this many gaps.
LOCAL_GAPS = 5
# Counting stops rather than pass more lines than this at once: it has lost step with them.
MAX_LINES_PASSED = 4


@dataclass(frozen=True)
class Unevenness:
    """Of a row's gaps, in pitches."""

    scatter: float  # from one gap to the next
    quartiles: tuple[float, float]  # of the local spacing, which a lens's distortion changes
    length: float

    @classmethod
    def of(cls, places: Floats) -> "Unevenness":
        """`places` are ascending, in pitches."""
        gaps = np.diff(places)
        single = gaps[np.abs(gaps - 1) < WIDEST_TOLERANCE]
        if len(single) <= LOCAL_GAPS:
            mean = float(single.mean()) if len(single) else 1.0
            return cls(0.0, (mean, mean), float(np.ptp(places)))
        low, high = np.quantile(np.convolve(single, np.full(LOCAL_GAPS, 1 / LOCAL_GAPS), "valid"), [0.25, 0.75])
        # Three quarters of the differences between normal neighbours are within 1.63 deviations.
        return cls(float(np.quantile(np.abs(np.diff(single)), 0.75)) / 1.63, (low, high), float(np.ptp(places)))

    @property
    def tolerance(self) -> float:
        return min(max(PLACE_TOLERANCE, PLACE_DEVIATIONS * self.scatter), WIDEST_TOLERANCE)

    def drift(self, steps: Floats) -> Floats:
        """How far the local spacing may mislead over so many pitches."""
        slope = 2 * (self.quartiles[1] - self.quartiles[0]) / self.length
        return (steps - 1) * (slope * (steps + LOCAL_GAPS) / 2 + 2 * self.scatter / LOCAL_GAPS)


def commonest_spacing(positions: Floats) -> float:
    """The gap that most neighbours share, for ascending `positions`; the smaller one in a tie."""
    gaps = np.sort(np.diff(positions))
    first, last = np.searchsorted(gaps, [gaps * (1 - PLACE_TOLERANCE), gaps * (1 + PLACE_TOLERANCE)], "right")
    best = np.argmax(last - first)
    return float(gaps[first[best] : last[best]].mean()) if last[best] > first[best] else float(gaps[best])


def mean_spacing(positions: Floats) -> float:
    """The mean of the gaps that are about the commonest."""
    gaps, usual = np.diff(positions), commonest_spacing(positions)
    like = np.abs(gaps - usual) <= Unevenness.of(positions / max(usual, 1e-30)).tolerance * usual
    return float(gaps[like].mean()) if like.any() else usual


def number_lines(positions: Floats, pitch: float) -> tuple[Ints, Ints] | None:
    """Which of the ascending `positions` are graduations, and their numbers from 0. None at another spacing."""
    gaps, uneven = np.diff(positions) / pitch, Unevenness.of(positions / pitch)
    single = np.abs(gaps - 1) < uneven.tolerance
    whole = (np.abs(gaps - np.rint(gaps)) < uneven.tolerance) & (gaps > 0.5)
    if single.mean() < MIN_SINGLE_SHARE or whole.mean() < MIN_WHOLE_SHARE:
        return None
    spacing = float(gaps[single].mean())
    # Through a lens that distorts, the pixel size may have been taken anywhere in the field.
    typical = [spacing, float(np.median(gaps[single])), *(uneven.quartiles if single.sum() > LOCAL_GAPS else ())]
    if min(typical) > 1 + PITCH_TOLERANCE or max(typical) < 1 - PITCH_TOLERANCE:
        return None
    # Start amid the most regular stretch, where a stray line is least likely.
    regular = np.convolve(single, np.ones(5))[2:-2] * single
    start = int(np.argmax(regular))
    places = positions / (pitch * spacing)
    numbers = {start: 0}
    for direction in (1, -1):
        last = start
        while found := _next_on_place(places, last, direction * _local_spacing(places, numbers, last), uneven):
            numbers[found[0]] = numbers[last] + direction * found[1]
            last = found[0]
    chosen = np.array(sorted(numbers))
    counted = np.array([numbers[line] for line in chosen])
    return (chosen, counted - counted[0]) if len(chosen) > 1 else None


def _local_spacing(places: Floats, numbers: dict[int, int], last: int) -> float:
    near = [line for line in range(last - LOCAL_GAPS, last + LOCAL_GAPS + 1) if line in numbers]
    span = numbers[near[-1]] - numbers[near[0]]
    return float(places[near[-1]] - places[near[0]]) / span if span >= LOCAL_GAPS else 1.0


def _next_on_place(places: Floats, last: int, step: float, uneven: Unevenness) -> tuple[int, int] | None:
    """The nearest line that lies a sure whole number of `step` on, and that number."""
    near = np.arange(max(0, last - MAX_LINES_PASSED - 1), min(len(places), last + MAX_LINES_PASSED + 2))
    steps = (places[near] - places[last]) / step
    whole = np.rint(steps)
    miss, drift = np.abs(steps - whole), uneven.drift(whole)
    allowed = np.minimum(uneven.tolerance + drift, WIDEST_TOLERANCE)
    fitting = np.flatnonzero((steps > 0.5) & (miss < allowed) & (drift < 1 - 2 * WIDEST_TOLERANCE))
    if not len(fitting):
        return None
    best = fitting[np.argmin(whole[fitting] + miss[fitting])]
    return int(near[best]), int(whole[best])
