"""The optional columns of a table that say when, and at which temperature, each row was taken."""

import re
from datetime import UTC, datetime
from itertools import pairwise

import numpy as np

from calibration.arrays import Floats
from calibration.errors import InputError
from calibration.findings import Finding
from pipeline.readers.cell_numbers import parse_cell
from pipeline.readers.codes import TableCode
from pipeline.readers.column_names import matching_columns, narrow
from pipeline.readers.tables import Table

_TIME_COLUMNS = ("time", "timestamp", "date time")
_TEMPERATURE_COLUMNS = ("temperature", "temp")
_SECONDS_PER_UNIT = {"": 1.0, "s": 1.0, "sec": 1.0, "seconds": 1.0, "ms": 1e-3, "min": 60.0, "h": 3600.0}
_CELSIUS = {"": (1.0, 0.0), "c": (1.0, 0.0), "celsius": (1.0, 0.0), "k": (1.0, -273.15), "f": (5 / 9, -160 / 9)}
_DAY_S = 86_400
# Seconds since 1970 stay below this. A larger number is a date written without separators, or is in ms.
_MAX_SECONDS = 1e10
# A spreadsheet saves an unformatted time as days since 1900. No stage would make all its moves in so few seconds.
_SERIAL_DAYS, _SERIAL_SPAN = (36_526, 73_051), 3
# Outside this range, in °C, no scale is measured: the column has another unit.
POSSIBLE_TEMPERATURES_C = (5.0, 45.0)


def read_times(table: Table, findings: list[Finding]) -> tuple[Floats | None, bool]:
    """Seconds for each row, and whether they are dates: those count from 1970, in UTC unless they state a zone."""
    column = _filled_column(table, _TIME_COLUMNS)
    if column is None:
        return None, False
    texts = [narrow(text) for text in table.texts(column)]
    if first := parse_cell(texts[0]):
        factor = _SECONDS_PER_UNIT.get((table.unit(column) or first.unit or "").casefold(), np.nan)
        seconds, dated = factor * _numbers(table, column), False
        seconds[~(abs(seconds) < _MAX_SECONDS)] = np.nan
        if not table.unit(column) and _SERIAL_DAYS[0] < seconds[0] < _SERIAL_DAYS[1] and np.ptp(seconds) < _SERIAL_SPAN:
            seconds[:] = np.nan
    else:
        if table.has("date"):
            texts = [
                f"{day} {text}" if _is_clock(text) else text
                for day, text in zip(table.texts("date"), texts, strict=True)
            ]
        dated = not _is_clock(texts[0])
        seconds = _dates(texts) if dated else _times_of_day(texts)
    return _if_whole(table, column, seconds, "time", findings), dated and not np.isnan(seconds).any()


def read_temperatures(table: Table, findings: list[Finding]) -> Floats | None:
    """In °C for each row."""
    column = _filled_column(table, _TEMPERATURE_COLUMNS)
    if column is None:
        return None
    first = parse_cell(table.texts(column)[0])
    unit = re.sub(
        r"^(°|º|deg)\s*", "", (table.unit(column) or (first and first.unit) or "").casefold().replace("℃", "c")
    )
    factor, offset = _CELSIUS.get(unit, (np.nan, 0.0))
    values = factor * _numbers(table, column) + offset
    values[(values < POSSIBLE_TEMPERATURES_C[0]) | (values > POSSIBLE_TEMPERATURES_C[1])] = np.nan
    return _if_whole(table, column, values, "temperature", findings)


def _filled_column(table: Table, names: tuple[str, ...]) -> str | None:
    headers = (table.names[at] for name in names for at in matching_columns(name, table.names))
    return next((header for header in headers if table.names.count(header) == 1 and any(table.texts(header))), None)


def _numbers(table: Table, column: str) -> Floats:
    """NaN where a cell is at fault; throughout, where the cells disagree on their unit or decimal mark."""
    try:
        return table.numbers(column, allow_empty=True)
    except InputError:
        wrong = np.array([parse_cell(text) is None for text in table.texts(column)])
        return np.where(wrong | ~wrong.any(), np.nan, 20.0)


def _if_whole(table: Table, column: str, values: Floats, kind: str, findings: list[Finding]) -> Floats | None:
    """A column that is optional is passed over, and not refused, if it cannot be read."""
    if not np.isnan(values).any():
        return values
    at = int(np.argmax(np.isnan(values)))
    figures = {"row": table.row_number(at), "text": table.texts(column)[at][:40], "kind": kind}
    findings.append(Finding(TableCode.COLUMN_UNREADABLE, file=table.path.name, column=column, **figures))
    return None


def _is_clock(text: str) -> bool:
    return bool(re.fullmatch(r"\d{1,2}:\d\d:\d\d([.,]\d+)?|\d{1,2}:\d\d", text))


def _dates(texts: list[str]) -> Floats:
    """NaN also for a date without a time of day, and for a time that differs from the first in having a zone."""
    seconds, zoned = np.full(len(texts), np.nan), None
    for at, text in enumerate(texts):
        text = re.sub(r"^(\d\d?)\.(\d\d?)\.(\d{4})", r"\3-\2-\1", text)  # with points the day always comes first
        padded = re.sub(r"(?<=[-/ T])(\d)(?=[-/ T:])", r"0\1", text)
        try:
            moment = datetime.fromisoformat(re.sub(r"^(\d{4})/(\d\d)/", r"\1-\2-", padded))
        except ValueError:
            continue
        zoned = bool(moment.tzinfo) if zoned is None else zoned
        if zoned == bool(moment.tzinfo) and re.search(r"\d[T ]\d", text):
            seconds[at] = moment.replace(tzinfo=moment.tzinfo or UTC).timestamp()
    return seconds


def _times_of_day(texts: list[str]) -> Floats:
    """From the midnight before the first row. A step back of more than half a day has passed the next."""
    seconds = _dates([f"1970-01-01 {text}" for text in texts])
    passed = [later < earlier - _DAY_S / 2 for earlier, later in pairwise(seconds)]
    return seconds + _DAY_S * np.cumsum([False, *passed])
