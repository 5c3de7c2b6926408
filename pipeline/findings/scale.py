"""The words for what the joining of a scale's fields and runs finds."""

from pipeline.findings.stage_axes import CONVENTION, mistaken
from pipeline.findings.templates import Wording, listed
from stages.scale.codes import ScaleCode as C

_SCATTER = (
    " scatter by {shown_mm:um .2g} µm, more than the {expected_mm:um .2g} µm expected: the uncertainty was widened to "
    "match."
)


def _readings_disagree(frames: list[str], misses_mm: list[float]) -> str:
    where = [f"{name} ({1000 * miss:+.2f} µm)" for name, miss in zip(frames, misses_mm, strict=True)]
    return f"The stage reading disagrees with the overlaps at {listed(where)}; it was given less weight."


def _turned_misstated(run: str, first: str, stated: bool) -> str:
    lies = "lies the same way round as" if stated else "is turned by 180° against"
    return f"By the scale's own errors, {run} {lies} {first}, but the job says otherwise. Correct `turned`."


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
    C.AXIS_FROM_CAMERA: "The direction of the measuring axis comes from the camera's axes, taken as the stage's.",
    C.AXIS_FROM_ALIGNMENT_LINES: "The direction of the measuring axis comes from the alignment lines.",
    C.AXIS_FROM_ENDS: "The direction of the measuring axis comes from the graduations' ends.",
    C.READINGS_DISAGREE: _readings_disagree,
    C.FIELDS_DISAGREE: "Overlapping fields disagree about a graduation in {frames}; the uncertainty was widened.",
    C.CERTIFIED_DISAGREE: "The frames disagree with the certified value of graduation {graduations}; it was given less "
    "weight.",
    C.READINGS_SCATTER: "The stage readings" + _SCATTER,
    C.LINES_SCATTER: "Graduations in overlapping fields" + _SCATTER,
    C.RUNS_SCATTER: "From run to run, single graduations" + _SCATTER + " Most of it is in {run}. Does it show the "
    "same lines of the same scale as the others, over the same section, and is `turned` right?",
    C.CERTIFIED_SCATTER: "The certified values" + _SCATTER + " Are they those of this scale, counted from the same "
    "line and in the same direction?",
    C.STAGE_ERROR_SHOWN: "The stage has a smooth or periodic error of {rms_mm:um .2g} µm rms. It was removed as far "
    "as the frames show it, and the rest is in the uncertainty. A map of the stage (opticmm stage) lessens it, "
    "and so does each further run with the scale shifted along the stage.",
    C.MAP_CONTRADICTED: "The stage departs from its map by {rms_mm:um .2g} µm rms. That was removed as far as the "
    "frames show it, and the rest is in the uncertainty. Have the counters' origin or the stage changed, or is its "
    "period shorter than two of the map's steps? Map it again, with runs that stop at different places.",
    C.LENGTH_MISMATCH: "The stage and the overlapping fields disagree about length by {mismatch:ppm .0f} µm/m, more "
    "than their uncertainties allow. The difference was added to the uncertainty; check the stage's length error "
    "and the target's pitch.",
    C.REFERENCE_MISMATCH: "The certified scale and the camera disagree about length by {mismatch:ppm .0f} µm/m, more "
    "than their uncertainties allow. The map rests on the certified scale; check its values and the target's pitch.",
    C.TURNED_MISSTATED: _turned_misstated,
    C.TURNED_IN_DOUBT: "By the scale's own errors, {run} would agree better with {first} the other way round, but the "
    "lines are too few to be sure. Check `turned`: if it is wrong, so are the distances.",
    C.FIRST_LINE_IN_DOUBT: "By the scale's own errors, {run} would agree better with {first} if it began at another "
    "line, but the lines are too few to be sure. Check the overlays: if it does, the distances are wrong.",
    C.RUN_RENUMBERED: "By the scale's own errors, the first line of {run} is graduation {graduations} as {first} "
    "counts them, and it was numbered so. Check on the overlays that graduation 0 is the one you mean.",
    C.RUN_REPEATED: "{run} has the same frames as {first}, which would fake reproducibility. Give each run its own.",
    C.RUN_ACROSS: "In {run} the scale does not lie along the same axis of the stage as in {first}. Measure those "
    "runs apart.",
    C.ANOTHER_SCALE: "{run} does not show the scale of {first}: their graduations' errors differ by "
    "{differ_mm:nm .0f} nm with nothing in common, where noise explains {noise_mm:nm .0f} nm. Check the run's folder.",
}
