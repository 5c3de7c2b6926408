"""The words of a certificate in one language: those shipped in languages/, and a laboratory's own."""

import difflib
import re
import tomllib
from collections.abc import Mapping
from dataclasses import dataclass, replace
from decimal import Decimal
from functools import cache
from pathlib import Path
from typing import Literal

from pydantic import ConfigDict

from calibration.errors import InputError
from pipeline.certificate.checks import problems_with_encoding
from pipeline.certificate.codes import LANGUAGES
from pipeline.certificate.details import Text
from pipeline.certificate.recorded import PLACEHOLDER, finding_templates, match
from pipeline.readers.toml_files import Settings, read_toml

ENGLISH = "en"
SHIPPED = Path(__file__).with_name("languages")
# A sentence that a result has recorded may quote another, as "Calibration: ..." does, but not without end.
_MAX_NESTING = 4
_NUMBER = re.compile(r"[-+−]?\d+(,\d{3})*(\.\d+)?(e[-+]?\d+)?")


@dataclass(frozen=True)
class Language:
    """Call it for a phrase: `say("scale.zero", description=...)`. Pass figures as `Decimal`, and text as it is."""

    code: str
    decimal_sign: str
    phrases: Mapping[str, str]

    def __call__(self, key: str, /, **values: object) -> str:
        def filled(place: re.Match[str]) -> str:
            value = values[place[1]]
            return self.number(Decimal(value)) if isinstance(value, Decimal | int) else str(value)

        return PLACEHOLDER.sub(filled, self.phrases.get(key) or english().phrases[key])

    def number(self, figure: Decimal, *, signed: bool = False) -> str:
        return ("+" if signed and figure > 0 else "") + f"{figure:f}".replace("-", "−").replace(".", self.decimal_sign)

    def count(self, number: int, noun: str) -> str:
        return self(f"count.{noun}") if number == 1 else self(f"count.{noun}s", count=number)

    def recorded(self, text: str, depth: int = 0) -> str:
        """A warning or an assumption, which a result records in English. One that has no translation stays so."""
        if (self.code, self.decimal_sign) == (ENGLISH, ".") or depth > _MAX_NESTING:
            return text
        if _NUMBER.fullmatch(text):
            return text.replace(",", "").replace(".", self.decimal_sign)
        for key, template in _recorded_templates().items():
            if (values := match(template, text)) is None:
                continue
            phrase = self.phrases.get(key, template)
            if set(PLACEHOLDER.findall(phrase)) != set(values):
                return text
            inner = {name: self.recorded(value, depth + 1) for name, value in values.items()}
            return PLACEHOLDER.sub(lambda place: inner[place[1]], phrase)  # noqa: B023
        return text

    def untranslated(self) -> list[str]:
        return [key for key in english().phrases if key not in self.phrases]


class _LanguageFile(Settings):
    model_config = ConfigDict(extra="allow")
    __pydantic_extra__: dict[str, dict[str, Text]]

    decimal_sign: Literal[".", ","] | None = None


@cache
def english() -> Language:
    return _shipped(ENGLISH)


def load_language(code: str, own_files: Mapping[str, Path]) -> Language:
    """The shipped language, if there is one, overruled phrase by phrase by the laboratory's file."""
    if code not in LANGUAGES:
        raise InputError(f'The language {code!r} is not a two-letter code of ISO 639-1, such as "de".')
    shipped = sorted(path.stem for path in SHIPPED.glob("*.toml"))
    if code not in shipped and code not in own_files:
        raise InputError(
            f"There is no translation into {code!r}; opticmm has {', '.join(shipped)}. To supply one, translate a "
            f'copy of {SHIPPED / "en.toml"}, and name it in the laboratory file: [translations] {code} = "FILE".'
        )
    base = _shipped(code) if code in shipped else Language(code, "", {})
    return _overruled(base, own_files[code]) if code in own_files else base


def _shipped(code: str) -> Language:
    paths = sorted(SHIPPED.rglob(f"{code}.toml"))
    tables = {name: table for path in paths for name, table in tomllib.loads(path.read_text("utf-8")).items()}
    return Language(code, tables.pop("decimal_sign"), _flat(tables))


def _flat(tables: Mapping[str, Mapping[str, str | None]]) -> dict[str, str]:
    return {f"{table}.{key}": text for table, texts in tables.items() for key, text in texts.items() if text}


def _overruled(base: Language, path: Path) -> Language:
    content = read_toml(path, _LanguageFile)
    own, originals = _flat(content.model_extra or {}), {**english().phrases, **_recorded_templates()}
    if problems := problems_with_encoding(path, " ".join(own.values())):
        raise InputError(problems[0])
    for key, text in own.items():
        if key not in originals and not key.startswith("source."):
            near = "".join(f" Did you mean {each}?" for each in difflib.get_close_matches(key, originals, 1))
            raise InputError(f"{path}: no phrase has the key {key}.{near}")
        # A translation that drops a figure would print a certificate without it.
        if set(PLACEHOLDER.findall(text)) != (wanted := set(PLACEHOLDER.findall(originals.get(key, "")))):
            names = ", ".join(f"{{{name}}}" for name in sorted(wanted)) or "none"
            raise InputError(f"{path}: {key} must have the same names in braces as the English text: {names}.")
    if not (sign := content.decimal_sign or base.decimal_sign):
        raise InputError(f'{path}: begin the file with decimal_sign = "," or decimal_sign = ".".')
    return replace(base, decimal_sign=sign, phrases={**base.phrases, **own})


@cache
def _recorded_templates() -> dict[str, str]:
    """The most specific first, so that "Not traceable: {reason}." does not take the place of a whole sentence."""
    uncoded = {key: text for key, text in english().phrases.items() if key.startswith("recorded.")}
    templates = uncoded | finding_templates()
    return dict(sorted(templates.items(), key=lambda entry: -len(PLACEHOLDER.sub("", entry[1]))))
