"""How an option is declared, once. The command, the job file, the starter file, the API's documentation, replay and
the page's form all follow from it. Nothing here loads numpy."""

import inspect
import math
import re
import textwrap
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Annotated, Any, Literal, TypeVar, get_args, get_origin

from pydantic import BeforeValidator, Field, PlainSerializer, ValidationError

from calibration.errors import InputError
from pipeline.readers.lengths import parse_length
from pipeline.readers.toml_files import Length, Settings

S = TypeVar("S", bound=Settings)
F = TypeVar("F", bound=Callable[..., Any])
REQUIRED: Any = ...
# What an option's value is, as the command's help names it, and as the API takes it.
API_TYPES = {
    "L": 'str, a length with its unit such as "125 um"',
    "R": 'float or str, a ratio such as 1e-6 or "1 um/m"',
    "ANGLE": 'str, an angle with its unit such as "5 urad" or "1 arcsec"',
    "C": "float, in °C",
    "K": "float, in K",
    "A": "float, per kelvin",
    "X": "float, a ratio",
    "P": "float, between 0 and 1",
    "SHARE": "float, from 0 to 1",
    "N": "int",
    "NAME": "str",
    "IMAGES": "a folder, a file, an array (height, width), a stack (frames, height, width), or a list of these",
    "CSV": "str or Path, of a table",
    "PATH": "str or Path",
}
RAD_PER_UNIT = {"rad": 1, "mrad": 1e-3, "urad": 1e-6, **dict.fromkeys(("arcsec", '"', "″"), math.pi / 648_000)}


@dataclass(frozen=True)
class Option:
    name: str
    help: str
    example: str  # as it stands in a job file
    metavar: str | None  # None for an option that the command does not have
    default: Any
    choices: tuple[str, ...]
    is_flag: bool
    role: str | None  # of the files that it names, in a record's provenance; None for a setting
    api_type: str

    @property
    def required(self) -> bool:
        return self.default is REQUIRED


def option(
    default: Any, metavar: str | None, help: str, example: str, *, role: str | None = None, api: str = "", **limits: Any
) -> Any:
    """Declare a field of a `Settings` model. `limits` are pydantic's, such as `ge=0`.

    In `role`, {part} stands for "target" or "scale". `api` describes the argument's type where `metavar` does not.
    """
    extra: dict[str, Any] = {"metavar": metavar, "role": role, "api": api}
    return Field(default, description=help, examples=[example], json_schema_extra=extra, **limits)


def declared(*models: type[Settings]) -> list[Option]:
    """The options of these models: the required ones first, and otherwise in order."""
    options = {}
    for name, field in (item for model in models for item in model.model_fields.items()):
        extra: Any = field.json_schema_extra
        if not extra:
            continue
        choices, is_flag = choices_of(field.annotation), field.annotation is bool
        api = " or ".join(f'"{choice}"' for choice in choices) or API_TYPES.get(extra["metavar"], "float")
        options[name] = Option(
            name,
            field.description or "",
            (field.examples or [""])[0],
            extra["metavar"],
            REQUIRED if field.is_required() else field.default,
            choices,
            is_flag,
            extra["role"],
            extra["api"] or ("bool" if is_flag else api),
        )
    return sorted(options.values(), key=lambda each: not each.required)


def choices_of(annotation: Any) -> tuple[str, ...]:
    parts = [annotation] if get_origin(annotation) is Literal else set(get_args(annotation)) - {type(None)}
    if all(get_origin(part) is Literal for part in parts):
        return tuple(str(choice) for part in parts for choice in get_args(part))
    return ()


def checked(model: type[S], values: Mapping[str, Any]) -> S:
    """Options from the `values` that are not None, or a refusal that names the option at fault."""
    try:
        return model.model_validate({name: value for name, value in values.items() if value is not None})
    except ValidationError as error:
        first = error.errors()[0]
        name = str(first["loc"][0]).replace("_", " ") if first["loc"] else ""
        if first["type"] == "value_error":
            reason = first["msg"].removeprefix("Value error, ")
            raise InputError(f"{name}: {reason}" if name else reason) from None
        if first["type"] == "missing":
            raise InputError(f"The {name} is missing or incomplete.") from None
        raise InputError(f"The {name} {first['input']!r} is refused. {first['msg']}.") from None


def picked(model: type[S], values: Mapping[str, Any]) -> S:
    """As `checked`, from values that belong to several models."""
    return checked(model, {name: value for name, value in values.items() if name in model.model_fields})


def starter_lines(*models: type[Settings], active: tuple[str, ...] = (), repeated: bool = False) -> str:
    """The options as lines of a job file. All but the required and the `active` ones are commented out; in a
    section that may be `repeated`, or left out, all are."""
    lines = []
    for each in declared(*models):
        if each.example:
            setting = (
                f"{'' if (each.required and not repeated) or each.name in active else '# '}{each.name} = {each.example}"
            )
            choices = f" One of: {', '.join(each.choices)}." * bool(each.choices)
            lines.append(f"{setting:<38} # {each.help}{choices}\n")
    return "".join(lines)


def documented(*models: type[Settings]) -> Callable[[F], F]:
    """Put the options' descriptions in the place of {options} in a function's docstring."""

    def document(function: F) -> F:
        entries = [
            f"{each.name} : {each.api_type}\n{textwrap.indent(textwrap.fill(each.help, 100), '    ')}"
            for each in declared(*models)
            if each.name in inspect.signature(function).parameters
        ]
        text = inspect.cleandoc(function.__doc__ or "")
        function.__doc__ = text.replace("{options}", "\n".join(entries))
        return function

    return document


def _signed_length(value: object) -> float:
    text = str(value).strip()
    return -parse_length(text[1:]) if text[:1] in ("-", "−") else parse_length(text)


def _relative(value: object) -> object:
    """A ratio, as a number or in µm/m."""
    if isinstance(value, str):
        length, slash, per = value.partition("/")
        if slash:
            return parse_length(length) / parse_length("1" + per)
        if value.strip().casefold().endswith("ppm"):
            return float(value.strip()[:-3].replace(",", ".")) * 1e-6
    return value


def _angle(value: object) -> float:
    found = re.fullmatch(r"\s*(\d*[.,]?\d+(?:e[-+]?\d+)?)\s*(\S*)\s*", str(value).casefold().replace("μ", "u"))
    if not found or (found[2] not in RAD_PER_UNIT and float(found[1].replace(",", "."))):
        raise ValueError(f'Give an angle with its unit, such as "5 urad" or "1 arcsec", not "{value}".')
    return float(found[1].replace(",", ".")) * RAD_PER_UNIT.get(found[2], 0)


def require_positive(length: float | None, name: str) -> None:
    if length is not None and length <= 0:
        raise ValueError(f"The {name} must be more than zero.")


# A recorded length keeps its unit, so that the settings of a record can be read back as they stand.
_WITH_UNIT = PlainSerializer(lambda millimetres: f"{millimetres!r} mm", when_used="unless-none")
Millimetres = Annotated[Length, _WITH_UNIT]
SignedMillimetres = Annotated[float, BeforeValidator(_signed_length), _WITH_UNIT]
Relative = Annotated[float, Field(ge=0, lt=0.01), BeforeValidator(_relative)]
Radians = Annotated[float, Field(lt=0.01), BeforeValidator(_angle), PlainSerializer(lambda angle: f"{angle!r} rad")]
