"""Canny edges, paired odd with even into the straight lines that they bound."""

from dataclasses import dataclass

import cv2
import numpy as np

from calibration.arrays import Floats, Ints
from stages.luminance import Luminance

# Ink runs from 0 to 1; this brings its Scharr gradient into the 16 bits that OpenCV's Canny takes.
GRADIENT_GAIN = 1000
LOW_THRESHOLD_SHARE = 0.5
OTSU_BINS = 256
# Fainter ink is the ground's noise, which would outvote a few short lines.
NOISE_INK = 0.3
MIN_LENGTH_PX = 10
# Anything stubbier is a dot or a digit's stroke.
MIN_LENGTH_IN_WIDTHS = 3.0
MAX_TILT_RAD = 0.05
# A ragged line's ends may also stray this far from each other, which tilts a short one.
WOBBLE_PX = 2.5
TILE_PX = 32
BORDER_PX = 4
DIRECTIONS_TRIED = 3
MAX_GAP_SHARE = 0.25


@dataclass(frozen=True)
class Line:
    """A line as Canny sees it, good to about half a pixel. All in px of the frame."""

    odd_edge: Floats  # (n, 2): where the ink begins
    even_edge: Floats  # (n, 2): where it ends, pixel for pixel opposite
    ends: Floats  # (2, 2)
    runs_out_of_frame: bool

    @property
    def middles(self) -> Floats:
        return (self.odd_edge + self.even_edge) / 2

    @property
    def widths(self) -> Floats:
        return np.linalg.norm(self.even_edge - self.odd_edge, axis=1)

    @property
    def width(self) -> float:
        return float(self.widths.mean())


def _canny(ink: Floats) -> tuple[Ints, Ints, Floats, Floats]:
    """Rows, columns and gradients of the edge pixels. Otsu's rule on the gradient sets the global thresholds."""
    from skimage.filters import threshold_otsu

    ink = np.maximum(ink, np.float32(NOISE_INK))
    by_u, by_v = cv2.Scharr(ink, cv2.CV_32F, 1, 0), cv2.Scharr(ink, cv2.CV_32F, 0, 1)
    magnitude = cv2.magnitude(by_u, by_v)
    steepest = max(float(magnitude.max()), 1e-6)
    counts = cv2.calcHist([magnitude], [0], None, [OTSU_BINS], [0, 1.001 * steepest]).ravel()
    otsu = threshold_otsu(hist=counts) if np.count_nonzero(counts) > 1 else 0
    high = max(otsu + 0.5, 1) / OTSU_BINS * steepest * GRADIENT_GAIN
    whole = [(gradient * GRADIENT_GAIN).astype(np.int16) for gradient in (by_u, by_v)]
    edges = cv2.Canny(whole[0], whole[1], LOW_THRESHOLD_SHARE * high, high, L2gradient=True)
    rows, columns = np.divmod(np.flatnonzero(edges > 0), ink.shape[1])
    return rows, columns, by_u[rows, columns], by_v[rows, columns]


def edge_directions(luminance: Luminance) -> list[float]:
    """The angles, modulo a right angle, of the normals that most edge pixels share."""
    rows, columns, by_u, by_v = _canny(luminance.ink)
    # A ragged edge points every way; its mean over a tile does not. Doubling makes a line's two edges agree.
    doubled = (by_u + 1j * by_v) ** 2
    tile = rows // TILE_PX * (luminance.ink.shape[1] // TILE_PX + 1) + columns // TILE_PX
    fourfold = np.exp(2j * np.arctan2(np.bincount(tile, doubled.imag), np.bincount(tile, doubled.real)))[tile]
    angles: list[float] = []
    while len(fourfold) > 2 * MIN_LENGTH_PX and len(angles) < DIRECTIONS_TRIED:
        counts, bins = np.histogram(np.angle(fourfold), 45, (-np.pi, np.pi))
        peak = np.exp(1j * (bins[np.argmax(counts + np.roll(counts, 1))]))
        for _ in range(2):
            peak = fourfold[np.abs(np.angle(fourfold / peak)) < 0.3].mean()
        angles.append(float(np.angle(peak)) / 4)
        fourfold = fourfold[np.abs(np.angle(fourfold / peak)) > 0.6]
    return angles


def find_lines(luminance: Luminance, angle: float) -> tuple[list[Line], list[Line]]:
    """The lines whose normal lies at `angle` in the image, and those square to them."""
    height, width = luminance.ink.shape
    axes = np.array([[np.cos(angle), np.sin(angle)], [-np.sin(angle), np.cos(angle)]])
    corners = np.array([[0, 0], [width - 1, 0], [0, height - 1], [width - 1, height - 1]]) @ axes.T
    corner, size = np.floor(corners.min(0)), np.ceil(np.ptp(corners, axis=0)).astype(int) + 2
    warp = np.column_stack([axes, -corner])
    upright = cv2.warpAffine(luminance.ink, warp, tuple(size), borderMode=cv2.BORDER_REPLICATE)
    inside = cv2.warpAffine(np.ones((height, width), np.uint8), warp, tuple(size), flags=cv2.INTER_NEAREST) > 0
    rows, columns, by_u, by_v = _canny(upright)
    seen = inside[rows, columns]

    def placed(traces: list[tuple[Floats, Floats, Floats, bool]], order: list[int]) -> list[Line]:
        def to_frame(points: Floats) -> Floats:
            return luminance.to_frame((points[:, order] + corner) @ axes)

        return [Line(to_frame(odd), to_frame(even), to_frame(ends), out) for odd, even, ends, out in traces]

    first, second = seen & (np.abs(by_u) > 2 * np.abs(by_v)), seen & (np.abs(by_v) > 2 * np.abs(by_u))
    return (
        placed(_trace(upright, inside, _pair(rows[first], columns[first], by_u[first])), [0, 1]),
        placed(_trace(upright.T, inside.T, _pair(columns[second], rows[second], by_v[second])), [1, 0]),
    )


def _pair(rows: Ints, columns: Ints, gradient: Floats) -> Floats:
    """(middle, row, width) of each rising edge that is followed in its row by a falling one, by middle."""
    order = np.lexsort((columns, rows))
    rows, columns, rising = rows[order], columns[order], gradient[order] > 0
    odd = np.flatnonzero(rising[:-1] & ~rising[1:] & (rows[:-1] == rows[1:]))
    pairs = np.column_stack([(columns[odd] + columns[odd + 1]) / 2, rows[odd], columns[odd + 1] - columns[odd]])
    return pairs[np.argsort(pairs[:, 0], kind="stable")]


def _trace(ink: Floats, inside: Floats, pairs: Floats) -> list[tuple[Floats, Floats, Floats, bool]]:
    """Gather the pairs into near-upright lines, fullest column first: edges, ends, and whether cut short."""
    if not len(pairs):
        return []
    counts = np.convolve(np.bincount(pairs[:, 0].astype(int), minlength=3), np.ones(3), "same")
    free = np.ones(len(pairs), dtype=bool)
    traces = []
    for column in np.argsort(-counts, kind="stable")[: np.count_nonzero(counts >= MIN_LENGTH_PX)]:
        first, last = np.searchsorted(pairs[:, 0], [column - 1, column + 2])
        seeds = first + np.flatnonzero(free[first:last])
        if len(seeds) < MIN_LENGTH_PX:
            continue
        members, course = _follow(pairs, free, seeds, len(ink))
        free[seeds] = free[members] = False
        if len(members) < MIN_LENGTH_PX or abs(course[1]) > MAX_TILT_RAD + WOBBLE_PX / len(members):
            continue
        middle, row, width = pairs[members].T
        top, bottom, cut = _extent(ink, inside, course, row)
        within = (row >= top) & (row <= bottom)
        if within.sum() < max(MIN_LENGTH_PX, 0.7 * MIN_LENGTH_IN_WIDTHS * width.mean(), 0.3 * (bottom - top)):
            continue
        if bottom - top < MIN_LENGTH_IN_WIDTHS * width.mean():
            continue
        odd, even = (np.column_stack([middle + side * width / 2, row])[within] for side in (-1, 1))
        ends = np.array([[course[0] + course[1] * end, end] for end in (top, bottom)])
        # Rough edges leave pairs of other widths along the line, which must not found a second one.
        beside = np.abs(pairs[:, 0] - course[0] - course[1] * pairs[:, 1]) <= max(2, width.mean())
        free &= ~(beside & (pairs[:, 1] >= top) & (pairs[:, 1] <= bottom))
        traces.append((odd, even, ends, cut or _at_the_side(inside, ends, width.mean())))
    return traces


def _at_the_side(inside: Floats, ends: Floats, width: float) -> bool:
    """A line that meets the border at a shallow angle fades from the ink once its outer edge is lost."""
    columns = np.rint(ends[:, [0]] + (width / 2 + BORDER_PX) * np.array([-1, 1])).astype(int)
    rows = ends[:, [1]].astype(int).clip(0, len(inside) - 1)
    return not (columns.min() >= 0 and columns.max() < inside.shape[1] and inside[rows, columns].all())


def _follow(pairs: Floats, free: Floats, seeds: Ints, rows: int) -> tuple[Ints, Floats]:
    """All free pairs of the seeds' width along their line, and that line as (column at row 0, slope)."""
    width = float(np.median(pairs[seeds, 2]))
    reach = max(1.5, 0.4 * width)
    column = float(np.median(pairs[seeds, 0]))
    first, last = np.searchsorted(pairs[:, 0], column + np.array([-1, 1]) * (reach + 0.02 * rows))
    near = first + np.flatnonzero(free[first:last] & (np.abs(pairs[first:last, 2] - width) <= 0.4 * width + 1))
    middle, row = pairs[near, 0], pairs[near, 1]
    course = np.array([column, 0.0])
    on_line = np.zeros(len(near), dtype=bool)
    for _ in range(4):
        previous, on_line = on_line, np.abs(middle - course[0] - course[1] * row) <= reach
        if on_line.sum() < MIN_LENGTH_PX or np.array_equal(previous, on_line):
            break
        centred = row[on_line] - row[on_line].mean()
        slope = centred @ middle[on_line] / max(centred @ centred, 1e-9)
        course = np.array([middle[on_line].mean() - slope * row[on_line].mean(), slope])
    return near[on_line], course


def _extent(ink: Floats, inside: Floats, course: Floats, paired_rows: Floats) -> tuple[float, float, bool]:
    """The first and last row of the unbroken ink that holds most pairs. It runs on through crossing lines."""
    rows = np.arange(len(ink))
    columns = np.rint(course[0] + course[1] * rows).astype(int).clip(1, ink.shape[1] - 2)
    darkest = np.maximum.reduce([ink[rows, columns + beside] for beside in (-1, 0, 1)])
    inked = np.flatnonzero((darkest > 0.5 * np.median(darkest[paired_rows.astype(int)])) & inside[rows, columns])
    if not len(inked):
        return 0.0, 0.0, False
    breaks = np.flatnonzero(np.diff(inked) > 3)
    tops, bottoms = inked[np.r_[0, breaks + 1]], inked[np.r_[breaks, -1]]
    ordered = np.sort(paired_rows)
    pairs = np.searchsorted(ordered, bottoms, "right") - np.searchsorted(ordered, tops)
    first = last = int(np.argmax(pairs))
    # A speck or a scratch across the line does not end it, if the line goes on beyond.
    pieces = np.flatnonzero(pairs >= np.maximum(MIN_LENGTH_PX, 0.5 * (bottoms - tops)))
    for piece in pieces[pieces > last]:
        last = piece if tops[piece] - bottoms[last] < MAX_GAP_SHARE * len(ordered) else last
    for piece in pieces[pieces < first][::-1]:
        first = piece if tops[first] - bottoms[piece] < MAX_GAP_SHARE * len(ordered) else first
    visible = rows[inside[rows, columns]]
    cut = tops[first] <= visible[0] + 2 or bottoms[last] >= visible[-1] - 2
    return tops[first] - 0.5, bottoms[last] + 0.5, bool(cut)
