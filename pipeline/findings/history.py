"""What a control chart finds of its results, and the words for it."""

from enum import auto

from calibration.findings import Code
from pipeline.findings.templates import Wording


class HistoryCode(Code):
    HISTORY_SAME_FRAMES = auto()
    HISTORY_EDITED = auto()
    HISTORY_UNCORRECTED = auto()
    HISTORY_NO_CALIBRATION = auto()
    HISTORY_NO_EARLIER_LINES = auto()


C = HistoryCode
WORDING: Wording = {
    C.HISTORY_SAME_FRAMES: "{later} was computed from the same frames as {earlier}, so their agreement checks nothing.",
    C.HISTORY_EDITED: "{names} was edited after it was saved.",
    C.HISTORY_UNCORRECTED: "{names} is not corrected to 20 °C, but others are. The difference counts as a change.",
    C.HISTORY_NO_CALIBRATION: "The calibration of {names} is no longer where it was, so the magnification's chart "
    "lacks it. Give its folder too.",
    C.HISTORY_NO_EARLIER_LINES: "{names} has no graduation that an earlier result in control has, and is not judged.",
}
