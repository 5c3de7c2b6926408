"""An uncertainty as a formula of the length: Q[a, bL], the root sum of squares of a and bL."""

import numpy as np

from calibration.arrays import Floats

# b is sought over this many powers of ten below the largest U / L. Less would add nothing to any row.
DECADES = 4
# What arithmetic may leave on a figure that has two digits already.
ROUNDING = 1e-12


def covering_formula(lengths: Floats, expanded: Floats) -> tuple[float, float]:
    """The a and b, each of two significant digits, whose Q[a, bL] lies closest above all uncertainties.

    `lengths` (rows,) are not zero, and count without their sign. `expanded` (rows,) and a are in their unit; b is
    relative. Closest is by the mean plus the largest excess of Q over U.
    """
    lengths = np.abs(lengths)
    highest = int(np.floor(np.log10((expanded / lengths).max())))
    powers = 10.0 ** np.arange(highest - DECADES, highest + 1)
    slopes = np.append(0, np.outer(powers, np.arange(10, 100)))
    growing = (slopes[:, None] * lengths) ** 2
    constants = _rounded_up(np.sqrt(np.maximum(expanded**2 * (1 - ROUNDING) - growing, 0).max(1)))
    excess = (np.sqrt(constants[:, None] ** 2 + growing) - expanded) / expanded.max()
    # Of equally close ones, the first has the least b.
    best = int(np.argmin((excess.mean(1) + excess.max(1)).round(9)))
    return float(f"{constants[best]:.1e}"), float(f"{slopes[best]:.1e}")


def _rounded_up(values: Floats) -> Floats:
    place = 10.0 ** (np.floor(np.log10(np.where(values > 0, values, 1))) - 1)
    return np.ceil(values / place) * place
