"""The options that say how a scale was imaged, which `measure` and `stage` share."""

from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, model_validator

from pipeline.declaration import REQUIRED, Millimetres, SignedMillimetres, option, require_positive
from pipeline.optical.options.inputs import FrameInputs, channel_option, encoding_option
from pipeline.optical.options.runs import ROLE, RunInputs
from pipeline.readers.image_pages import Channel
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


class SurveyInputs(FrameInputs):
    images: Any = option(None, "IMAGES", "A folder of frames, or files.", '"{part}"', role="{part}")
    runs: list[RunInputs] = option(
        [],
        None,
        "Several runs, instead of images and positions.",
        "",
        api="a list of dicts, with the keys images, positions, turned, dark and flat",
    )
    calibration: Any = option(
        None,
        "PATH",
        "calibration.json or its folder; in a job, instead of [target].",
        '"../earlier/results"',
        role="calibration",
        api="CalibrationResult, str or Path",
    )
    reference: Any = option(
        None, "CSV", "Reference values, for differences and En: a table, or a DCC.", '"reference.csv"', role="reference"
    )

    @model_validator(mode="after")
    def _check_frames(self) -> Self:
        if self.runs and (self.images is not None or self.positions is not None):
            raise ValueError("With runs, give the images and positions in each run, and not beside them.")
        if not self.runs and self.images is None:
            raise ValueError("The images are missing. Give a folder of frames, or runs.")
        return self

    @property
    def uses_stage(self) -> bool:
        return any(run.positions is not None for _, run in self.by_run())

    def by_run(self) -> list[tuple[str, RunInputs]]:
        """Each run's files, with their role in the record. Dark and flat frames serve the runs that have none."""
        shared = {"dark": self.dark, "flat": self.flat}
        if not self.runs:
            return [(self.part, RunInputs.model_construct(images=self.images, positions=self.positions, **shared))]
        return [
            (run.role_as(number), run.model_copy(update={k: v for k, v in shared.items() if getattr(run, k) is None}))
            for number, run in enumerate(self.runs, 1)
        ]

    @classmethod
    def from_roles(cls, files: Mapping[str, list[Path]], part: str | None = None) -> Self:
        found = sorted(filter(None, map(ROLE.fullmatch, files)), key=lambda role: int(role[2]))
        runs = [RunInputs.from_roles(files, role[0]).model_copy(update={"turned": bool(role[1])}) for role in found]
        return super().from_roles(files, part).model_copy(update={"runs": runs})


class LineOptions(Settings):
    """Which lines of a frame are meant."""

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

    @property
    def dark_lines(self) -> bool | None:
        return None if self.polarity == "auto" else self.polarity == "dark"


class SurveyOptions(LineOptions):
    pitch: Millimetres = option(REQUIRED, "L", "The scale's pitch, such as 0.1mm.", '"0.1 mm"')
    pixel_size: Millimetres | None = option(
        None, "L", "Instead of a calibration: an ideal camera. Not traceable.", '"0.98 um"'
    )
    pixel_size_uncertainty: Millimetres | None = option(
        None, "L", "Standard uncertainty of that pixel size, as opticmm pixel-size gives it.", '"2 nm"'
    )
    channel: Channel | None = channel_option("the calibration's")

    zero: int = option(
        0, "N", "Count from this graduation, the first whole one being 0. With 0, from the first good one.", "0", ge=0
    )
    section: Millimetres | None = option(None, "L", "Length of the section measured on each graduation.", '"50 um"')
    section_offset: SignedMillimetres | None = option(
        None, "L", "Move the section up (or left); may be negative.", '"-20 um"'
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

    thickness: Millimetres | None = option(
        None, "L", "Of the scale: count its bending. Needs its supports.", '"2.3 mm"'
    )
    supports: Literal["airy", "ends", "flat"] | None = option(
        None, "NAME", "Where it rests: on its Airy points, on its ends, or flat on a table.", '"airy"'
    )
    support_spacing: Millimetres | None = option(None, "L", "Instead: of two supports about its middle.", '"60 mm"')
    substrate_length: Millimetres | None = option(
        None, "L", "Its whole length, if longer than the graduations.", '"120 mm"'
    )
    table_flatness: Millimetres | None = option(
        None, "L", "Of the table that it lies flat on, over its length.", '"1 um"'
    )

    @model_validator(mode="after")
    def _check_scale(self) -> Self:
        for name in ("pitch", "pixel_size", "section", "thickness", "substrate_length", "support_spacing"):
            require_positive(getattr(self, name), name.replace("_", " "))
        if self.pixel_size_uncertainty is not None and self.pixel_size is None:
            raise ValueError("The pixel size uncertainty goes with a pixel size. A calibration holds its own.")
        if (self.pixel_size_uncertainty or 0) > (self.pixel_size or 0) / 10:
            raise ValueError("The pixel size uncertainty is over a tenth of the pixel size. Check its unit.")
        thermal = ("temperature", "temperature_uncertainty", "expansion", "expansion_uncertainty")
        missing = [name.replace("_", " ") for name in thermal if getattr(self, name) is None]
        # The temperature itself may come from the positions' table.
        if 0 < len(missing) < len(thermal) and missing != ["temperature"]:
            missing = [f"{name} (or a column temperature_c)" if name == "temperature" else name for name in missing]
            raise ValueError(f"The correction to 20 °C also needs: {', '.join(missing)}.")
        if (self.thickness is None) != (
            (self.supports, self.support_spacing, self.substrate_length) == (None,) * 3
        ) or (self.thickness and (self.supports is None) == (self.support_spacing is None)):
            raise ValueError("Bending takes the thickness, and either the supports or their spacing.")
        if (self.supports == "flat") != (self.table_flatness is not None):
            raise ValueError('The table flatness goes with supports = "flat", and only with that.')
        return self
