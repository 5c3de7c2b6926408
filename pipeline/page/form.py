"""The form, made from the models that declare a job's options; and the way from typed text to TOML."""

import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import Any, Literal, get_args, get_origin

from pydantic import BaseModel
from pydantic.fields import FieldInfo

from calibration.errors import InputError
from pipeline.declaration import choices_of
from pipeline.page.toml_edit import Key
from pipeline.readers.toml_files import parse_toml, types_within

# A job may do without any of these.
STAGES = ("target", "stage", "scale")
# These tables of a job have no pictures to work with. The page keeps them, and runs them.
LEFT_TO_THE_EDITOR = ("hardness", "rosenblatt")
# The settings that name files, other than those whose declaration says so.
_PATHS = {"laboratory", "logo", "fonts", "translations", "table", "readings", "source"}
_PATH_METAVARS = ("IMAGES", "CSV", "PATH", "FILE", "DIR")
# Of a stage's many settings, these and the required ones come first. The rest are folded away while none is set.
_USUAL = re.compile(r"images|positions|dot_tolerance|(pitch|stage|stage_length)_uncertainty|(temperature|expansion).*")
_OF_EACH_RUN = (".images", ".positions")
_SEVERAL_LINES = {"address", "remarks", "notice"}


@dataclass(frozen=True)
class Setting:
    key: Key
    field: FieldInfo
    value: Any  # None where the file has none

    @property
    def _declared(self) -> dict[str, Any]:
        return self.field.json_schema_extra if isinstance(self.field.json_schema_extra, dict) else {}

    @property
    def metavar(self) -> str | None:
        return self._declared.get("metavar")

    @property
    def is_path(self) -> bool:
        return bool(self._declared.get("role")) or self.metavar in _PATH_METAVARS or self.key[-1] in _PATHS

    @property
    def paths(self) -> list[str]:
        """The files and folders that its value names."""
        values = list(self.value.values()) if isinstance(self.value, dict) else [self.value]
        return [each for each in values if self.is_path and isinstance(each, str) and each.strip()]

    @property
    def is_mapping(self) -> bool:
        """Typed as lines of name = text."""
        return get_origin(self.field.annotation) is dict

    def literal(self, typed: str, *, escaped: bool = False) -> str:
        """What was typed, as a TOML value: a number, a list or a date where the option takes one, else text.

        `escaped` text is all ASCII.
        """
        quoted = _escaped if escaped else _quoted
        if self.is_mapping:
            pairs = (line.partition("=")[::2] for line in typed.splitlines() if line.strip())
            return "{ " + ", ".join(f"{quoted(name.strip())} = {quoted(text.strip())}" for name, text in pairs) + " }"
        kinds = set(types_within(self.field.annotation))
        plain = not self.is_path and not (kinds & {str} and not kinds & {int, float, date})
        if plain and re.fullmatch(r"[\w.+\-:, \[\]]+", typed):
            listed = _takes_list(self.field.annotation) and "," in typed and not typed.startswith("[")
            literal = f"[{typed}]" if listed else typed
            try:
                parse_toml(f"value = {literal}", Path())
                return literal
            except InputError:
                pass
        return quoted(typed)

    def described(self, part: str) -> dict[str, Any]:
        name, field, text = str(self.key[-1]), self.field, _as_text(self.value)
        is_flag = field.annotation is bool
        choices = ("true", "false") if bool in types_within(field.annotation) else choices_of(field.annotation)
        default = "" if field.is_required() else _as_text(field.get_default(call_default_factory=True))
        several = name in _SEVERAL_LINES or "\n" in text or self.is_mapping
        kind = "choice" if choices else "lines" if several else "text"
        return {
            "key": key_name(self.key),
            "label": _label(name),
            "help": field.description or "",
            "kind": "flag" if is_flag else kind,
            "choices": choices,
            "paths": self.is_path and ("folders" if self.metavar in ("IMAGES", "DIR") else "any"),
            "required": field.is_required(),
            "folded": key_name(self.key[:-1]) in STAGES and not (field.is_required() or _USUAL.fullmatch(name)),
            "default": default,
            "example": _example(field, part),
            "value": text,
        }


def _quoted(text: str) -> str:
    """In the plainest form that reads back as `text`: between double quotes, a backslash may be taken for a path's."""
    for written in (f'"{text}"', f"'{text}'", f"'''\n{text}'''"):
        with suppress(InputError):
            if parse_toml(f"value = {written}", Path()) == {"value": text} and not (written[0] == '"' and "\\" in text):
                return written
    return _escaped(text)


def _escaped(text: str) -> str:
    return '"' + re.sub(r'[^ -~]|["\\]', lambda found: f"\\U{ord(found[0]):08X}", text) + '"'


def _example(field: FieldInfo, part: str) -> str:
    written = str((field.examples or [""])[0]).replace("{part}", part)
    try:
        value = parse_toml(f"value = {written}", Path())["value"]
    except InputError:
        return written
    return written if isinstance(value, float) else _as_text(value)


def _takes_list(annotation: Any) -> bool:
    return get_origin(annotation) in (list, tuple) or any(map(_takes_list, get_args(annotation)))


def _as_text(value: Any) -> str:
    if isinstance(value, dict):
        return "\n".join(f"{name} = {_as_text(each)}" for name, each in value.items())
    if isinstance(value, list | tuple):
        return ("\n" if all(isinstance(each, str) for each in value) else ", ").join(map(_as_text, value))
    return "" if value is None else str(value).lower() if isinstance(value, bool) else str(value)


def _label(name: str) -> str:
    return re.sub(r" c$", " in °C", name.replace("_", " ").capitalize()).replace(" percent", " in %")


def key_name(key: Key) -> str:
    """As the commands name it: scale.terms[1].size."""
    return "".join(f"[{step + 1}]" if isinstance(step, int) else f".{step}" for step in key).removeprefix(".")


@dataclass(frozen=True)
class Table:
    key: Key
    model: type[BaseModel]
    content: Any  # None where the file has none
    kind: Literal["one", "list"] = "one"
    help: str = ""

    def parts(self) -> Iterator["Setting | Table"]:
        """Its settings and tables, in the order of their declaration; of a list, its members."""
        if self.kind == "list":
            members = self.content if isinstance(self.content, list) else []
            yield from (Table((*self.key, place), self.model, each) for place, each in enumerate(members))
            return
        for name, field in self.model.model_fields.items():
            value = self.content.get(name) if isinstance(self.content, dict) else None
            inner = [kind for kind in types_within(field.annotation) if issubclass(kind, BaseModel)]
            if inner:
                kind: Any = "list" if _takes_list(field.annotation) else "one"
                yield Table((*self.key, name), inner[0], value, kind, field.description or "")
            else:
                yield Setting((*self.key, name), field, value)

    def everything(self) -> Iterator["Setting | Table"]:
        for part in self.parts():
            yield part
            if isinstance(part, Table):
                yield from part.everything()

    def named_paths(self) -> list[tuple[Setting, str]]:
        return [(each, path) for each in self.everything() if isinstance(each, Setting) for path in each.paths]

    def described(self, title: str = "") -> dict[str, Any]:
        parts = [part for part in self.parts() if part.key[0] not in LEFT_TO_THE_EDITOR]
        last = self.key[-1] if self.key else ""
        title = title or (f"{_label(str(self.key[-2]))[:-1]} {last + 1}" if isinstance(last, int) else _label(last))
        # What a job cannot do without comes first, and its further files last.
        settings = sorted(
            (part for part in parts if isinstance(part, Setting)),
            key=lambda each: -1 if each.field.is_required() or each.key[-1] == "images" else each.is_path,
        )
        shown = [each.described(str(each.key[0])) for each in settings]
        if any(part.key[-1] == "runs" and isinstance(part, Table) and part.content for part in parts):
            shown = [each | {"folded": True} if each["key"].endswith(_OF_EACH_RUN) else each for each in shown]
        return {
            "key": key_name(self.key),
            "title": title,
            "help": self.help,
            "kind": self.kind,
            "stage": key_name(self.key) in STAGES,
            "present": self.content is not None,
            "settings": shown,
            "tables": [part.described() for part in parts if isinstance(part, Table)],
        }
