"""What the search for graduations can find."""

from enum import auto

from calibration.findings import Code


class GraduationCode(Code):
    NO_GRADUATIONS = auto()
    ONLY_GAPS = auto()
    UNEVEN_LINES = auto()
    PITCH_CONTRADICTED = auto()
    PITCH_MULTIPLE = auto()
    PITCH_UNRESOLVED = auto()
    OTHER_DIRECTION = auto()
    CROSSED_SCALES = auto()
    TOO_FEW_WHOLE = auto()
    SECTION_TOO_LONG = auto()
    NO_CLEAR_SECTION = auto()

    # How the section was chosen.
    SECTION_BETWEEN = auto()
    SECTION_CONTINUED = auto()
    SECTION_COMMON = auto()
    SECTION_CLEAR = auto()
    SECTION_CHOSEN = auto()
