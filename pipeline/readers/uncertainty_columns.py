"""Whether a column holds a standard or an expanded uncertainty, and with which coverage factor."""

import re
from collections.abc import Sequence
from statistics import NormalDist
from typing import Literal

from pipeline.readers.column_names import name_words, narrow

# "capital" is a U that only its letter case marks as expanded; "unclear" is a bare word such as "uncertainty".
Kind = Literal["standard", "expanded", "capital", "small", "unclear"]

NOUNS = {"uncertainty", "uncertainties", "uncert", "unc", "unsicherheit", "messunsicherheit", "incertitude"}
STANDARD = {"standard", "std", "combined", "uc", "standardunsicherheit"}
EXPANDED = {"expanded", "exp", "erweiterte", "élargie"}
WORDS = NOUNS | STANDARD | EXPANDED | {"u", "c", "k", "p"}
POSSIBLE_FACTORS = (1, 20)  # 12.7 is Student's for one degree of freedom

_STATED_FACTOR = re.compile(r"(?<![a-z])k\s*=?\s*(\d+(?:[.,]\d+)?)", re.IGNORECASE)
_STATED_PERCENT = re.compile(r"(?:^u[\s_]*(?=\d\d)|(?=[\d.,]+\s*%))(\d+(?:[.,]\d+)?)", re.IGNORECASE)


def is_uncertainty(header: str) -> bool:
    words = name_words(header)
    return words[:1] in (["u"], ["uc"]) or bool(set(words) & (NOUNS | {"expanded", "standardunsicherheit"}))


def is_coverage_factor(header: str) -> bool:
    words = set(name_words(header))
    return not is_uncertainty(header) and (words in ({"k"}, {"k", "factor"}) or {"coverage", "factor"} <= words)


def kind_of(header: str) -> Kind:
    words, factor = name_words(header), stated_factor(header)
    if factor == 1 or (factor is None and not EXPANDED & set(words) and (STANDARD & set(words) or words == ["u", "c"])):
        return "standard"
    if factor or EXPANDED & set(words):
        return "expanded"
    letter = re.match(r"[Uu](?![a-z])", narrow(header))
    if not letter or (letter[0] == "U" and words[0] != "u"):
        return "unclear"
    return "capital" if letter[0] == "U" else "small"


def states_k(header: str) -> bool:
    """Whether the header gives k itself, and not only a probability."""
    return bool(_STATED_FACTOR.search(narrow(header)))


def stated_factor(header: str) -> float | None:
    header = narrow(header)
    if found := _STATED_FACTOR.search(header):
        return float(found[1].replace(",", "."))
    if (found := _STATED_PERCENT.search(header)) and 50 < (percent := float(found[1].replace(",", "."))) < 100:
        # Certificates say "95 %" for k = 2, and "68 %" for k = 1.
        return {68: 1.0, 95: 2.0}.get(round(percent)) or NormalDist().inv_cdf(0.5 + percent / 200)
    return None


def case_tells(headers: Sequence[str]) -> bool:
    """A header row typed, or converted, all in one letter case cannot tell U from u."""
    text = "".join(headers).replace("µ", "").replace("μ", "")
    return not text.islower() and not text.isupper()
