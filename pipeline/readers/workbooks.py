"""The sheets of a spreadsheet file as rows of text: xlsx, xlsm, xlsb, xls and ods."""

import datetime
import io
import re
import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from calibration.errors import InputError
from pipeline import limits
from pipeline.readers.table_layout import Row

_ZIP, _COMPOUND_FILE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_EXTENT = re.compile(rb'<(?:\w+:)?dimension ref="([A-Z]+)(\d+):([A-Z]+)(\d+)"')


def is_workbook(data: bytes) -> bool:
    return data.startswith((_ZIP, _COMPOUND_FILE))


def visible_sheets(data: bytes, path: Path) -> dict[str, Any]:
    """By title; `sheet_rows` reads one."""
    import python_calamine as calamine

    try:
        if data.startswith(_ZIP):
            _check_extents(data, path)
        book = calamine.CalamineWorkbook.from_filelike(io.BytesIO(data))
        wanted = (calamine.SheetVisibleEnum.Visible, calamine.SheetTypeEnum.WorkSheet)
        titles = [sheet.name for sheet in book.sheets_metadata if (sheet.visible, sheet.typ) == wanted]
        sheets = {title: book.get_sheet_by_name(title) for title in titles}
    except (InputError, KeyboardInterrupt):
        raise
    except BaseException as error:  # a panic of the library's Rust code is no Exception
        raise InputError(
            f"{path} is damaged or protected by a password, or is no workbook. Save it as .xlsx, .ods or CSV."
        ) from error
    for sheet in sheets.values():
        limits.check_column_count(str(path), sheet.width)
    return {title: sheet for title, sheet in sheets.items() if sheet.start}


def sheet_rows(sheet: Any) -> Iterator[Row]:
    for number, values in enumerate(sheet.iter_rows(), 1):
        yield number, [_text(value) for value in values]


def _check_extents(data: bytes, path: Path) -> None:
    """The library holds every cell of a sheet's rectangle, so one stray cell far out would exhaust the memory."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        for entry in archive.infolist():
            limits.check_table_bytes(str(path), entry.file_size)
            if entry.filename.startswith("xl/worksheets/"):
                with archive.open(entry) as sheet:
                    extent = _EXTENT.search(sheet.read(4096))
                if extent:
                    width = _column_number(extent[3]) - _column_number(extent[1]) + 1
                    limits.check_cell_count(str(path), width * (int(extent[4]) - int(extent[2]) + 1))


def _column_number(letters: bytes) -> int:
    return sum((letter - 64) * 26**place for place, letter in enumerate(reversed(letters)))


def _text(value: object) -> str:
    if isinstance(value, datetime.timedelta):
        value = value.total_seconds()
    # Every number of a workbook is a float, but the label 3 must not become "3.0".
    return repr(value).removesuffix(".0") if isinstance(value, float) else str(value)
