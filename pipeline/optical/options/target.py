"""The options of `calibrate`, and of a job's [target]."""

from typing import Any, ClassVar, Literal, Self

from pydantic import model_validator

from pipeline.declaration import REQUIRED, Millimetres, Relative, option, require_positive
from pipeline.optical.options.inputs import FrameInputs, channel_option, encoding_option
from pipeline.optical.options.temperature import require_whole_temperature
from pipeline.readers.image_pages import Channel
from pipeline.readers.toml_files import Settings


class TargetInputs(FrameInputs):
    part: ClassVar[str] = "target"

    certified_dots: Any = option(
        None, "CSV", "Certified x and y of the target's dots.", '"target-dots.csv"', role="certified dots"
    )
    images_after: Any = option(
        None,
        "IMAGES",
        "Frames of the target from after the scale: corrects the magnification's drift.",
        '"target-after"',
        role="target after",
    )


class TargetOptions(Settings):
    """What bears on the uncertainty to expect, so that `plan` takes it too."""

    pitch: Millimetres = option(REQUIRED, "L", "The target's pitch, such as 125um.", '"125 um"')
    dot_tolerance: Millimetres | None = option(
        None, "L", "Half-width of each dot's error, per axis. Without it the residuals tell.", '"1 um"'
    )
    dot_uncertainty: Millimetres | None = option(
        None, "L", "Standard uncertainty of each dot, instead of the tolerance.", '"0.6 um"'
    )
    pitch_uncertainty: Millimetres | None = option(
        None, "L", "Standard uncertainty of the target's mean pitch: needed to be traceable.", '"2 nm"'
    )
    pitch_tolerance: Millimetres | None = option(
        None, "L", "Half-width of the mean pitch's error, instead of the uncertainty.", '"4 nm"'
    )
    dot_errors: Literal["smooth", "independent"] = option(
        "smooth", "NAME", "What the dots' scatter does not show of their tolerance may be smooth, or not.", '"smooth"'
    )
    grid: Literal["square", "staggered"] | None = option(
        None, "NAME", "Staggered is OpenCV's asymmetric grid, with the pitch along a row.", '"square"'
    )
    stage_uncertainty: Millimetres | None = option(
        None, "L", "Standard uncertainty of each stage reading. With it, the stage gives the length.", '"0.1 um"'
    )
    stage_length_uncertainty: Relative | None = option(
        None, "R", "Standard uncertainty of the stage's length, such as 1um/m.", '"1 um/m"'
    )
    model: Literal["full", "radial", "affine"] = option("full", "NAME", "The camera model.", '"full"')
    channel: Channel | None = channel_option("green, unless that is faint")
    encoding: str | None = encoding_option()

    @model_validator(mode="after")
    def _check_target(self) -> Self:
        require_positive(self.pitch, "pitch")
        for of, both in (
            ("dot", (self.dot_tolerance, self.dot_uncertainty)),
            ("pitch", (self.pitch_tolerance, self.pitch_uncertainty)),
        ):
            if None not in both:
                raise ValueError(f"Give the {of} tolerance or the {of} uncertainty, not both.")
            if max(each or 0 for each in both) > self.pitch / 5:
                raise ValueError(f"The {of} tolerance or uncertainty is over a fifth of the pitch. Check its unit.")
        if self.stage_length_uncertainty is not None and self.stage_uncertainty is None:
            raise ValueError("For the stage to give the length, also give the stage uncertainty of each reading.")
        if (self.stage_uncertainty or 0) > self.pitch / 5:
            raise ValueError("The stage uncertainty is over a fifth of the pitch. Check its unit.")
        return self


class CalibrationOptions(TargetOptions):
    pixel_aspect: float | None = option(
        None,
        "X",
        "A pixel's true height over its width, 1 if square. The target's tilt is removed.",
        "1",
        gt=0.4,
        lt=2.5,
    )
    pixel_skew: float | None = option(
        None, "X", "With the aspect: the true kinv_12 over kinv_11, 0 for a plain sensor.", "0", gt=-0.1, lt=0.1
    )
    temperature: float | None = option(
        None, "C", "Of the target, in °C: corrects its pitch. Needs the next three.", "20.1", gt=-20, lt=60
    )
    temperature_uncertainty: float | None = option(
        None, "K", "Standard uncertainty of the temperature, in K.", "0.05", ge=0, lt=20
    )
    expansion: float | None = option(
        None, "A", "The target's expansion per kelvin, such as 8e-6.", "8e-6", gt=-3e-4, lt=3e-4
    )
    expansion_uncertainty: float | None = option(
        None, "A", "Standard uncertainty of the expansion, per kelvin.", "0.5e-6", ge=0, lt=3e-4
    )

    @model_validator(mode="after")
    def _check_conditions(self) -> Self:
        if self.pixel_skew is not None and self.pixel_aspect is None:
            raise ValueError("The pixel skew also needs the pixel aspect.")
        require_whole_temperature(self)
        return self
