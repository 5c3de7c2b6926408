"""Uncorrelated coordinates that respect the order of the variables."""

import numpy as np

from calibration.arrays import Floats

# A variable that the earlier ones explain to this share of its standard deviation is their linear function.
# Even its largest residual then stays below the 1e-6 standard deviations promised for a round trip.
DEPENDENT_BELOW = 1e-7


def triangular_basis(rows: Floats, most: int | None = None) -> tuple[Floats, Floats]:
    """Factor `rows` (d, n) into `loading` (d, r) @ `basis` (r, n), the basis orthonormal.

    A row loads only on the basis vectors of itself and the rows before it, and adds none if it depends on
    those. Gram-Schmidt on the rows keeps the digits that a Cholesky factor of their products would lose.
    It stops short once the rank has passed `most`.
    """
    room = len(rows) if most is None else min(len(rows), most + 1)
    loading = np.zeros((len(rows), room))
    basis = np.empty((min(room, rows.shape[1]), rows.shape[1]))
    rank = 0
    for index, row in enumerate(rows):
        if rank == room:
            break
        largest = np.abs(row).max()
        if largest == 0:
            continue
        residual = row / largest
        length = np.linalg.norm(residual)
        for _ in range(2):  # the second pass removes what rounding left of the first
            projection = basis[:rank] @ residual
            residual = residual - projection @ basis[:rank]
            loading[index, :rank] += projection * largest
        left = np.linalg.norm(residual)
        if left > DEPENDENT_BELOW * length:
            basis[rank] = residual / left
            loading[index, rank] = left * largest
            rank += 1
    return loading[:, :rank], basis[:rank]
