"""The gains that are fixed to a sensor's columns and rows, as the clear parts of the frames show them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import cv2
import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from calibration.arrays import Floats, Mask
from stages.luminance import reduced

FRAMES_USED = 6
# The clear parts are found in a copy no larger than this, and this many rows are read of each column.
SURVEY_PX, ROWS_READ = 800, 500
# A clear pixel departs from the ground by less than this share of the features' contrast, and so do all within
# this many pixels of that copy.
CLEAR_SHARE, CLEAR_MARGIN_PX = 0.25, 7
# The light is even over cells of this many of them.
LIGHT_CELL_PX = 8
MIN_ROWS, MIN_COLUMNS = 10, 48
# Stripes have power at all these frequencies, in cycles a px; a row of lines has it only at a few.
BAND = (0.12, 0.4)
# Stripes count if their power is this many times the noise's, and their spread would move a line by 1/1000 px.
MIN_POWER_IN_NOISE, MIN_SPREAD = 3.0, 0.001
# Where the columns vary this many times more than that band or most neighbours do, they show the part and not the
# sensor: its border, say, or a scratch.
MAX_UNACCOUNTED = 4.0
# The share of the spread that the estimate misses, mostly in the skirts of features.
MISSED_SHARE = 0.07
# A gain is known if less than this share of the spread is left in doubt. Two estimates of the known gains that
# correlate this well are of one sensor.
KNOWN_SHARE, SAME_SENSOR = 0.5, 0.7


@dataclass(frozen=True)
class Stripes:
    """Along one axis of the frame."""

    spread: float  # relative standard deviation of the gains
    gains: Floats  # what to divide by; 1 where the frames do not show it
    doubt: Floats  # the relative standard uncertainty that remains of each

    @property
    def known(self) -> Mask:
        return self.doubt < KNOWN_SHARE * self.spread

    def or_better(self, other: "Stripes | None") -> "Stripes":
        """`other`, if it is of the same sensor and shows more columns, as it does where long lines hide theirs."""
        if other is None or len(other.gains) != len(self.gains) or other.known.sum() <= self.known.sum():
            return self
        both = self.known & other.known
        same = both.sum() >= MIN_COLUMNS and np.corrcoef(self.gains[both], other.gains[both])[0, 1] > SAME_SENSOR
        return other if same else self


@dataclass(frozen=True)
class FixedPattern:
    columns: Stripes | None = None
    rows: Stripes | None = None

    def removed_from(self, grey: Floats) -> Floats:
        grey = grey / self.columns.gains if self.columns else grey
        return grey / self.rows.gains[:, None] if self.rows else grey

    def or_better(self, other: "FixedPattern") -> "FixedPattern":
        return FixedPattern(
            self.columns and self.columns.or_better(other.columns), self.rows and self.rows.or_better(other.rows)
        )

    def effect(self, by_gains: Callable[[int], Floats]) -> Floats:
        """The standard uncertainty of figures that change `by_gains(axis)`, (figures, columns or rows)."""
        axes = enumerate((self.columns, self.rows))
        return np.sqrt(sum(by_gains(axis) ** 2 @ each.doubt**2 for axis, each in axes if each))


def find_fixed_pattern(frames: Sequence[Callable[[], Floats]]) -> FixedPattern:
    """`frames` load the grey levels. Only the first is read unless it shows stripes."""
    chosen = np.unique(np.linspace(0, len(frames) - 1, FRAMES_USED).round().astype(int))
    first, bright_ground = _column_sums(frames[0]())
    if not any(_stripes(sums) for sums in first):
        return FixedPattern()
    others = [_column_sums(frames[number]())[0] for number in chosen[1:]]
    found = [_stripes(np.sum(each, axis=0)) for each in zip(first, *others, strict=True)]
    if not bright_ground:
        # In a dark ground a gain cannot be told from an offset, which would be no error on the features.
        found = [each and Stripes(each.spread, each.gains**0, np.full(len(each.gains), each.spread)) for each in found]
    return FixedPattern(*found)


def _column_sums(grey: Floats) -> tuple[list[Floats], bool]:
    """For columns, then rows: (3, 2, n), the weighted departures from the light, the weights and the pixels, of
    either half of the clear pixels. And whether the ground is brighter than the features."""
    grey = np.asarray(grey, dtype=np.float32)
    nothing = [np.zeros((3, 2, side)) for side in grey.shape[::-1]]
    if min(grey.shape) < MIN_COLUMNS:
        return nothing, True
    small = reduced(grey, min(-(-max(grey.shape) // SURVEY_PX), min(grey.shape) // MIN_COLUMNS))
    clear, light, bright_ground = _clear_parts(small)
    if not clear.any():
        return nothing, bright_ground
    sums = []
    for levels, shown, lit in ((grey, clear, light), (grey.T, clear.T, light.T)):
        rows = np.arange(0, len(levels), -(-len(levels) // ROWS_READ))
        coarse = np.minimum(rows * len(lit) // len(levels), len(lit) - 1)
        lit, shown = (cv2.resize(each[coarse], (levels.shape[1], len(rows))) for each in (lit, shown))
        shown = (shown > 0.99) & (lit > 0)
        weight = lit * shown
        # Halves in blocks, since interpolation and compression make neighbouring rows alike.
        half = np.eye(2, dtype=np.float32)[np.arange(len(rows)) // 16 % 2].T
        sums.append(np.array([half @ each for each in ((levels[rows] - lit) * weight, lit * weight, shown)], float))
    return sums, bright_ground


def _clear_parts(small: Floats) -> tuple[Floats, Floats, bool]:
    """1 where nothing but the ground is seen; the light there; and whether the ground is bright."""
    size, smooth = small.shape[::-1], cv2.blur(small, (3, 3))
    step = max(1, max(size) // 32)
    # scipy's median filter takes longer to import than all of this.
    around = sliding_window_view(np.pad(smooth[step // 2 :: step, step // 2 :: step], 3, "edge"), (7, 7))
    departure = smooth - cv2.resize(np.median(around, axis=(2, 3)), size)
    low, high = np.quantile(departure[::3, ::3], [0.002, 0.998])
    plain = (np.abs(departure) < CLEAR_SHARE * max(-low, high)).astype(np.uint8)
    clear = cv2.erode(plain, np.ones((2 * CLEAR_MARGIN_PX + 1,) * 2, np.uint8)).astype(np.float32)
    total, share = (cv2.GaussianBlur(reduced(each, LIGHT_CELL_PX), (0, 0), 2) for each in (small * clear, clear))
    return clear, cv2.resize(total / np.maximum(share, 1e-6), size), bool(-low > high)


def _stripes(sums: Floats) -> Stripes | None:
    departures, weights, pixels = sums
    both = pixels.min(0) >= MIN_ROWS / 2
    if both.sum() < MIN_COLUMNS:
        return None
    halves = departures / np.maximum(weights, 1e-30)
    seen = pixels.sum(0) >= MIN_ROWS
    mean = departures.sum(0) / np.maximum(weights.sum(0), 1e-30) * seen
    power = _band_power(mean, both)
    noise = _band_power((halves[0] - halves[1]) * np.sqrt(weights.prod(0)) / np.maximum(weights.sum(0), 1e-30), both)
    if power < max(MIN_POWER_IN_NOISE * noise, noise + MIN_SPREAD**2):
        return None
    from_neighbours = (1.48 * np.median(np.abs(np.diff(mean[both])))) ** 2 / 2
    if mean[both].var() > MAX_UNACCOUNTED * min(power, from_neighbours):
        return None
    variance = max(power, float(mean[both].var())) - noise
    own_noise = noise / np.mean(1 / weights.sum(0)[both]) / np.maximum(weights.sum(0), 1e-30)
    credit = seen * variance / (variance + own_noise)
    doubt = np.sqrt(variance * np.minimum(1 - credit + MISSED_SHARE**2, 1))
    return Stripes(float(np.sqrt(variance)), np.maximum(1 + credit * mean, 0.1).astype(np.float32), doubt)


def _band_power(profile: Floats, known: Mask) -> float:
    """The variance of white noise with the same median power in the band."""
    values = profile[known]
    taper = np.hanning(len(values))
    power, frequency = np.abs(np.fft.rfft(values * taper)) ** 2 / np.sum(taper**2), np.fft.rfftfreq(len(values))
    return float(np.median(power[(frequency > BAND[0]) & (frequency < BAND[1])]) / np.log(2))
