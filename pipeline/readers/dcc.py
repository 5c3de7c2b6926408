"""The distances in a Digital Calibration Certificate (DCC 2 and 3), as a table like any other."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from decimal import Decimal, DecimalException
from pathlib import Path
from typing import Any

from calibration.errors import InputError
from pipeline.readers.reference_headers import read_header
from pipeline.readers.tables import Table

_DCC, _SI = "{https://ptb.de/dcc}", "{https://ptb.de/si}"
_POWERS = {"": 3, "kilo": 6, "deci": 2, "centi": 1, "milli": 0, "micro": -3, "nano": -6, "pico": -9}  # of ten, to mm
_LENGTH = re.compile(r"(?:\\(\w+))?\\met(?:re|er)")
_REF_TYPES = {
    "nominalValue": "nominal",
    "referenceValue": "reference",
    "measuredValue": "measured",
    "measurementError": "deviation",
    "tableIndex0": "index",
}
# D-SI has renamed these; the older names are still met.
_EXPANDED, _STANDARD = ("valueExpandedMU", "uncertainty"), ("valueStandardMU", "standardUnc")


@dataclass(frozen=True)
class _Quantity:
    name: str
    values: list[Decimal]  # in mm; or, for a graduation's number, as they stand
    uncertainties: list[Decimal | None]  # standard, in mm
    is_length: bool
    line: int


def is_xml(data: bytes) -> bool:
    return (
        data[:200]
        .replace(b"\0", b"")
        .lstrip(b"\xef\xbb\xbf\xff\xfe \t\r\n")
        .startswith((b"<?xml", b"<!", b"<dcc", b"<dig"))
    )


def read_dcc(data: bytes, path: Path) -> Table:
    """One row a graduation, numbered by its line in the file."""
    rows = []
    for result in _root(data, path).iter(f"{_DCC}result"):
        for holder in _holders(result):
            try:
                rows += _rows(holder)
            except (ValueError, DecimalException) as error:
                reason = error if isinstance(error, ValueError) else "a number is malformed"
                raise InputError(f"{path}, line {holder.sourceline}: {reason}. Ask for a sound certificate.") from error
    if not rows:
        raise InputError(
            f"{path} holds no distances: no result has nominal lengths with measured values or errors. "
            "Give a certificate of the scale, or a table."
        )
    names = list(dict.fromkeys(name for _, cells in rows for name in cells))
    columns = [[cells.get(name, "") for _, cells in rows] for name in names]
    return Table.of_columns(path, names, columns, [line for line, _ in rows])


def _root(data: bytes, path: Path) -> Any:
    from lxml import etree

    parser = etree.XMLParser(resolve_entities=False, no_network=True, load_dtd=False, remove_comments=True)
    try:
        root: Any = etree.fromstring(data, parser)
    except etree.XMLSyntaxError as error:
        raise InputError(f"{path} is damaged, or is not XML: {error.msg}. Give the certificate as issued.") from error
    if root.getroottree().docinfo.doctype:
        raise InputError(f"{path} has a DOCTYPE, which no certificate needs. Its entities are not read. Remove it.")
    if root.tag != f"{_DCC}digitalCalibrationCertificate":
        raise InputError(f"{path} is XML, but no Digital Calibration Certificate. Give one, or a table.")
    return root


def _holders(element: Any) -> Iterator[Any]:
    """Each element whose quantities belong together. Those of conditions and tolerances lie elsewhere."""
    for child in element:
        if child.tag in (f"{_DCC}data", f"{_DCC}list"):
            yield child
            yield from _holders(child)


def _rows(holder: Any) -> list[tuple[int, dict[str, str]]]:
    found: dict[str, list[_Quantity]] = {}
    for element in holder.iterfind(f"{_DCC}quantity"):
        if quantity := _quantity(element):
            found.setdefault(_role(element, quantity), []).append(quantity)
    if "nominal" not in found and "index" not in found and "reference" in found and "measured" in found:
        # The scale is then the instrument: what it indicates is the nominal value, which is the rounder one.
        rounder = min(("measured", "reference"), key=lambda role: _digits(found[role][0]))
        found["nominal"] = found.pop(rounder)
    place = "nominal" if "nominal" in found else "index"
    length = next((role for role in ("measured", "reference", "length") if role in found), None)
    if length == "measured" and "reference" in found and _digits(found["reference"][0]) > _digits(found[length][0]):
        length = "reference"
    roles = [role for role in (place, length, "deviation") if role and role in found]
    if place not in found or len(roles) < 2:
        return []
    if twice := next((role for role in roles if len(found[role]) > 1), None):
        raise ValueError(f"several quantities may be the {twice} value")
    used = {role: found[role][0] for role in roles}
    if len({len(quantity.values) for quantity in used.values()}) > 1:
        raise ValueError("the lists of values differ in length")
    columns = {"nominal_mm" if place == "nominal" else "index": used[place].values}
    if length:
        columns["reference_mm"] = used[length].values
    if "deviation" in used:
        columns |= _deviations(used["deviation"], used[place], used[length] if length else None)
    stated = [used[role].uncertainties for role in roles[1:]]
    best = [next((each for each in row if each is not None), None) for row in zip(*stated, strict=True)]
    cells = {name: [f"{value:f}" for value in values] for name, values in columns.items()}
    cells["standard_uncertainty_mm"] = ["" if value is None else f"{value:f}" for value in best]
    return [(used[place].line, dict(zip(cells, row, strict=True))) for row in zip(*cells.values(), strict=True)]


def _deviations(errors: _Quantity, nominal: _Quantity, lengths: _Quantity | None) -> dict[str, list[Decimal]]:
    """Under a header that keeps what the name says of them. The lengths, where there are any, show the sign."""
    if lengths is None or not nominal.is_length:
        header = read_header(errors.name)
        plain = header.role == "unknown" or (header.role == "deviation" and header.sign != -1)
        return {"deviation_mm" if plain else f"{errors.name} (mm)": errors.values}
    agreement = sum((a - b) * c for a, b, c in zip(lengths.values, nominal.values, errors.values, strict=True))
    return {"deviation_mm": [-value for value in errors.values] if agreement < 0 else errors.values}


def _digits(quantity: _Quantity) -> int:
    return sum(len(value.normalize().as_tuple().digits) for value in quantity.values)


def _role(element: Any, quantity: _Quantity) -> str:
    types = [_REF_TYPES.get(word.rpartition("_")[2]) for word in element.get("refType", "").split()]
    role = next((role for role in _REF_TYPES.values() if role in types), None)
    if role is None:
        header = read_header(quantity.name)
        role = "other" if header.doubts else header.role
    if quantity.is_length:
        return "nominal" if role == "index" else role
    return "index" if role == "index" else "other"


def _quantity(element: Any) -> _Quantity | None:
    """None for a quantity that is neither a length nor a pure number."""
    names = element.findall(f"{_DCC}name/{_DCC}content")
    name = next((each.text or "" for each in sorted(names, key=lambda each: each.get("lang") != "en")), "")
    for real in [*element.iterfind(f"{_SI}*"), *element.iterfind(f"{_SI}hybrid/{_SI}*")]:
        if real.tag not in (f"{_SI}real", f"{_SI}realListXMLList", f"{_SI}realList"):
            continue
        parts = real.findall(f"{_SI}real") if real.tag == f"{_SI}realList" else [real]
        shared = [child for child in real if child.tag.startswith(f"{_SI}list")]
        entries = [entry for part in parts for entry in _entries(part, shared)]
        if entries and all(unit == r"\one" for _, unit, _ in entries):
            return _Quantity(name, [value for value, _, _ in entries], [None] * len(entries), False, real.sourceline)
        units = [_LENGTH.fullmatch(unit) for _, unit, _ in entries]
        powers = [_POWERS[unit[1] or ""] for unit in units if unit and (unit[1] or "") in _POWERS]
        if entries and len(powers) == len(entries):
            values = [value.scaleb(power) for (value, _, _), power in zip(entries, powers, strict=True)]
            spreads = [u and u.scaleb(power) for (_, _, u), power in zip(entries, powers, strict=True)]
            return _Quantity(" ".join(name.split()), values, spreads, True, real.sourceline)
    return None


def _entries(real: Any, shared: list[Any]) -> list[tuple[Decimal, str, Decimal | None]]:
    """Each value with its unit and standard uncertainty. `shared` holds what a list states for all its members."""

    def listed(*tags: str, count: int = 0) -> list[str]:
        wanted = [f"{_SI}{tag}{form}" for tag in tags for form in ("", "XMLList")]
        for element in (each for holder in (real, *shared) for each in holder.iter(*wanted)):
            # A covariance and a joint region have values, units and a factor of their own.
            if not any("Region" in above.tag for above in element.iterancestors()):
                words = (element.text or "").split()
                if count and len(words) not in (1, count):
                    raise ValueError("the lists of values, units and uncertainties differ in length")
                return words * count if len(words) == 1 and count else words
        return []

    def numbers(*tags: str, count: int = 0) -> list[Decimal]:
        figures = list(map(Decimal, listed(*tags, count=count)))
        if not all(figure.is_finite() and abs(figure.adjusted()) < 100 for figure in figures):
            raise ValueError("a value is not a finite number")
        return figures

    values = numbers("value")
    count = len(values)
    spreads: list[Decimal | None] = list(numbers(*_STANDARD, count=count))
    if expanded := numbers(*_EXPANDED, count=count):
        factors = numbers("coverageFactor", count=count)
        if not factors or min(factors) <= 0:
            raise ValueError("an expanded uncertainty has no coverage factor")
        spreads = [each / factor for each, factor in zip(expanded, factors, strict=True)]
    units = listed("unit", "listUnit", count=count) or [""] * count
    return list(zip(values, units, spreads or [None] * count, strict=True))
