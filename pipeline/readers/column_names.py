"""Column headers: the name, the unit, and which header a name means."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

from pipeline.readers.lengths import length_unit

# After an underscore or a space only a known unit counts: "block_a" is a name.
_OTHER_UNITS = frozenset({"px", "n", "kn", "kgf", "s", "ms", "k", "c", "°c", "degc", "deg", "%", "hrc", "hv", "hb"})
_HARDNESS_SCALE = r"HR ?(?:[A-K]|(?:15|30|45)[NTWXY])?[WS]?|H[VK] ?(?:\d+(?:[.,]\d+)?)?|HB[WS]? ?(?:[\d.,]+/[\d.,]+)?"
# In a row of their own, below the header, more units can be told from names.
_SYMBOL = (
    r"(?:[nuµμmckMG]?(?:m|s|g|N|Pa|K|V|A|Hz|W|J|rad|bar)|kgf|gf|lbf|psi"
    r"|min|sec|h|px|ppm|in|°[CF]?|℃|deg ?[CF]?|%(?: ?r[hH])?|秒)"
    r"(?:\^?[-−]?\d|[⁻¹²³]+)?"
)
_COMPOUND_UNIT = re.compile(rf"(?:1/)?{_SYMBOL}(?: ?[/·*. ] ?{_SYMBOL})*|{_HARDNESS_SCALE}")
# What qualifies an uncertainty, and is neither its name nor its unit: "k = 2", "95 %".
_COVERAGE = re.compile(r"k ?= ?\d+(?:[.,]\d+)?|(?:p ?= ?)?\d\d(?:[.,]\d+)? ?%", re.IGNORECASE)
_NARROW = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)} | str.maketrans("\u3000【】〔〕", " [][]")
# Where a spreadsheet would see a formula, `csv_text` has put an apostrophe.
_FORMULA_GUARD = re.compile(r"""(^|[;\t\r\n\0])'(?=[\s"]*[=+\-@＝＋－＠])""")
_BRACKETS = re.compile(r"\s*[(\[{]([^()\[\]{}]*)[)\]}]")
_AFTER_SLASH = re.compile(r"(.+?)\s*/\s*([^\s()\[\]]+)")
_LAST_WORD = re.compile(r"(.+?)(?:[\s_]+in[\s_]+|[\s_,.\-]+)([^\s_,.\-]+)", re.IGNORECASE)


@dataclass(frozen=True)
class Heading:
    name: str  # without the unit, in the letter case of the file
    unit: str | None  # a length unit in its standard spelling; any other as written


def narrow(text: str) -> str:
    """Full-width letters, digits and brackets, as East Asian keyboards give them, in their usual form."""
    return text if text.isascii() else text.translate(_NARROW)


def without_formula_guards(text: str) -> str:
    return _FORMULA_GUARD.sub(r"\1", text) if "'" in text else text


def split_coverage(text: str) -> tuple[str, str]:
    """ "µm (k=3)" as "µm" and "k=3"."""
    found = _COVERAGE.search(text)
    if not found:
        return text, ""
    rest = re.sub(r"[,;\s]*\0[,;\s]*", "\0", text.replace(found[0], "\0"))
    return re.sub(r"\s*[(\[]\0[)\]]|\0", "", rest).strip(), found[0]


@lru_cache(maxsize=16384)
def split_heading(text: str) -> Heading:
    text = narrow(text).strip()
    bare, coverage = split_coverage(text)
    if coverage and bare and re.search(r"[(\[]", text):
        heading = split_heading(bare)
        return Heading(f"{heading.name} ({coverage})", heading.unit)
    brackets = list(_BRACKETS.finditer(text))
    for bracket in reversed(brackets):
        # The unit may share its brackets, as in "U (µm, k = 2)".
        parts = [part.strip() for part in re.split(r";|,(?!\d)", bracket[1])]
        for part in parts:
            if unit := length_unit(part.removeprefix("in ")):
                rest = "".join(f" ({other})" for other in parts if other != part)
                return Heading((text[: bracket.start()] + rest + text[bracket.end() :]).strip(" _/"), unit)
    remark = ""
    if brackets and brackets[-1].end() == len(text) and brackets[-1].start() > 0:
        text, remark = text[: brackets[-1].start()], brackets[-1][0]
    if found := _AFTER_SLASH.fullmatch(text):
        inner = split_heading(found[1])
        if inner.unit and length_unit(found[2]) and not is_unit_cell(inner.unit):  # a symbol, as in "U(L) / nm"
            return Heading(found[1] + remark, length_unit(found[2]))
        if inner.unit:  # a quotient, as in "speed_um/s"
            return Heading(inner.name + remark, f"{inner.unit}/{found[2]}")
        return Heading(found[1] + remark, length_unit(found[2]) or found[2])
    if (found := _LAST_WORD.fullmatch(text)) and is_unit(found[2]) and (not remark or length_unit(found[2])):
        return Heading(found[1] + remark, length_unit(found[2]) or found[2])
    if remark and "=" not in remark:
        return Heading(text.strip(" _/"), remark.strip()[1:-1].strip() or None)
    return Heading(text + remark, None)


def is_unit(text: str) -> bool:
    return length_unit(text) is not None or text.casefold() in _OTHER_UNITS


def is_unit_cell(text: str) -> bool:
    """Whether a cell below the header could state its column's unit."""
    unit = split_coverage(narrow(text))[0].removeprefix("in ").lstrip("/ ")
    return not unit or is_unit(unit) or bool(_COMPOUND_UNIT.fullmatch(unit) or re.fullmatch(r"[(\[].*[)\]]", unit))


def plain_name(text: str) -> str:
    """The form in which "Test force", "test_force" and "TEST-FORCE" are equal."""
    return re.sub(r"[\s_\-]+", "", unicodedata.normalize("NFKC", text).casefold())


def name_words(header: str) -> list[str]:
    """The words of a header in small letters, without its unit of length: "RefValue_mm" has ref and value."""
    heading = split_heading(header)
    text = heading.name if length_unit(heading.unit or "") else narrow(header)
    return re.findall(r"[^\W\d_]+|#", re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", " ", text).casefold())


def matching_columns(name: str, headers: Sequence[str]) -> list[int]:
    """The columns that `name` means, by the strictest rule that finds any.

    A name with a unit never finds a column in another unit, whose numbers would be wrong by a factor.
    """
    if exact := [at for at, header in enumerate(headers) if header == name]:
        return exact
    wanted = split_heading(name)
    headings = [split_heading(header) for header in headers]
    rules = (
        [plain_name(header) == plain_name(name) for header in headers],
        [heading.name == name for heading in headings],
        [plain_name(heading.name) == plain_name(name) for heading in headings],
        [_plain_pair(heading) == _plain_pair(wanted) for heading in headings],
        [split_coverage(heading.name)[0] == name for heading in headings],
        [plain_name(split_coverage(heading.name)[0]) == plain_name(name) for heading in headings],
    )
    return next(([at for at, hit in enumerate(hits) if hit] for hits in rules if any(hits)), [])


def _plain_pair(heading: Heading) -> tuple[str, str]:
    return plain_name(heading.name), plain_name(heading.unit or "")
