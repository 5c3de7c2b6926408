"""Values that many rows share. A density can only put a spike there, and its conditionals are not to be trusted."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from calibration.errors import InputError
from calibration.findings import Finding
from stages.rosenblatt.codes import RosenblattCode as C
from stages.rosenblatt.fit import fit_rosenblatt
from stages.rosenblatt.model import RosenblattModel
from stages.rosenblatt.sample import Sample

# A value that makes up this share of a column, and occurs this often, is a step that no density has.
STEP_SHARE = 0.02
MIN_TIED_ROWS = 5
# A rarer value is a tie if it is this many times as frequent as its neighbours: rounding repeats them all alike.
SPIKE_RATIO = 8
SPIKE_SHARE = 0.001
NEIGHBOURS = 11
# In standard deviations: so far the spike that is fitted to a tie decides the conditional.
SPIKE_REACH = 0.02
# Relative: a typed value matches one that was stored as a float of 32 bits.
SAME_VALUE = 1e-7
# With fewer different rows at a tie, their own scatter is known no better than to 10 %.
MIN_ROWS_TO_REFIT = 50


@dataclass(frozen=True)
class Tie:
    variable: str
    value: float
    rows: int  # that share it
    share: float  # of all rows
    reach: float  # a given value this near to it is affected


def find_ties(sample: Sample, names: Sequence[str]) -> list[Tie]:
    """The ties of each column that varies."""
    ties = []
    # Copies that stand for a weight or for a chain's rest are thinned out before the fit, and make no spike.
    for name, column, whole in zip(names, sample.distinct.T, sample.values.T, strict=True):
        levels, counts = np.unique(column, return_counts=True)
        if len(levels) == 1 or counts.max() < MIN_TIED_ROWS:
            continue
        usual = ndimage.median_filter(counts, NEIGHBOURS, mode="mirror")
        is_spike = (counts >= SPIKE_RATIO * usual) & (counts >= SPIKE_SHARE * len(column))
        reach = SPIKE_REACH * float(column.std())
        for at in np.flatnonzero((counts >= MIN_TIED_ROWS) & (is_spike | (counts >= STEP_SHARE * len(column)))):
            if (rows := int((whole == levels[at]).sum())) >= MIN_TIED_ROWS:
                ties.append(Tie(name, float(levels[at]), rows, float(counts[at] / len(column)), reach))
    return ties


def ties_at(ties: Sequence[Tie], given: Mapping[str, float]) -> list[Tie]:
    """The nearest tie of each given variable that lies at or beside one."""
    near = [tie for tie in ties if tie.variable in given and abs(given[tie.variable] - tie.value) <= tie.reach]
    near.sort(key=lambda tie: -abs(given[tie.variable] - tie.value))
    return list({tie.variable: tie for tie in near}.values())


def model_at(
    sample: Sample | None, model: RosenblattModel, ties: Sequence[Tie], given: Mapping[str, float], seed: int
) -> tuple[RosenblattModel, list[Finding]]:
    """The model to condition on `given`, and the ties that it meets. Without the sample they can only be named."""
    met = ties_at(ties, given)
    own = _model_of_tied_rows(sample, model, met, given, seed) if sample and met else None
    code = C.GIVEN_FROM_TIED_ROWS if own else C.GIVEN_AT_TIE
    return own or model, [Finding(code, variable=tie.variable, value=tie.value, rows=tie.rows) for tie in met]


def _model_of_tied_rows(
    sample: Sample, model: RosenblattModel, ties: Sequence[Tie], given: Mapping[str, float], seed: int
) -> RosenblattModel | None:
    """A model of just the rows that have the given values of `ties`, which is what conditioning on them means.

    None if a value only lies beside its tie, or the rows are too few, or they are copies of one another.
    """
    if any(abs(given[t.variable] - t.value) > SAME_VALUE * min(abs(t.value), t.reach * 1e3) for t in ties):
        return None
    columns = [model.column(tie.variable) for tie in ties]
    tied = sample.where(np.flatnonzero((sample.values[:, columns] == [tie.value for tie in ties]).all(axis=1)))
    if len(np.unique(tied.values, axis=0)) < MIN_ROWS_TO_REFIT or tied.equal_rows < MIN_ROWS_TO_REFIT:
        return None
    try:
        rows = tied.for_fit.copy()
        rows[:, columns] = [given[tie.variable] for tie in ties]
        own = fit_rosenblatt(rows, seed=seed, names=model.names, order=model.order)
        own.given(given)
    except InputError:  # among these rows the other given values are impossible, or fix everything
        return None
    return own
