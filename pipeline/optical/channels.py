"""Which colour of the frames is measured. A lens magnifies each colour differently, so one must serve throughout."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from calibration.arrays import Floats, Mask
from calibration.findings import Finding, Refusal
from pipeline.readers.frames import Frame
from pipeline.readers.image_pages import Channel
from stages.clipping import clipped_samples
from stages.codes import SensorCode
from stages.mosaic import demosaic, green_diagonal

# Green is taken, as most pixels of a colour sensor are green, unless it has less than this share of another's range.
MIN_GREEN_SHARE = 0.33


@dataclass(frozen=True)
class Plane:
    """How a set of frames becomes grey levels."""

    channel: Channel | None  # None for grey frames
    mosaic: int | None = None  # the green diagonal of raw frames

    def read(self, frame: Frame) -> tuple[Floats, Mask]:
        """The levels, and where the camera clipped them."""
        image = frame.read(self.channel or "luma")
        if self.mosaic is None:
            return image.pixels, clipped_samples(image.pixels, image.full_scale)
        if self.channel == "luma":
            return demosaic(image.pixels, None), clipped_samples(image.pixels, image.full_scale)
        greens = image.pixels[::2, self.mosaic :: 2]
        return demosaic(image.pixels, self.mosaic), clipped_samples(greens, image.full_scale)


def choose_plane(first: Frame, wanted: Channel | None) -> tuple[Plane, list[Finding]]:
    """From the first frame of a set."""
    image = first.read(wanted or "green")
    if image.in_colour:
        return Plane(wanted or _strongest(image.pixels, lambda channel: first.read(channel).pixels)), []
    if (diagonal := green_diagonal(image.pixels)) is None:
        return Plane(None), []
    if wanted in ("red", "blue"):
        raise Refusal(SensorCode.MOSAIC_COLOUR_UNKNOWN, frame=first.name, channel=wanted)
    return Plane(wanted or "green", diagonal), [Finding(SensorCode.RAW_MOSAIC, channel=wanted or "green")]


def followed_channel(wanted: Channel | None, calibrated: Channel | None) -> Channel | None:
    if wanted and calibrated and wanted != calibrated:
        raise Refusal(SensorCode.OTHER_CHANNEL, channel=wanted, calibrated=calibrated)
    return wanted or calibrated


def channel_findings(measured: Channel | None, calibrated: Channel | None) -> list[Finding]:
    """Grey frames may be any mix of a camera's colours; most often they are its luma."""
    if (measured or "luma") == (calibrated or "luma"):
        return []
    return [Finding(SensorCode.GREY_AND_COLOUR, channel=measured or "grey", calibrated=calibrated or "grey")]


def _strongest(green: Floats, read: Callable[[Channel], Floats]) -> Channel:
    def extent(pixels: Floats) -> float:
        return float(np.ptp(np.quantile(pixels[::5, ::5].astype(float), [0.005, 0.995])))

    own = extent(green)
    # No channel can range over more than the type holds, so a strong green needs no comparison.
    if green.dtype.kind == "u" and own > MIN_GREEN_SHARE * np.iinfo(green.dtype).max:
        return "green"
    extents: dict[Channel, float] = {"green": own / MIN_GREEN_SHARE, "red": extent(read("red"))}
    extents["blue"] = extent(read("blue"))
    return max(extents, key=lambda channel: extents[channel])
