"""The ways in which a table of stage positions is commonly wrong."""

from collections.abc import Iterator

import numpy as np

from calibration.arrays import Floats

_AXES = {
    "": [[1, 0], [0, 1]],
    "x is reversed": [[-1, 0], [0, 1]],
    "y is reversed": [[1, 0], [0, -1]],
    "x and y are both reversed": [[-1, 0], [0, -1]],
    "x and y are swapped": [[0, 1], [1, 0]],
    "x and y are swapped, and the column called y is reversed": [[0, -1], [1, 0]],
    "x and y are swapped, and the column called x is reversed": [[0, 1], [-1, 0]],
    "x and y are swapped and both reversed": [[0, -1], [-1, 0]],
}
_UNITS = {"": 1.0, "µm": 1e-3, "inches": 25.4, "cm": 10.0, "metres": 1e3}

CONVENTION = "Positions say where on the part the camera's axis stood, in mm, with x right and y up in the image."


def mistakes(positions: Floats) -> Iterator[tuple[str, Floats]]:
    """Each mistake in words, likeliest first, with what `positions` (n, 2) would be without it."""
    for unit, factor in _UNITS.items():
        for axes, matrix in _AXES.items():
            words = [text for text in (axes, unit and f"the values are in {unit}") if text]
            if words:
                yield " and ".join(words), factor * positions @ np.transpose(matrix)
