"""The options of `calibrate`, and of a job's [target]."""

from typing import Any, ClassVar, Literal, Self

from pydantic import model_validator

from pipeline.declaration import REQUIRED, Millimetres, option, require_positive
from pipeline.optical.options.inputs import FrameInputs, encoding_option
from pipeline.readers.toml_files import Settings


class TargetInputs(FrameInputs):
    part: ClassVar[str] = "target"

    certified_dots: Any = option(
        None, "CSV", "Certified x and y of the target's dots.", '"target-dots.csv"', role="certified dots"
    )


class CalibrationOptions(Settings):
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
    model: Literal["full", "radial", "affine"] = option("full", "NAME", "The camera model.", '"full"')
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
        return self
