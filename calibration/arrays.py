"""Names for array types, and a quick median. Wherever an array holds trials, they are its first axis."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[Any]
Ints = NDArray[Any]
Mask = NDArray[Any]


def median(values: Floats) -> Floats:
    """Along the last axis. For small arrays, numpy's own spends thirty times as long on checks."""
    ordered, count = np.sort(values), values.shape[-1]
    return (ordered[..., (count - 1) // 2] + ordered[..., count // 2]) / 2


def inverse_2x2(matrices: Floats) -> Floats:
    """Of (n, 2, 2); LAPACK takes far longer over each small matrix."""
    (a, b), (c, d) = matrices.transpose(1, 2, 0)
    return (np.array([[d, -b], [-c, a]]) / (a * d - b * c)).transpose(2, 0, 1)
