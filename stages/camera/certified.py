"""A target with certified coordinates: find which of its dots are in view, by the pattern of their errors."""

from dataclasses import dataclass, replace

import cv2
import numpy as np

from calibration.adjustment import Adjustment, adjust
from calibration.arrays import Floats, Ints, Mask
from calibration.camera_model import turned
from calibration.findings import Refusal
from stages.camera.codes import CameraCode
from stages.dots.lattice import index_points

CANDIDATES = 12
MIN_LISTED_SHARE = 0.8
# The right dots explain most of the residuals' variance; chance does not.
MAX_VARIANCE_LEFT = 0.25
FALSE_MATCH = 1e-4
PITCH_TOLERANCE = 0.01
# A target may lie any way round, and either side up.
_TURNS = [np.array(turn) for turn in ([[1, 0], [0, 1]], [[0, -1], [1, 0]], [[-1, 0], [0, -1]], [[0, 1], [-1, 0]])]
_SYMMETRIES = [*_TURNS, *(turn * [1, -1] for turn in _TURNS)]


@dataclass(frozen=True)
class CertifiedGrid:
    pitch_mm: float  # the certified mean
    indices: Ints  # (n, 2)
    deviations: Floats  # (n, 2), mm from the square grid that fits best

    @property
    def scatter_mm(self) -> float:
        return float(np.sqrt(np.mean(self.deviations**2)))


def certified_grid(coordinates: Floats, pitch_mm: float) -> CertifiedGrid:
    """Split certified coordinates (n, 2) in mm into a square grid and each dot's deviation from it."""
    lattice = index_points(coordinates * [1, -1], np.ones(len(coordinates), dtype=bool))
    if lattice is None or not lattice.on_grid.all():
        raise Refusal(CameraCode.CERTIFIED_OFF_GRID)
    grid, places = (points @ np.array([1, 1j]) for points in (lattice.indices, coordinates))
    grid, places = grid - grid.mean(), places - places.mean()
    step = np.vdot(grid, places) / np.vdot(grid, grid)
    if abs(abs(step) / pitch_mm - 1) > PITCH_TOLERANCE:
        raise Refusal(CameraCode.CERTIFIED_OTHER_PITCH, spacing_mm=abs(step), pitch_mm=pitch_mm)
    off = places - step * grid
    return CertifiedGrid(abs(step), lattice.indices, turned(np.column_stack([off.real, off.imag]), -np.angle(step)))


def match_certified(fit: Adjustment, certified: CertifiedGrid) -> tuple[Floats, Mask] | None:
    """The certified deviation of each dot seen, and whether it is listed. None if no place stands out."""
    seen = fit.dots.indices - fit.dots.indices.min(0)
    size = seen.max(0) + 1
    template = _as_map(seen, np.column_stack([fit.residuals, np.ones(len(seen))]), size)
    candidates, placements = [], 0
    for symmetry in _SYMMETRIES:
        indices = certified.indices @ symmetry.T
        # A margin lets the view reach past the dots that are listed.
        indices += size - indices.min(0)
        values = np.column_stack([certified.deviations @ symmetry.T, np.ones(len(indices))])
        listing = _as_map(indices, values, indices.max(0) + 1 + size)
        overlap = [cv2.matchTemplate(listing[..., k], template[..., k], cv2.TM_CCORR) for k in range(3)]
        scores = np.where(overlap[2] >= MIN_LISTED_SHARE * len(seen), overlap[0] + overlap[1], -np.inf)
        placements += int(np.isfinite(scores).sum())
        for place in np.argsort(-scores, axis=None)[:CANDIDATES]:
            column, row = np.unravel_index(place, scores.shape)
            candidates.append((scores[column, row], listing[seen[:, 0] + column, seen[:, 1] + row]))
    outcomes = []
    for score, found in sorted(candidates, key=lambda candidate: -candidate[0])[:CANDIDATES]:
        is_listed = found[:, 2] > 0
        if np.isfinite(score) and len(np.unique(fit.dots.view[is_listed])) == len(fit.poses):
            moved = replace(fit.dots, nominal=fit.dots.nominal + found[:, :2]).only(is_listed)
            left = float(np.mean(adjust(replace(fit, dots=moved)).residuals ** 2))
            outcomes.append((left, found[:, :2].astype(float), is_listed))
    if not outcomes:
        return None
    left, deviations, is_listed = min(outcomes, key=lambda outcome: outcome[0])
    share = left / float(np.mean(fit.residuals**2))
    # With few spare dots, one of the many placements tried may fit as well by chance.
    spare = fit.dof - 2 * int(np.sum(~is_listed)) - 1
    stands_out = share < MAX_VARIANCE_LEFT and placements * share ** (spare / 2) < FALSE_MATCH
    return (deviations, is_listed) if stands_out else None


def _as_map(indices: Ints, values: Floats, size: Ints) -> Floats:
    grid = np.zeros((*size, values.shape[1]), dtype=np.float32)
    np.add.at(grid, tuple(indices.T), values)
    return grid
