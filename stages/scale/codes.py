"""What the measurement of a scale can find."""

from enum import auto

from calibration.findings import Code


class FieldCode(Code):
    TARGET_FOR_SCALE = auto()
    SCALE_MOVED = auto()
    MOVED_FRAMES = auto()
    INCOMPLETE_FRAMES = auto()
    ODD_FRAMES = auto()
    TOO_FEW_CLEAN = auto()
    DIRTY_LINES = auto()
    STRAY_LINES = auto()
    SOFT_LINES = auto()
    ODD_WIDTHS = auto()
    LINE_BEFORE_FIRST = auto()
    MORE_IN_FIELDS = auto()
    MISSING_GRADUATIONS = auto()
    EXTRAPOLATED = auto()
    ONE_FRAME = auto()
    TOO_UPRIGHT = auto()
    ZERO_MOVED = auto()
    ZERO_NOT_MEASURED = auto()
    LITERAL_FAILED = auto()


class ScaleCode(Code):
    TOO_MANY_FIELDS = auto()
    TOO_MANY_GRADUATIONS = auto()
    SCALE_TURNED = auto()
    FIELD_POSITIONS_MISTAKEN = auto()
    FIELD_POSITION_ASTRAY = auto()
    POSITIONS_ACROSS_SCALE = auto()
    DIRECTION_IN_DOUBT = auto()
    POSITION_SLIPPED = auto()
    AXIS_FROM_CAMERA = auto()
    AXIS_FROM_ALIGNMENT_LINES = auto()
    AXIS_FROM_ENDS = auto()
    READINGS_DISAGREE = auto()
    FIELDS_DISAGREE = auto()
    CERTIFIED_DISAGREE = auto()
    READINGS_SCATTER = auto()
    LINES_SCATTER = auto()
    RUNS_SCATTER = auto()
    CERTIFIED_SCATTER = auto()
    STAGE_ERROR_SHOWN = auto()
    MAP_CONTRADICTED = auto()
    LENGTH_MISMATCH = auto()
    REFERENCE_MISMATCH = auto()
    TURNED_MISSTATED = auto()
    TURNED_IN_DOUBT = auto()
    FIRST_LINE_IN_DOUBT = auto()
    RUN_RENUMBERED = auto()
    RUN_REPEATED = auto()
    RUN_ACROSS = auto()
    ANOTHER_SCALE = auto()
