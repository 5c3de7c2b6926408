"""The words for what the camera's adjustment finds."""

from calibration.codes import FitCode as C
from pipeline.findings.templates import Wording

WORDING: Wording = {
    C.CAMERA_UNDETERMINED: "The dots do not spread over enough rows and columns to determine this camera "
    "model. Fill more of the frame with the target, or choose a smaller model: radial or affine.",
    C.CAMERA_UNSETTLED: "The camera fit does not settle: the camera model does not suit these frames.",
}
