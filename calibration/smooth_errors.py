"""A smooth error of the target: a random field over its dots, of which the frames show little or nothing."""

import numpy as np

from calibration.arrays import Floats, Ints

# The field's correlation lengths, as shares of the extent seen, each with an equal part of its variance. A shorter
# wave shows in the residuals, and a longer one hardly stretches what was seen.
LENGTH_SHARES = (1 / 8, 1 / 4, 1 / 2, 1, 2, 4)
# Dots are pooled in cells, this many along the extent: several to the shortest correlation length.
CELLS = 48
NEGLIGIBLE_VARIANCE = 1e-6
# The standard deviation of the slope that fits such a field, in its own standard deviations an extent.
SLOPE = 1.2
# About this share of its variance stays in a calibration's residuals.
VISIBLE_SHARE = 0.2


def smooth_loading(gain: Floats, indices: Ints) -> Floats:
    """How outputs move with the independent inputs of a field of unit variance in x and in y.

    `gain` (outputs, 2n) is their change as each dot moves, and `indices` (n, 2) are the dots' places on the grid.
    """
    indices = indices - indices.min(0)
    extent = int(indices.max())
    cell = -(-extent // CELLS)
    cells = indices // cell
    columns, rows = cells.max(0) + 1
    flat = cells @ [rows, 1]
    by_axis = gain.reshape(len(gain), -1, 2).transpose(0, 2, 1).reshape(-1, len(indices))
    pooled = np.array([np.bincount(flat, each, columns * rows) for each in by_axis]).reshape(-1, columns, rows)
    parts = [
        (_waves(columns, length).T @ pooled @ _waves(rows, length)).reshape(len(gain), -1)
        for length in np.multiply(LENGTH_SHARES, extent / cell)
    ]
    return np.hstack(parts) / np.sqrt(len(parts))


def _waves(count: int, length: float) -> Floats:
    """A root of the Gaussian correlation along one axis."""
    apart = np.subtract.outer(np.arange(count), np.arange(count)) / length
    variances, modes = np.linalg.eigh(np.exp(-0.5 * apart**2))
    kept = variances > NEGLIGIBLE_VARIANCE * count
    return modes[:, kept] * np.sqrt(variances[kept])
