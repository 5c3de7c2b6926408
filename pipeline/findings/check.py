"""The words for the check of a single frame."""

from pipeline.findings.templates import Wording
from stages.frame_check.codes import CheckCode as C


def _turned(turn_deg: float) -> str:
    return f"Turned {abs(turn_deg):.2f}° {'anticlockwise' if turn_deg > 0 else 'clockwise'}"


def _bare(share: float, side: str | None) -> str:
    remedy = f", mostly at the {side}. Move the target that way" if side else ". Use a larger target, or clean this one"
    return f"{100 * share:.0f} % of the frame has no usable dots{remedy}."


WORDING: Wording = {
    C.EXPOSURE_GOOD: "The bright parts are at {share:percent .0f} % of white.",
    C.EXPOSURE_WITHOUT_WHITE: "The file states no white level, so clipping cannot be seen.",
    C.EXPOSURE_CLIPPED_WHITE: "{share:percent .0f} % of the pixels are clipped at white. Turn the light down, to "
    "about 80 % of white.",
    C.EXPOSURE_CLIPPED_BLACK: "{share:percent .0f} % of the pixels are clipped at black. Turn the black level or the "
    "light up.",
    C.EXPOSURE_DIM: "The bright parts are at only {share:percent .0f} % of white. Turn the light up, to about 80 %.",
    C.FOCUS_GOOD: "Edges are blurred by {blur_px:.2f} px.",
    C.FOCUS_POOR: "Edges are blurred by {blur_px:.1f} px, on features {width_px:.0f} px wide. Refocus.",
    C.FOCUS_WORSE_THAN_OTHERS: "Edges are blurred by {blur_px:.2f} px, against {usual_px:.2f} px in the other frames. "
    "Refocus, or wait for the stage to settle.",
    C.TURN_OF_TARGET: lambda turn_deg: f"{_turned(turn_deg)}. Any angle suits the target.",
    C.TURN_GOOD: lambda turn_deg: f"{_turned(turn_deg)}.",
    C.TURN_TOO_SQUARE: "The lines run along the pixel grid, so its effect on an edge does not average out. Turn the "
    "scale by about {wanted_deg:.1g}°.",
    C.TURN_LARGE: lambda turn_deg: (
        f"{_turned(turn_deg)}. That can be measured, but a long scale soon leaves the frame. "
        f"Turn it {'clockwise' if turn_deg > 0 else 'anticlockwise'} until a few tenths of a degree are left."
    ),
    C.DOTS_FILL_FRAME: "{dots:,} whole dots fill the frame.",
    C.DOTS_LEAVE_SIDE: _bare,
    C.DOTS_FEW: "Only {dots} dots are whole, and the full camera model needs {least}. Move the target by half a "
    "pitch, or use a finer one.",
    C.LINES_ALL_MEASURED: "{count:,} graduations are whole and clean.",
    C.LINES_MISSING: "Graduations missing from the row: {count}. If the scale has them, clean it and refocus.",
    C.LINES_DIRTY: "Graduations too dirty to measure: {count}. Clean the scale, or move the section.",
}
