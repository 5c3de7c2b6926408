"""The words for what the camera's calibration finds."""

from pipeline.findings.stage_axes import CONVENTION, mistaken
from pipeline.findings.templates import Wording
from stages.camera.codes import CameraCode as C

_CONTRADICTION = (
    "Views that should share dots disagree about those dots' errors. "
    "Check the positions for a slip by a whole pitch, and that the camera model suits the lens."
)
_UNSUITED = (
    "The camera model does not suit these frames: {}. It is for a telecentric lens that looks "
    "square-on at a flat target; perspective is the usual cause."
)

WORDING: Wording = {
    C.TOO_MANY_POSES: "The frames show more than {limit} poses of the target, which is the limit.",
    C.TARGET_MOVED: "The target moved: {frames} show it in another pose than {first}. Without stage"
    " positions the {views} views may all show the same dots, so they count as one view's worth of dots. Give "
    "--positions to gain from them.",
    C.SCALE_FOR_TARGET: "This looks like a line scale, not a dot-grid target. Are the two folders swapped?",
    C.TOO_FEW_DOTS: "{dots} whole dots are too few to determine distortion; the {model} model needs"
    " {needed}. Use a finer target, or --model affine, which fits no distortion.",
    C.OTHER_PITCH: "the dots lie {pitch_px:.1f} px apart, against {usual_px:.1f} px in the other "
    "frames. Keep only frames of one target at one magnification.",
    C.VIEW_POSITIONS_MISTAKEN: mistaken,
    C.VIEW_POSITION_ASTRAY: "The stage position of {frames} does not fit the dots that it shows. " + CONVENTION,
    C.VIEW_POSITION_SLIPPED: "The stage position of {frames} does not fit the dots that it shows: by their own "
    "errors they are other dots, as if it had slipped by a whole pitch or more.",
    C.VIEWS_CONTRADICT: _CONTRADICTION,
    C.POSITIONS_UNUSED: f"The positions were not used. {_CONTRADICTION}",
    C.CERTIFIED_OFF_GRID: "The certified coordinates do not all lie on one square grid, each dot once.",
    C.CERTIFIED_OTHER_PITCH: "The certified dots lie {spacing_mm:.5g} mm apart, but the pitch is {pitch_mm:g} mm.",
    C.CERTIFIED_NEED_POSITIONS: "Certified coordinates need one pose of the target, or --positions for several.",
    C.CERTIFIED_UNMATCHED: "The frames do not show which of the certified dots are in view. Only the "
    "certified mean pitch is used, and the dots' scatter of {scatter_mm:um .3g} µm counts as uncertainty.",
    C.MANY_OUTLIERS: "{rejected} of {dots} dots were rejected as outliers.",
    C.LEFT_OUT_DOTS_MISSED: "Dots left out of the fit are missed by {rms_px:.2g} px, more than the model allows.",
    C.MAGNIFICATION_VARIES: _UNSUITED.format("the magnification changes by {change:percent .0f} % over the dots"),
    C.SMOOTH_MISFIT: _UNSUITED.format("it misses the dots by {misfit_px:.2g} px in a smooth pattern"),
    C.DISTORTION_UNKNOWN: "The dots are too few to show the distortion that this model leaves out; u may be too small.",
    C.DISTORTION_LEFT_OUT: "The lens has distortion that this model leaves out ({rms_px:.2g} px rms). It "
    "was added to the uncertainty; the full model would correct it.",
    C.OBLONG_PIXELS: "The pixels come out oblong, {oblong:percent .2g} % from square. Unless the camera's are, the "
    "target is tilted by {tilt_deg:.1f}°, or its grid is not square where it was seen, and lengths are wrong by up to "
    "that share. For a tilt, give the pixels' true aspect as --pixel-aspect, 1 for square ones: it is then removed. "
    "(These frames show an aspect of {aspect:.5f} and a skew of {skew:.5f}; for that there is --pixel-skew.)",
    C.ASPECT_INVERTED: "With a pixel aspect of {aspect:g} the target comes out tilted by {tilt_deg:.1f}°, and with "
    "its inverse hardly at all. The aspect is a pixel's vertical size over its horizontal one.",
    C.STEEP_TILT: "A tilt of {tilt_deg:.1f}° was removed, at which a target is seldom in focus. Check --pixel-aspect, "
    "and that the grid has one pitch in both directions.",
    C.ASPECT_AGAINST_STAGE: "By the stage, the pixels have an aspect of {aspect:.5f} and a skew of {skew:.5f}, "
    "against the stated aspect of {stated:g}. Either that is wrong, or the stage's axes differ in length or are out "
    "of square. The stage was believed.",
    C.TILT_OR_STAGE: "Target and stage disagree as if the target were tilted by {tilt_deg:.1f}°, and by the stage the "
    "pixels' aspect is {aspect:.5f}. If that is not the camera's, the stage's axes differ in length or are out of "
    "square. State --pixel-aspect to settle it.",
    C.PERSPECTIVE: _UNSUITED.format("the magnification grows by {change:percent .2g} % from one side to the other"),
    C.TWO_MAGNIFICATIONS: "The frames are of two magnifications: {frames} show the target {change:percent +.2g} % "
    "larger than {first}. Keep only frames of one magnification; zoom or focus has changed between them.",
    C.DIAGONAL_GRID: "The rows of nearest dots lie at {angle_deg:.0f}° to the frame. Those of a staggered "
    "grid or an overexposed chessboard lie at 45°. The pitch was taken between nearest dots; if it is the one along a "
    "staggered row, every length is √2 too large. Say which it is: --grid staggered or --grid square.",
    C.NOT_STAGGERED: "The grid was stated to be staggered, but its nearest dots lie in rows along the frame, as a "
    "square grid's do. Unless the target is turned by 45°, every length is √2 too small.",
    C.SEAMS: "The target is not one grid: it has {seams} seam(s) between two grids or stitched bands, the largest a "
    "step of {step_mm:um .2g} µm near ({u_px:.0f}, {v_px:.0f}) px. Each piece was fitted with its own offset, and "
    "the pitch taken to hold within the pieces.",
    C.SEAMS_OR_SENSOR: "The dots show {seams} small step(s) between their rows or columns, the largest of "
    "{step_mm:um .2g} µm near ({u_px:.0f}, {v_px:.0f}) px. The target has a seam there, or the sensor's stripes or "
    "colour mosaic move whole lines of dots; a flat frame and the green channel rule that out. Each piece was fitted "
    "with its own offset.",
    C.STAGE_NEEDS_POSITIONS: "The stage can give the length only with --positions, its reading at each view.",
    C.STAGE_NEEDS_TRAVEL: "The stage can give the length only from views at least a pitch apart: see opticmm plan.",
    C.NO_STAGE_STANDARD: "Not traceable: the stage gave the length, but no uncertainty was stated for its own, so "
    "{assumed:ppm g} µm/m is assumed. Give --stage-length-uncertainty.",
    C.COMMANDED_POSITIONS: "The positions look like commanded values, not read ones: they are rounder, or their steps "
    "more equal, than the stated uncertainty allows. Enter what the counters showed at each view, or state how well "
    "the stage reaches a commanded place.",
    C.READINGS_LEFT_OUT: "The stage's reading at {frames} misses the dots by up to {off_mm:um .2g} µm, and was left "
    "out. It was misread, or has slipped by a whole pitch.",
    C.VIEW_READINGS_SCATTER: "The stage's readings miss the dots by {shown_mm:nm .0f} nm, more than the stated "
    "{stated_mm:nm .0f} nm (standard uncertainties): the uncertainty was widened to match.",
    C.TARGET_AGAINST_STAGE: "Target and stage disagree about length: by the stage, the target's pitch is "
    "{excess:ppm +.0f} µm/m from the stated one, where {uncertainty:ppm .0f} µm/m is the standard uncertainty. The "
    "stage was believed. Check both certificates, and the target's temperature, tilt and slow errors.",
    C.DRIFT_UNRESOLVED: "The frames from after the scale do not show the same dots as those from before, so they "
    "tell a change of magnification only to {uncertainty:ppm .0f} µm/m; one within three times that is not "
    "corrected. Put the target back where it was.",
    C.DOTS_CORRELATED: "The errors of neighbouring dots are not independent (correlation "
    "{correlation:.2f}), so they average out less well: the uncertainty was widened for it. The target has a "
    "smooth error, or the lens a distortion that the model lacks. A still slower error would not show: it is "
    "counted only within a stated --dot-tolerance.",
    C.DOTS_BEYOND_TOLERANCE: "The residuals show dot errors of {shown_mm:um .3g} µm, more than the stated "
    "{stated_mm:um .3g} µm (standard uncertainties): the uncertainty was widened to match.",
    C.NO_PITCH_UNCERTAINTY: "Not traceable: no uncertainty was stated for the target's pitch, so the pitch "
    "counts as exact. Give --pitch-uncertainty.",
    C.CENTRE_NOT_NEEDED: "The affine model has no distortion; the world's origin is the image centre.",
    C.CENTRE_ESTIMATED: "The distortion centre is estimated from the dots.",
    C.CENTRE_HELD: "The dots do not determine the distortion centre: it is held at the image "
    "centre, within ±{within_px} px.",
    C.CENTRE_HELD_AT_BEST: "The dots place the distortion centre only roughly: it is held where they fit "
    "best, within ±{within_px} px.",
    C.DOTS_INDEPENDENT: "The errors of the target's dots are taken as independent of one another.",
    C.DOTS_PARTLY_SMOOTH: "Of the errors of the target's dots, {independent_mm:um .2g} µm is taken as independent from "
    "dot to dot, and {smooth_mm:um .2g} µm as a smooth error (standard uncertainties).",
    C.DOTS_USE_TOLERANCE: "The scatter of the target's dots accounts for their stated errors, so no smooth error is "
    "added.",
    C.DOTS_BY_RESIDUALS: "The errors of the target's dots are sized by their scatter. A smooth error that leaves no "
    "residual is not counted.",
    C.LENGTH_FROM_STAGE: "The stage gave the length, through its readings at {views} views of the target.",
    C.TILT_REMOVED: "The target was tilted by {tilt_deg:.1f}°, which was removed.",
    C.TARGET_AT_TEMPERATURE: "The target's pitch was corrected from 20 °C to its temperature of {temperature_c:g} °C.",
    C.DRIFT_CORRECTED: "The magnification changed by {change:ppm +.0f} µm/m from before the scale to after it. The "
    "calibration is that midway.",
    C.NO_COMMON_FIELD: "The two calibrations cover no common part of the field to speak of: their dots share "
    "{share:percent .0f} % of the smaller area, where {least:percent .0f} % is needed. Beyond its dots a calibration "
    "says nothing of the camera. Calibrate with the target over the whole frame.",
    C.FIELD_TOO_SHORT: "The field must be at least twice the scale's pitch, so that it always shows two graduations.",
    C.FIELD_TOO_FEW_DOTS: "The field would show too few whole dots; {needed} are needed. Use a finer target.",
}
