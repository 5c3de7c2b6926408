"""What the Rosenblatt stage can find or refuse."""

from enum import auto

from calibration.findings import Code


class RosenblattCode(Code):
    # Of the rows
    SERIAL_CORRELATION = auto()
    COPIED_ROWS = auto()
    UNEVEN_WEIGHTS = auto()
    TOO_FEW_FOR_INTERVALS = auto()
    TOO_FEW_TO_HOLD_OUT = auto()
    # Of the variables
    CONSTANT_VARIABLES = auto()
    DEPENDENT_VARIABLES = auto()
    NEARLY_DEPENDENT_VARIABLES = auto()
    REPEATED_VALUES = auto()
    # Of the model
    MISFITTED_MARGINALS = auto()
    RIPPLED_MARGINALS = auto()
    POOR_JOINT_FIT = auto()
    GIVEN_FAR_OUT = auto()
    GIVEN_AT_TIE = auto()
    GIVEN_FROM_TIED_ROWS = auto()
    ROWS_FAR_OUT = auto()
    # Of the source
    LABEL_COLUMN = auto()
    COUNTER_COLUMN = auto()
    UNUSED_WEIGHTS = auto()
    SYNTHETIC_SOURCE = auto()
    # Refusals
    NOT_REAL_NUMBERS = auto()
    NOT_ROWS = auto()
    NOT_FINITE = auto()
    WRONG_WIDTH = auto()
    TOO_FEW_FOR_DENSITY = auto()
    NAMES_DO_NOT_FIT = auto()
    ALL_CONSTANT = auto()
    TOO_MANY_VARIABLES = auto()
    UNKNOWN_DENSITY = auto()
    UNKNOWN_VARIABLE = auto()
    VARIABLE_TWICE = auto()
    NOT_UNIFORM = auto()
    NEGATIVE_DRAWS = auto()
    NO_DISTRIBUTION = auto()
    IMPOSSIBLE_GIVEN = auto()
    ALL_GIVEN = auto()
    WEIGHTS_DO_NOT_FIT = auto()
    NEGATIVE_WEIGHT = auto()
    WEIGHTS_ALL_ZERO = auto()
    WEIGHTS_TOO_UNEVEN = auto()
