"""Column headers: the name, the unit, and which header a name means."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

from pipeline.readers.lengths import length_unit

# After an underscore or a space only a known unit counts: "block_a" is a name.
_OTHER_UNITS = frozenset({"px", "n", "kn", "kgf", "s", "ms", "k", "c", "°c", "degc", "deg", "%", "hrc", "hv", "hb"})
_BRACKETS = re.compile(r"\s*[(\[{]([^()\[\]{}]*)[)\]}]")
_AFTER_SLASH = re.compile(r"(.+?)\s*/\s*([^\s()\[\]]+)")
_LAST_WORD = re.compile(r"(.+?)(?:[\s_]+in[\s_]+|[\s_,.\-]+)([^\s_,.\-]+)", re.IGNORECASE)


@dataclass(frozen=True)
class Heading:
    name: str  # without the unit, in the letter case of the file
    unit: str | None  # a length unit in its standard spelling; any other as written


@lru_cache(maxsize=4096)
def split_heading(text: str) -> Heading:
    text = text.strip()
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


def plain_name(text: str) -> str:
    """The form in which "Test force", "test_force" and "TEST-FORCE" are equal."""
    return re.sub(r"[\s_\-]+", "", unicodedata.normalize("NFKC", text).casefold())


def name_words(header: str) -> list[str]:
    """The words of a header in small letters, without its unit of length: "RefValue_mm" has ref and value."""
    heading = split_heading(header)
    text = heading.name if length_unit(heading.unit or "") else header
    return re.findall(r"[^\W\d_]+|#", re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", " ", text).casefold())


def matching_columns(name: str, headers: Sequence[str]) -> list[int]:
    """The columns that `name` means, by the strictest rule that finds any.

    A name with a unit never finds a column in another unit, whose numbers would be wrong by a factor.
    """
    wanted = split_heading(name)
    headings = [split_heading(header) for header in headers]
    rules = (
        [header == name for header in headers],
        [plain_name(header) == plain_name(name) for header in headers],
        [heading.name == name for heading in headings],
        [plain_name(heading.name) == plain_name(name) for heading in headings],
        [_plain_pair(heading) == _plain_pair(wanted) for heading in headings],
    )
    return next(([at for at, hit in enumerate(hits) if hit] for hits in rules if any(hits)), [])


def _plain_pair(heading: Heading) -> tuple[str, str]:
    return plain_name(heading.name), plain_name(heading.unit or "")
