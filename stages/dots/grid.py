"""The dots of a distortion target in one frame: found, indexed and placed."""

from dataclasses import dataclass

import numpy as np

from calibration.arrays import Floats, Ints, Mask
from calibration.findings import Refusal
from stages.dots.blobs import Blobs, common_radii, find_blobs, of_size
from stages.dots.centres import MAX_DUSTY_SHARE, Centres, fit_centres
from stages.dots.codes import DotCode
from stages.dots.lattice import MIN_POINTS, Lattice, index_points, smooth_map
from stages.luminance import Luminance, normalise

MAX_DOTS = 50_000
# A rim this many blur widths from the border still shows the ground outside it.
BORDER_BLURS = 2.0
MAX_RADIUS_CHANGE = 0.35
MIN_CONTRAST_SHARE = 0.1
MAX_NOISE_FACTOR = 6.0


@dataclass(frozen=True)
class DotGrid:
    indices: Ints  # (n, 2): column to the right and row upwards; meaningless for a dot that is DotCode.DOT_OFF_GRID
    centres: Floats  # (n, 2), px: of the dots' images, before the correction for distortion
    noise_px: Floats
    reasons: tuple[str, ...]  # why each dot cannot be used; empty for one that can
    radius_px: float
    blur_px: float
    pitch_px: float
    dark_features: bool

    @property
    def usable(self) -> Mask:
        return np.array([not reason for reason in self.reasons])


def find_dot_grid(luminance: Luminance) -> DotGrid:
    """Find the grid with no help. Dots that fill most of the frame mislead the polarity, so both are tried."""
    grid = _find(luminance) or _find(normalise(luminance.grey, dark_features=not luminance.dark_features))
    if grid is None:
        raise Refusal(DotCode.NO_GRID, least=MIN_POINTS)
    return grid


def _find(luminance: Luminance) -> DotGrid | None:
    blobs = find_blobs(luminance)
    for radius in common_radii(blobs):
        alike = of_size(blobs, radius)
        if alike.sum() > MAX_DOTS:
            raise Refusal(DotCode.TOO_MANY_DOTS, dots=alike.sum(), limit=MAX_DOTS)
        candidates = Blobs(blobs.centres[alike], blobs.radii[alike], blobs.round[alike])
        lattice = index_points(candidates.centres, candidates.round)
        if lattice is not None:
            grid = _place(luminance, candidates, lattice)
            if grid.usable.sum() >= MIN_POINTS:
                return grid
    return None


def _place(luminance: Luminance, blobs: Blobs, lattice: Lattice) -> DotGrid:
    known, centres = lattice.indices[lattice.on_grid], blobs.centres[lattice.on_grid]
    pitch = float(np.sqrt(abs(np.linalg.det(grid_steps(known, centres)))))
    radius = float(np.median(blobs.radii[lattice.on_grid]))
    hidden, expected = _hidden_dots(luminance, known, centres)
    indices, starts = np.vstack([known, hidden]), np.vstack([centres, expected])
    radii = np.concatenate([blobs.radii[lattice.on_grid], np.full(len(hidden), radius)])

    whole = _clearance(starts, luminance.grey.shape) > radii
    fit = fit_centres(luminance.grey, starts[whole], radii[whole], pitch)
    reasons = np.full(len(starts), DotCode.DOT_CUT, dtype=object)
    reasons[whole] = _reasons(fit, starts[whole], luminance)
    noise = np.zeros(len(starts))
    noise[whole] = fit.noise_px
    starts[reasons == ""] = fit.centres[reasons[whole] == ""]

    strays = blobs.centres[~lattice.on_grid & blobs.round]
    order = np.lexsort(indices.T)
    return DotGrid(
        indices=np.vstack([indices[order] - known.min(0), np.zeros((len(strays), 2), dtype=int)]),
        centres=np.vstack([starts[order], strays]),
        noise_px=np.concatenate([noise[order], np.zeros(len(strays))]),
        reasons=(*reasons[order], *[DotCode.DOT_OFF_GRID] * len(strays)),
        radius_px=float(np.median(fit.radii)),
        blur_px=float(np.median(fit.blur_px)),
        pitch_px=pitch,
        dark_features=luminance.dark_features,
    )


def grid_steps(indices: Ints, centres: Floats) -> Floats:
    """The mean steps in px to the next column and to the next row, as the rows of a 2 x 2 matrix."""
    return np.linalg.lstsq(indices - indices.mean(0), centres - centres.mean(0), rcond=None)[0]


def _hidden_dots(luminance: Luminance, known: Ints, centres: Floats) -> tuple[Ints, Floats]:
    """Empty grid points beside the known dots that hold ink: dots joined to dust or to the border."""
    around = (known[:, None] + np.array([[1, 0], [-1, 0], [0, 1], [0, -1]])).reshape(-1, 2)
    empty = np.setdiff1d(around @ [1, 1j], known @ [1, 1j])
    indices = np.column_stack([empty.real, empty.imag]).astype(int)
    expected = smooth_map(known.astype(float), centres, indices.astype(float))
    u, v = np.floor((expected + 0.5) / luminance.reduction).astype(int).T
    inked = (u >= 0) & (v >= 0) & (u < luminance.ink.shape[1]) & (v < luminance.ink.shape[0])
    inked[inked] = luminance.ink[v[inked], u[inked]] > 0.5
    return indices[inked], expected[inked]


def _clearance(points: Floats, shape: tuple[int, ...]) -> Floats:
    """The distance from each point to the outermost pixels."""
    return np.minimum(points, np.array(shape[::-1]) - 1 - points).min(1)


def _reasons(fit: Centres, starts: Floats, luminance: Luminance) -> Floats:
    radius = np.median(fit.radii)
    contrast = -fit.contrast if luminance.dark_features else fit.contrast
    faults = {
        DotCode.DOT_NOISY: fit.noise_px > MAX_NOISE_FACTOR * max(np.median(fit.noise_px), 0.001),
        DotCode.DOT_FAINT: contrast < MIN_CONTRAST_SHARE * np.median(contrast),
        DotCode.DOT_UNSETTLED: ~fit.converged | (np.linalg.norm(fit.centres - starts, axis=1) > radius),
        DotCode.DOT_ODD_SIZE: np.abs(fit.radii / radius - 1) > MAX_RADIUS_CHANGE,
        DotCode.DOT_DUSTY: fit.dusty_share > MAX_DUSTY_SHARE,
        DotCode.DOT_CUT: _clearance(fit.centres, luminance.grey.shape)
        < fit.radii + BORDER_BLURS * np.median(fit.blur_px),
    }
    reasons = np.full(len(starts), "", dtype=object)
    for reason, at_fault in faults.items():
        reasons[at_fault] = reason
    return reasons
