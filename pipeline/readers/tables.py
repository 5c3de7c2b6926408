"""The one reader of tables: CSV, TSV, text separated by spaces, and xlsx."""

import difflib
import math
import re
import unicodedata
from collections.abc import Iterator, Sequence
from functools import cached_property
from pathlib import Path

import numpy as np

from calibration.arrays import Floats
from calibration.errors import InputError
from pipeline.readers import stray_rows
from pipeline.readers.cell_numbers import OTHER_MARK, CellNumber, parse_cell
from pipeline.readers.column_names import matching_columns, plain_name, split_heading
from pipeline.readers.lengths import MM_PER_UNIT
from pipeline.readers.table_layout import is_comment, trimmed
from pipeline.readers.table_rows import SPACES, WIDE_GAPS, WORKBOOK, TableRows, open_rows

# A column is kept as one string: a fraction of the memory of its cells, and searched at C speed.
_JOINT = "\0"
_ROWS_A_BLOCK = 500
_PLAIN_BYTES = b"0123456789eE+-., \0"
# A cell whose mark cannot separate thousands: it is not of the form 1.234.
_PROOF = {
    mark: re.compile(
        rf"\0\s*[+\-−]?(?:(?![1-9]\d{{0,2}}[{mark}]\d{{3}}(?![\deE]))\d*|\d{{1,3}}(?:[{other}' ]\d{{3}})+)"
        rf"[{mark}]\d+(?:[eE][+\-−]?\d+)?\s*(?:[nuµμmc]m)?\s*(?=\0)"
    )
    for mark, other in OTHER_MARK.items()
}
# The decimal mark that goes with a separator, for a table whose numbers prove none. Tabs go with both.
_USUAL_MARK = {",": ".", ";": ",", SPACES: ".", WIDE_GAPS: ".", WORKBOOK: "."}


class Table:
    """Named columns. A name matches in any letter case, with or without the column's unit."""

    def __init__(
        self,
        path: Path,
        names: list[str],
        columns: list[str],
        rows: list[int],
        usual_mark: str,
        warnings: list[str],
    ) -> None:
        self.path = path
        self.names = names
        self.warnings = warnings  # about rows and columns that were passed over or look like totals
        self._columns = columns
        self._rows = rows
        self._usual_mark = usual_mark

    def __len__(self) -> int:
        return len(self._rows)

    def has(self, name: str) -> bool:
        return bool(matching_columns(name, self.names))

    def unit(self, name: str) -> str | None:
        """The unit in the header. Lengths are spelt nm, µm, mm, cm, m, in or µin."""
        return split_heading(self.names[self._column(name)]).unit

    def row_number(self, position: int) -> int:
        """The row that an editor or a spreadsheet shows for the entry at `position`."""
        return self._rows[position]

    def texts(self, name: str) -> list[str]:
        """Labels that look the same are the same, however their accents and spaces were encoded."""
        column = unicodedata.normalize("NFC", self._columns[self._column(name)]).replace("\u200b", "")
        return [" ".join(cell.split()) for cell in column.split(_JOINT)]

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
            heading = split_heading(self.names[self._column(name)])
            problem = f'the unit "{header_unit}", which is no length' if header_unit else "no unit"
            raise InputError(
                f'{self.path}: column "{self.names[self._column(name)]}" has {problem}. '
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
        header = self.names[self._column(name)]
        return InputError(f'{self.path}, row {self._rows[position]}, column "{header}": {cell} {problem}.')

    def _column(self, name: str) -> int:
        found = matching_columns(name, self.names)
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


def read_table(path: str | Path, *, expect: Sequence[str] = ()) -> Table:
    """Read a table. `expect` holds column names that help to find the header below a title."""
    path = Path(path)
    source = open_rows(path, expect)
    header = source.layout.header or [f"x{number + 1}" for number in range(source.layout.width)]
    rows: list[int] = []
    warnings: list[str] = []
    pieces: list[list[str]] = [[] for _ in header]
    for block in _blocks(source, path, rows, warnings):
        for piece, cells in zip(pieces, zip(*block, strict=True), strict=True):
            piece.append(_JOINT.join(cells))
    if not rows:
        raise InputError(f"{path} has a header but no rows. Add the values below it.")
    names, columns = [], []
    for number, (name, piece) in enumerate(zip(header, pieces, strict=True), 1):
        column = _JOINT.join(piece)
        if name:
            names.append(name)
            columns.append(column)
        elif column.strip(_JOINT + " "):
            warnings.append(f"{path.name}: column {number} has no name and was passed over.")
    _check_ends(path, columns, rows, source.layout.header is not None, warnings)
    return Table(path, names, columns, rows, _USUAL_MARK.get(source.separator, ""), warnings)


def _blocks(source: TableRows, path: Path, rows: list[int], warnings: list[str]) -> Iterator[list[list[str]]]:
    """The data rows at the header's width, a block at a time. Their numbers are added to `rows`."""
    first_row, width = source.layout.first_row, source.layout.width
    block: list[list[str]] = []
    comments = []
    for number, cells in source.rows:
        if number < first_row:
            continue
        if len(cells) != width or cells[0].lstrip()[:1] in ("", "#"):
            cells = trimmed(cells)
            if not cells:
                continue
            if is_comment(cells):
                comments.append(number)
                continue
            # Between spaces a missing cell leaves no trace, and the later ones would slip into its column.
            if len(cells) > width or (len(cells) < width and source.separator in (SPACES, WIDE_GAPS)):
                raise _ragged(path, number, cells, source)
            cells += [""] * (width - len(cells))
        rows.append(number)
        block.append(cells)
        if len(block) == _ROWS_A_BLOCK:
            yield block
            block = []
    if block:
        yield block
    if comments:
        warnings.append(
            f"{path.name}: rows that begin with # were passed over ({len(comments)}, from row {comments[0]})."
        )


def _ragged(path: Path, number: int, cells: list[str], source: TableRows) -> InputError:
    advice = "Give every column a name and every row one value a column."
    if source.separator == ",":
        advice += " With decimal commas, separate the columns by semicolons."
    return InputError(
        f"{path}, row {number} has {len(cells)} cells ({' | '.join(cells)[:80]}), "
        f"but the table has {source.layout.width} columns. {advice}"
    )


def _check_ends(path: Path, columns: list[str], rows: list[int], has_header: bool, warnings: list[str]) -> None:
    count = min(len(rows), stray_rows.MAX_ROWS_SUMMED)
    if not has_header:
        stray_rows.refuse_numbered_header(path, [text.split(_JOINT, count)[:count] for text in columns], rows[0])
    ends = [text.rsplit(_JOINT, count)[-count:] for text in columns]
    stray_rows.refuse_summary(path, ends, rows[-count:])
    if count == len(rows) and stray_rows.ends_in_sums(ends):
        warnings.append(f"{path.name}: row {rows[-1]} is the sum of the rows above. If it is a total, remove it.")


def _marks_proven_by(column: str) -> set[str]:
    return {mark for mark, proof in _PROOF.items() if mark in column and proof.search(f"\0{column}\0")}


def _plain_numbers(column: str, marks: set[str]) -> Floats | None:
    """The quick way, for a column of bare numbers whose decimal mark is beyond doubt."""
    column = column.replace("−", "-")
    used = {mark for mark in OTHER_MARK if mark in column}
    if (used and (used != marks or len(used) > 1)) or column.encode().translate(None, _PLAIN_BYTES):
        return None
    try:
        values = np.array(column.replace(",", ".").split(_JOINT), dtype=np.float64)
    except ValueError:
        return None
    return values if np.isfinite(values).all() else None


def _in_mm(values: Floats, unit: str) -> Floats:
    # Dividing by 1000 rounds once; multiplying by 0.001 would round twice.
    numerator, denominator = MM_PER_UNIT[unit].as_integer_ratio()
    return values * numerator / denominator
