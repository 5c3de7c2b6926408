"""What the search for dots can find."""

from enum import auto

from calibration.findings import Code


class DotCode(Code):
    NO_GRID = auto()
    TOO_MANY_DOTS = auto()
    CHESSBOARD = auto()
    MARKS_NOT_ROUND = auto()
    HEXAGONAL_GRID = auto()
    OBLIQUE_GRID = auto()
    UNEQUAL_PITCHES = auto()
    PIXELS_NOT_SQUARE = auto()
    DOTS_TOO_SMALL = auto()
    CORNERED_MARKS = auto()
    SECOND_GRID = auto()
    CLUTTER = auto()

    # Why a dot was not used.
    DOT_OFF_GRID = auto()
    DOT_CUT = auto()
    DOT_NOISY = auto()
    DOT_SHADED = auto()
    DOT_FAINT = auto()
    DOT_UNSETTLED = auto()
    DOT_ODD_SIZE = auto()
    DOT_DUSTY = auto()
    DOT_RARELY_FOUND = auto()
    DOT_OUTLIER = auto()
    DOT_UNLISTED = auto()
