"""What the camera's calibration can find."""

from enum import auto

from calibration.findings import Code


class CameraCode(Code):
    TOO_MANY_POSES = auto()
    TARGET_MOVED = auto()
    SCALE_FOR_TARGET = auto()
    TOO_FEW_DOTS = auto()
    OTHER_PITCH = auto()
    VIEW_POSITIONS_MISTAKEN = auto()
    VIEW_POSITION_ASTRAY = auto()
    VIEWS_CONTRADICT = auto()
    POSITIONS_UNUSED = auto()
    CERTIFIED_OFF_GRID = auto()
    CERTIFIED_OTHER_PITCH = auto()
    CERTIFIED_NEED_POSITIONS = auto()
    CERTIFIED_UNMATCHED = auto()
    MANY_OUTLIERS = auto()
    LEFT_OUT_DOTS_MISSED = auto()
    MAGNIFICATION_VARIES = auto()
    SMOOTH_MISFIT = auto()
    DISTORTION_UNKNOWN = auto()
    DISTORTION_LEFT_OUT = auto()
    OBLONG_PIXELS = auto()
    DOTS_CORRELATED = auto()
    DOTS_BEYOND_TOLERANCE = auto()
    NO_PITCH_UNCERTAINTY = auto()
    CENTRE_NOT_NEEDED = auto()
    CENTRE_ESTIMATED = auto()
    CENTRE_HELD = auto()
    CENTRE_HELD_AT_BEST = auto()
    FIELD_TOO_SHORT = auto()
    FIELD_TOO_FEW_DOTS = auto()
