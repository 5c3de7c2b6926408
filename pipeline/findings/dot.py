"""The words for what the search for dots finds."""

from pipeline.findings.templates import Wording
from stages.dots.codes import DotCode as C

_WANTED = " Calibrate with a square grid of round dots."

WORDING: Wording = {
    C.NO_GRID: "No square grid of at least {least} whole dots of one size was found. Calibrate"
    " with frames of a dot-grid distortion target.",
    C.TOO_MANY_DOTS: "The frame shows {dots:,} dots; the limit is {limit:,}. Crop it.",
    C.CHESSBOARD: "This is a chessboard: its marks are squares, not round dots." + _WANTED,
    C.MARKS_NOT_ROUND: "The target's marks are not round: they are crosses, squares or the holes of a mesh." + _WANTED,
    C.HEXAGONAL_GRID: "The dots lie on a hexagonal grid." + _WANTED,
    C.OBLIQUE_GRID: "The dots lie in staggered or oblique rows, which meet at {angle_deg:.0f}°. Of staggered grids, "
    "only that with rows half a pitch apart can be used (--grid staggered)." + _WANTED,
    C.UNEQUAL_PITCHES: "The grid is rectangular, with another pitch in each direction: its round dots lie "
    "{short_px:.1f} and {long_px:.1f} px apart." + _WANTED,
    C.PIXELS_NOT_SQUARE: "The pixels are not square: dots and grid are both squeezed by {ratio:.2g} to 1, as by "
    "pixels binned in one direction. Turn the binning off, or bin alike in both.",
    C.DOTS_TOO_SMALL: "The dots are too small: about {width_px:.0f} px wide, where {least_px:.0f} are needed. Use a "
    "coarser target or a higher magnification.",
    C.CORNERED_MARKS: "The target's marks are not round: they are squares, crosses or the holes of a mesh. They were "
    "placed as dots, which is less exact, and the pitch was taken between neighbouring marks.",
    C.SECOND_GRID: "The frame shows two grids, or bands that are stitched out of step: {dots} dots were used, and "
    "{strays} beyond the seam were left out.",
    C.CLUTTER: "The frame is cluttered: beside {dots} dots, {strays} specks of their size lie on no grid and were "
    "left out. Clean the target.",
    C.DOT_OFF_GRID: "not on the grid",
    C.DOT_CUT: "cut by the border",
    C.DOT_NOISY: "too noisy or misshapen",
    C.DOT_SHADED: "in the edge of a shadow",
    C.DOT_FAINT: "too faint",
    C.DOT_UNSETTLED: "the fit did not settle",
    C.DOT_ODD_SIZE: "not the size of the others",
    C.DOT_DUSTY: "dust on much of its rim",
    C.DOT_RARELY_FOUND: "found in too few of the frames",
    C.DOT_OUTLIER: "an outlier from the camera model",
    C.DOT_UNLISTED: "not among the certified dots",
}
