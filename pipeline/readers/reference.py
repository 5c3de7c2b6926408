"""A scale's reference values, as an earlier certificate lists them."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from calibration.arrays import Floats, Ints
from calibration.errors import InputError
from calibration.findings import Finding
from pipeline import limits
from pipeline.readers.cell_numbers import parse_cell
from pipeline.readers.codes import TableCode as C
from pipeline.readers.dcc import is_xml, read_dcc
from pipeline.readers.reference_columns import EXPECTED_NAMES, Columns, Reading, identify_columns
from pipeline.readers.reference_numbering import (
    MAX_DEVIATION_PITCHES,
    find_origin,
    referred_to,
    refuse_first,
    summed_intervals,
)
from pipeline.readers.tables import Table, read_table
from pipeline.readers.text_files import read_bytes
from pipeline.readers.uncertainty_columns import POSSIBLE_FACTORS

MAX_SCALE_ERROR = 1e-4  # relative; allowed on top of MAX_DEVIATION_PITCHES, for a long scale with fine graduations
NOMINAL_TOLERANCE_PITCHES = 0.01  # room for a nominal value that was rounded, such as 1/3 mm
_ROUNDING_MM = 1e-10


@dataclass(frozen=True)
class Reference:
    value_mm: float  # from graduation 0
    expanded_uncertainty_mm: float | None  # at k = 2


class References(dict[int, Reference]):
    """By graduation index. `findings` say what had to be assumed, and belong in the record."""

    def __init__(self, values: dict[int, Reference], findings: list[Finding], file: str, numbered: bool) -> None:
        super().__init__(values)
        self.findings = findings
        self._file, self._numbered = file, numbered

    def findings_for(self, measured: Sequence[int]) -> list[Finding]:
        """`findings`, and a doubt if the table seems to count from the first line and the results from another."""
        if self._numbered or not self or not min(measured) < 0 <= min(self) or max(self) <= max(0, *measured):
            return self.findings
        return [*self.findings, Finding(C.REFERENCE_MAY_COUNT_FROM_END, file=self._file, zero=-min(measured))]


def read_reference(path: str | Path, pitch_mm: float, reading: Reading | None = None) -> References:
    """From a table or a Digital Calibration Certificate. `reading` is what the user says of it."""
    path, reading = Path(path), reading or Reading()
    table = _open(path, reading)
    findings = list(table.findings)
    columns = identify_columns(table, reading, findings)
    indices = _indices(table, columns, pitch_mm, findings)
    uncertainties = _expanded_uncertainties(table, columns)
    if columns.of_intervals:
        indices, values, uncertainties = summed_intervals(table, columns, indices, uncertainties, pitch_mm)
        findings.append(
            Finding(C.REFERENCE_INTERVALS_SUMMED, file=path.name, column=columns.value or columns.deviation)
        )
        origin = 0
    else:
        origin = find_origin(table, columns, indices, uncertainties, pitch_mm, reading.zero, findings)
        values = _values(table, columns, (indices - origin) * pitch_mm, pitch_mm)
    zero = origin if reading.zero is None else reading.zero
    if zero != origin:
        indices, values, uncertainties = referred_to(zero, origin, indices, values, uncertainties, path)
        findings.append(Finding(C.REFERENCE_ZERO_MOVED, file=path.name, zero=zero))
    indices = indices - zero
    if blank := [index for index in indices[np.isnan(values)].tolist() if index]:
        findings.append(Finding(C.REFERENCE_BLANK, file=path.name, indices=blank))
    known = {
        int(index): Reference(float(value), None if np.isnan(uncertainty) else float(uncertainty))
        for index, value, uncertainty in zip(indices, values, uncertainties, strict=True)
        if not np.isnan(value)
    }
    return References(known, findings, path.name, numbered=reading.zero is not None)


def _open(path: Path, reading: Reading) -> Table:
    data = read_bytes(path, limits.MAX_TABLE_BYTES)
    if is_xml(data):
        return read_dcc(data, path)
    if data.startswith(b"%PDF"):
        raise InputError(f"{path} is a PDF. Give the certificate's XML file, or a table of its values.")
    expect = (*EXPECTED_NAMES, *filter(None, [reading.column]))
    return read_table(path, expect=expect, encoding=reading.encoding, places=True)


def _indices(table: Table, columns: Columns, pitch_mm: float, findings: list[Finding]) -> Ints:
    column = columns.nominal or columns.index
    assert column is not None
    if columns.nominal:
        steps = table.lengths_mm(column) / pitch_mm
        off_grid = abs(steps - np.rint(steps)) > NOMINAL_TOLERANCE_PITCHES
        refuse_first(table, column, off_grid, f"is no multiple of the pitch, {pitch_mm:g} mm. Check both")
        counted = [cell and cell.value for cell in map(parse_cell, table.texts(columns.index or column))]
        if columns.index and counted != np.rint(steps).tolist():
            figures = {"index": columns.index, "nominal": column, "pitch_mm": pitch_mm}
            findings.append(Finding(C.REFERENCE_PLACED_BY_NOMINAL, file=table.path.name, **figures))
    else:
        steps = table.numbers(column)
        refuse_first(table, column, steps != np.rint(steps), "is not a whole number. Count graduations from 0")
    refuse_first(table, column, abs(steps) > 2**31, "is beyond any scale. Correct it")
    indices = np.rint(steps).astype(np.int64)
    repeated = np.ones(len(indices), bool)
    repeated[np.unique(indices, return_index=True)[1]] = False
    refuse_first(table, column, repeated, "is listed twice. Give each graduation once")
    return indices


def _values(table: Table, columns: Columns, nominal: Floats, pitch_mm: float) -> Floats:
    column = columns.value or columns.deviation
    assert column is not None
    stated = table.lengths_mm(column, allow_empty=True)
    values = stated if columns.value else nominal + columns.sign * stated
    if np.isnan(values).all():
        raise table.refusal(column, 0, "is empty, like all below it. Fill them in")
    refuse_first(
        table,
        column,
        abs(values - nominal) > MAX_DEVIATION_PITCHES * pitch_mm + MAX_SCALE_ERROR * abs(nominal),
        f"is too far from that graduation's nominal place at a pitch of {pitch_mm:g} mm. "
        "Check the unit and the pitch, and that the first graduation has index 0, or give its number with "
        "--reference-zero",
    )
    if columns.value and columns.deviation:
        deviations = columns.sign * table.lengths_mm(columns.deviation, allow_empty=True)
        value_step, deviation_step = _last_digit(values), _last_digit(deviations)
        refuse_first(
            table,
            columns.deviation,
            abs(values - nominal - deviations) > (value_step + deviation_step) / 2 + _ROUNDING_MM,
            f'is not "{columns.value}" minus the nominal value. Correct it, or name one of the two columns with '
            "--reference-column",
        )
        if deviation_step < value_step:  # the values were rounded further than the deviations
            values = np.where(np.isnan(deviations), values, nominal + deviations)
    refuse_first(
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
    refuse_first(table, columns.uncertainty, stated < 0, "is negative. An uncertainty has no sign")
    if not isinstance(columns.coverage_factor, str):
        return stated * (2 / columns.coverage_factor)
    factors = table.numbers(columns.coverage_factor, allow_empty=True)
    impossible = (stated > 0) & ~((factors >= POSSIBLE_FACTORS[0]) & (factors <= POSSIBLE_FACTORS[1]))
    refuse_first(table, columns.coverage_factor, impossible, "is no coverage factor. Give k, usually 2")
    return stated * (2 / np.where(stated > 0, factors, 2))
