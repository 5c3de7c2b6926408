"""The number in a table's cell, with either decimal mark, and what the cell proves about that mark."""

import re
from dataclasses import dataclass

from pipeline.readers.column_names import is_unit, narrow
from pipeline.readers.lengths import length_unit

_PLAIN_FORMS = str.maketrans("−–‐‑‒±", "-----+")
_CELL = re.compile(
    r"'?(?P<sign>[+-]?)\s?(?P<digits>[.,]?[0-9](?:[0-9.,'’\s]*[0-9])?\.?)"
    r"(?:[eEdD](?P<exponent>[+-]?[0-9]+))?\s*(?P<unit>[^\d\s.,]*)"
)
_UNGROUPED = re.compile(r"[0-9]*([.,]?)[0-9]*")
_MAYBE_THOUSANDS = re.compile(r"[1-9][0-9]{0,2}[.,][0-9]{3}")
_GROUPED = re.compile(r"[1-9][0-9]{0,2}(?P<group>[.,'’\s])[0-9]{3}(?:(?P=group)[0-9]{3})*(?:(?P<mark>[.,])[0-9]+)?")
# As certificates print them: 0.100 02
_GROUPED_DECIMALS = re.compile(r"[0-9]+(?P<mark>[.,])(?:[0-9]{3}\s)+[0-9]{1,4}")
OTHER_MARK = {".": ",", ",": "."}


@dataclass(frozen=True)
class CellNumber:
    value: float
    unit: str | None = None
    mark: str = ""  # the decimal mark that `value` rests on
    if_thousands: float | None = None  # the other reading, where `mark` may separate thousands instead
    grouped: bool = False  # the cell certainly has the other mark between its thousands


def last_place(text: str) -> float:
    """The step of the last digit that a number shows: 0.01 for 50.32."""
    found = _CELL.fullmatch(narrow(text).strip().translate(_PLAIN_FORMS))
    if not found:
        return 0.0
    decimals = re.search(r"[.,]([0-9\s]*)$", found["digits"])
    places = sum(map(str.isdigit, decimals[1])) if decimals else 0
    return 10.0 ** max(-300, min(300, int(found["exponent"] or 0) - places))


def parse_cell(text: str) -> CellNumber | None:
    found = _CELL.fullmatch(narrow(text).strip().translate(_PLAIN_FORMS))
    if not found or "\t" in found["digits"] or (found["unit"] and not is_unit(found["unit"])):
        return None
    digits, unit = found["digits"], length_unit(found["unit"]) or found["unit"] or None

    def value(mark: str) -> float:
        kept = "".join("." if sign == mark else sign for sign in digits if sign.isdigit() or sign == mark)
        return float(f"{found['sign']}{kept}e{found['exponent'] or 0}")

    if ungrouped := _UNGROUPED.fullmatch(digits):
        doubtful = _MAYBE_THOUSANDS.fullmatch(digits) and not found["exponent"]
        return CellNumber(value(ungrouped[1]), unit, ungrouped[1], value("") if doubtful else None)
    if (groups := _GROUPED.fullmatch(digits)) and groups["group"] != groups["mark"]:
        mark = groups["mark"] or OTHER_MARK.get(groups["group"], "")
        return CellNumber(value(mark), unit, mark, grouped=groups["group"] in OTHER_MARK)
    if decimals := _GROUPED_DECIMALS.fullmatch(digits):
        return CellNumber(value(decimals["mark"]), unit, decimals["mark"])
    return None
