"""The words for what the search for dots finds."""

from pipeline.findings.templates import Wording
from stages.dots.codes import DotCode as C

WORDING: Wording = {
    C.NO_GRID: "No square grid of at least {least} whole dots of one size was found. Calibrate"
    " with frames of a dot-grid distortion target.",
    C.TOO_MANY_DOTS: "The frame shows {dots:,} dots; the limit is {limit:,}. Crop it.",
    C.DOT_OFF_GRID: "not on the grid",
    C.DOT_CUT: "cut by the border",
    C.DOT_NOISY: "too noisy or misshapen",
    C.DOT_FAINT: "too faint",
    C.DOT_UNSETTLED: "the fit did not settle",
    C.DOT_ODD_SIZE: "not the size of the others",
    C.DOT_DUSTY: "dust on much of its rim",
    C.DOT_RARELY_FOUND: "found in too few of the frames",
    C.DOT_OUTLIER: "an outlier from the camera model",
    C.DOT_UNLISTED: "not among the certified dots",
}
