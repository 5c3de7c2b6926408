"""What the grey levels across a supposed line show: a ridge with like ground on both sides, or something else."""

from dataclasses import dataclass
from itertools import compress

import numpy as np

from calibration.arrays import Floats, Mask
from stages.graduations.canny import Line
from stages.luminance import Luminance

PLACES_ALONG, SAMPLES_ACROSS = 15, 49
# A line is looked at this many of its widths to either side, and its ground is taken within the second.
REACH_WIDTHS, GROUND_WIDTHS = 3.0, 1.5
# The rim of a field stop leaves a band of ink too, but steps to the ground on one side only.
MIN_BALANCE = 0.35
# With less than this share of the well lit lines' light, a line lies in the halo beyond a field stop.
MIN_LIGHT_SHARE = 0.2
# Strong lines have this share of the upper quartile of all lines' contrast.
STRONG_SHARE = 0.45


@dataclass(frozen=True)
class Ridges:
    """One entry a run of levels. Places are in the unit of the runs' offsets, heights in grey levels."""

    odd_edge: Floats  # at half height
    even_edge: Floats
    height: Floats  # above the higher of the two sides
    balance: Floats  # the smaller step to the ground, as a share of the larger
    light: Floats  # the level of the ground or of the line, whichever is brighter

    @property
    def centre(self) -> Floats:
        return (self.odd_edge + self.even_edge) / 2

    @property
    def width(self) -> Floats:
        return self.even_edge - self.odd_edge


def find_ridges(levels: Floats, offsets: Floats, within: float, *, dark_lines: bool) -> Ridges:
    """The ridge that stands out most, no further than `within` from 0, in each run of `levels` (runs, offsets)."""
    raised = -levels if dark_lines else levels
    before = np.minimum.accumulate(raised, axis=1)
    after = np.minimum.accumulate(raised[:, ::-1], axis=1)[:, ::-1]
    prominence = np.where(np.abs(offsets) <= within, raised - np.maximum(before, after), -1)
    runs, index, peak = np.arange(len(levels)), np.arange(len(offsets)), prominence.argmax(1)
    top, height = raised[runs, peak], prominence[runs, peak]
    half = top - height / 2
    below, left = raised < half[:, None], index < peak[:, None]
    outer_odd = np.where(below & left, index, 0).max(1)
    outer_even = np.where(below & ~left, index, index[-1]).min(1)

    def crossing(outer: Floats, inwards: int) -> Floats:
        low, high = raised[runs, outer], raised[runs, outer + inwards]
        share = ((half - low) / np.maximum(high - low, 1e-30)).clip(0, 1)
        return offsets[outer] + share * inwards * (offsets[1] - offsets[0])

    odd, even = crossing(outer_odd, 1), crossing(outer_even, -1)
    near = np.abs(offsets - (odd + even)[:, None] / 2) <= GROUND_WIDTHS * (even - odd)[:, None]
    steps = np.array([np.where(near & side, top[:, None] - raised, 0).max(1) for side in (left, ~left)])
    light = height - top if dark_lines else top
    return Ridges(odd, even, height, steps.min(0) / np.maximum(steps.max(0), 1e-30), light)


def ridges_of(lines: list[Line], luminance: Luminance) -> Ridges:
    """Each line's ridge in the median of a few places along it, with places in units of its width."""
    shares = (np.arange(PLACES_ALONG) + 0.5) / PLACES_ALONG
    picked = [(shares * len(line.odd_edge)).astype(int) for line in lines]
    odd = np.array([line.odd_edge[at] for line, at in zip(lines, picked, strict=True)])
    even = np.array([line.even_edge[at] for line, at in zip(lines, picked, strict=True)])
    offsets = np.linspace(-REACH_WIDTHS, REACH_WIDTHS, SAMPLES_ACROSS)
    points = (odd + even)[:, :, None] / 2 + offsets[:, None] * (even - odd).mean(1)[:, None, None]
    levels = np.median(luminance.levels_at(points), axis=1)
    return find_ridges(levels, offsets, 0.5, dark_lines=luminance.dark_features)


def is_lit(light: Floats, full_light: float, luminance: Luminance) -> Mask:
    return light - luminance.darkest > MIN_LIGHT_SHARE * (full_light - luminance.darkest)


def true_lines(lines: list[Line], luminance: Luminance) -> list[Line]:
    """Without the rim of a field stop, the edge of a holder or a halo, and the ghosts of lines in that halo."""
    if not lines:
        return []
    ridges = ridges_of(lines, luminance)
    balanced = ridges.balance > MIN_BALANCE
    if not balanced.any():
        return []
    lit = is_lit(ridges.light, float(np.quantile(ridges.light[balanced], 0.8)), luminance)
    return list(compress(lines, balanced & lit))


def strong_lines(lines: list[Line], luminance: Luminance) -> list[Line]:
    if not lines:
        return []
    heights = ridges_of(lines, luminance).height
    return list(compress(lines, heights > STRONG_SHARE * np.quantile(heights, 0.75)))


def runs_of(mask: Mask) -> list[tuple[int, int]]:
    """The first index of each run of True, and the one after its last."""
    padded = np.concatenate([[False], mask, [False]])
    changes = np.flatnonzero(padded[1:] != padded[:-1]).tolist()
    return list(zip(changes[::2], changes[1::2], strict=True))
