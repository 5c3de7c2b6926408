"""Name a target that is not a square grid of round dots."""

import cv2
import numpy as np

from calibration.arrays import Floats
from calibration.findings import Finding
from stages.dots.blobs import MIN_RADIUS_PX, Blobs, common_radii, corners, find_blobs, of_size
from stages.dots.codes import DotCode
from stages.dots.lattice import cell_of
from stages.luminance import Luminance

# Marks with a fourfold moment above this have corners: a third of a sharp square's.
CORNERED = 0.14
# Two steps of a cell are equal, and square to each other, within this share; distortion and tilt do as much.
CELL_TOLERANCE = 0.06
# Tilt and oblong pixels squeeze the dots as they squeeze the grid. Dots squeezed by less than this share of that lie
# on a grid that is itself uneven, if it is so by enough for their shape to tell.
SQUEEZE_SHARE = 0.35
MIN_TOLD_UNEVENNESS = 0.015
MIN_TOLD_RADIUS_PX = 4.0
# The lines of a scale are longer than this many widths.
MAX_MARK_ELONGATION = 4.0
# The squares of a chessboard touch at their corners; these many px are taken off to part them.
PARTINGS_PX = (0, 2, 5)


def other_marks(marks: Blobs, cell: Floats, luminance: Luminance) -> Finding | None:
    """For `marks` on a lattice whose steps are the rows of `cell`: what they are, if not round."""
    fourfold = corners(marks, luminance)
    if abs(fourfold) < CORNERED:
        return None
    corner_to_corner = (fourfold / complex(*cell[0]) ** 4).real > 0
    filled = np.pi * np.median(marks.radii) ** 2 / (4 * np.pi * np.sqrt(np.median(np.linalg.det(marks.spreads))))
    return Finding(DotCode.CHESSBOARD if corner_to_corner and filled > 0.9 else DotCode.MARKS_NOT_ROUND)


def uneven_pitch(marks: Blobs, cell: Floats) -> Finding | None:
    """For a grid that passes for square: whether it has another pitch in each direction, by its dots' own shape."""
    variances, axes = np.linalg.eigh(cell.T @ cell)
    of_grid = np.log(variances[1] / variances[0]) / 2
    along, across = (np.einsum("a,nab,b->n", axis, marks.spreads, axis) for axis in axes.T[::-1])
    of_dots = np.log(along / across) / 2
    doubt = 4 * of_dots.std() / np.sqrt(len(of_dots))
    if of_grid < MIN_TOLD_UNEVENNESS or np.median(marks.radii) < MIN_TOLD_RADIUS_PX:
        return None
    return _unequal(cell) if abs(np.median(of_dots)) + doubt < SQUEEZE_SHARE * of_grid else None


def other_lattice(marks: Blobs, cell: Floats) -> Finding | None:
    """What the lattice is, if not square."""
    short, long = np.sort(np.linalg.norm(cell, axis=1))
    cosine = abs(cell[0] @ cell[1]) / (short * long)
    if long / short < 1 + CELL_TOLERANCE and cosine < CELL_TOLERANCE:
        return None
    # Seen through pixels that make the dots round, the cell may be square after all.
    spread = np.median(marks.spreads, axis=0)
    evened = cell @ np.linalg.inv(spread) @ cell.T
    if np.divide(*np.linalg.eigvalsh(evened)[::-1]) ** 0.5 < (long / short) ** 0.5 and cosine < 0.5 - CELL_TOLERANCE:
        return Finding(DotCode.PIXELS_NOT_SQUARE, ratio=np.divide(*np.linalg.eigvalsh(spread)[::-1]) ** 0.5)
    if long / short < 1 + CELL_TOLERANCE and abs(cosine - 0.5) < CELL_TOLERANCE:
        return Finding(DotCode.HEXAGONAL_GRID)
    return _unequal(cell)


def name_target(luminance: Luminance) -> Finding | None:
    """Why a frame shows no square grid of dots, if it shows some other regular pattern."""
    inked = (luminance.ink > 0.5).view(np.uint8)
    for parting in PARTINGS_PX:
        brush = cv2.getStructuringElement(cv2.MORPH_ELLIPSE, (2 * parting + 1,) * 2)
        blobs = find_blobs(luminance, cv2.erode(inked, brush) > 0)
        variances = np.linalg.eigvalsh(blobs.spreads)
        blobs = blobs.only(variances[:, 1] < MAX_MARK_ELONGATION**2 * variances[:, 0])
        for radius in common_radii(blobs.radii)[:2]:
            marks = blobs.only(of_size(blobs, radius))
            if (cell := cell_of(marks.centres)) is None:
                continue
            if radius < 1.2 * MIN_RADIUS_PX and not parting:
                return Finding(DotCode.DOTS_TOO_SMALL, width_px=2 * radius, least_px=np.ceil(2.4 * MIN_RADIUS_PX))
            # Where a scale's graduations cross its two alignment lines, they form two rows of marks.
            if np.ptp(marks.centres @ np.linalg.inv(cell), axis=0).min() < 1.5:
                continue
            layout = other_lattice(marks, cell)
            # Few rows of pixels give a squeezed dot corners.
            if layout and layout.code == DotCode.PIXELS_NOT_SQUARE:
                return layout
            if found := other_marks(marks, cell, luminance) or layout:
                return found
    return None


def _unequal(cell: Floats) -> Finding:
    short, long = np.sort(np.linalg.norm(cell, axis=1))
    angle = float(np.degrees(np.arccos(abs(cell[0] @ cell[1]) / (short * long))))
    if 90 - angle > np.degrees(np.log(long / short)) or angle < 80:
        return Finding(DotCode.OBLIQUE_GRID, angle_deg=angle)
    return Finding(DotCode.UNEQUAL_PITCHES, short_px=short, long_px=long)
