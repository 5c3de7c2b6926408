"""What any stage can find of a set of frames."""

from enum import auto

from calibration.findings import Code


class FrameCode(Code):
    BLURRED_FRAMES = auto()
    CLIPPED = auto()
    DEFOCUSED = auto()


class ImageCode(Code):
    REGION_OUTSIDE = auto()
    TOO_FEW_PIXELS = auto()
    UNIFORM_FRAME = auto()
    BLANK_FRAME = auto()
    DARK_TOO_BRIGHT = auto()
    FLAT_UNLIKE_FRAMES = auto()
    FLAT_SHOWS_PART = auto()
    FLAT_TOO_DARK = auto()


class SensorCode(Code):
    RAW_MOSAIC = auto()
    MOSAIC_COLOUR_UNKNOWN = auto()
    OTHER_CHANNEL = auto()
    GREY_AND_COLOUR = auto()
    STRIPES_REMOVED = auto()
    STRIPES_COUNTED = auto()
