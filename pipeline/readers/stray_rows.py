"""Rows that read as numbers but are not data: column numbers above, totals and means below."""

import math
import re
from collections.abc import Sequence
from pathlib import Path

from calibration.errors import InputError
from pipeline.readers.cell_numbers import parse_cell

FOOT_ROWS = 5  # how far from the end a summary is looked for
MAX_ROWS_SUMMED = 2000  # a longer table was written by a program, which adds no totals
_SUMMARY = re.compile(
    r"((grand )?total|sum|mean|average|avg|median|st(an)?d(ard)?[ .]*dev(iation)?"
    r"|summe|gesamt|mittelwert)[.:]?",
    re.IGNORECASE,
)


def refuse_numbered_header(path: Path, columns: Sequence[Sequence[str]], row: int) -> None:
    """Data frames are saved with 0, 1, 2, ... for names, which would pass for one more sample."""
    first = [column[0].strip() for column in columns]
    counted = any(first == [str(start + at) for at in range(len(first))] for start in (0, 1))
    fine_below = all(any(re.search(r"\d[.,]\d{4}", cell) for cell in column) for column in columns)
    if counted and len(first) > 1 and fine_below:
        raise InputError(
            f"{path}, row {row}: {', '.join(first[:4])} may be values or column numbers. "
            "Give the columns names that are not numbers."
        )


def refuse_summary(path: Path, columns: Sequence[Sequence[str]], rows: Sequence[int]) -> None:
    """`columns` and `rows` are the end of the table. A label that repeats there names a group instead."""
    for column in columns:
        for cell, row in list(zip(column, rows, strict=True))[1:][-FOOT_ROWS:]:
            if _SUMMARY.fullmatch(cell.strip()) and column.count(cell) == 1:
                raise InputError(
                    f'{path}, row {row}: "{cell.strip()}" looks like a summary of the rows above, but would '
                    "count as one more measurement. Remove the row, or give it another label."
                )


def ends_in_sums(columns: Sequence[Sequence[str]]) -> bool:
    """Whether the last number of every column is the sum of those above it."""
    summed = 0
    for column in columns:
        if (last := parse_cell(column[-1])) is not None:
            above = [cell.value for cell in map(parse_cell, column[:-1]) if cell]
            if not math.isclose(sum(above), last.value, rel_tol=1e-6):
                return False
            summed += sum(map(bool, above)) >= 3  # 1 + 2 = 3 is just counting
    return summed > 0
