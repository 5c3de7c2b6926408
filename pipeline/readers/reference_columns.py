"""What each column of a table of reference values holds, from the words that laboratories use."""

import re
from collections import defaultdict
from dataclasses import dataclass
from statistics import NormalDist

from calibration.errors import InputError
from pipeline.readers.column_names import name_words, split_heading
from pipeline.readers.tables import Table

_INDEX = {"index", "idx", "graduation", "line", "mark", "no", "nr", "number", "n", "i", "#"}
# The first role with a word in the header is the column's: "Deviation from nominal position" is a deviation.
_ROLES = {
    "other": {"en", "interval", "low", "high", "width", "temperature", "tolerance", "mpe", "limit", "date"},
    "correction": {"correction"},
    "deviation": {"deviation", "dev", "error", "difference", "diff", "delta"},
    "nominal": {"nominal", "nom"},
    "reference": {"reference", "ref", "certified", "calibrated"},
    "measured": {"measured", "value", "estimate", "actual", "result", "mean"},
    "length": {"distance", "length", "position"},
}
_STANDARD = {"standard", "std", "combined", "uc"}
_STATED_FACTOR = re.compile(r"(?<![a-z])k\s*=?\s*(\d+(?:[.,]\d+)?)", re.IGNORECASE)
_STATED_PERCENT = re.compile(r"(?:^u[\s_]*(?=\d\d)|(?=[\d.,]+\s*%))(\d+(?:[.,]\d+)?)", re.IGNORECASE)
EXPECTED_NAMES = (
    "index",
    "nominal",
    "reference",
    "value",
    "deviation",
    "u",
    "nominal position",
    "uncertainty",
)


@dataclass(frozen=True)
class Columns:
    """Headers as the file has them; None where the table has no such column."""

    index: str | None
    nominal: str | None
    value: str | None
    deviation: str | None
    uncertainty: str | None
    coverage_factor: float | str  # of `uncertainty`: a number, or the column that holds it


def identify_columns(table: Table, warnings: list[str]) -> Columns:
    by_role: dict[str, list[str]] = defaultdict(list)
    for header in table.names:
        by_role[_role(header)].append(header)

    def only(role: str) -> str | None:
        if len(by_role[role]) > 1:
            raise InputError(f"{table.path}: the columns {' and '.join(by_role[role])} say the same. Keep one.")
        return next(iter(by_role[role]), None)

    nominal, deviation, factor = only("nominal"), only("deviation"), only("k")
    index = None if nominal and len(by_role["index"]) > 1 else only("index")
    value = only("reference") or only("measured")
    if not index and not nominal:
        if (value or deviation) and by_role["length"]:
            nominal = only("length")
        elif factor == table.names[0]:  # the k-th graduation
            index, factor = factor, None
    if not value and nominal not in by_role["length"]:
        value = only("length")
    if not (index or nominal) or not (value or deviation):
        lacking = "index or nominal_mm" if value or deviation else "reference_mm or deviation_um"
        sign = " A correction has the opposite sign of a deviation." if by_role["correction"] else ""
        raise InputError(
            f"{table.path} needs a column named {lacking}. Its columns are: {', '.join(table.names)}.{sign}"
        )
    if by_role["reference"] and by_role["measured"]:
        warnings.append(f'{table.path.name}: the reference is "{value}", not "{by_role["measured"][0]}".')

    uncertainty = only("expanded") or only("standard") or only("uncertainty")
    if uncertainty is None:
        if unknown := by_role["unknown"]:
            warnings.append(f"{table.path.name} states no uncertainty; not understood: {', '.join(unknown)}.")
        return Columns(index, nominal, value, deviation, None, 2.0)
    return Columns(index, nominal, value, deviation, uncertainty, _factor(table, uncertainty, factor, warnings))


def _role(header: str) -> str:
    ordered = name_words(header)
    words = set(ordered)
    if ordered[:1] in (["u"], ["uc"]) or words & {
        "uncertainty",
        "uncertainties",
        "uncert",
        "unc",
        "expanded",
    }:
        if "expanded" in words or "exp" in words or _stated_factor(header) not in (None, 1):
            return "expanded"
        if words & _STANDARD or ordered == ["u", "c"] or _stated_factor(header) == 1:
            return "standard"
        return "expanded" if re.match(r"U(?![A-Za-z])", header) else "uncertainty"
    if words in ({"k"}, {"k", "factor"}) or {"coverage", "factor"} <= words:
        return "k"
    if words & _STANDARD and words & _ROLES["deviation"]:  # the scatter of readings, not a deviation
        return "unknown"
    if words and words <= _INDEX | {"k"} and not split_heading(header).unit:
        return "index"
    fallback = "length" if words and words <= _INDEX else "unknown"
    return next((role for role, known in _ROLES.items() if words & known), fallback)


def _stated_factor(header: str) -> float | None:
    if found := _STATED_FACTOR.search(header):
        return float(found[1].replace(",", "."))
    if (found := _STATED_PERCENT.search(header)) and 50 < (percent := float(found[1].replace(",", "."))) < 100:
        # Certificates say "95 %" for k = 2.
        return 2.0 if round(percent) == 95 else NormalDist().inv_cdf(0.5 + percent / 200)
    return None


def _factor(table: Table, header: str, factor_column: str | None, warnings: list[str]) -> float | str:
    if _role(header) == "standard":
        return 1.0
    if _STATED_FACTOR.search(header) is None and factor_column and not _is_small_u(table, header):
        return factor_column
    if (stated := _stated_factor(header)) is not None:
        if not 1 <= stated <= 20:
            raise InputError(f'{table.path}: "{header}" states no possible coverage factor. Correct the header.')
        return stated
    if _is_small_u(table, header):
        return 1.0
    says_expanded = {"expanded", "exp"} & set(name_words(header))
    if not says_expanded and (_role(header) == "uncertainty" or not _case_tells(table)):
        # Of the two readings this is the smaller uncertainty, which cannot make En look better.
        warnings.append(
            f'{table.path.name}: "{header}" may be a standard or an expanded uncertainty, and was taken as '
            "expanded (k = 2). Name it standard_uncertainty or expanded_uncertainty, with its unit."
        )
    return 2.0


def _is_small_u(table: Table, header: str) -> bool:
    return bool(re.match(r"u(?![A-Za-z])", header)) and _role(header) == "uncertainty" and _case_tells(table)


def _case_tells(table: Table) -> bool:
    """A header typed, or converted, all in one letter case cannot tell U from u."""
    text = "".join(table.names).replace("µ", "").replace("μ", "")
    return not text.islower() and not text.isupper()
