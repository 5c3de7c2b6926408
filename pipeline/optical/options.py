"""The options of a calibration and of a measurement. Commands, job files, the API and replay all go through them."""

import math
from typing import Annotated, Any, Literal, Self, TypeVar

from pydantic import BeforeValidator, Field, PlainSerializer, ValidationError, model_validator

from calibration.coverage import DEFAULT_PROBABILITY, check_trials
from calibration.errors import InputError
from pipeline import limits
from pipeline.readers.lengths import parse_length
from pipeline.readers.toml_files import Length, Settings

DEFAULT_TRIALS = 10_000
DEFAULT_SEED = 1
# Shapes whose standard deviation is their half-width over this.
DIVISORS = {"rectangular": math.sqrt(3), "triangular": math.sqrt(6)}

S = TypeVar("S", bound=Settings)
Hypothesis = Literal["trials", "kde", "parametric", "normal", "rosenblatt"]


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


def _region(value: object) -> object:
    return value.split(",") if isinstance(value, str) else value


def _trials(value: object) -> object:
    if isinstance(value, bool) or (value != "auto" and not str(value).replace("_", "").isdecimal()):
        if isinstance(value, float) and value.is_integer():
            return int(value)
        raise ValueError(f'Give a whole number of trials, or "auto", not {value}.')
    return value


# A recorded length keeps its unit, so that the settings of a record can be read back as they stand.
_WITH_UNIT = PlainSerializer(lambda millimetres: f"{millimetres!r} mm", when_used="unless-none")
Millimetres = Annotated[Length, _WITH_UNIT]
SignedMillimetres = Annotated[float, BeforeValidator(_signed_length), _WITH_UNIT]
Relative = Annotated[float, Field(ge=0, lt=0.01), BeforeValidator(_relative)]
Trials = Annotated[int | Literal["auto"], BeforeValidator(_trials)]


class MonteCarlo(Settings):
    trials: Trials = DEFAULT_TRIALS
    seed: int = Field(DEFAULT_SEED, ge=0)
    coverage: float = DEFAULT_PROBABILITY
    digits: Literal[1, 2, 3] | None = None  # of u, for the numerical tolerance

    @model_validator(mode="after")
    def _check_trials(self) -> Self:
        if self.trials != "auto":
            limits.check_trial_count(self.trials, limits.MAX_OPTICAL_TRIALS)
        check_trials(limits.MAX_OPTICAL_TRIALS if self.trials == "auto" else self.trials, self.coverage)
        return self


class CalibrationOptions(Settings):
    pitch: Millimetres
    dot_tolerance: Millimetres | None = None
    dot_uncertainty: Millimetres | None = None
    pitch_uncertainty: Millimetres | None = None
    pitch_tolerance: Millimetres | None = None
    model: Literal["full", "radial", "affine"] = "full"

    @model_validator(mode="after")
    def _check_target(self) -> Self:
        _require_positive(self.pitch, "pitch")
        for of, both in (
            ("dot", (self.dot_tolerance, self.dot_uncertainty)),
            ("pitch", (self.pitch_tolerance, self.pitch_uncertainty)),
        ):
            if None not in both:
                raise ValueError(f"Give the {of} tolerance or the {of} uncertainty, not both.")
            if max(each or 0 for each in both) > self.pitch / 5:
                raise ValueError(f"The {of} tolerance or uncertainty is over a fifth of the pitch. Check its unit.")
        return self


class Term(Settings):
    """An error that a laboratory adds. `size` and `relative` are half-widths of a rectangular or triangular
    distribution, standard uncertainties of a normal one, and the scale of a t."""

    name: str = Field(min_length=1)
    distribution: Literal["normal", "rectangular", "triangular", "t"] = "normal"
    size: Millimetres = Field("0", validate_default=True)
    relative: Relative = 0.0
    dof: float | None = Field(None, ge=1)

    @model_validator(mode="after")
    def _check_term(self) -> Self:
        if not self.size and not self.relative:
            raise ValueError('Give the term a size, such as "20 nm", or a relative size, such as "1 um/m".')
        if (self.distribution == "t") != (self.dof is not None):
            raise ValueError('dof goes with distribution = "t", and only with that.')
        return self


class MeasurementOptions(Settings):
    pitch: Millimetres
    pixel_size: Millimetres | None = None
    hypothesis: Hypothesis = "trials"
    method: Literal["fast", "literal"] = "fast"
    zero: int = Field(0, ge=0)
    section: Millimetres | None = None
    section_offset: SignedMillimetres | None = None
    region: Annotated[tuple[int, int, int, int], BeforeValidator(_region)] | None = None
    stage_uncertainty: Millimetres | None = None
    stage_length_uncertainty: Relative | None = None
    temperature: float | None = Field(None, gt=-20, lt=60)
    temperature_uncertainty: float | None = Field(None, ge=0, lt=20)
    expansion: float | None = Field(None, gt=-3e-4, lt=3e-4)
    expansion_uncertainty: float | None = Field(None, ge=0, lt=3e-4)
    terms: list[Term] = Field(default_factory=list)

    @model_validator(mode="after")
    def _check_scale(self) -> Self:
        for name in ("pitch", "pixel_size", "section"):
            _require_positive(getattr(self, name), name.replace("_", " "))
        thermal = ("temperature", "temperature_uncertainty", "expansion", "expansion_uncertainty")
        missing = [name.replace("_", " ") for name in thermal if getattr(self, name) is None]
        if 0 < len(missing) < len(thermal):
            raise ValueError(f"The correction to 20 °C also needs: {', '.join(missing)}.")
        return self


def _require_positive(length: float | None, name: str) -> None:
    if length is not None and length <= 0:
        raise ValueError(f"The {name} must be more than zero.")


def checked(model: type[S], values: dict[str, Any]) -> S:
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
