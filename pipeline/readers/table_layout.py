"""Where a table's header and data begin, judged from its first rows."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

from pipeline.readers.cell_numbers import parse_cell
from pipeline.readers.column_names import (
    is_unit_cell,
    narrow,
    plain_name,
    split_coverage,
    split_heading,
    without_formula_guards,
)

# A row's number in the file, counted from 1, and its cells.
Row = tuple[int, list[str]]

SAMPLE_ROWS = 200  # longer than any title block
MAX_DATE_ROWS = 2  # of the measurement and of the issue; more rows of that form are data
_NO_UNIT = ("", "-", "–", "—", "－")
_UNITS_LABEL = re.compile(r"(units?|einheit(en)?|unités?|単位|单位):?", re.IGNORECASE)
_RULE_SIGNS = "-=_–—─━═－"
_RULE_AND_SEPARATORS = _RULE_SIGNS + '+|:,;"┼│\t '
# A date, perhaps with a time, whose parts the separator has made into cells.
_DATE = re.compile(r"((19|20)\d\d \d\d? \d\d?|\d\d? \d\d? (19|20)?\d\d)( \d\d?){0,3}")
# Numbers split at the wrong separator, which must not pass for names.
_ONLY_FIGURES = re.compile(r"[\s.,;|+\-−]*\d[\d\s.,;|+\-−eE]*")
_SPREADSHEET_ERROR = re.compile(r"#(N/A|NV|#+|[A-ZÄÖÜ/0]+[!?])")


@dataclass(frozen=True)
class Layout:
    header: list[str] | None  # None for numbers alone
    first_row: int  # the first row of the file that may hold data
    width: int
    fits: bool  # the header is as wide as the usual row
    matches: int  # expected names in the header
    numeric_share: float  # of the data's digits, those that stand in cells that are numbers
    header_row: int = 0


def trimmed(cells: Sequence[str]) -> list[str]:
    kept = [cell.strip() for cell in cells]
    while kept and not kept[-1]:
        kept.pop()
    return kept


def is_rule(line: str) -> bool:
    """A line drawn across the table. Single dashes are none: they stand for a missing value or unit."""
    return not line.strip(_RULE_AND_SEPARATORS) and any(sign * 2 in line for sign in _RULE_SIGNS)


def is_comment(cells: Sequence[str]) -> bool:
    """A label such as "#3" beside other cells is data, and so is a spreadsheet's "#N/A"."""
    first = cells[0].strip()
    if not first.startswith("#") or _SPREADSHEET_ERROR.fullmatch(first):
        return False
    return first == "#" or first.startswith("# ") or len(trimmed(cells)) == 1


def find_layout(sample: Sequence[Row], expect: Sequence[str], *, empty_cells: bool = True) -> Layout | None:
    """None if no row holds a number, or if there is text among the numbers but no header.

    `empty_cells` says whether the format can leave a cell empty, which text separated by spaces cannot.
    """
    rows = [(number, kept) for number, cells in sample if (kept := trimmed(cells))]
    # For each row, which of its cells are numbers.
    shapes = [tuple(not is_comment(cells) and parse_cell(cell) is not None for cell in cells) for _, cells in rows]
    for at, (_, cells) in enumerate(rows):  # dates above the header
        if any(shapes[at]) and not _DATE.fullmatch(narrow(" ".join(cells))):
            if all(shapes[at]):
                break
        elif not any(shapes[at]) and (dates := [above for above in range(at) if all(shapes[above])]):
            if len(dates) <= MAX_DATE_ROWS and len(cells) > 1 and not is_comment(cells):
                return find_layout(rows[dates[-1] + 1 :], expect, empty_cells=empty_cells)
            break
    counts = Counter(shape for shape in reversed(shapes) if any(shape))
    if not counts:
        return None
    usual = counts.most_common(1)[0][0]
    wanted = {plain_name(split_heading(name).name) for name in expect} | {plain_name(name) for name in expect}

    best: tuple[tuple[bool, int, bool], list[str], int, int] | None = None
    for at, (_, cells) in enumerate(rows[:-1]):
        if shapes[at] == usual and all(usual):
            break  # data have begun: a header further down would lose them
        header, below = _header(cells), at + 1
        # Names such as t, s and g below a short title are no units.
        is_wider = any(cell not in _NO_UNIT for cell in rows[below][1][len(header) :])
        if _is_unit_row(rows[below][1], usual) and below + 1 < len(rows) and not is_wider:
            header, below = _with_units(header, rows[below][1], usual), below + 1
        matches = sum(plain_name(split_heading(name).name) in wanted for name in header)
        if any(shapes[at]) and (not matches or shapes[at] == usual):
            continue
        if _ONLY_FIGURES.fullmatch(" ".join(cells)):
            continue
        if _is_unit_row(cells, usual) and best and best[2] == at + 1:
            continue
        above_dashes = all(cell in _NO_UNIT for cell in rows[at + 1][1])
        if above_dashes and _is_unit_row(cells, usual) and at and len(rows[at - 1][1]) == len(cells):
            continue  # units between a header and dashes must not pass for names
        if best and header == best[1]:
            break  # a repeated header: the rows above it are data too
        data = below
        while is_comment(rows[data][1]) and not is_comment(cells) and data + 1 < len(rows):
            data += 1
        if not any(shapes[data]) and not matches:
            continue
        wide_enough = len(header) == len(usual) or (empty_cells and len(header) > len(usual))
        fits = wide_enough and 2 * sum(map(bool, header)) >= sum(usual)
        rank = (fits, matches, shapes[data] == usual and usual not in shapes[:at])
        if best is None or rank > best[0]:
            best = (rank, header, below, rows[at][0])

    if best and (best[0][0] or best[0][1] or len(best[1]) > 1 or not all(usual)):
        (fits, matches, _), header, start, header_row = best
        return Layout(header, rows[start][0], len(header), fits, matches, _numeric_share(rows[start:]), header_row)
    if not all(usual):
        return None
    start = next(at for at, shape in enumerate(shapes) if any(shape) and (all(shape) or len(shape) == len(usual)))
    return Layout(None, rows[start][0], len(usual), False, 0, _numeric_share(rows[start:]))


def _header(cells: list[str]) -> list[str]:
    # numpy and gnuplot write the header as a comment.
    return [" ".join(without_formula_guards(cell).split()) for cell in (cells[0].removeprefix("# "), *cells[1:])]


def _is_unit_row(cells: list[str], usual: tuple[bool, ...]) -> bool:
    """Dashes alone count too: they say that no column has a unit."""
    units = _without_labels(cells, usual)
    return all(cell in _NO_UNIT or is_unit_cell(cell) for cell in units) and (
        units == cells or bool(set(units) - set(_NO_UNIT))
    )


def _without_labels(cells: list[str], usual: tuple[bool, ...]) -> list[str]:
    """Above a column of text a row of units may say anything, and it may begin with the word for units."""
    is_number = [*usual, *[False] * len(cells)]
    is_label = [not number and not is_unit_cell(cell) for cell, number in zip(cells, is_number, strict=False)]
    is_label[0] |= bool(_UNITS_LABEL.fullmatch(cells[0]))
    return ["" if label and cell not in _NO_UNIT else cell for cell, label in zip(cells, is_label, strict=True)]


def _with_units(header: list[str], cells: list[str], usual: tuple[bool, ...]) -> list[str]:
    parts = [split_coverage(narrow(cell)) for cell in _without_labels(cells, usual)] + [("", "")] * len(header)
    return [
        _with_unit(f"{name} ({coverage})" if coverage else name, unit.strip("()[]/ ").removeprefix("in "))
        for name, (unit, coverage) in zip(header, parts, strict=False)
    ]


def _with_unit(name: str, unit: str) -> str:
    if unit in _NO_UNIT:
        return name
    own, joined = split_heading(name), f"{name} ({unit})"
    if own.unit is None:
        return joined
    # Two units that disagree become one that no reader of lengths accepts.
    return name if own.unit == split_heading(joined).unit else f"{own.name} ({own.unit} or {unit})"


def _numeric_share(rows: Sequence[Row]) -> float:
    digits = [(sum(map(str.isdigit, cell)), parse_cell(cell)) for _, cells in rows for cell in cells]
    return sum(count for count, number in digits if number) / max(1, sum(count for count, _ in digits))
