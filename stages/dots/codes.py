"""What the search for dots can find."""

from enum import auto

from calibration.findings import Code


class DotCode(Code):
    NO_GRID = auto()
    TOO_MANY_DOTS = auto()

    # Why a dot was not used.
    DOT_OFF_GRID = auto()
    DOT_CUT = auto()
    DOT_NOISY = auto()
    DOT_FAINT = auto()
    DOT_UNSETTLED = auto()
    DOT_ODD_SIZE = auto()
    DOT_DUSTY = auto()
    DOT_RARELY_FOUND = auto()
    DOT_OUTLIER = auto()
    DOT_UNLISTED = auto()
