"""Give scattered points their places on a square grid, through gaps and distortion."""

from dataclasses import dataclass

import numpy as np

from calibration.arrays import Floats, Ints, Mask, monomials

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
CENTRAL_POINTS = 150
# Steps between dots of one grid agree to this share of their length, which few steps between specks do.
STEP_TOLERANCE = 0.03
# Among clutter, a grid must have this many points, fill this share of its outline, and be this exact in pitches.
MIN_CLUTTERED_POINTS, MIN_CLUTTERED_FILL, MAX_CLUTTERED_MISS = 12, 0.6, 0.06
# On a lattice, this share of the points have a neighbour at each of its steps.
MIN_REGULAR_SHARE = 0.6


@dataclass(frozen=True)
class Lattice:
    indices: Ints  # (n, 2): column to the right and row upwards
    on_grid: Mask  # no two of these share an index


def index_points(points: Floats, trusted: Mask) -> Lattice | None:
    """Index `points` (n, 2) in px, starting from the `trusted` ones. None where they form no square grid."""
    anchors = points[trusted]
    if len(anchors) < MIN_POINTS:
        return None
    central = _central(anchors)
    basis = _basis(central)
    if basis is None:
        return None
    best = None
    for seed in central[:: max(1, len(central) // (3 * SEEDS))][:SEEDS]:
        lattice = _grow(points, seed, basis, TOLERANCE)
        if lattice is not None and (best is None or lattice.on_grid.sum() > best.on_grid.sum()):
            best = lattice
        if best is not None and best.on_grid[trusted].mean() > 0.95:
            break
    return best if best is not None and best.on_grid[trusted].mean() >= MIN_SHARE_ON_GRID else None


def index_among_clutter(points: Floats) -> Lattice | None:
    """As `index_points`, where most points may lie on no grid. The step is the one that most pairs share."""
    if len(points) < MIN_CLUTTERED_POINTS:
        return None
    central = _central(points) @ np.array([1, 1j])
    steps = _nearest_steps(central, 24)
    # A square grid repeats each step at every quarter turn.
    folded = (steps * (-1j) ** np.floor(np.angle(steps) / (np.pi / 2) + 0.5)).ravel()
    alike = np.abs(folded[:, None] - folded[::3]) < STEP_TOLERANCE * np.median(np.abs(steps[:, 3]))
    votes = alike.sum(0)
    voted = np.flatnonzero(votes >= 0.7 * votes.max())
    right = folded[alike[:, voted[np.argmin(np.abs(folded[::3][voted]))]]].mean()
    sides = right * 1j ** np.arange(4)
    linked = (np.abs(steps[..., None] - sides).min(1) < MAX_CLUTTERED_MISS * abs(right)).sum(1)
    basis = np.array([[side.real, side.imag] for side in (right, -1j * right)])
    seeds = central[np.argsort(-linked, kind="stable")[:SEEDS]]
    grown = (_grow(points, np.array([seed.real, seed.imag]), basis, MAX_CLUTTERED_MISS) for seed in seeds)
    best = max(filter(None, grown), key=lambda lattice: lattice.on_grid.sum(), default=None)
    if best is None or best.on_grid.sum() < MIN_CLUTTERED_POINTS:
        return None
    outline = np.prod(np.sqrt(12 * np.linalg.eigvalsh(np.cov(best.indices[best.on_grid].T))))
    return best if best.on_grid.sum() >= MIN_CLUTTERED_FILL * outline else None


def cell_of(points: Floats) -> Floats | None:
    """The two shortest steps, as rows, of whatever lattice the points (n, 2) form; None if they form none."""
    if len(points) <= MIN_POINTS:
        return None
    steps = _nearest_steps(_central(points) @ np.array([1, 1j]), 10)
    cell: list[complex] = []
    for step in sorted(steps[:9].ravel(), key=abs):
        if cell and abs((step / cell[0]).imag) < 0.5:
            continue
        either_way = steps * np.sign((steps / step).real)
        near = np.abs(either_way - step) < 2 * STEP_TOLERANCE * abs(step) + 1
        if (share := near.any(1).mean()) > MIN_REGULAR_SHARE:
            cell.append(either_way[near].mean())
        elif share > MIN_REGULAR_SHARE / 3:
            return None  # a lattice with so many gaps that a longer step could pass for its own
        if len(cell) == 2:
            return np.array([[side.real, side.imag] for side in cell])
    return None


def _central(points: Floats) -> Floats:
    return points[np.argsort(np.linalg.norm(points - np.median(points, axis=0), axis=1))[:CENTRAL_POINTS]]


def _nearest_steps(points: Floats, count: int) -> Floats:
    """From each of the complex `points` to its nearest others."""
    steps = points[None] - points[:, None]
    return np.take_along_axis(steps, np.argsort(np.abs(steps), axis=1)[:, 1 : count + 1], axis=1)


def smooth_map(source: Floats, target: Floats, at: Floats) -> Floats:
    """A polynomial from `source` to `target` points, as supple as their number allows, evaluated `at`."""
    degree = next((degree for needed, degree in DEGREES if len(source) >= needed), 1)
    middle = np.einsum("na->a", source) / len(source)
    size = max(float(np.abs(source - middle).max()), 1e-9)

    def terms(points: Floats) -> Floats:
        x, y = (np.ascontiguousarray(points.T) - middle[:, None]) / size
        return monomials(x, y, degree)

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


def _grow(points: Floats, seed: Floats, basis: Floats, tolerance: float) -> Lattice | None:
    """Widen a circle round the seed, refitting the map from pixels to indices at each step."""
    coordinates = (points - seed) @ np.linalg.inv(basis)
    distance = np.linalg.norm(coordinates, axis=1)
    reach = 1.6
    while True:
        indices = np.rint(coordinates)
        miss = np.abs((coordinates - indices) @ [1, 1j])
        on_grid = (miss < tolerance) & (distance < reach)
        known = indices.compress(on_grid, axis=0)
        spans_plane = len(known) >= MIN_POINTS and _spans_plane(known)
        if reach > GROWTH**2 * distance.max():
            break
        if spans_plane:
            coordinates = smooth_map(points.compress(on_grid, axis=0), known, points)
        reach *= GROWTH
    if not spans_plane or np.sqrt(np.mean(miss[on_grid] ** 2)) > MAX_SCATTER:
        return None
    closest_first = np.flatnonzero(on_grid)[np.argsort(miss[on_grid])]
    _, firsts = np.unique(indices[closest_first] @ [1, 1j], return_index=True)
    alone = np.isin(np.arange(len(points)), closest_first[firsts])
    return Lattice(np.where(alone[:, None], indices, 0).astype(int), alone)


def _spans_plane(indices: Floats) -> bool:
    steps = indices - indices[0]
    longest = steps[np.argmax(np.abs(steps) @ [1, 1])]
    return bool((steps @ [longest[1], -longest[0]]).any())
