"""The words for what the search for graduations finds."""

from pipeline.findings.templates import Wording
from stages.graduations.codes import GraduationCode as C

WORDING: Wording = {
    C.NO_GRADUATIONS: "No row of at least two graduations was found. Measure frames of a line scale.",
    C.PITCH_CONTRADICTED: "The {lines} lines found lie {spacing_mm:.5g} mm ({spacing_mm:um .5g} µm) "
    "apart, which contradicts the pitch of {pitch_mm:g} mm. Check the pitch, and that the calibration or pixel "
    "size is for this lens.",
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
