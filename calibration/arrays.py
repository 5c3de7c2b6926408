"""Array types, and quick forms of small steps. Wherever an array holds trials, they are its first axis."""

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


def monomials(x: Floats, y: Floats, degree: int) -> Floats:
    """(points, terms): 1, y, x, y², xy, x², and so on up to that degree."""
    terms = np.ones(((degree + 1) * (degree + 2) // 2, len(x)))
    for n in range(1, degree + 1):
        first = n * (n + 1) // 2
        np.multiply(terms[first - n : first], y, out=terms[first : first + n])
        np.multiply(terms[first - 1], x, out=terms[first + n])
    return terms.T
