"""The words for what the search for graduations finds."""

from pipeline.findings.templates import Wording
from stages.graduations.codes import GraduationCode as C

_FOUND = "The {lines} lines found lie {spacing_mm:.5g} mm ({spacing_mm:um .5g} µm) apart"
_CHECK = "the pitch, and that the calibration or pixel size is for this lens."

WORDING: Wording = {
    C.NO_GRADUATIONS: "No row of at least two graduations was found. Measure frames of a line scale.",
    C.ONLY_GAPS: "The {lines} stripes found at the pitch look like the gaps between graduations, which were not found "
    "themselves. Say with --polarity whether the lines are dark or bright.",
    C.UNEVEN_LINES: "The {lines} parallel lines found form no even row, at this pitch or any other. Check the "
    "focus, and keep to a clean part of the scale with --region.",
    C.PITCH_CONTRADICTED: _FOUND + ", which contradicts the pitch of {pitch_mm:g} mm. Check " + _CHECK,
    C.PITCH_MULTIPLE: _FOUND + ", {times} times the pitch of {pitch_mm:g} mm. If finer lines lie between them, they "
    "are too faint or blurred to be found. Otherwise check " + _CHECK,
    C.PITCH_UNRESOLVED: _FOUND + ". Lines at the pitch of {pitch_mm:g} mm would be {pitch_px:.2g} px apart, too close "
    "to be told apart. Magnify more, or check " + _CHECK,
    C.OTHER_DIRECTION: "No scale of this pitch runs at {direction_deg:g}°; the one found runs at {found_deg:z.0f}°. "
    "Change --direction, or leave it out.",
    C.CROSSED_SCALES: "two scales of this pitch cross. The one that runs at {direction_deg}° (anticlockwise from "
    "the right) was measured; --direction {other_deg} chooses the other.",
    C.TOO_FEW_WHOLE: "Fewer than two graduations lie wholly within the frame.",
    C.SECTION_TOO_LONG: "The section, {length_px:.0f} px long, reaches beyond the {common_px:.0f} px "
    "that all graduations have in common. Shorten or move it.",
    C.NO_CLEAR_SECTION: "No part of the graduations is clear of their ends and of the lines that cross "
    "them. Choose a section with --section and --section-offset.",
    C.SECTION_BETWEEN: "between the alignment lines",
    C.SECTION_CONTINUED: "between the alignment lines, continued along the scale",
    C.SECTION_COMMON: "over the part common to all graduations",
    C.SECTION_CLEAR: "over the part common to all graduations, clear of the lines that cross them",
    C.SECTION_CHOSEN: "over a section set by the operator",
}
