"""The options of `pixel-size`."""

from typing import Any, ClassVar, Self

from pydantic import model_validator

from pipeline.declaration import REQUIRED, Millimetres, option, require_positive
from pipeline.optical.options import FrameInputs, LineOptions, MonteCarlo
from pipeline.optical.options.inputs import channel_option
from pipeline.readers.image_pages import Channel

__all__ = ["MicrometerInputs", "MonteCarlo", "PixelSizeOptions"]


class MicrometerInputs(FrameInputs):
    part: ClassVar[str] = "micrometer"

    positions: ClassVar[Any] = None  # type: ignore[misc]  # its frames are all of one place


class PixelSizeOptions(LineOptions):
    pitch: Millimetres = option(REQUIRED, "L", "Of the micrometer's finest lines, such as 10um.", '"10 um"')
    pitch_uncertainty: Millimetres | None = option(
        None, "L", "Standard uncertainty of their mean pitch. Without it, 0.1 % is assumed.", '"2 nm"'
    )
    channel: Channel | None = channel_option("green, unless that is faint")

    @model_validator(mode="after")
    def _check_pitch(self) -> Self:
        require_positive(self.pitch, "pitch")
        if (self.pitch_uncertainty or 0) > self.pitch / 20:
            raise ValueError(
                "The pitch uncertainty is over a twentieth of the pitch. It is that of one mean interval: divide "
                "the uncertainty of the whole length by the number of intervals."
            )
        return self
