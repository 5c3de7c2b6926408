"""The words for mistakes in a table of stage positions, which the target and the scale share."""

CONVENTION = "Positions say where on the part the camera's axis stood, in mm, with x right and y up in the image."
_AXES = {
    "x,y": "",
    "-x,y": "x is reversed",
    "x,-y": "y is reversed",
    "-x,-y": "x and y are both reversed",
    "y,x": "x and y are swapped",
    "-y,x": "x and y are swapped, and the column called y is reversed",
    "y,-x": "x and y are swapped, and the column called x is reversed",
    "-y,-x": "x and y are swapped and both reversed",
}
_UNITS = {"um": "µm", "in": "inches", "cm": "cm", "m": "metres"}


def mistaken(axes: str, unit: str) -> str:
    parts = (_AXES[axes], f"the values are in {_UNITS[unit]}" if unit in _UNITS else "")
    return f"The positions do not fit the frames, but would if {' and '.join(filter(None, parts))}. {CONVENTION}"
