"""Job and scene files: TOML as Notepad saves it, checked against a model."""

import difflib
import os
import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Annotated, Any, TypeVar, get_args

from pydantic import BaseModel, BeforeValidator, ConfigDict, ValidationError, ValidationInfo, field_validator
from pydantic_core import ErrorDetails

from calibration.errors import InputError
from pipeline import limits
from pipeline.readers.lengths import parse_length
from pipeline.readers.text_files import decode_text, read_bytes

M = TypeVar("M", bound=BaseModel)

# Comments and the other kinds of string are matched only so that they are stepped over.
_TOKEN = re.compile(
    r"""\#.* | '''[\s\S]*?'{3,5} | \"\"\"(?:\\[\s\S]|[^\\])*?"{3,5} | '[^'\n]*'
    | "(?P<folder>[^"\n]*[^"\\\n]\\)"  # a path that ends in a backslash: nothing after it continues a string
      (?=[ \t]*(?:$|\#[^"\n]*$|[\]}][^"\n]*$|,[ \t]*(?:$|\#|"[^\s,\]]|\w+[ ]*=)))
    | "(?P<text>(?:\\.|[^"\\\n])*)" """,
    re.VERBOSE | re.MULTILINE,
)
_TEXT_ESCAPE = re.compile(r'\\(?:\\|"|r\\n|n|u[0-9a-fA-F]{4}|U[0-9a-fA-F]{8})')
_PATH_START = re.compile(r"[A-Za-z]:[\\/]|\.{1,2}\\|\\\\")
_SWALLOWED_LETTERS = str.maketrans({"\n": "/n", "\t": "/t", "\r": "/r", "\b": "/b", "\f": "/f", "\\": "/"})
_SYNTAX_HINTS = (
    (r"[“”„‘’«»]", 'It has curly quotes; type straight ones (") instead.'),
    (r"[\u00a0\u202f\u200b]", "It has a no-break or invisible space; type it again with plain spaces."),
    (r"=\s*[−–]", "Type the minus sign as a plain hyphen (-)."),
    (r"=\s*[+-]?\d+,\d+\s*(#|$)", "Write a number with a decimal point and no thousands separator."),
    (r"=\s*(True|TRUE|False|FALSE)\s*(#|$)", "Write true and false in small letters."),
    (r"""=\s*[^\s"'\[{][^"']*$""", 'Put text, paths and lengths in quotes, as in pitch = "125 um".'),
)


class _MaybeThousands(float):
    """A number typed like 100.000, which as a count would silently become 100."""


class Settings(BaseModel):
    """The base of every table of a TOML file."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, defer_build=True)

    @field_validator("*", mode="before")
    @classmethod
    def _refuse_lookalikes(cls, value: Any, info: ValidationInfo) -> Any:
        kinds = set(types_within(cls.model_fields[info.field_name or ""].annotation))
        if isinstance(value, bool) and bool not in kinds and kinds & {int, float}:
            raise ValueError(f"Give a number, not {str(value).lower()}.")
        has_point = isinstance(value, _MaybeThousands) or (isinstance(value, str) and "." in value)
        if has_point and int in kinds and not kinds & {float, str}:
            raise ValueError("Write a whole number, without a point or a thousands separator.")
        return float(value) if isinstance(value, _MaybeThousands) else value


def _length_mm(value: object) -> float:
    if isinstance(value, bool) or not isinstance(value, str | int | float):
        raise ValueError('Give a length with its unit, in quotes, such as "125 um".')
    return parse_length(str(value))


Length = Annotated[float, BeforeValidator(_length_mm)]


def read_toml(path: str | Path, model: type[M]) -> M:
    path = Path(path)
    text = decode_text(read_bytes(path, limits.MAX_SETTINGS_BYTES), path)
    content = parse_toml(text, path)
    try:
        return model.model_validate(content)
    except ValidationError as error:
        # A misspelt key also shows as a missing one; the misspelling is the cause.
        first = min(error.errors(), key=lambda details: details["type"] != "extra_forbidden")
        raise InputError(f"{path}: {_explain(first, model, content)}") from error


def parse_toml(text: str, path: Path) -> dict[str, Any]:
    import tomllib

    try:
        return tomllib.loads(strict_toml(text), parse_float=_parse_float)
    except tomllib.TOMLDecodeError as error:
        raise InputError(_syntax_message(path, text, str(error))) from error


def strict_toml(text: str) -> str:
    """With the backslashes of Windows paths doubled."""
    return _TOKEN.sub(_protect_backslashes, text)


def mistakes(content: dict[str, Any], model: type[BaseModel]) -> list[tuple[str, str]]:
    """All that `read_toml` could refuse `content` for: the key, as in scale.terms[1].size, and the words."""
    try:
        model.model_validate(content)
    except ValidationError as error:
        return [(_key_name(details, content), _explain(details, model, content)) for details in error.errors()]
    return []


def resolve_path(base: Path, text: str) -> Path:
    """The path that `text` names in a job file. `base` is that file or its folder."""
    # In "frames\new" TOML sees a line feed, which no path holds.
    cleaned = text.translate(_SWALLOWED_LETTERS).strip()
    if not cleaned or "\0" in cleaned:
        raise InputError(f"{base}: {text!r} is not a path. Name a file or a folder.")
    if os.name != "nt" and re.match(r"[A-Za-z]:/", cleaned):
        raise InputError(
            f"{base}: the path {text} is on a Windows drive, which this computer does not have. "
            "Give it relative to the job file."
        )
    path = Path(cleaned).expanduser() if cleaned.startswith("~/") else Path(cleaned)
    return (base.parent if base.is_file() else base) / path


def _parse_float(text: str) -> float:
    return _MaybeThousands(text) if re.fullmatch(r"[1-9]\d{0,2}\.000", text) else float(text)


def _protect_backslashes(token: re.Match[str]) -> str:
    """Double the backslashes of a string that is a Windows path; leave text with escapes alone."""
    body = token["folder"] or token["text"]
    if not body or "\\" not in body.replace("\\\\", ""):
        return token[0]
    if token["folder"] or _PATH_START.match(body) or "\\" in _TEXT_ESCAPE.sub("", body):
        return '"' + re.sub(r'\\(?!")', r"\\\\", body) + '"'
    return token[0]


def _syntax_message(path: Path, text: str, problem: str) -> str:
    lines = text.split("\n")
    place = re.search(r"at line (\d+)", problem)
    number = int(place[1]) if place else len(text.rstrip().split("\n"))
    line = lines[number - 1]
    if "overwrite" in problem or "twice" in problem:
        hint = "It repeats an earlier key or section; keep one of them."
    else:
        hints = (hint for pattern, hint in _SYNTAX_HINTS if re.search(pattern, line))
        hint = next(hints, f"{problem.split(' (at ')[0]}. Write each setting as key = value.")
    return f"{path}, line {number} is not valid TOML: `{line.strip()[:100]}`. {hint}"


def types_within(annotation: Any) -> Iterator[type]:
    if isinstance(annotation, type):
        yield annotation
    for argument in get_args(annotation):
        yield from types_within(argument)


def _keys(model: type[BaseModel]) -> dict[str, list[type[BaseModel]]]:
    """Each key of `model`, with the models of the tables that it may hold."""
    return {
        field.alias or name: [kind for kind in types_within(field.annotation) if issubclass(kind, BaseModel)]
        for name, field in model.model_fields.items()
    }


def _homes(key: str, model: type[BaseModel], section: str = "", seen: tuple[type, ...] = ()) -> Iterator[str]:
    for name, children in _keys(model).items():
        if name == key:
            yield f"under [{section}]" if section else "at the top, above the first [section]"
        for child in children:
            if child not in seen:
                yield from _homes(key, child, f"{section}.{name}".lstrip("."), (*seen, model))


def _advice_on_unknown(location: Sequence[str | int], model: type[BaseModel]) -> str:
    models = [model]
    for step in location[:-1]:
        # A step that is no key is a place in a list or a member of a union.
        models = [child for parent in models for child in _keys(parent).get(str(step), [])] or models
    known = {key.casefold(): key for parent in models for key in _keys(parent)}
    key = str(location[-1])
    nearest = difflib.get_close_matches(key.casefold(), known, n=1)
    advice = [f'Did you mean "{known[nearest[0]]}"?'] if nearest else []
    if homes := list(_homes(key, model)):
        advice.append(f'"{key}" belongs {" or ".join(homes)}.')
    return " ".join(advice) or f"The keys there are: {', '.join(known.values())}."


def _key_name(details: ErrorDetails, content: Any) -> str:
    """The dotted key as the file has it, without the names that pydantic gives to members of a union."""
    name = ""
    for step in details["loc"]:
        if isinstance(content, list) and isinstance(step, int) and step < len(content):
            name, content = f"{name}[{step + 1}]", content[step]
        elif isinstance(content, dict) and step in content:
            name, content = f"{name}.{step}", content[step]
    if details["type"] == "missing" and isinstance(details["loc"][-1], str):
        name += f".{details['loc'][-1]}"
    return name.lstrip(".")


def _explain(details: ErrorDetails, model: type[BaseModel], content: dict[str, Any]) -> str:
    key = _key_name(details, content)
    if details["type"] == "extra_forbidden":
        return f'the key "{key}" is unknown. {_advice_on_unknown(details["loc"], model)}'
    if details["type"] == "missing":
        return f'"{key}" is missing or incomplete. Add it.'
    if details["type"] == "value_error":
        reason = details["msg"].removeprefix("Value error, ")
        return f"{key}: {reason}" if key else reason
    if details["type"] in ("model_type", "dict_type"):
        return f'"{key}" must be a section. Write [{key}] on a line of its own, with its keys below.'
    if details["type"] == "float_parsing":
        return f"{key} = {details['input']!r} is refused. Write a number, with a decimal point and without a unit."
    return f"{key} = {details['input']!r} is refused. {details['msg'].replace('Input should', 'It should')}."
