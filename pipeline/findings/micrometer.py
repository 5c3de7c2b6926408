"""What is found of a micrometer from which the pixel size is taken, and the words for it."""

from enum import auto

from calibration.findings import Code
from pipeline.findings.templates import Wording


class MicrometerCode(Code):
    MICROMETER_MOVED = auto()
    NO_ONE_SPACING = auto()
    TOO_FEW_FOR_SIZE = auto()
    TOO_FEW_FOR_VARIATION = auto()
    PITCH_ASSUMED = auto()
    PART_OF_FIELD = auto()


C = MicrometerCode
WORDING: Wording = {
    C.MICROMETER_MOVED: "The micrometer moved between the frames: {frames} show it elsewhere than {first}. Give the "
    "frames of one place and one lens at a time.",
    C.NO_ONE_SPACING: "The frame shows no one even row of lines at least 4 px apart. Keep to the micrometer's finest "
    "lines with --region, or use a coarser micrometer.",
    C.TOO_FEW_FOR_SIZE: "Only {lines} lines were measured; it takes {least} to tell how well they are ruled. Use a "
    "finer micrometer.",
    C.TOO_FEW_FOR_VARIATION: "With only {lines} lines, their own errors can hardly be told from the lens's distortion, "
    "and the plot across the field shows both. A finer micrometer tells more.",
    C.PITCH_ASSUMED: "The micrometer's mean pitch is assumed good to {share:percent g} %. If it has a certificate, "
    "give --pitch-uncertainty.",
    C.PART_OF_FIELD: "The lines span {share:percent .0f} % of the frame. Beyond them the pixel size may differ by more "
    "than its uncertainty.",
}
