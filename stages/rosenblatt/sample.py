"""Rows that may be weighted or serially correlated, and the equally weighted rows that stand in for them.

Every fit and test of this stage takes independent trials of equal weight. Each gets as many rows as carry the
information that it can use, drawn evenly along the cumulative weight (systematic resampling).
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from calibration.arrays import Floats, Ints
from calibration.findings import Refusal
from stages.rosenblatt.codes import RosenblattCode as C
from stages.rosenblatt.fit import fewest_trials, standardise
from stages.rosenblatt.model import finite_rows
from stages.rosenblatt.serial import SerialCorrelation, scattered_copies, serial_correlation

# Whole-number weights are written out as repeated rows up to this total. Beyond it they are weights like any other.
MAX_REPEATED_ROWS = 2_000_000
# Of the largest weight. Nested sampling gives weights of 1e-300, whose shares would round to zero.
NEGLIGIBLE_WEIGHT = 1e-100
# Rows that stand in for weighted ones in quantiles. Their rounding moves a probability by less than 0.0004.
QUANTILE_ROWS = 400_000
# Rows count as independent while those drawn twice raise the variance of a mean by no more than this factor.
MAX_COPY_INFLATION = 1.02
# Rows this many autocorrelation times apart keep a correlation of about 0.05; one time apart, of 0.14.
INDEPENDENT_TIMES = 1.5
# A chain is not thinned below this for the fit: fewer rows would show no shape at all.
MIN_SHAPE_ROWS = 100
# A held-out block is this many autocorrelation times long, and one such time is left unused on either side.
BLOCK_TIMES = 20


@dataclass(frozen=True, eq=False)
class Sample:
    values: Floats  # (n, d); chains that were written in turn stand here one after another
    weights: Floats | None = None  # (n,), above zero; None where they are equal
    serial: SerialCorrelation | None = None
    counted: bool = False  # the weights are numbers of rows, so the covariance divides by their sum less one
    # Where whole-number weights were written out as repeated rows: the sample of the rows as they were given.
    once: "Sample | None" = None
    copied: bool = False  # those repeats were found scattered among the rows, and no weights were given

    @property
    def given_rows(self) -> int:
        return len((self.once or self).values)

    @property
    def chain(self) -> SerialCorrelation | None:
        """The serial correlation of the rows as they were given, in which repeats for a weight have no part."""
        return (self.once or self).serial

    @property
    def is_plain(self) -> bool:
        return self.weights is None and self.serial is None

    @cached_property
    def shares(self) -> Floats:
        weights = np.ones(len(self.values)) if self.weights is None else self.weights / self.weights.max()
        return weights / weights.sum()

    @property
    def equal_rows(self) -> float:
        """The rows of equal weight that would be worth as much (Kish)."""
        return len(self.values) if self.weights is None else float(1 / (self.shares @ self.shares))

    @property
    def rows_per_independent(self) -> float:
        return self.serial.rows_per_independent if self.serial else 1.0

    @property
    def effective_rows(self) -> float:
        """The independent rows of equal weight that would give the means as precisely."""
        # Uneven weights add scatter that does not last from row to row, so the two losses add.
        rows = len(self.values)
        return rows / (rows / self.equal_rows + self.rows_per_independent - 1)

    @cached_property
    def moments(self) -> tuple[Floats, Floats]:
        """The mean (d,), and the loading (d, r) whose square is the covariance."""
        if self.weights is None:
            return standardise(self.values)[:2]
        count = self.weights.sum() if self.counted else self.equal_rows
        return standardise(self.values, self.shares, count)[:2]

    @cached_property
    def levelled(self) -> Floats:
        """Rows of equal weight with this distribution, for quantiles and pictures."""
        return self.values if self.weights is None else self.values[self._drawn(max(len(self.values), QUANTILE_ROWS))]

    @cached_property
    def independent(self) -> Floats:
        """As many rows of equal weight as are nearly independent, for tests."""
        return self.values if self.is_plain else self._thinned(self.independent_rows)

    @cached_property
    def independent_rows(self) -> int:
        count = self.effective_rows / (INDEPENDENT_TIMES if self.serial else 1)
        while count > 1 and self._copy_inflation(count) > MAX_COPY_INFLATION:
            count *= 0.95
        return round(count)

    @cached_property
    def distinct(self) -> Floats:
        """Rows of equal weight with no more detail than the sample shows.

        Copies, and the small steps of a chain, would be fitted as peaks. What changes from one row to the next
        shows the shape, even where a slow drift makes the mean uncertain.
        """
        if self.is_plain:
            return self.values
        count = self.equal_rows
        if self.serial:
            moves = np.diff(self.values, axis=0).any(axis=1).sum() + 1
            count = min(count, max(len(self.values) * (1 - self.serial.correlation), min(MIN_SHAPE_ROWS, moves)))
        return self._thinned(round(count))

    @cached_property
    def for_fit(self) -> Floats:
        """Those rows, moved and stretched to exactly the sample's mean and covariance."""
        if self.is_plain:
            return self.values
        mean, loading = self.moments
        points = standardise(self.distinct)[2]
        return mean + points @ loading.T if points.shape[1] == loading.shape[1] else self.distinct

    def where(self, rows: Ints) -> Self:
        weights = None if self.weights is None else self.weights[rows]
        return replace(self, values=self.values[rows], weights=weights, once=None)

    def split(self, count: int, rng: np.random.Generator) -> tuple[Self, Self]:
        """About `count` rows to hold out, and the rest. Those of a chain are taken in blocks, with gaps beside them."""
        rows = len(self.values)
        if self.serial is None:
            held, kept = np.split(rng.permutation(rows), [count])
            return self.where(held), self.where(kept)
        gap = int(np.ceil(self.rows_per_independent))
        period = rows / max(1, count // (BLOCK_TIMES * gap))
        place, length = np.arange(rows) % period, period * count / rows
        is_kept = (place >= length + gap) & (place < period - gap)
        return self.where(np.flatnonzero(place < length)), self.where(np.flatnonzero(is_kept))

    def _drawn(self, count: int) -> Ints:
        return np.searchsorted(np.cumsum(self.shares)[:-1], (np.arange(count) + 0.5) / count)

    def _thinned(self, count: int) -> Floats:
        """`count` rows; or more, where so few would leave a variable constant."""
        count = max(count, fewest_trials(self.values.shape[1]))
        varies = np.ptp(self.values, axis=0) > 0
        while count < (len(self.values) if self.weights is None else max(len(self.values), QUANTILE_ROWS)):
            rows = self.values[self._drawn(count)]
            if (np.ptp(rows, axis=0) > 0)[varies].all():
                return rows
            count *= 2
        return self.levelled

    def _copy_inflation(self, count: float) -> float:
        expected = count * self.shares
        part = expected % 1
        return float((expected @ expected + part @ (1 - part)) / count)


def make_sample(values: Floats, weights: Floats | None = None, *, gather: bool = True) -> Sample:
    """The sample of `values` (n, d) in the order in which they were drawn, with `weights` (n,) of zero or more.

    With `gather`, copies of a row that are scattered among the others become its weight.
    """
    counted = False
    if weights is not None:
        weights = checked_weights(weights, len(values))
        kept = weights / weights.max() > NEGLIGIBLE_WEIGHT
        values, weights = values[kept], weights[kept]
        counted = bool((weights == np.rint(weights)).all())
        if counted and weights.max() <= MAX_REPEATED_ROWS and weights.sum() <= MAX_REPEATED_ROWS:
            repeated = make_sample(np.repeat(values, weights.astype(np.int64), axis=0), gather=False)
            return replace(repeated, once=Sample(values, serial=serial_correlation(values, weights)))
        if not counted and not np.ptp(weights):
            weights = None
    needed = fewest_trials(values.shape[1])
    if len(values) >= needed:
        standardise(values)  # refuses too many variables before each is searched for a correlation
    serial = serial_correlation(values, weights) if len(values) >= needed else None
    if weights is None and serial is None and gather and (copies := scattered_copies(values)):
        return replace(make_sample(*copies), copied=True)
    sample = Sample(values, weights, serial, counted)
    if weights is not None and sample.equal_rows < needed:
        raise Refusal(C.WEIGHTS_TOO_UNEVEN, effective_rows=sample.equal_rows, needed=needed)
    if serial and serial.chains > 1:
        return sample.where(np.argsort(np.arange(len(values)) % serial.chains, kind="stable"))
    return sample


def checked_weights(given: ArrayLike, rows: int) -> Floats:
    weights = finite_rows(given, "weights")
    if weights.shape != (rows,):
        raise Refusal(C.WEIGHTS_DO_NOT_FIT, shape=weights.shape, rows=rows)
    if (weights < 0).any():
        row = int(np.argmax(weights < 0))
        raise Refusal(C.NEGATIVE_WEIGHT, row=row + 1, weight=weights[row])
    if not weights.any():
        raise Refusal(C.WEIGHTS_ALL_ZERO)
    return weights
