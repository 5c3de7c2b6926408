"""A table file as rows of cells: the separator of a text file, or the sheet of a workbook."""

import csv
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from calibration.errors import InputError
from calibration.findings import Finding
from pipeline import limits
from pipeline.readers.column_names import is_unit
from pipeline.readers.lengths import length_unit
from pipeline.readers.table_layout import SAMPLE_ROWS, Layout, Row, find_layout, is_rule, trimmed
from pipeline.readers.text_files import decode_table
from pipeline.readers.workbooks import is_workbook, sheet_rows, visible_sheets

SPACES = " "
WIDE_GAPS = "  "  # columns lined up with spaces, whose cells may hold single ones
WORKBOOK = "workbook"
_SEPARATORS = ("\t", ";", "|", ",")
_WIDE_SEPARATORS = ("，", "；")
# Of a wide table fewer rows are sampled: each is tried with every separator.
SAMPLE_CELLS = 20_000
_WORD = re.compile(r'"([^"]*)"|((?:[^\s(\[]|[(\[][^)\]]*[)\]]|[(\[])+)')
_WITH_DECIMAL_COMMA = re.compile(r"[+\-−]?\d+(,\d+([eE][+-]?\d+)?)?")
_PLAIN_NUMBERS = re.compile(r"[0-9eE+\-.,\s]*")


@dataclass(frozen=True)
class TableRows:
    layout: Layout
    separator: str
    rows: Iterable[Row]  # from the top of the file
    findings: list[Finding]


def open_rows(data: bytes, path: Path, expect: Sequence[str], encoding: str | None) -> TableRows:
    if is_workbook(data):
        return _workbook_rows(data, path, expect)
    text, findings = decode_table(data, path, encoding)
    if not text or text.isspace():
        raise InputError(f"{path} is empty. Give a table with a header and rows of numbers.")
    limits.check_row_count(str(path), text.count("\n") - 1)
    lines = ["" if is_rule(line) else line for line in text.split("\n")]
    for line in lines[:SAMPLE_ROWS]:
        if len(line) > limits.MAX_TABLE_COLUMNS:
            cells = max(line.strip(mark + " ").count(mark) + 1 for mark in _SEPARATORS)
            limits.check_column_count(str(path), cells if cells > 1 else len(line.split()))
    separators: Sequence[str] = (*_SEPARATORS, *(mark for mark in _WIDE_SEPARATORS if mark in text))
    if declared := re.fullmatch(r'"?sep=(.)"?\s*', lines[0], re.IGNORECASE):  # Excel's own note
        lines[0], separators = "", [declared[1]]
    separator, layout = _choose_separator(lines, separators, path, expect)
    return TableRows(layout, separator, _split(lines, separator, path), findings)


def _no_table(path: Path) -> InputError:
    return InputError(
        f"{path} holds no table: no header with rows of numbers below it was found. "
        "Give a row of column names and then the values, as CSV, TSV or a workbook."
    )


def _choose_separator(
    lines: list[str], separators: Sequence[str], path: Path, expect: Sequence[str]
) -> tuple[str, Layout]:
    layouts: dict[str, Layout] = {}
    failure = None
    for separator in (*separators, WIDE_GAPS, SPACES):
        try:
            sample = _sample(_split(lines, separator, path))
            layout = find_layout(sample, expect, empty_cells=separator not in (SPACES, WIDE_GAPS))
        except InputError as error:
            # Quotes that suit one separator break under the others; only the likeliest is worth reporting.
            if failure is None and any(separator in line for line in lines[:SAMPLE_ROWS]):
                failure = error
            continue
        if layout and not (separator == "," and _is_name_and_unit(layout)):
            layouts[separator] = layout
    if not layouts:
        raise failure or _no_table(path)

    def rank(separator: str) -> tuple[bool, bool, bool, float, int, bool]:
        layout = layouts[separator]
        # Spaces also occur inside cells, so they separate only where nothing else does.
        marked = layout.width > 1 and separator not in (SPACES, WIDE_GAPS)
        sound = layout.fits or (layout.header is None and layout.numeric_share == 1)
        share = round(layout.numeric_share, 1)
        return (
            sound,
            layout.fits and marked,
            layout.fits,
            share,
            layout.matches,
            layout.width > 1,
        )

    spaced = layouts.get(SPACES)
    bare_columns = spaced and spaced.header is None and spaced.width > 1 and spaced.numeric_share == 1
    if bare_columns and "," in layouts and not layouts[","].fits:
        del layouts[","]  # "1,250 300,5" is two numbers, not 1, 250 300 and 5
    separator = max(layouts, key=rank)
    layout = layouts[separator]
    top = layout.first_row - 1
    first = [line.strip() for line in lines[top : top + SAMPLE_ROWS] if line.strip()]
    doubt = None
    if bare_columns and layout.width == 1:
        doubt = "several numbers, or one with spaces in it"
    is_bare_pair = separator == "," and layout.header is None and layout.width == 2
    if is_bare_pair and all(map(_WITH_DECIMAL_COMMA.fullmatch, first)):
        doubt = "two numbers, or one with a decimal comma"
    if doubt:
        raise InputError(f'{path}, row {layout.first_row}: "{first[0]}" may be {doubt}. Give each column a name.')
    return separator, layout


def _is_name_and_unit(layout: Layout) -> bool:
    """A header such as "Length, mm" is that of one column, whose commas are decimal ones."""
    return layout.header is not None and layout.width == 2 and length_unit(layout.header[1]) in ("mm", "µm")


def _sample(rows: Iterable[Row]) -> list[Row]:
    sample, size = [], 0
    for number, cells in rows:
        if kept := trimmed(cells):
            sample.append((number, cells))
            size += max(len(kept), len(kept[0]) // 20)  # under a wrong separator a row is one long cell
        if len(sample) == SAMPLE_ROWS or size > SAMPLE_CELLS:
            break
    return sample


def _split(lines: list[str], separator: str, path: Path) -> Iterator[Row]:
    if separator in (SPACES, WIDE_GAPS):
        for number, line in enumerate(lines, 1):
            if _PLAIN_NUMBERS.fullmatch(line):
                yield number, line.split()
            else:
                yield number, _words(line) if separator == SPACES else _between_gaps(line)
        return
    reader = csv.reader((line + "\n" for line in lines), delimiter=separator, skipinitialspace=True)
    number = 1
    try:
        for cells in reader:
            # The csv module lets a quote that is never closed swallow the rest of the file.
            if reader.line_num > number and (reader.line_num == len(lines) and cells[-1].endswith("\n")):
                raise csv.Error
            yield number, cells
            number = reader.line_num + 1
    except csv.Error as error:
        raise InputError(
            f'{path}, row {number}: a quote (") is never closed, or a cell is far too long. Mend that row.'
        ) from error


def _between_gaps(line: str) -> list[str]:
    return [cell.strip('"') for cell in re.split(r"\s{2,}|\t", re.sub(r"^#\s+", "# ", line.strip()))]


def _words(line: str) -> list[str]:
    """Split at spaces, but keep a unit with the name or the number before it."""
    cells: list[str] = []
    for quoted, word in _WORD.findall(line):
        last = cells[-1] if cells else ""
        is_suffix = word.startswith(("(", "[", "/")) and not last.startswith(("(", "["))
        follows_number = last[-1:].isdigit() and not last[0].isalpha() and is_unit(word)
        if last and (is_suffix or follows_number or last.endswith(" /") or cells == ["#"]):
            cells[-1] += " " + (quoted or word)
        else:
            cells.append(quoted or word)
    return cells


def _workbook_rows(data: bytes, path: Path, expect: Sequence[str]) -> TableRows:
    sheets = visible_sheets(data, path)

    def rows(title: str) -> Iterator[Row]:
        return (row for row in sheet_rows(sheets[title]) if not is_rule(" ".join(row[1])))

    title, layout = _choose_sheet({title: _sample(rows(title)) for title in sheets}, path, expect)
    return TableRows(layout, WORKBOOK, rows(title), [])


def _choose_sheet(sheets: dict[str, list[Row]], path: Path, expect: Sequence[str]) -> tuple[str, Layout]:
    layouts = {title: layout for title, rows in sheets.items() if (layout := find_layout(rows, expect))}
    if not layouts:
        raise _no_table(path)
    most = max(layout.matches for layout in layouts.values())
    titles = [title for title, layout in layouts.items() if layout.matches == most]
    if len(titles) > 1:
        raise InputError(
            f"{path} has a table on several sheets ({', '.join(titles)}). "
            "Hide the others, or save the one that is meant as a file of its own."
        )
    return titles[0], layouts[titles[0]]
