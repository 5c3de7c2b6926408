"""The words for what the frames show of the camera's sensor."""

from pipeline.findings.templates import Wording
from stages.codes import SensorCode as C

_STRIPES = "The sensor's columns or rows differ in gain by {spread:percent .2g} %. "

WORDING: Wording = {
    C.RAW_MOSAIC: "The frames are a colour camera's raw Bayer mosaic. One channel of it was interpolated: {channel}.",
    C.MOSAIC_COLOUR_UNKNOWN: "This is a raw Bayer mosaic, which does not say which of its pixels are {channel}. "
    "Take the green channel, or save the frames in colour.",
    C.OTHER_CHANNEL: "The calibration was made in the {calibrated} channel, and does not hold for {channel}: a lens "
    "magnifies each colour differently. Leave out --channel, or calibrate again with it.",
    C.GREY_AND_COLOUR: "The target was measured in {calibrated} and the scale in {channel}. A lens magnifies each "
    "colour differently, and the uncertainty does not cover that. Save both parts' frames in the same way.",
    C.STRIPES_REMOVED: _STRIPES + "The gains were estimated where the frames are clear, and divided out; what "
    "remains is in the uncertainty. A flat frame (--flat) is better.",
    C.STRIPES_COUNTED: _STRIPES + "A dark ground does not show the gains well enough to remove them, so they are "
    "in the uncertainty. Give dark and flat frames (--dark, --flat).",
}
