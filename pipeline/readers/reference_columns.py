"""Which columns of a table hold the reference values, what they mean, and what had to be assumed."""

from collections import defaultdict
from dataclasses import dataclass
from typing import Literal

from calibration.errors import InputError
from calibration.findings import Finding
from pipeline.readers import uncertainty_columns as uncertainty
from pipeline.readers.codes import TableCode as C
from pipeline.readers.reference_headers import Header, of_intervals, read_header, stated_sign
from pipeline.readers.tables import Table

Meaning = Literal["distance", "deviation", "interval", "interval-deviation"]
Sign = Literal["measured-nominal", "nominal-measured"]

EXPECTED_NAMES = ("index", "nominal", "reference", "value", "deviation", "u", "nominal position", "uncertainty")
_MEANINGS: dict[str, Meaning] = {"reference": "distance", "measured": "distance", "length": "distance"}
_MEANINGS |= {"deviation": "deviation", "correction": "deviation"}
_MEANINGS |= {"interval": "interval", "interval-deviation": "interval-deviation"}
_HINTS = {
    "correction": ' A correction, such as "{}", has the opposite sign of a deviation: name it with '
    "--reference-column, and give --reference-sign.",
    "interval-deviation": ' "{}" may be the error of each interval, or be summed from graduation 0: give '
    "--reference-meaning interval-deviation, or deviation.",
    "interval": ' If "{}" is the length of each interval, give --reference-meaning interval.',
    "limit": ' "{}" is a tolerance, and no result.',
}


@dataclass(frozen=True)
class Reading:
    """What the user says of a table of reference values. What is None is taken from the table."""

    column: str | None = None
    meaning: Meaning | None = None
    sign: Sign | None = None
    zero: int | None = None  # the table's number for graduation 0
    encoding: str | None = None


@dataclass(frozen=True)
class Columns:
    """Headers as the file has them; None where the table has no such column."""

    index: str | None
    nominal: str | None
    value: str | None
    deviation: str | None
    sign: int  # 1 where the deviation is measured minus nominal
    of_intervals: bool  # each row is from the graduation before it, not from graduation 0
    uncertainty: str | None
    coverage_factor: float | str  # of `uncertainty`: a number, or the column that holds it


class _Headers:
    """A table's headers by role. Within a role, those that are wholly understood come first and hide the rest."""

    def __init__(self, table: Table, headers: list[Header]) -> None:
        self.table = table
        self.by_role: dict[str, list[Header]] = defaultdict(list)
        for header in headers:
            self.by_role[header.role].append(header)

    def only(self, *roles: str) -> Header | None:
        found = [self.by_role[role] for role in roles]
        clear = [[header for header in headers if not header.doubts] for headers in found]
        best = next(filter(None, clear + found), [])
        if len(best) > 1:
            names = " and ".join(header.text for header in best)
            remedy = ", or name it with --reference-column" if roles[0] in _MEANINGS else ""
            raise InputError(f"{self.table.path}: the columns {names} say the same. Keep one{remedy}.")
        return next(iter(best), None)


def identify_columns(table: Table, reading: Reading, findings: list[Finding]) -> Columns:
    file, named = table.path.name, reading.column and table.header(reading.column)
    headers = _Headers(table, [read_header(name) for name in table.names if name != named])
    nominal, factor = headers.only("nominal"), headers.only("k")
    index = None if nominal and len(headers.by_role["index"]) > 1 else headers.only("index")
    has_result = named or any(headers.by_role[role] for role in _MEANINGS if role != "length")
    if not index and not nominal:
        if has_result and headers.by_role["length"]:
            nominal = headers.only("length")
            headers.by_role["length"].clear()
        elif factor and factor.text == table.names[0]:  # the k-th graduation
            index, factor = factor, None
        elif named and headers.by_role["unknown"][:1] == [first := read_header(table.names[0])]:
            index, nominal = (None, first) if table.unit(first.text) else (first, None)

    value, deviation, meaning = _results(headers, read_header(named) if named else None, reading)
    if meaning.startswith("interval") and index and nominal and of_intervals(nominal.text):
        nominal = None
    if not (index or nominal):
        raise InputError(
            f"{table.path} needs a column named index or nominal_mm. Its columns are: {', '.join(table.names)}."
        )
    if value and value.role == "reference" and not named and headers.by_role["measured"]:
        other = headers.by_role["measured"][0].text
        findings.append(Finding(C.COLUMN_PREFERRED, file=file, what="reference", column=value.text, other=other))
    stated = _uncertainty(headers)
    if stated is None and (unknown := [h.text for h in headers.by_role["unknown"] if h not in (index, nominal)]):
        findings.append(Finding(C.REFERENCE_WITHOUT_UNCERTAINTY, file=file, columns=unknown))

    taken = {"nominal": nominal, "index": None if nominal else index, "uncertainty": stated}
    if not reading.meaning:
        taken |= {"distance": value, "deviation": None if reading.sign else deviation}
    findings += [
        Finding(C.HEADER_NOT_UNDERSTOOD, file=file, column=header.text, words=header.doubts, role=role)
        for role, header in taken.items()
        if header and header.doubts and not (meaning.startswith("interval") and role == "uncertainty")
    ]
    return Columns(
        _text(index),
        _text(nominal),
        _text(value),
        _text(deviation),
        _sign(table, deviation, reading, findings),
        meaning.startswith("interval"),
        _text(stated),
        _factor(table, stated.text, _text(factor), findings) if stated else 2.0,
    )


def _text(header: Header | None) -> str | None:
    return header.text if header else None


def _results(headers: _Headers, named: Header | None, reading: Reading) -> tuple[Header | None, Header | None, Meaning]:
    """The column of lengths and the column of deviations, of which one may be missing."""
    table, meaning = headers.table, reading.meaning
    if named is None and meaning:
        roles = [role for role, own in _MEANINGS.items() if own == meaning]
        alike = [role for role, own in _MEANINGS.items() if ("deviation" in own) == ("deviation" in meaning)]
        named = headers.only(*roles) or headers.only(*alike)
        if named is None:
            raise InputError(f"{table.path}: no header says {meaning}. Name the column with --reference-column.")
    if named:
        meaning = meaning or _MEANINGS.get(named.role)
        if meaning is None or (not reading.meaning and meaning.startswith("interval")):
            raise InputError(
                f'{table.path}: the header "{named.text}" does not say what the column holds. Give '
                "--reference-meaning: distance, deviation, interval or interval-deviation."
            )
        return (None, named, meaning) if "deviation" in meaning else (named, None, meaning)
    value = headers.only("reference", "measured", "length")
    deviation = headers.only("deviation") or (headers.only("correction") if reading.sign else None)
    if value and deviation and bool(value.doubts) != bool(deviation.doubts):
        value, deviation = (None, deviation) if value.doubts else (value, None)
    # Beside a result that was not taken, a bare "Position" is the nominal one, and no reference.
    passed = [role for role in _HINTS if headers.by_role[role]]
    if value and value.role == "length" and not deviation and set(passed) - {"limit"}:
        value = None
    if not (value or deviation):
        hints = "".join(_HINTS[role].format(headers.by_role[role][0].text) for role in passed)
        raise InputError(
            f"{table.path} needs a column named reference_mm or deviation_um. Its columns are: "
            f"{', '.join(table.names)}.{hints or ' Or name one with --reference-column and --reference-meaning.'}"
        )
    return value, deviation, "distance" if value else "deviation"


def _sign(table: Table, deviation: Header | None, reading: Reading, findings: list[Finding]) -> int:
    if deviation is None:
        if reading.sign == "nominal-measured":
            raise InputError(f"{table.path}: --reference-sign is for deviations, but distances were read. Drop it.")
        return 1
    if reading.sign:
        return 1 if reading.sign == "measured-nominal" else -1
    if deviation.sign:
        return deviation.sign
    if deviation.role == "correction":
        raise InputError(f'{table.path}: "{deviation.text}" may have either sign. Give --reference-sign.')
    if stated_sign(table.title) == -1:
        findings.append(Finding(C.REFERENCE_SIGN_FROM_TITLE, file=table.path.name, column=deviation.text))
        return -1
    return 1


def _uncertainty(headers: _Headers) -> Header | None:
    ranks = {"expanded": "expanded", "capital": "expanded", "standard": "standard"}
    for header in headers.by_role["uncertainty"]:
        headers.by_role[ranks.get(uncertainty.kind_of(header.text), "unclear")].append(header)
    return headers.only("expanded", "standard", "unclear")


def _factor(table: Table, header: str, factor_column: str | None, findings: list[Finding]) -> float | str:
    kind, stated, by_case = (
        uncertainty.kind_of(header),
        uncertainty.stated_factor(header),
        uncertainty.case_tells(table.names),
    )
    if kind == "standard" or (kind == "small" and by_case):
        return 1.0
    if factor_column and not uncertainty.states_k(header):
        return factor_column
    if stated is not None:
        if not uncertainty.POSSIBLE_FACTORS[0] <= stated <= uncertainty.POSSIBLE_FACTORS[1]:
            raise InputError(f'{table.path}: "{header}" states no possible coverage factor. Correct the header.')
        return stated
    if kind != "expanded" and not (kind == "capital" and by_case):
        # Of the two readings this is the smaller uncertainty, which cannot make En look better.
        findings.append(Finding(C.UNCERTAINTY_TAKEN_AS_EXPANDED, file=table.path.name, column=header))
    return 2.0
