"""The words for what any stage finds of a set of frames."""

from pipeline.findings.templates import Wording
from stages.codes import FrameCode as C

WORDING: Wording = {
    C.BLURRED_FRAMES: "Left out as blurred against the other frames: {frames} (edge blur {blur_px:.2f} px, against "
    "{usual_px:.2f} px).",
    C.CLIPPED: "Grey levels are clipped at white or black in {frames}. That can shift edges under uneven light, "
    "and the uncertainty does not cover it. Adjust the light.",
    C.DEFOCUSED: "The frames look defocused: edges are blurred by {blur_px:.1f} px, on {feature} {width_px:.0f} px "
    "wide. Refocus if you can.",
}
