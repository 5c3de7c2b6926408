"""What the check of a single frame finds."""

from enum import auto

from calibration.findings import Code


class CheckCode(Code):
    EXPOSURE_GOOD = auto()
    EXPOSURE_WITHOUT_WHITE = auto()
    EXPOSURE_CLIPPED_WHITE = auto()
    EXPOSURE_CLIPPED_BLACK = auto()
    EXPOSURE_DIM = auto()
    FOCUS_GOOD = auto()
    FOCUS_POOR = auto()
    FOCUS_WORSE_THAN_OTHERS = auto()
    TURN_OF_TARGET = auto()
    TURN_GOOD = auto()
    TURN_TOO_SQUARE = auto()
    TURN_LARGE = auto()
    DOTS_FILL_FRAME = auto()
    DOTS_LEAVE_SIDE = auto()
    DOTS_FEW = auto()
    LINES_ALL_MEASURED = auto()
    LINES_MISSING = auto()
    LINES_DIRTY = auto()
