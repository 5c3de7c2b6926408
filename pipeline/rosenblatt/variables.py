"""The variables that a user names, and the values typed for them."""

import re
from collections.abc import Mapping, Sequence
from decimal import Decimal

from calibration.errors import InputError
from pipeline.readers.cell_numbers import parse_cell
from pipeline.readers.column_names import matching_columns, split_heading
from pipeline.readers.lengths import MM_PER_UNIT, length_unit

Names = str | Sequence[str | int]
Given = Mapping[str, float | str]

_VALUE = re.compile(r"([+-]?(?:\d+[.,]?\d*|[.,]\d+)(?:[eE][+-]?\d+)?)\s*(.*)")
_RANGE = re.compile(r"(-?\d+)\s*(?:-|\.\.)\s*(-?\d+)")
# A comma inside brackets belongs to a name such as "U (µm, k = 2)".
_SEPARATOR = re.compile(r",(?![^(\[]*[)\]])")


def distance_name(graduation: int) -> str:
    return f"d{graduation}_mm"


def find(name: str | int, names: Sequence[str]) -> int:
    """The column that `name` means. An int is a graduation for distances, and else a position from 0."""
    text = str(name).strip()
    if re.fullmatch(r"-?\d+", text) and text not in names:
        if distance_name(int(text)) in names:
            return names.index(distance_name(int(text)))
        if isinstance(name, int) and 0 <= name < len(names) and not re.fullmatch(r"d-?\d+_mm", names[name]):
            return name
    found = matching_columns(text, names)
    if len(found) != 1:
        shown = names if len(names) <= 25 else [*names[:12], "...", names[-1]]
        problem = f'Several variables may be meant by "{text}"' if found else f'There is no variable "{text}"'
        raise InputError(f"{problem}. Use one of: {', '.join(shown)}.")
    return found[0]


def find_all(wanted: Names, names: Sequence[str]) -> list[int]:
    """`wanted` is a list, or one string with commas. 1-5 stands for the distances to those graduations."""
    if isinstance(wanted, str):
        wanted = [wanted] if wanted in names else [part for part in _SEPARATOR.split(wanted) if part.strip()]
    columns: list[int] = []
    for name in wanted:
        if name not in names and (ends := _RANGE.fullmatch(str(name).strip())):
            first, last = sorted(find(end, names) for end in ends.groups())
            columns += range(first, last + 1)
        else:
            columns.append(find(name, names))
    twice = [column for column in columns if columns.count(column) > 1]
    if twice:
        raise InputError(f"{names[twice[0]]} is named twice. Name each variable once.")
    return columns


def known_values(given: Given, names: Sequence[str], units: Sequence[str | None]) -> dict[str, float]:
    """`given` under the variables' own names. A number is in its variable's unit; a typed length has one."""
    columns = find_all(list(given), names)
    if len(columns) != len(given):
        raise InputError(f"A value belongs to one variable, not to a range: {', '.join(given)}. Name each.")
    return {
        names[column]: _typed_value(str(name), value, units[column]) if isinstance(value, str) else value
        for column, (name, value) in zip(columns, given.items(), strict=True)
    }


def _typed_value(name: str, text: str, unit: str | None) -> float:
    found = _VALUE.fullmatch(text.strip().replace("−", "-"))
    if not found:
        raise InputError(f'"{text}" is no value for {name}. Give a number, such as {name}=1.5.')
    if "," in text and (cell := parse_cell(found[1])) and cell.if_thousands is not None:
        raise InputError(f"In {name}={text} the comma may mark decimals or thousands. Use a decimal point.")
    number, typed_unit = Decimal(found[1].replace(",", ".")), found[2]
    if unit in MM_PER_UNIT:
        meant = length_unit(typed_unit) if typed_unit else split_heading(name).unit
        if meant not in MM_PER_UNIT:
            raise InputError(f"{name} is a length. Give it with its unit, such as {name}={found[1]}{unit}.")
        return float(number * MM_PER_UNIT[meant] / MM_PER_UNIT[unit])
    if typed_unit and typed_unit != unit:
        raise InputError(f'"{text}" is no value for {name}. Give a bare number, in the unit of its column.')
    return float(number)
