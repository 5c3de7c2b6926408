"""The options of `measure`, and of a job's [scale]."""

from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import BeforeValidator, model_validator

from pipeline.declaration import REQUIRED, Millimetres, Relative, SignedMillimetres, option, require_positive
from pipeline.optical.options.inputs import FrameInputs, encoding_option
from pipeline.optical.options.terms import Term
from pipeline.readers.toml_files import Settings

NAMED_DIRECTIONS = {"horizontal": 0.0, "vertical": 90.0}


def _region(value: object) -> object:
    return value.split(",") if isinstance(value, str) else value


def _direction(value: object) -> object:
    if not isinstance(value, str):
        return value
    text = value.strip().lower()
    try:
        return NAMED_DIRECTIONS[text] if text in NAMED_DIRECTIONS else float(text.removesuffix("deg").removesuffix("°"))
    except ValueError:
        raise ValueError(f'Give "horizontal", "vertical" or an angle in degrees, not "{value}".') from None


class ScaleInputs(FrameInputs):
    part: ClassVar[str] = "scale"

    calibration: Any = option(
        None,
        "PATH",
        "calibration.json or its folder; in a job, instead of [target].",
        '"../earlier/results"',
        role="calibration",
        api="CalibrationResult, str or Path",
    )
    reference: Any = option(
        None, "CSV", "Reference values, for deviations and En: a table, or a DCC.", '"reference.csv"', role="reference"
    )


class MeasurementOptions(Settings):
    pitch: Millimetres = option(REQUIRED, "L", "The scale's pitch, such as 0.1mm.", '"0.1 mm"')
    pixel_size: Millimetres | None = option(
        None, "L", "Instead of a calibration: an ideal camera. Not traceable.", '"0.98 um"'
    )

    hypothesis: Literal["trials", "kde", "parametric", "normal", "rosenblatt"] = option(
        "trials", "NAME", "The hypothesis that is reported.", '"trials"'
    )
    method: Literal["fast", "literal"] = option(
        "fast", "NAME", "The literal method perturbs the pixels in every trial, and is slow.", '"fast"'
    )

    zero: int = option(
        0, "N", "Count from this graduation, the first whole one being 0. With 0, from the first good one.", "0", ge=0
    )
    section: Millimetres | None = option(None, "L", "Length of the section measured on each graduation.", '"50 um"')
    section_offset: SignedMillimetres | None = option(
        None, "L", "Move the section up (or left); may be negative.", '"-20 um"'
    )
    region: Annotated[tuple[int, int, int, int], BeforeValidator(_region)] | None = option(
        None, "L,T,R,B", "Look only here: left, top, right, bottom in pixels.", "[0, 0, 640, 480]", api="four ints"
    )
    polarity: Literal["auto", "dark", "bright"] = option(
        "auto", "NAME", "Whether the lines are dark or bright; auto takes it from the frames.", '"dark"'
    )
    direction: Annotated[float, BeforeValidator(_direction)] | None = option(
        None,
        "DEG",
        "Which of two crossed scales: horizontal, vertical, or degrees anticlockwise from the right.",
        '"horizontal"',
        api="float or str",
        ge=-360,
        le=360,
    )

    reference_column: str | None = option(None, "NAME", "The column that holds the reference values.", '"Error"')
    reference_meaning: Literal["distance", "deviation", "interval", "interval-deviation"] | None = option(
        None, "NAME", "What that column holds: from graduation 0, or of each interval.", '"deviation"'
    )
    reference_sign: Literal["measured-nominal", "nominal-measured"] | None = option(
        None, "NAME", "How its deviations were formed.", '"measured-nominal"'
    )
    reference_zero: int | None = option(
        None, "N", "The reference's own number for graduation 0.", "0", gt=-(2**31), lt=2**31
    )
    encoding: str | None = encoding_option()

    stage_uncertainty: Millimetres | None = option(None, "L", "Standard uncertainty of each stage reading.", '"0.1 um"')
    stage_length_uncertainty: Relative | None = option(
        None, "R", "Standard uncertainty of the stage's length, such as 1um/m.", '"1 um/m"'
    )
    temperature: float | None = option(
        None, "C", "Of the scale, in °C: correct to 20 °C. Needs the next three.", "20.1", gt=-20, lt=60
    )
    temperature_uncertainty: float | None = option(
        None, "K", "Standard uncertainty of the temperature, in K.", "0.05", ge=0, lt=20
    )
    expansion: float | None = option(
        None, "A", "The scale's expansion per kelvin, such as 0.5e-6.", "0.5e-6", gt=-3e-4, lt=3e-4
    )
    expansion_uncertainty: float | None = option(
        None, "A", "Standard uncertainty of the expansion, per kelvin.", "0.1e-6", ge=0, lt=3e-4
    )
    terms: list[Term] = option(
        [], None, "Further terms of the budget.", "", api="a list of dicts, with the keys of [[scale.terms]]"
    )

    @model_validator(mode="after")
    def _check_scale(self) -> Self:
        for name in ("pitch", "pixel_size", "section"):
            require_positive(getattr(self, name), name.replace("_", " "))
        thermal = ("temperature", "temperature_uncertainty", "expansion", "expansion_uncertainty")
        missing = [name.replace("_", " ") for name in thermal if getattr(self, name) is None]
        if 0 < len(missing) < len(thermal):
            raise ValueError(f"The correction to 20 °C also needs: {', '.join(missing)}.")
        return self
