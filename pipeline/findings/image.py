"""The words for what the luminance stage, with its dark and flat frames, finds."""

from pipeline.findings.templates import Wording
from stages.codes import ImageCode as C

_MIXED_UP = "Are dark and flat swapped, or of another bit depth?"

WORDING: Wording = {
    C.REGION_OUTSIDE: lambda region, width, height: (
        f"The region {tuple(region)} (left, top, right, bottom) is not within {width} x {height} px."
    ),
    C.TOO_FEW_PIXELS: "{width} x {height} pixels are too few to measure in.",
    C.UNIFORM_FRAME: "The frame is blank: all its pixels have one value. Check the light and the shutter.",
    C.BLANK_FRAME: "The frame is blank: nothing stands out from the noise. Check the light and focus.",
    C.DARK_TOO_BRIGHT: f"The dark frame is about as bright as the frames, or brighter. {_MIXED_UP}",
    C.FLAT_UNLIKE_FRAMES: f"The flat frame is far brighter or darker than the frames. {_MIXED_UP}",
    C.FLAT_SHOWS_PART: "The flat frame shows dots or lines. Take it with nothing in view.",
    C.FLAT_TOO_DARK: "The flat frame is no brighter than the dark frame. Are the two swapped?",
}
