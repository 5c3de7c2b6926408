"""What an overlay shows of the graduations in a frame."""

from dataclasses import dataclass

import numpy as np

from calibration.arrays import Floats, Ints, Mask
from stages.graduations.extract import Graduations


@dataclass(frozen=True)
class Marks:
    """All in px. Small enough to be kept for every field, so that an overlay shows what was measured."""

    edges: Floats  # (2, n, 2): points of the odd edges, and of the even ones
    middles: Floats  # (lines, strips, 2)
    normals: Floats  # (lines, strips, 2)
    lengths: Floats  # (lines, strips)
    widths: Floats  # (lines,)
    clean: Mask  # (lines, strips)
    feet: Floats  # (lines, 2): where the stretch that all lines share begins
    along: Floats  # the unit vector from there along the lines
    numbers: Ints  # from the first line that was measured
    spacing_px: float

    @classmethod
    def of(cls, found: Graduations, first_measured: int) -> "Marks":
        layout, windows, start = found.layout, found.windows, found.layout.common[0]
        return cls(
            edges=np.hstack([[line.odd_edge, line.even_edge] for line in layout.lines], dtype=np.float32),
            middles=windows.middles,
            normals=windows.normals,
            lengths=windows.lengths,
            widths=windows.widths,
            clean=found.strips.clean,
            feet=np.outer([course.at(start) for course in layout.courses], layout.across) + start * layout.along,
            along=layout.along,
            numbers=layout.numbers - first_measured,
            spacing_px=layout.spacing_px,
        )
