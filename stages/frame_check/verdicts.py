"""The verdicts on a frame's exposure, focus, turn and coverage, each from a few figures."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from calibration.arrays import Floats, Ints, Mask
from calibration.findings import Finding
from stages.clipping import clipped_samples, is_clipped, is_clipped_around
from stages.exposures import sharp_frames
from stages.frame_check.codes import CheckCode
from stages.luminance import is_defocused

# "advice": it will be measured soundly, and could be better. "fault": change it, and take the frame again.
Grade = Literal["good", "advice", "fault"]

# The brightest level is that which this share of the pixels stay below: hot pixels do not count, thin lines do.
BRIGHT_SHARE = 0.998
LEVELS_SAMPLED = 300_000
# At this share of white, shot noise is 1.6 times that at the 80 % which is advised.
DIM_SHARE = 0.3
# A line that crosses fewer pixel columns than this meets the pixel grid at one phase only.
MIN_CROSSED_PX = 0.5
# Beyond this, a long scale leaves the frame within a dozen fields unless the stage follows it.
LARGE_TURN_DEG = 5.0
# A full grid leaves no point of the frame further than this from a whole dot, even in a corner.
REACH_PITCHES = 1.5
MAX_BARE_SHARE = 0.1
# The full camera model needs this many.
MIN_DOTS = 10


@dataclass(frozen=True)
class Verdict:
    topic: Literal["exposure", "focus", "turn", "coverage"]
    grade: Grade
    finding: Finding


def judge_exposure(pixels: Floats, full_scale: float | None, features: tuple[Floats, float] | None = None) -> Verdict:
    """`pixels` (height, width) are the file's own levels, which clip at `full_scale`.

    `features` are the centres (n, 2) and the reach in px of what was found. As in a run, only clipping there counts.
    """
    if full_scale is None:
        return Verdict("exposure", "good", Finding(CheckCode.EXPOSURE_WITHOUT_WHITE))
    step = max(1, int(np.sqrt(pixels.size / LEVELS_SAMPLED)))
    sample = pixels[::step, ::step]
    if features:
        clipped = is_clipped_around(clipped_samples(pixels, full_scale), pixels.shape, *features)
    else:
        clipped = is_clipped(pixels, full_scale)
    if clipped:
        white, black = np.mean(sample >= full_scale), np.mean(sample <= 0)
        code = CheckCode.EXPOSURE_CLIPPED_WHITE if white >= black else CheckCode.EXPOSURE_CLIPPED_BLACK
        return Verdict("exposure", "fault", Finding(code, share=max(white, black)))
    share = float(np.quantile(sample, BRIGHT_SHARE)) / full_scale
    if share < DIM_SHARE:
        return Verdict("exposure", "advice", Finding(CheckCode.EXPOSURE_DIM, share=share))
    return Verdict("exposure", "good", Finding(CheckCode.EXPOSURE_GOOD, share=share))


def judge_focus(blur_px: float, width_px: float) -> Verdict:
    """`width_px` is that of a dot or a line."""
    if is_defocused(blur_px, width_px):
        return Verdict("focus", "fault", Finding(CheckCode.FOCUS_POOR, blur_px=blur_px, width_px=width_px))
    return Verdict("focus", "good", Finding(CheckCode.FOCUS_GOOD, blur_px=blur_px))


def blurred_against_others(blur_px: Floats) -> dict[int, Verdict]:
    """A verdict for each of a set of frames that a run would leave out as blurred, by its place in the set."""
    if not len(blur_px):
        return {}
    sharp = sharp_frames([""] * len(blur_px), blur_px, [])
    usual = np.median(blur_px[sharp])
    return {
        place: Verdict("focus", "fault", Finding(CheckCode.FOCUS_WORSE_THAN_OTHERS, blur_px=blur, usual_px=usual))
        for place, blur in enumerate(blur_px)
        if not sharp[place]
    }


def turn_deg(direction: Floats) -> float:
    """Of a direction (u, v) from the nearest axis of the frame; anticlockwise, as seen."""
    return float((np.degrees(np.arctan2(-direction[1], direction[0])) + 45) % 90 - 45)


def judge_target_turn(row_direction: Floats) -> Verdict:
    return Verdict("turn", "good", Finding(CheckCode.TURN_OF_TARGET, turn_deg=turn_deg(row_direction)))


def judge_scale_turn(across: Floats, line_length_px: float, *, many_fields: bool) -> Verdict:
    """A scale of `many_fields` has to lie along the stage, and its fields meet the pixel grid at all phases."""
    turn = turn_deg(across)
    if abs(turn) > LARGE_TURN_DEG:
        return Verdict("turn", "advice", Finding(CheckCode.TURN_LARGE, turn_deg=turn))
    if not many_fields and line_length_px * abs(np.tan(np.radians(turn))) < MIN_CROSSED_PX:
        wanted = np.degrees(np.arctan(4 * MIN_CROSSED_PX / line_length_px))
        return Verdict("turn", "advice", Finding(CheckCode.TURN_TOO_SQUARE, turn_deg=turn, wanted_deg=wanted))
    return Verdict("turn", "good", Finding(CheckCode.TURN_GOOD, turn_deg=turn))


def judge_dot_coverage(centres: Floats, pitch_px: float, shape: tuple[int, ...]) -> Verdict:
    """`centres` (n, 2) are those of the usable dots, in a frame of this `shape`."""
    size = np.array(shape[::-1])
    nodes = np.stack(np.meshgrid(*[np.linspace(0, 1, 21)] * 2), axis=-1).reshape(-1, 2)
    bare = np.array([np.hypot(*(centres - node).T).min() for node in nodes * size]) > REACH_PITCHES * pitch_px
    if bare.mean() > MAX_BARE_SHARE:
        towards = nodes[bare].mean(0) - 0.5
        axis = int(np.abs(towards).argmax())
        sides = (("left", "right"), ("top", "bottom"))[axis]
        # What is bare all round has its middle within a tenth of the frame's.
        side = sides[int(towards[axis] > 0)] if abs(towards[axis]) > 0.1 else None
        return Verdict("coverage", "fault", Finding(CheckCode.DOTS_LEAVE_SIDE, share=bare.mean(), side=side))
    if len(centres) < MIN_DOTS:
        return Verdict("coverage", "advice", Finding(CheckCode.DOTS_FEW, dots=len(centres), least=MIN_DOTS))
    return Verdict("coverage", "good", Finding(CheckCode.DOTS_FILL_FRAME, dots=len(centres)))


def judge_line_coverage(numbers: Ints, measured: Mask) -> Verdict:
    """`numbers` are those of the whole graduations, from 0, of which some are clean enough to be `measured`."""
    if not measured.all():
        return Verdict("coverage", "fault", Finding(CheckCode.LINES_DIRTY, count=(~measured).sum()))
    if missing := int(np.ptp(numbers)) + 1 - len(numbers):
        return Verdict("coverage", "advice", Finding(CheckCode.LINES_MISSING, count=missing))
    return Verdict("coverage", "good", Finding(CheckCode.LINES_ALL_MEASURED, count=len(numbers)))
