"""Named columns from a file or from memory, behind one interface."""

import math
from collections.abc import Iterable, Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from calibration.arrays import Floats
from calibration.errors import InputError
from calibration.findings import Finding
from pipeline.readers.column_names import matching_columns
from pipeline.readers.stray_rows import MAX_CELLS_SUMMED, find_summaries
from pipeline.readers.table import NamedColumns
from pipeline.readers.tables import Table, read_table

TableSource = str | PathLike[str] | Mapping[str, Any]


class MemoryTable(NamedColumns):
    """A dict of columns or a data frame, with the methods of `Table` that are used here."""

    def __init__(self, columns: Mapping[str, Any], title: str) -> None:
        if not hasattr(columns, "items"):
            raise InputError(f"{title} must be a path, or a mapping from column names to their values.")
        self.title = title
        self.names = [str(name) for name, _ in columns.items()]
        self._columns = [self._cells(name, values) for name, values in columns.items()]
        if len({len(cells) for cells in self._columns}) != 1 or not self._columns[0]:
            sizes = ", ".join(f"{n} has {len(c)}" for n, c in zip(self.names, self._columns, strict=True))
            raise InputError(f"{title} needs columns of one length above zero: {sizes or 'it has none'}.")
        self._rows = list(range(1, len(self._columns[0]) + 1))
        self.findings: list[Finding] = []
        if len(self) * len(self.names) <= MAX_CELLS_SUMMED:
            texts = [[_text(cell) for cell in cells] for cells in self._columns]
            gone, self.findings = find_summaries(title, texts, self._rows)
            self._rows = [row for row in self._rows if row - 1 not in gone]
            self._columns = [[cells[row - 1] for row in self._rows] for cells in self._columns]

    def texts(self, name: str) -> list[str]:
        return [_text(cell) for cell in self._columns[self._column(name)]]

    def numbers(self, name: str) -> Floats:
        values = np.full(len(self), np.nan)
        for position, cell in enumerate(self._columns[self._column(name)]):
            values[position] = _number(cell)
            if not math.isfinite(values[position]):
                raise self.refusal(name, position, "is not a number. Correct it, or remove the row")
        return values

    def refusal(self, name: str, position: int, problem: str) -> InputError:
        text = self.texts(name)[position]
        cell = f'"{text[:60]}"' if text else "the cell"
        return InputError(f'{self.title}, row {self._rows[position]}, column "{name}": {cell} {problem}.')

    def _column(self, name: str) -> int:
        found = matching_columns(name, self.names)
        if len(found) != 1:
            problem = "several columns like" if found else "no column"
            raise InputError(f'{self.title} has {problem} "{name}". Its columns are: {", ".join(self.names)}.')
        return found[0]

    def _cells(self, name: str, values: Any) -> list[Any]:
        if isinstance(values, str) or not isinstance(values, Iterable):
            raise InputError(f'{self.title}: column "{name}" must be a sequence, with one value a row.')
        return list(values)


Columns = Table | MemoryTable


def open_columns(source: TableSource, expect: Sequence[str], title: str, encoding: str | None) -> Columns:
    """`title` names columns in memory in messages; a file goes by its path."""
    if isinstance(source, str | PathLike):
        return read_table(Path(source), expect=expect, encoding=encoding)
    return MemoryTable(source, title)


def title_of(table: Columns) -> str:
    return table.title if isinstance(table, MemoryTable) else str(table.path)


def short_title(table: Columns) -> str:
    """For a finding, which is recorded and must not change when the folder is moved."""
    return table.title if isinstance(table, MemoryTable) else table.path.name


def labels(table: Columns, name: str) -> list[str]:
    """A column that sorts rows into classes, where an empty cell would silently make a class of its own."""
    texts = table.texts(name)
    if "" in texts:
        raise table.refusal(name, texts.index(""), "is empty. Fill it in on every row")
    return texts


def _text(cell: Any) -> str:
    return "" if cell is None or (isinstance(cell, float) and math.isnan(cell)) else str(cell).strip()


def _number(cell: Any) -> float:
    try:
        return float(cell) if np.ndim(cell) == 0 else math.nan
    except (TypeError, ValueError):
        return math.nan
