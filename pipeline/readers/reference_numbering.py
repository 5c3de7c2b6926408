"""From a table's own way of counting to distances from graduation 0."""

from pathlib import Path

import numpy as np

from calibration.arrays import Floats, Ints
from calibration.errors import InputError
from calibration.findings import Finding
from pipeline.readers.codes import TableCode as C
from pipeline.readers.reference_columns import Columns
from pipeline.readers.tables import Table

# Further than this from its nominal place, a value belongs to another graduation or has the wrong unit.
MAX_DEVIATION_PITCHES = 0.25
# Where this share of the deviations round to zero, a zero in the first row does not mark graduation 0.
COMMON_ZEROS = 0.3


def find_origin(
    table: Table,
    columns: Columns,
    indices: Ints,
    uncertainties: Floats,
    pitch_mm: float,
    zero: int | None,
    findings: list[Finding],
) -> int:
    """The table's number for the graduation that its values count from."""
    if columns.nominal:
        return 0
    if columns.value:  # the distances show it, but a table that disagrees with itself needs the user's word
        steps = indices - np.rint(table.lengths_mm(columns.value, allow_empty=True) / pitch_mm)
        return next((origin for origin in (zero, 1) if zero and origin and np.any(steps == origin)), 0)
    assert columns.deviation is not None
    deviations = table.lengths_mm(columns.deviation, allow_empty=True)
    is_nil, first = ~(abs(deviations) > 0), int(np.argmin(indices))
    if zero is not None:
        if zero == 0 or is_nil[indices == zero].any() or zero == indices[first] - 1:
            return zero
        return 1 if indices[first] == 1 and is_nil[first] else 0
    if indices[first] != 1 or not is_nil[first] or is_nil.all():
        return 0
    without_uncertainty = not uncertainties[first] > 0 and (uncertainties > 0).any()
    from_one = without_uncertainty or np.delete(is_nil, first).mean() < COMMON_ZEROS
    code = C.REFERENCE_NUMBERED_FROM_ONE if from_one else C.REFERENCE_MAY_COUNT_FROM_ONE
    findings.append(Finding(code, file=table.path.name, column=columns.index))
    return int(from_one)


def referred_to(
    zero: int, origin: int, indices: Ints, values: Floats, uncertainties: Floats, path: Path
) -> tuple[Ints, Floats, Floats]:
    if origin not in indices:
        indices, values, uncertainties = np.append(indices, origin), np.append(values, 0), np.append(uncertainties, 0)
    values = np.where(indices == origin, 0, values)
    at = np.flatnonzero((indices == zero) & ~np.isnan(values))
    if not at.size:
        raise InputError(f"{path} has no value for its graduation {zero}, which --reference-zero names. Check both.")
    return indices, values - values[at[0]], np.fmax(uncertainties, uncertainties[at[0]])


def summed_intervals(
    table: Table, columns: Columns, indices: Ints, uncertainties: Floats, pitch_mm: float
) -> tuple[Ints, Floats, Floats]:
    """Distances from graduation 0, where row i holds the interval from graduation i - 1 to graduation i."""
    column = columns.value or columns.deviation
    assert column is not None
    stated = table.lengths_mm(column, allow_empty=True)
    starts = (indices == indices.min()) & (
        np.isnan(stated) | ((stated == 0) & (indices == 0 if columns.deviation else True))
    )
    lengths = stated if columns.value else pitch_mm + columns.sign * stated
    near = abs(lengths - pitch_mm) <= MAX_DEVIATION_PITCHES * pitch_mm
    refuse_first(
        table, column, ~near & ~starts, f"is no interval of a scale with a pitch of {pitch_mm:g} mm. Check both"
    )
    order = np.flatnonzero(~starts)[np.argsort(indices[~starts])]
    ends = indices[order]
    if not len(ends) or (np.diff(ends) != 1).any() or ends[0] == 0 or not ends[0] - 1 <= 0 <= ends[-1]:
        raise InputError(
            f'{table.path}: the intervals in "{column}" must follow on from graduation 0 without a gap, each numbered '
            "by the graduation at which it ends."
        )
    graduations, places = np.append(ends[0] - 1, ends), np.append(0, np.cumsum(lengths[order]))
    # Before graduation 0 a distance ends where its last interval begins.
    outermost = np.searchsorted(ends, np.where(graduations < 0, graduations + 1, graduations))
    return graduations, places - places[graduations == 0], uncertainties[order][outermost]


def refuse_first(table: Table, column: str, wrong: Floats, problem: str) -> None:
    if wrong.any():
        raise table.refusal(column, int(np.argmax(wrong)), problem)
