"""What the hardness stage can find or refuse. A figure `row` is a row's number in the user's table."""

from enum import auto

from calibration.findings import Code


class HardnessCode(Code):
    # Of the design
    FACTORS_OVERLAP = auto()
    REPEATS_DIFFER = auto()
    NO_REPEATS = auto()
    FACTOR_NEARLY_CONSTANT = auto()
    SECTORS_USE_REPEATS = auto()
    NO_SPARE_POINTS = auto()
    FEW_SPARE_POINTS = auto()
    # Of the residuals
    EXACT_PLANE = auto()
    VARIANCE_ADDED = auto()
    LACK_OF_FIT = auto()
    OUTLYING_READING = auto()
    UNEQUAL_REPEATABILITY = auto()
    # Of the published method
    NOTHING_TO_REDRAW = auto()
    PUBLISHED_DEPENDS_ON_TRIALS = auto()
    # Of a correction
    CORRECTION_EXTRAPOLATES = auto()
    READING_FAR_FROM_LEVEL = auto()
    CORRECTION_FOLLOWS_PLANE = auto()
    READING_WITHOUT_UNCERTAINTY = auto()
    # Of the table
    UNUSED_COLUMN = auto()
    UNGROUPED_COLUMN = auto()
    # Refusals
    TOO_FEW_INDENTATIONS = auto()
    VALUES_OUT_OF_RANGE = auto()
    CONSTANT_RESPONSE = auto()
    CONSTANT_FACTOR = auto()
    FACTOR_WITHIN_UNCERTAINTY = auto()
    FACTORS_MOVE_TOGETHER = auto()
    FACTORS_FOLLOW_SECTORS = auto()
    TOO_FEW_DESIGN_POINTS = auto()
    POINTS_DO_NOT_SEPARATE = auto()
    ONLY_SCATTER_SEPARATES = auto()
    NO_TOTAL_FIT = auto()
