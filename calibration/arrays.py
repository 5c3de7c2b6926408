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
