"""What the header of a column of reference values says, and which of its words were not understood."""

import re
from dataclasses import dataclass

from pipeline.readers import uncertainty_columns as uncertainty
from pipeline.readers.column_names import name_words, narrow, split_heading

_INDEX = {"index", "idx", "graduation", "line", "mark", "no", "nr", "number", "n", "i", "#", "strich", "teilstrich"}
_NOMINAL = {"nominal", "nom", "soll", "sollwert", "nennwert", "nennmass", "nominale"}
_MEASURED = {"measured", "meas", "actual", "ist", "istwert", "messwert", "mesurée"}
_REFERENCE = {"reference", "ref", "certified", "calibrated"}
_LENGTH = {"distance", "length", "position", "pos", "abstand", "länge", "longueur"}
_DEVIATION = {"deviation", "dev", "error", "err", "difference", "diff", "delta", "δ", "abweichung", "écart", "erreur"}
_LIMIT = {"tolerance", "tol", "mpe", "limit", "permissible", "permitted", "allowed", "allowable", "max", "maximum"}
_LIMIT |= {"min", "minimum", "upper", "lower", "low", "high", "spec", "specification", "toleranz", "zulässige"}
_ELSE = {"en", "width", "temperature", "date", "coverage", "confidence"}
_INTERVAL = {"pitch", "interval", "spacing", "adjacent", "neighbour", "neighbor", "successive", "step", "incremental"}
_INTERVAL |= {"previous", "preceding", "consecutive", "teilung", "teilungsabweichung"}
_CUMULATIVE = {"cumulative", "cum", "accumulated", "total"}
# The first role with a word in the header is the column's: "Deviation from nominal position" is a deviation.
_ROLES = {
    "correction": {"correction", "corr", "korrektion", "korrektur"},
    "deviation": _DEVIATION,
    "nominal": _NOMINAL,
    "reference": _REFERENCE,
    "measured": _MEASURED | {"value", "valued", "estimate", "result", "mean", "valeur"},
    "length": _LENGTH,
}
# Words that change no column's meaning.
_NEUTRAL = {"of", "the", "from", "to", "at", "in", "c", "deg", "degc", "l", "d", "x", "zero", "scale", "measurement"}
_NEUTRAL |= {"centre", "center", "minus", "less", "average", "von", "vom", "de"} | _INDEX | _LENGTH | _CUMULATIVE
_UNDERSTOOD = _NEUTRAL.union(*_ROLES.values())


def _any_of(words: set[str]) -> str:
    return rf"(?<![^\W\d_])(?:{'|'.join(sorted(words))})(?![^\W\d_])"


_MINUS = rf"(?:[\s_]+{_any_of(_LENGTH | {'value'})})?[\s_]*(?:[-−–—]|minus|less)[\s_]*"
_FOUND = _any_of(_MEASURED | _REFERENCE | {"true"})
_REVERSED = re.compile(_any_of(_NOMINAL) + _MINUS + _FOUND)
_FORWARD = re.compile(rf"{_FOUND}(?:{_MINUS}|.*\bfrom (?:the )?){_any_of(_NOMINAL)}")
_LINE_TO_LINE = re.compile(r"(line|mark|graduation)[\s_-]*to[\s_-]*\1|\b([ni])\s*[-−+]\s*1\b")
# Words that are harmless alone, but together name another origin, another sign or a ratio.
_OTHER_ORIGIN = re.compile(
    rf"from[\s_]+(?:the )?(?:mean|average|cent\w+|(?:{'|'.join(sorted(_INDEX))})?[\s_]*[1-9])|[×*]\s*[-−]|%"
)


@dataclass(frozen=True)
class Header:
    text: str
    # index, nominal, reference, measured, length, deviation, correction, interval, interval-deviation, limit,
    # uncertainty, k, other or unknown
    role: str
    doubts: tuple[str, ...] = ()  # words that were not understood, and may change the meaning
    sign: int | None = None  # of a deviation, where the header spells it out: 1 for measured minus nominal


def stated_sign(text: str) -> int | None:
    text = narrow(text).casefold()
    return -1 if _REVERSED.search(text) else 1 if _FORWARD.search(text) else None


def of_intervals(text: str) -> bool:
    return bool(set(name_words(text)) & _INTERVAL or _LINE_TO_LINE.search(narrow(text).casefold()))


def read_header(text: str) -> Header:
    ordered = name_words(text)
    words = set(ordered)
    doubts = tuple(word for word in ordered if word not in _UNDERSTOOD)
    if uncertainty.is_uncertainty(text):
        if words & (_LIMIT | {"temperature", "width"}) or (words & _INTERVAL and not words & _CUMULATIVE):
            return Header(text, "uncertainty", tuple(word for word in doubts if word not in uncertainty.WORDS))
        harmless = uncertainty.WORDS | _INTERVAL | {"coverage", "confidence", "level"}
        return Header(text, "uncertainty", tuple(word for word in doubts if word not in harmless))
    if uncertainty.is_coverage_factor(text):
        return Header(text, "k")
    if words & _LIMIT:
        return Header(text, "limit" if words & (_DEVIATION | {"tolerance", "mpe"}) else "other")
    if words & _ELSE:
        return Header(text, "other")
    if words & uncertainty.STANDARD and words & _DEVIATION:  # the scatter of readings
        return Header(text, "unknown")
    if words and words <= _INDEX | {"k", "scale", "of"} and words & _INDEX:
        return Header(text, "length" if split_heading(text).unit else "index")
    doubts += tuple(_OTHER_ORIGIN.findall(narrow(text).casefold()))
    if of_intervals(text):
        if words & _NOMINAL and not words & _DEVIATION:  # if they are all alike, it is refused as listed twice
            return Header(text, "nominal")
        if not words & _CUMULATIVE:
            role = "interval-deviation" if words & _DEVIATION else "interval"
            return Header(text, "index" if words & _INDEX and words <= _INDEX | _INTERVAL else role, doubts)
        doubts = tuple(word for word in doubts if word not in _INTERVAL)
    if sign := stated_sign(text):
        return Header(text, "deviation", tuple(word for word in doubts if word != "true"), sign)
    role = next((role for role, known in _ROLES.items() if words & known), "unknown")
    # Two quantities in one header are compared somehow, and the header does not say how.
    named = [word for known in (_NOMINAL, _MEASURED, _REFERENCE) for word in sorted(words & known)[:1]]
    if len(named) > 1 and (role == "deviation" or words & _NOMINAL):
        doubts += tuple(named)
    return Header(text, role, doubts)
