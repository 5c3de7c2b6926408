"""The ways in which a table of stage positions is commonly wrong."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from calibration.arrays import Floats

# By the columns that hold the true x and y.
_AXES = {
    "x,y": [[1, 0], [0, 1]],
    "-x,y": [[-1, 0], [0, 1]],
    "x,-y": [[1, 0], [0, -1]],
    "-x,-y": [[-1, 0], [0, -1]],
    "y,x": [[0, 1], [1, 0]],
    "-y,x": [[0, -1], [1, 0]],
    "y,-x": [[0, 1], [-1, 0]],
    "-y,-x": [[0, -1], [-1, 0]],
}
_UNITS = {"mm": 1.0, "um": 1e-3, "in": 25.4, "cm": 10.0, "m": 1e3}


class Mistake(NamedTuple):
    axes: str
    unit: str


def mistakes(positions: Floats) -> Iterator[tuple[Mistake, Floats]]:
    """Each mistake, likeliest first, with what `positions` (n, 2) would be without it."""
    for unit, factor in _UNITS.items():
        for axes, matrix in _AXES.items():
            if (axes, unit) != ("x,y", "mm"):
                yield Mistake(axes, unit), factor * positions @ np.transpose(matrix)
