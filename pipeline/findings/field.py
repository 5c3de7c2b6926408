"""The words for what the measurement of a scale's field finds."""

from pipeline.findings.templates import Wording
from stages.scale.codes import FieldCode as C

WORDING: Wording = {
    C.TARGET_FOR_SCALE: "This looks like a dot-grid target, not a line scale. Are the two folders swapped?",
    C.SCALE_MOVED: "The scale moved between the frames: {frames} show it elsewhere than {first}. "
    "Keep the frames of one place, or give --positions with a row for each frame.",
    C.MOVED_FRAMES: "Left out as moved against the other frames: {frames}.",
    C.INCOMPLETE_FRAMES: "Left out because a graduation is hidden or dirty in them: {frames}.",
    C.ODD_FRAMES: "The distances in {frames} differ markedly from the other frames'; that scatter"
    " is in the uncertainty. Look for dust, a change of focus, or a move by a whole pitch.",
    C.TOO_FEW_CLEAN: "fewer than two graduations are clean enough to measure.",
    C.DIRTY_LINES: "line {graduations} is too dirty, or too near the border, to be measured.",
    C.STRAY_LINES: "parallel lines passed over as off the pitch or unlike the others: {lines}.",
    C.SOFT_LINES: "line {graduations} is far more blurred than the others. If the lens is the "
    "cause, its centre may be shifted, and the uncertainty does not cover that. Level the scale, or keep to the "
    "sharp part of the field with --region.",
    C.ODD_WIDTHS: "line {graduations} differs in width from the others by up to {odd_mm:um .2g} "
    "µm. Dirt along one edge would shift it by half of that, which was added to its uncertainty.",
    C.LINE_BEFORE_FIRST: "a line before the first graduation was passed over, as cut short, off the "
    "pitch or unlike the others. Check on the overlay that graduation 0 is the one you mean.",
    C.MORE_IN_FIELDS: "{count} more warnings concern single fields.",
    C.MISSING_GRADUATIONS: "No result for graduation {graduations}: missing, dirty or not in view.",
    C.EXTRAPOLATED: "Seen outside the area that the target's dots covered, where the calibration is"
    " extrapolated: graduation {graduations}.",
    C.ONE_FRAME: "One frame shows no repeatability: vibration and changes of focus are not in the uncertainty.",
    C.TOO_UPRIGHT: "The lines are sharp and lie along the pixels, which then hide detail of their edges; the "
    "uncertainty allows for that. Turning the scale by half a degree helps. In many fields it then wanders 0.9 mm "
    "sideways in 100 mm, so the stage must follow it with both axes and their errors; turning the camera avoids that.",
    C.ZERO_MOVED: "The first whole line could not be measured, so distances are counted from the first good one, "
    "{lines} further on. Check on the overlay that this graduation 0 is the one you mean; --zero chooses another.",
    C.ZERO_NOT_MEASURED: "Graduation {zero}, counted from the first whole one, was not measured; those "
    "from {first} to {last} were. Choose the graduation to count from with --zero.",
    C.LITERAL_FAILED: "The graduations were not all found again in {failed:,} of {trials:,} perturbed"
    " frames. The frames are too noisy or dirty for the literal method.",
}
