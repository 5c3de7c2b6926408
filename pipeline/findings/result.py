"""What the pipeline itself finds of a measurement's result, and the words for it."""

from enum import auto

from calibration.findings import Code
from pipeline.findings.templates import Wording

NOT_TRACEABLE = "Not traceable: "


class ResultCode(Code):
    IDEAL_CAMERA = auto()
    READINGS_ASSUMED = auto()
    LENGTH_ASSUMED = auto()
    FAR_FROM_NOMINAL = auto()
    NO_REFERENCE_MEASURED = auto()
    REFERENCE_EXACT = auto()
    EN_BEYOND_ONE = auto()
    NORMAL_NOT_ENOUGH = auto()
    LITERAL_METHOD = auto()


C = ResultCode
WORDING: Wording = {
    C.IDEAL_CAMERA: NOT_TRACEABLE + "the camera is taken as ideal, so the uncertainty leaves out its pixel size and "
    "distortion.",
    C.READINGS_ASSUMED: NOT_TRACEABLE + "the stage's readings are assumed good to {reading_mm:um g} µm (give "
    "--stage-uncertainty).",
    C.LENGTH_ASSUMED: NOT_TRACEABLE + "the stage's length is assumed good to {length:ppm g} µm/m (give "
    "--stage-length-uncertainty).",
    C.FAR_FROM_NOMINAL: "The scale measures {off:percent +.2f} % from its nominal length. Check the pitch of the "
    "scale and of the target, and that the calibration is for this lens.",
    C.NO_REFERENCE_MEASURED: "The reference values are for none of the graduations measured.",
    C.REFERENCE_EXACT: "A reference value has no uncertainty, so its En takes it as exact.",
    C.EN_BEYOND_ONE: "The result disagrees with the reference (|En| > 1) at graduation {graduations}.",
    C.NORMAL_NOT_ENOUGH: "{verdict}",
    C.LITERAL_METHOD: "The image noise was propagated by perturbing the pixels in each trial.",
}
