"""A scale's reference values, as an earlier certificate lists them."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from calibration.arrays import Floats
from pipeline.readers.reference_columns import EXPECTED_NAMES, Columns, identify_columns
from pipeline.readers.tables import Table, read_table

# Further than this from its nominal place, a value belongs to another graduation or has the wrong unit.
MAX_DEVIATION_PITCHES = 0.25
MAX_SCALE_ERROR = 1e-4  # relative; allowed on top, for a long scale with fine graduations
NOMINAL_TOLERANCE_PITCHES = 0.01  # room for a nominal value that was rounded, such as 1/3 mm
_ROUNDING_MM = 1e-10


@dataclass(frozen=True)
class Reference:
    value_mm: float  # from graduation 0
    expanded_uncertainty_mm: float | None  # at k = 2


class References(dict[int, Reference]):
    """By graduation index. `warnings` say what had to be assumed, and belong in the record."""

    def __init__(self, values: dict[int, Reference], warnings: list[str]) -> None:
        super().__init__(values)
        self.warnings = warnings


def read_reference(path: str | Path, pitch_mm: float) -> References:
    table = read_table(path, expect=EXPECTED_NAMES)
    warnings = list(table.warnings)
    columns = identify_columns(table, warnings)
    indices = _indices(table, columns, pitch_mm, warnings)
    values = _values(table, columns, indices * pitch_mm, pitch_mm)
    uncertainties = _expanded_uncertainties(table, columns)
    if blank := [str(index) for index in indices[np.isnan(values)] if index]:
        warnings.append(f"{table.path.name} has no value for graduation {', '.join(blank)}.")
    return References(
        {
            int(index): Reference(float(value), None if np.isnan(uncertainty) else float(uncertainty))
            for index, value, uncertainty in zip(indices, values, uncertainties, strict=True)
            if not np.isnan(value)
        },
        warnings,
    )


def _refuse_first(table: Table, column: str, wrong: Floats, problem: str) -> None:
    if wrong.any():
        raise table.refusal(column, int(np.argmax(wrong)), problem)


def _indices(table: Table, columns: Columns, pitch_mm: float, warnings: list[str]) -> Floats:
    column = columns.nominal or columns.index
    assert column is not None
    if columns.nominal:
        steps = table.lengths_mm(column) / pitch_mm
        off_grid = abs(steps - np.rint(steps)) > NOMINAL_TOLERANCE_PITCHES
        _refuse_first(table, column, off_grid, f"is no multiple of the pitch, {pitch_mm:g} mm. Check both")
        if columns.index and table.texts(columns.index) != [str(round(step)) for step in steps]:
            warnings.append(
                f'{table.path.name}: "{columns.index}" does not count pitches of {pitch_mm:g} mm from 0, '
                f'so the rows were placed by "{column}".'
            )
    else:
        steps = table.numbers(column)
        _refuse_first(table, column, steps != np.rint(steps), "is not a whole number. Count graduations from 0")
    _refuse_first(table, column, abs(steps) > 2**31, "is beyond any scale. Correct it")
    indices = np.rint(steps).astype(np.int64)
    repeated = np.ones(len(indices), bool)
    repeated[np.unique(indices, return_index=True)[1]] = False
    _refuse_first(table, column, repeated, "is listed twice. Give each graduation once")
    return indices


def _values(table: Table, columns: Columns, nominal: Floats, pitch_mm: float) -> Floats:
    column = columns.value or columns.deviation
    assert column is not None
    values = table.lengths_mm(column, allow_empty=True) + (0 if columns.value else nominal)
    if np.isnan(values).all():
        raise table.refusal(column, 0, "is empty, like all below it. Fill them in")
    _refuse_first(
        table,
        column,
        abs(values - nominal) > MAX_DEVIATION_PITCHES * pitch_mm + MAX_SCALE_ERROR * abs(nominal),
        f"is too far from that graduation's nominal place at a pitch of {pitch_mm:g} mm. "
        "Check the unit and the pitch, and that the first graduation has index 0",
    )
    if columns.value and columns.deviation:
        deviations = table.lengths_mm(columns.deviation, allow_empty=True)
        value_step, deviation_step = _last_digit(values), _last_digit(deviations)
        _refuse_first(
            table,
            columns.deviation,
            abs(values - nominal - deviations) > (value_step + deviation_step) / 2 + _ROUNDING_MM,
            f'is not "{columns.value}" minus the nominal value. Correct it, or keep one of the two columns',
        )
        if deviation_step < value_step:  # the values were rounded further than the deviations
            values = np.where(np.isnan(deviations), values, nominal + deviations)
    _refuse_first(
        table,
        column,
        (nominal == 0) & (abs(values) > _ROUNDING_MM),
        "is not zero at graduation 0. Give distances from that graduation",
    )
    return values


def _last_digit(values_mm: Floats) -> float:
    """The step that the column was rounded to; the finest if it has only zeros, which show none."""
    known = values_mm[~np.isnan(values_mm)]
    exact = (digits for digits in range(10) if np.allclose(known, known.round(digits), rtol=0, atol=1e-12))
    return 10.0 ** -next(exact, 10) if known.any() else _ROUNDING_MM


def _expanded_uncertainties(table: Table, columns: Columns) -> Floats:
    if columns.uncertainty is None:
        return np.full(len(table), np.nan)
    stated = table.lengths_mm(columns.uncertainty, allow_empty=True)
    _refuse_first(table, columns.uncertainty, stated < 0, "is negative. An uncertainty has no sign")
    if not isinstance(columns.coverage_factor, str):
        return stated * (2 / columns.coverage_factor)
    factors = table.numbers(columns.coverage_factor, allow_empty=True)
    impossible = (stated > 0) & ~((factors >= 1) & (factors <= 20))
    _refuse_first(table, columns.coverage_factor, impossible, "is no coverage factor. Give k, usually 2")
    return stated * (2 / np.where(stated > 0, factors, 2))
