"""Lengths as people type them, and the units that they may carry."""

import math
import re
from decimal import Decimal

from calibration.errors import InputError

MM_PER_UNIT = {
    "nm": Decimal("1e-6"),
    "µm": Decimal("1e-3"),
    "mm": Decimal(1),
    "cm": Decimal(10),
    "m": Decimal(1000),
    "in": Decimal("25.4"),
    "µin": Decimal("25.4e-6"),
}
_PREFIXES = {"nano": "nm", "micro": "µm", "mikro": "µm", "milli": "mm", "centi": "cm", "": "m"}
# Case folding turns the micro sign into the Greek letter, so one entry serves both.
_SPELLINGS = {
    **{unit.casefold(): unit for unit in MM_PER_UNIT},
    **{prefix + word: unit for prefix, unit in _PREFIXES.items() for word in ("metre", "metres", "meter", "meters")},
    **{"um": "µm", "micron": "µm", "microns": "µm", "㎛": "µm", "㎜": "mm"},
    **{"inch": "in", "inches": "in", "uin": "µin"},
}
_LENGTH = re.compile(r"([+\-−–]?)\s*((?:[0-9]+[.,]?[0-9]*|[.,][0-9]+)(?:[eE][+\-−]?[0-9]{1,3})?)\s*([^\d.,]*)")
_MAYBE_THOUSANDS = re.compile(r"[1-9][0-9]{0,2},[0-9]{3}")


def length_unit(text: str) -> str | None:
    """The key of `MM_PER_UNIT` that `text` spells, in any letter case."""
    return _SPELLINGS.get(text.strip().casefold())


def parse_length(text: str, what: str = "length") -> float:
    """A length such as `125um` or `0,1 mm`, in mm. `what` names it in a refusal."""
    typed = str(text).strip()
    subject = f'{what if what.startswith("-") else "The " + what} "{typed}"'
    found = _LENGTH.fullmatch(typed)
    if not found:
        raise InputError(f"{subject} is not a number with a unit. Write it like 125um or 0.1mm.")
    sign, digits, unit_text = found.groups()
    number = Decimal(digits.replace(",", ".").replace("−", "-"))
    if number and sign not in ("", "+"):
        raise InputError(f"{subject} is negative. Give a length of zero or more.")
    if not unit_text:
        if number == 0:
            return 0.0
        raise InputError(f"{subject} has no unit. Write {digits}mm or {digits}um, whichever is meant.")
    unit = length_unit(unit_text)
    if unit is None:
        raise InputError(f'{subject} has the unknown unit "{unit_text}". Use nm, um, µm, mm, cm, m or in.')
    if _MAYBE_THOUSANDS.fullmatch(digits):
        raise InputError(
            f"{subject} is ambiguous: the comma may mark decimals or thousands. "
            f"Write {digits.replace(',', '.')}{unit_text} or {digits.replace(',', '')}{unit_text}."
        )
    # In decimal arithmetic 0.98um and 0.00098mm give the very same float.
    value = float(number * MM_PER_UNIT[unit])
    if not math.isfinite(value) or (number and not value):
        raise InputError(f"{subject} is out of range. Check its exponent.")
    return value
