"""The certified coordinates of a target's dots."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from calibration.arrays import Floats
from calibration.errors import InputError
from calibration.findings import Finding
from pipeline.readers.codes import TableCode
from pipeline.readers.column_names import name_words
from pipeline.readers.tables import Table, read_table
from pipeline.readers.uncertainty_columns import is_uncertainty

_CERTIFIED = {"certified", "calibrated", "measured", "actual", "reference"}
_HARMLESS = {"nominal", "nom", "design", "index", "idx", "no", "diameter", "size", "tolerance"}
_DEVIATION = {"dx", "dy", "dev", "deviation", "delta", "error"}


def read_certified_dots(path: str | Path, encoding: str | None = None) -> tuple[Floats, list[Finding]]:
    """x and y in mm, shape (dots, 2), in the order of the rows; and what had to be assumed."""
    table = read_table(path, expect=("x", "y"), encoding=encoding, places=True)
    columns = [_coordinate_column(table, axis) for axis in "xy"]
    points = np.column_stack([table.lengths_mm(column) for column in columns])
    seen: dict[tuple[float, ...], int] = {}
    for position, point in enumerate(points.tolist()):
        first = seen.setdefault(tuple(point), position)
        if first != position:
            raise InputError(
                f"{path}: rows {table.row_number(first)} and {table.row_number(position)} have the same "
                "coordinates. Give each dot once."
            )
    return points, [*table.findings, *_passed_over(table, columns[0])]


def _passed_over(table: Table, taken: str) -> Iterator[Finding]:
    """A further column of x whose header is not understood may be the certified one, or a correction to it."""
    for name in table.names:
        words = set(name_words(name))
        if (
            taken == "x"
            and name != table.header("x")
            and "x" in words
            and not (words & _HARMLESS or is_uncertainty(name))
        ):
            yield Finding(
                TableCode.COLUMN_PREFERRED,
                file=table.path.name,
                what="certified x",
                column=table.header("x"),
                other=name,
            )


def _coordinate_column(table: Table, axis: str) -> str:
    words = {name: set(name_words(name)) for name in table.names}
    certified = [name for name in table.names if axis in words[name] and words[name] - {axis} <= _CERTIFIED]
    certified = [name for name in certified if words[name] & _CERTIFIED]
    if len(certified) == 1:
        return certified[0]
    if certified:
        raise InputError(f"{table.path}: {' and '.join(certified)} may each be the certified {axis}. Keep one.")
    if deviations := [name for name in table.names if words[name] & _DEVIATION]:
        raise InputError(
            f'{table.path} has the column "{deviations[0]}", so {axis} may be only the nominal place. '
            "Give the certified coordinates themselves, as x_certified_mm and y_certified_mm."
        )
    return axis
