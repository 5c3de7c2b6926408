"""The words for what the camera's calibration finds."""

from pipeline.findings.stage_axes import CONVENTION, mistaken
from pipeline.findings.templates import Wording
from stages.camera.codes import CameraCode as C

_CONTRADICTION = (
    "Views that should share dots disagree about those dots' errors. "
    "Check the positions, and that the camera model suits the lens."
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
    C.OBLONG_PIXELS: "The pixels come out {oblong:percent .1f} % from square. Unless the camera's "
    "are, the target is tilted or its grid is not square, and the calibration is wrong.",
    C.DOTS_CORRELATED: "The errors of neighbouring dots are not independent (correlation "
    "{correlation:.2f}), so they average out less well: the uncertainty was widened for it. The target has a "
    "smooth error, or the lens a distortion that the model lacks.",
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
    C.FIELD_TOO_SHORT: "The field must be at least twice the scale's pitch, so that it always shows two graduations.",
    C.FIELD_TOO_FEW_DOTS: "The field would show too few whole dots; {needed} are needed. Use a finer target.",
}
