"""What the readers of tables and images can find."""

from enum import auto

from calibration.findings import Code


class ImageFileCode(Code):
    IDENTICAL_FRAMES = auto()
    LOSSY_FRAMES = auto()
    FILES_PASSED_OVER = auto()


class TableCode(Code):
    ENCODING_GUESSED = auto()
    COMMENT_ROWS = auto()
    UNNAMED_COLUMN = auto()
    SUMMARY_LEFT_OUT = auto()
    SUMMARY_SUSPECTED = auto()
    HEADER_NOT_UNDERSTOOD = auto()
    COLUMN_PREFERRED = auto()
    COLUMN_UNREADABLE = auto()
    UNCERTAINTY_TAKEN_AS_EXPANDED = auto()
    UNCERTAINTY_TAKEN_AS_STANDARD = auto()
    COVERAGE_FACTOR_ASSUMED = auto()
    REFERENCE_WITHOUT_UNCERTAINTY = auto()
    REFERENCE_BLANK = auto()
    REFERENCE_PLACED_BY_NOMINAL = auto()
    REFERENCE_NUMBERED_FROM_ONE = auto()
    REFERENCE_MAY_COUNT_FROM_ONE = auto()
    REFERENCE_MAY_COUNT_FROM_END = auto()
    REFERENCE_SIGN_FROM_TITLE = auto()
    REFERENCE_INTERVALS_SUMMED = auto()
    REFERENCE_ZERO_MOVED = auto()
