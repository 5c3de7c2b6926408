"""The words for what the joining of a scale's fields and runs finds."""

from pipeline.findings.stage_axes import CONVENTION, mistaken
from pipeline.findings.templates import Wording
from stages.scale.codes import ScaleCode as C

WORDING: Wording = {
    C.TOO_MANY_FIELDS: "The positions name more than {limit:,} fields, which is the limit.",
    C.TOO_MANY_GRADUATIONS: "The fields span {count:,} graduations; the limit is {limit:,}.",
    C.SCALE_TURNED: "The graduations do not lie the same way in all fields. Did the scale turn?",
    C.FIELD_POSITIONS_MISTAKEN: mistaken,
    C.FIELD_POSITION_ASTRAY: "The stage position of {frames} does not fit the graduations shown. " + CONVENTION,
    C.POSITIONS_ACROSS_SCALE: "The stage positions do not run along the scale that the frames show. " + CONVENTION,
    C.DIRECTION_IN_DOUBT: "The frames would fit as well with the positions reversed, so check their direction. "
    + CONVENTION,
    C.POSITION_SLIPPED: "{one} and {other} do not show the graduations that their positions say they "
    "share. Is a position wrong by a whole number of pitches?",
}
