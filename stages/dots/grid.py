"""The dots of a distortion target in one frame: found, indexed and placed."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from calibration.arrays import Floats, Ints, Mask
from calibration.findings import Finding, Refusal
from calibration.patterns import neighbours
from stages.dots.blobs import MIN_RADIUS_PX, Blobs, common_radii, find_blobs, of_size
from stages.dots.centres import MAX_DUSTY_SHARE, Centres, clearance, fit_centres
from stages.dots.codes import DotCode
from stages.dots.lattice import MIN_POINTS, Lattice, cell_of, index_among_clutter, index_points, smooth_map
from stages.dots.other_targets import name_target, other_lattice, other_marks, uneven_pitch
from stages.luminance import Luminance, normalise

MAX_DOTS = 50_000
# A rim this many blur widths from the border still shows the ground outside it.
BORDER_BLURS = 2.0
RIM_POINTS = 12
MAX_RADIUS_CHANGE = 0.35
MIN_CONTRAST_SHARE = 0.1
MAX_NOISE_FACTOR = 6.0
# A dot is shaded if it has lost this share of a neighbour's contrast, and this many times what the others have.
MIN_SHADE, SHADE_FACTOR = 0.1, 6.0
# The logarithm of the ratio of two cells' areas beyond which they are not one lattice's.
OTHER_CELL = 0.3
# Blobs like the dots but off their grid are worth a warning from this share of the dots' number.
MANY_STRAYS = 0.25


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
    findings: tuple[Finding, ...] = ()

    @cached_property
    def usable(self) -> Mask:
        return np.array([not reason for reason in self.reasons])

    @property
    def surroundings(self) -> tuple[Floats, float]:
        """Where clipping would move a dot: the centres (n, 2), and a reach in px."""
        return self.centres[self.usable], 1.5 * self.radius_px


def find_dot_grid(luminance: Luminance) -> DotGrid:
    """Find the grid with no help. Dots that fill most of the frame mislead the polarity, so both are tried."""
    if grid := _find(luminance, index_points):
        return grid
    # The gaps between dots have corners, so the other polarity is not asked what the target is until both have failed.
    if other := name_target(luminance):
        inverse = None if other.code != DotCode.MARKS_NOT_ROUND else _find(_inverse(luminance), index_points)
        if inverse and not inverse.findings:
            return inverse
        raise Refusal(other.code, **other.figures)
    inverse_ink = _inverse(luminance)
    if grid := _find(inverse_ink, index_points):
        return grid
    other = name_target(inverse_ink)
    for each in () if other else (luminance, inverse_ink):
        if grid := _find(each, lambda points, _: index_among_clutter(points)):
            return grid
    other = other or Finding(DotCode.NO_GRID, least=MIN_POINTS)
    raise Refusal(other.code, **other.figures)


def _inverse(luminance: Luminance) -> Luminance:
    return normalise(luminance.grey, dark_features=not luminance.dark_features)


def _find(luminance: Luminance, indexing: Callable[[Floats, Mask], Lattice | None]) -> DotGrid | None:
    blobs = find_blobs(luminance)
    blobs = blobs.only(blobs.radii >= MIN_RADIUS_PX)
    for radius in common_radii(blobs.radii[blobs.round]):
        candidates = blobs.only(of_size(blobs, radius))
        if len(candidates.radii) > MAX_DOTS:
            raise Refusal(DotCode.TOO_MANY_DOTS, dots=len(candidates.radii), limit=MAX_DOTS)
        if (lattice := indexing(candidates.centres, candidates.round)) is not None:
            findings = _judged(luminance, candidates, lattice)
            grid = _place(luminance, candidates, lattice)
            if grid.usable.sum() >= MIN_POINTS:
                return replace(grid, findings=findings)
    return None


def _judged(luminance: Luminance, blobs: Blobs, lattice: Lattice) -> tuple[Finding, ...]:
    """Refuse what only passes for a square grid of dots, and tell what else is in view."""
    marks, indices = blobs.only(lattice.on_grid), lattice.indices[lattice.on_grid]
    steps, strays = grid_steps(indices, marks.centres), blobs.centres[~lattice.on_grid & blobs.round]
    shape = other_marks(marks, steps, luminance)
    wrong = shape if shape and shape.code == DotCode.CHESSBOARD else uneven_pitch(marks, steps)
    # Some of the points of another lattice can form a square one, or fill part of one.
    cell = cell_of(blobs.centres[blobs.round])
    if not wrong and cell is not None and abs(np.log(abs(np.linalg.det(cell) / np.linalg.det(steps)))) > OTHER_CELL:
        wrong = other_lattice(marks, cell)
    if wrong:
        raise Refusal(wrong.code, **wrong.figures)
    findings = [Finding(DotCode.CORNERED_MARKS)] if shape else []
    if len(strays) >= max(MIN_POINTS, MANY_STRAYS * len(indices)):
        second = index_points(strays, np.ones(len(strays), dtype=bool))
        code = DotCode.SECOND_GRID if second and second.on_grid.mean() > 0.7 else DotCode.CLUTTER
        findings.append(Finding(code, strays=len(strays), dots=len(indices)))
    return tuple(findings)


def _place(luminance: Luminance, blobs: Blobs, lattice: Lattice) -> DotGrid:
    known, centres = lattice.indices[lattice.on_grid], blobs.centres[lattice.on_grid]
    pitch = float(np.sqrt(abs(np.linalg.det(grid_steps(known, centres)))))
    radius = float(np.median(blobs.radii[lattice.on_grid]))
    hidden, expected = _hidden_dots(luminance, known, centres)
    indices, starts = np.vstack([known, hidden]), np.vstack([centres, expected])
    radii = np.concatenate([blobs.radii[lattice.on_grid], np.full(len(hidden), radius)])

    whole = clearance(starts, luminance.grey.shape) > radii
    fit = fit_centres(luminance.grey, _balanced(luminance, starts[whole], radii[whole]), radii[whole], pitch)
    reasons = np.full(len(starts), DotCode.DOT_CUT, dtype=object)
    reasons[whole] = _reasons(fit, starts[whole], indices[whole], luminance)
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


def _balanced(luminance: Luminance, centres: Floats, radii: Floats) -> Floats:
    """The centres moved to where opposite points of each rim are equally bright, which spares the fit a step."""
    angles, half = np.arange(RIM_POINTS) * (2 * np.pi / RIM_POINTS), luminance.reduction / 2
    outwards = np.column_stack([np.cos(angles), np.sin(angles)])
    inner, outer = (
        luminance.levels_at(centres[:, None] + (radii + side)[:, None, None] * outwards) for side in (-half, half)
    )
    fall = (inner - outer).sum(1, keepdims=True)
    moves = 2 * half * (inner + outer) @ outwards * fall / (fall**2 + 1e-30)
    return centres + moves.clip(-half / 2, half / 2)


def grid_steps(indices: Ints, centres: Floats) -> Floats:
    """The mean steps in px to the next column and to the next row, as the rows of a 2 x 2 matrix."""
    return np.linalg.lstsq(indices - indices.mean(0), centres - centres.mean(0), rcond=None)[0]


def _hidden_dots(luminance: Luminance, known: Ints, centres: Floats) -> tuple[Ints, Floats]:
    """Empty grid points beside the known dots that hold ink: dots joined to dust or to the border."""
    around = (known[:, None] + np.array([[1, 0], [-1, 0], [0, 1], [0, -1]])).reshape(-1, 2)
    least = around.min(0)
    empty = np.zeros(around.max(0) - least + 1, dtype=bool)
    empty[tuple((around - least).T)] = True
    empty[tuple((known - least).T)] = False
    indices = np.argwhere(empty) + least
    expected = smooth_map(known.astype(float), centres, indices.astype(float))
    u, v = np.floor((expected + 0.5) / luminance.reduction).astype(int).T
    inked = (u >= 0) & (v >= 0) & (u < luminance.ink.shape[1]) & (v < luminance.ink.shape[0])
    inked[inked] = luminance.ink[v[inked], u[inked]] > 0.5
    return indices[inked], expected[inked]


def _shaded(contrast: Floats, indices: Ints) -> Mask:
    """The dots in the half shadow of a stop, whose steep light draws whole rows of them aside."""
    places = np.column_stack([indices, np.zeros(len(indices), dtype=int)])
    beside = neighbours(places, [(1, 0), (-1, 0), (0, 1), (0, -1)])
    brightest = np.where(beside >= 0, contrast[beside], contrast).max(0)
    loss = 1 - contrast / np.maximum(brightest, 1e-30)
    return loss > max(MIN_SHADE, SHADE_FACTOR * np.median(np.abs(loss)))


def _reasons(fit: Centres, starts: Floats, indices: Ints, luminance: Luminance) -> Floats:
    radius = np.median(fit.radii)
    contrast = -fit.contrast if luminance.dark_features else fit.contrast
    faults = {
        DotCode.DOT_SHADED: _shaded(contrast, indices),
        DotCode.DOT_NOISY: fit.noise_px > MAX_NOISE_FACTOR * max(np.median(fit.noise_px), 0.001),
        DotCode.DOT_FAINT: contrast < MIN_CONTRAST_SHARE * np.median(contrast),
        DotCode.DOT_UNSETTLED: ~fit.converged | (np.linalg.norm(fit.centres - starts, axis=1) > radius),
        DotCode.DOT_ODD_SIZE: np.abs(fit.radii / radius - 1) > MAX_RADIUS_CHANGE,
        DotCode.DOT_DUSTY: fit.dusty_share > MAX_DUSTY_SHARE,
        DotCode.DOT_CUT: clearance(fit.centres, luminance.grey.shape)
        < fit.radii + BORDER_BLURS * np.median(fit.blur_px),
    }
    reasons = np.full(len(starts), "", dtype=object)
    for reason, at_fault in faults.items():
        reasons[at_fault] = reason
    return reasons
