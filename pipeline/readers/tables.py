"""The one reader of tables: CSV, TSV, text separated by spaces, and workbooks."""

from collections.abc import Iterator, Sequence
from pathlib import Path

from calibration.errors import InputError
from calibration.findings import Finding
from pipeline import limits
from pipeline.readers import stray_rows
from pipeline.readers.codes import TableCode
from pipeline.readers.table import JOINT, Table
from pipeline.readers.table_layout import is_comment, trimmed
from pipeline.readers.table_rows import SPACES, WIDE_GAPS, WORKBOOK, TableRows, open_rows
from pipeline.readers.text_files import read_bytes

__all__ = ["Table", "read_table"]

_ROWS_A_BLOCK = 500
# The decimal mark that goes with a separator, for a table whose numbers prove none. Tabs go with both.
_USUAL_MARK = {",": ".", "，": ".", ";": ",", SPACES: ".", WIDE_GAPS: ".", WORKBOOK: "."}


def read_table(
    path: str | Path, *, expect: Sequence[str] = (), encoding: str | None = None, places: bool = False
) -> Table:
    """Read a table. `expect` holds column names that help to find the header below a title.

    `encoding` is that of text that is not Unicode. `places` says that each row is a place, not a reading.
    """
    path = Path(path)
    source = open_rows(read_bytes(path, limits.MAX_TABLE_BYTES), path, expect, encoding)
    header = source.layout.header or [f"x{number + 1}" for number in range(source.layout.width)]
    rows: list[int] = []
    findings, title = list(source.findings), list[str]()
    pieces: list[list[str]] = [[] for _ in header]
    for block in _blocks(source, path, rows, title, findings):
        for piece, cells in zip(pieces, zip(*block, strict=True), strict=True):
            piece.append(JOINT.join(cells))
    if not rows:
        raise InputError(f"{path} has a header but no rows. Add the values below it.")
    names, columns = [], []
    for number, (name, piece) in enumerate(zip(header, pieces, strict=True), 1):
        column = JOINT.join(piece)
        if name:
            names.append(name)
            columns.append(column)
        elif column.strip(JOINT + " "):
            findings.append(Finding(TableCode.UNNAMED_COLUMN, file=path.name, column=number))
    if source.layout.header is None:
        count = min(len(rows), _rows_examined(columns))
        stray_rows.refuse_numbered_header(path, [text.split(JOINT, count)[:count] for text in columns], rows[0])
    columns, rows = _without_summaries(path, columns, rows, places, findings)
    return Table(path, names, columns, rows, _USUAL_MARK.get(source.separator, ""), findings, "\n".join(title))


def _blocks(
    source: TableRows, path: Path, rows: list[int], title: list[str], findings: list[Finding]
) -> Iterator[list[list[str]]]:
    """The data rows at the header's width, a block at a time. Adds to `rows` their numbers, to `title` those above."""
    first_row, width = source.layout.first_row, source.layout.width
    block: list[list[str]] = []
    comments = []
    for number, cells in source.rows:
        if number < first_row:
            title.append(" ".join(cells) if number < source.layout.header_row else "")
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
        findings.append(Finding(TableCode.COMMENT_ROWS, file=path.name, count=len(comments), row=comments[0]))


def _ragged(path: Path, number: int, cells: list[str], source: TableRows) -> InputError:
    advice = "Give every column a name and every row one value a column."
    if source.separator == ",":
        advice += " With decimal commas, separate the columns by semicolons."
    return InputError(
        f"{path}, row {number} has {len(cells)} cells ({' | '.join(cells)[:80]}), "
        f"but the table has {source.layout.width} columns. {advice}"
    )


def _without_summaries(
    path: Path, columns: list[str], rows: list[int], places: bool, findings: list[Finding]
) -> tuple[list[str], list[int]]:
    count = min(len(rows), _rows_examined(columns))
    ends = [text.rsplit(JOINT, count)[-count:] for text in columns]
    if count == len(rows) and columns:
        gone, found = stray_rows.find_summaries(path.name, ends, rows, places=places)
        findings += found
        if gone:
            kept = sorted(set(range(count)) - set(gone))
            ends, rows = [[cells[at] for at in kept] for cells in ends], [rows[at] for at in kept]
            columns = [JOINT.join(cells) for cells in ends]
    stray_rows.refuse_summary(path, ends, rows[-count:])
    return columns, rows


def _rows_examined(columns: list[str]) -> int:
    return max(stray_rows.FOOT_ROWS, stray_rows.MAX_CELLS_SUMMED // max(1, len(columns)))
