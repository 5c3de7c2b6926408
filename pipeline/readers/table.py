"""A table that has been read: named columns of text, which become numbers when they are asked for."""

import difflib
import math
import re
import unicodedata
from abc import ABC, abstractmethod
from functools import cached_property
from pathlib import Path

import numpy as np

from calibration.arrays import Floats
from calibration.errors import InputError
from calibration.findings import Finding
from pipeline.readers.cell_numbers import OTHER_MARK, CellNumber, parse_cell
from pipeline.readers.column_names import matching_columns, plain_name, split_heading, without_formula_guards
from pipeline.readers.lengths import MM_PER_UNIT

# A column is kept as one string: a fraction of the memory of its cells, and searched at C speed.
JOINT = "\0"
_PLAIN_BYTES = b"0123456789eE+-., \0"
# A cell whose mark cannot separate thousands: it is not of the form 1.234.
_PROOF = {
    mark: re.compile(
        rf"\0\s*[+\-−]?(?:(?![1-9]\d{{0,2}}[{mark}]\d{{3}}(?![\deE]))\d*|\d{{1,3}}(?:[{other}' ]\d{{3}})+)"
        rf"[{mark}]\d+(?:[eE][+\-−]?\d+)?\s*(?:[nuµμmc]m)?\s*(?=\0)"
    )
    for mark, other in OTHER_MARK.items()
}


class NamedColumns(ABC):
    """A name matches in any letter case, with or without the column's unit."""

    names: list[str]
    _rows: list[int]

    def __len__(self) -> int:
        return len(self._rows)

    def has(self, name: str) -> bool:
        return bool(matching_columns(name, self.names))

    def header(self, name: str) -> str:
        """The header that `name` means, as the table has it."""
        return self.names[self._column(name)]

    def unit(self, name: str) -> str | None:
        """The unit in the header. Lengths are spelt nm, µm, mm, cm, m, in or µin."""
        return split_heading(self.header(name)).unit

    def row_number(self, position: int) -> int:
        """The row that an editor or a spreadsheet shows for the entry at `position`."""
        return self._rows[position]

    @abstractmethod
    def _column(self, name: str) -> int: ...


class Table(NamedColumns):
    """The columns of a file."""

    def __init__(
        self,
        path: Path,
        names: list[str],
        columns: list[str],
        rows: list[int],
        usual_mark: str,
        findings: list[Finding],
        title: str = "",
    ) -> None:
        self.path = path
        self.names = names
        self.findings = findings  # about its encoding, and rows and columns that were passed over or are suspect
        self.title = title  # the text above the header
        self._columns = columns
        self._rows = rows
        self._usual_mark = usual_mark

    @classmethod
    def of_columns(cls, path: Path, names: list[str], columns: list[list[str]], rows: list[int]) -> "Table":
        """From cells that were found in a file of another kind, with decimal points."""
        return cls(path, names, [JOINT.join(column) for column in columns], rows, ".", [])

    def texts(self, name: str) -> list[str]:
        """Labels that look the same are the same, however their accents and spaces were encoded."""
        column = unicodedata.normalize("NFC", self._columns[self._column(name)]).replace("\u200b", "")
        return [" ".join(cell.split()) for cell in without_formula_guards(column).split(JOINT)]

    def numbers(self, name: str, *, allow_empty: bool = False) -> Floats:
        """The column's numbers as written, in its own unit. With `allow_empty` an empty cell is NaN."""
        values, units = self._parse(name, allow_empty)
        common = self.unit(name) or next(iter(units.values()), "")
        for position, unit in units.items():
            if plain_name(unit) != plain_name(common):
                raise self.refusal(name, position, f"is not in {common} like its column. Use one unit")
        return values

    def lengths_mm(self, name: str, *, allow_empty: bool = False) -> Floats:
        """The column in mm. Its unit stands in the header or in every cell."""
        values, units = self._parse(name, allow_empty)
        header_unit = self.unit(name)
        if header_unit in MM_PER_UNIT and not units:
            return _in_mm(values, header_unit)
        if not units:
            heading = split_heading(self.header(name))
            problem = f'the unit "{header_unit}", which is no length' if header_unit else "no unit"
            raise InputError(
                f'{self.path}: column "{self.header(name)}" has {problem}. '
                f"Name it {heading.name}_mm or {heading.name}_um, whichever is meant."
            )
        for position in map(int, np.flatnonzero(np.nan_to_num(values))):
            unit = units.get(position, header_unit)
            if unit not in MM_PER_UNIT:
                raise self.refusal(name, position, "has no unit of length. Add one, such as mm")
            values[position] = _in_mm(values[position], unit)
        return values

    def refusal(self, name: str, position: int, problem: str) -> InputError:
        """An error that names the file, row, column and value, followed by `problem`."""
        text = self.texts(name)[position]
        cell = f'"{text[:60]}"' if text else "the cell"
        return InputError(f'{self.path}, row {self._rows[position]}, column "{self.header(name)}": {cell} {problem}.')

    def _column(self, name: str) -> int:
        found = self._exact.get(name) or matching_columns(name, self.names)
        if len(found) == 1:
            return found[0]
        if found:
            both = ", ".join(self.names[at] for at in found)
            raise InputError(f'{self.path} has several columns that "{name}" may mean: {both}. Rename all but one.')
        known = {plain_name(split_heading(header).name): header for header in self.names}
        nearest = difflib.get_close_matches(plain_name(split_heading(name).name), known, n=1)
        hint = f' Did you mean "{known[nearest[0]]}"?' if nearest else ""
        raise InputError(f'{self.path} has no column "{name}". Its columns are: {", ".join(self.names)}.{hint}')

    @cached_property
    def _exact(self) -> dict[str, list[int]]:
        """Spares a wide table the comparison of every name with every other."""
        columns: dict[str, list[int]] = {}
        for at, name in enumerate(self.names):
            columns.setdefault(name, []).append(at)
        return columns

    @cached_property
    def _proven_marks(self) -> set[str]:
        return {mark for column in self._columns for mark in _marks_proven_by(column)}

    def _parse(self, name: str, allow_empty: bool) -> tuple[Floats, dict[int, str]]:
        """The values, and by position the units of those cells that have one."""
        column = self._columns[self._column(name)]
        marks = _marks_proven_by(column) or self._proven_marks or set(self._usual_mark)
        plain = _plain_numbers(column, marks)
        if plain is not None:
            return plain, {}
        texts = self.texts(name)
        cells = [parse_cell(text) for text in texts]
        values = np.full(len(cells), np.nan)
        shows_thousands = any(cell.grouped for cell in cells if cell)
        for position, cell in enumerate(cells):
            if cell is not None and math.isfinite(cell.value):
                values[position] = self._settle(name, position, cell, marks, shows_thousands)
            elif texts[position]:
                raise self.refusal(name, position, "is not a number. Correct it, or remove the row")
            elif not allow_empty:
                raise self.refusal(name, position, "is empty. Fill it in, or remove the row")
        return values, {position: cell.unit for position, cell in enumerate(cells) if cell and cell.unit}

    def _settle(self, name: str, position: int, cell: CellNumber, marks: set[str], shows_thousands: bool) -> float:
        if cell.if_thousands is None or marks == {cell.mark}:
            return cell.value
        if marks == {OTHER_MARK[cell.mark]} and shows_thousands:
            return cell.if_thousands
        raise self.refusal(
            name,
            position,
            f"may mean {cell.value:.3f} or {cell.if_thousands:.0f}. Use one decimal mark throughout and no "
            "thousands separator; if these are decimals, add a zero to the end of this number",
        )


def _marks_proven_by(column: str) -> set[str]:
    return {mark for mark, proof in _PROOF.items() if mark in column and proof.search(f"\0{column}\0")}


def _plain_numbers(column: str, marks: set[str]) -> Floats | None:
    """The quick way, for a column of bare numbers whose decimal mark is beyond doubt."""
    column = column.replace("−", "-")
    used = {mark for mark in OTHER_MARK if mark in column}
    if (used and (used != marks or len(used) > 1)) or column.encode().translate(None, _PLAIN_BYTES):
        return None
    try:
        values = np.array(column.replace(",", ".").split(JOINT), dtype=np.float64)
    except ValueError:
        return None
    return values if np.isfinite(values).all() else None


def _in_mm(values: Floats, unit: str) -> Floats:
    # Dividing by 1000 rounds once; multiplying by 0.001 would round twice.
    numerator, denominator = MM_PER_UNIT[unit].as_integer_ratio()
    return values * numerator / denominator
