"""Give scattered points their places on a square grid, through gaps and distortion."""

from dataclasses import dataclass

import numpy as np

from calibration.arrays import Floats, Ints, Mask

MIN_POINTS = 5
# A point further than this from a grid point, in pitches, is not on the grid.
TOLERANCE = 0.2
# Chance alone puts points 0.14 pitches (rms) from a grid point within that tolerance.
MAX_SCATTER = 0.08
MIN_SHARE_ON_GRID = 0.5
GROWTH = 1.3
SEEDS = 5
# (points needed, degree) of the polynomial that carries the grid outwards.
DEGREES = ((300, 5), (50, 3), (18, 2))


@dataclass(frozen=True)
class Lattice:
    indices: Ints  # (n, 2): column to the right and row upwards
    on_grid: Mask  # no two of these share an index


def index_points(points: Floats, trusted: Mask) -> Lattice | None:
    """Index `points` (n, 2) in px, starting from the `trusted` ones. None where they form no square grid."""
    anchors = points[trusted]
    if len(anchors) < MIN_POINTS:
        return None
    central = anchors[np.argsort(np.linalg.norm(anchors - np.median(anchors, axis=0), axis=1))[:150]]
    basis = _basis(central)
    if basis is None:
        return None
    best = None
    for seed in central[:: max(1, len(central) // (3 * SEEDS))][:SEEDS]:
        lattice = _grow(points, seed, basis)
        if lattice is not None and (best is None or lattice.on_grid.sum() > best.on_grid.sum()):
            best = lattice
        if best is not None and best.on_grid[trusted].mean() > 0.95:
            break
    return best if best is not None and best.on_grid[trusted].mean() >= MIN_SHARE_ON_GRID else None


def smooth_map(source: Floats, target: Floats, at: Floats) -> Floats:
    """A polynomial from `source` to `target` points, as supple as their number allows, evaluated `at`."""
    degree = next((degree for needed, degree in DEGREES if len(source) >= needed), 1)
    middle = source.mean(0)
    size = max(float(np.abs(source - middle).max()), 1e-9)

    def terms(points: Floats) -> Floats:
        x, y = (np.vander(axis, degree + 1, increasing=True) for axis in ((points - middle) / size).T)
        return np.column_stack([x[:, i] * y[:, n - i] for n in range(degree + 1) for i in range(n + 1)])

    design = terms(source)
    # The ridge keeps terms that a strip of dots cannot show from running wild beside it.
    ridge = np.full(design.shape[1], 1e-4)
    ridge[:3] = 1e-12
    return terms(at) @ np.linalg.solve(design.T @ design + np.diag(ridge), design.T @ target)


def _basis(points: Floats) -> Floats | None:
    """The steps to the next column and the next row, as rows, from the vectors between close neighbours."""
    steps = (points[:, None] - points[None]) @ np.array([1, 1j])
    lengths = np.where(np.eye(len(points), dtype=bool), np.inf, np.abs(steps))
    pitch = np.quantile(lengths.min(1), 0.35)
    near = steps[(lengths > 0.8 * pitch) & (lengths < 1.25 * pitch)]
    fourfold = np.mean((near / np.abs(near)) ** 4) if len(near) else 0j
    if abs(fourfold) < 0.5:
        return None
    right = pitch * np.exp(1j * np.angle(fourfold) / 4)
    basis = []
    for expected in (right, -1j * right):
        alike = near[np.abs(near - expected) < 0.3 * pitch]
        basis.append([np.median(alike.real), np.median(alike.imag)] if len(alike) else [expected.real, expected.imag])
    return np.array(basis)


def _grow(points: Floats, seed: Floats, basis: Floats) -> Lattice | None:
    """Widen a circle round the seed, refitting the map from pixels to indices at each step."""
    coordinates = (points - seed) @ np.linalg.inv(basis)
    distance = np.linalg.norm(coordinates, axis=1)
    reach = 1.6
    while True:
        indices = np.rint(coordinates)
        miss = np.linalg.norm(coordinates - indices, axis=1)
        on_grid = (miss < TOLERANCE) & (distance < reach)
        spans_plane = on_grid.sum() >= MIN_POINTS and _spans_plane(indices[on_grid])
        if reach > GROWTH**2 * distance.max():
            break
        if spans_plane:
            coordinates = smooth_map(points[on_grid], indices[on_grid], points)
        reach *= GROWTH
    if not spans_plane or np.sqrt(np.mean(miss[on_grid] ** 2)) > MAX_SCATTER:
        return None
    closest_first = np.flatnonzero(on_grid)[np.argsort(miss[on_grid])]
    _, firsts = np.unique(indices[closest_first] @ [1, 1j], return_index=True)
    alone = np.isin(np.arange(len(points)), closest_first[firsts])
    return Lattice(np.where(alone[:, None], indices, 0).astype(int), alone)


def _spans_plane(indices: Floats) -> bool:
    return bool(np.linalg.matrix_rank(indices - indices[0]) == 2)
