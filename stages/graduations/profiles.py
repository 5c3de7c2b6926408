"""Each line's own profile, learnt from its pixels: a smoothing spline through level against distance."""

from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

import numpy as np
from scipy.linalg import solveh_banded

from calibration.arrays import Floats, Ints
from stages import criterion
from stages.graduations.shared_edge import MAX_BLUR_PX, fit_shared_edge
from stages.graduations.windows import Windows

KNOTS_PER_BLUR = 4
# The spline follows detail up to this many cycles a blur width, where a Gaussian edge has 2 % left.
CUTOFF_PER_BLUR = 0.45
MIN_BLUR_PX = 0.3
# Where lines stand so close that they are smoothed less than this, edges up to this blur still alias.
CROWDED_SMOOTHING_PX, MAX_CROWDED_BLUR_PX = 1.5, 0.9
# The ground is read over this outer share of what the criterion reaches.
GROUND_SHARE = 0.4
# A window that shows no line, as in a field stop's rim, is given this share of its levels' range as a depth.
LEAST_DEPTH_SHARE = 0.01
# From a quarter to three quarters of a Gaussian edge, in blur widths.
QUARTILES = 1.349
# The edges of a line far narrower than its blur seem this share of its width wide, and 1.49 times too sharp.
UNRESOLVED_SHARE, UNRESOLVED_FACTOR = 0.285, 1.49


@dataclass(frozen=True)
class Profiles:
    """One row a line; lengths in px, from the middle of the line's windows."""

    places: Floats  # (lines, knots), evenly spaced about 0
    ink: Floats  # (lines, knots): 0 on the ground and 1 at the line's deepest
    edges: Floats  # (lines, 3, 2): where the ink passes 1/4, 1/2 and 3/4, on either side
    # (lines, knots, inputs): how detail that the pixels may hide would change the ink; None where they hide none
    hidden: Floats | None = None
    beyond_prior_px: float = 0.0  # what more an upright line may be off

    @property
    def step(self) -> Floats:
        return self.places[:, 1] - self.places[:, 0]

    @cached_property
    def slope(self) -> Floats:
        return derivative(self.ink, self.step)

    @property
    def widths(self) -> Floats:
        """At half the depth."""
        return self.edges[:, 1, 1] - self.edges[:, 1, 0]

    @property
    def width_range(self) -> Floats:
        """Half the change of the width between a quarter and three quarters of the depth."""
        return (self.edges[:, 0] - self.edges[:, 2]) @ np.array([-0.5, 0.5])

    @cached_property
    def unresolved(self) -> Floats:
        """From 0 for a line whose edges are apart, to 1 for one that shows nothing but the blur."""
        return np.minimum(self.width_range / QUARTILES / np.maximum(self.widths, 1e-9) / UNRESOLVED_SHARE, 1) ** 8

    @cached_property
    def blur_px(self) -> Floats:
        """Of the Gaussian that would make edges as steep."""
        return np.maximum(self.width_range / QUARTILES * (1 + (UNRESOLVED_FACTOR - 1) * self.unresolved), MIN_BLUR_PX)

    @cached_property
    def width_doubt(self) -> Floats:
        """A standard uncertainty. The true edge has half the light where that is incoherent, and a quarter where
        it is coherent; and a line that is not resolved may be as narrow as it likes."""
        return np.hypot(self.width_range, self.unresolved * self.widths) / np.sqrt(3)

    def anchored(self, smoothing: Floats, windows: Windows) -> tuple[Floats, Floats]:
        """The centres that meet the criterion, and its weights (lines, knots) about them."""
        distance = criterion.edge_distance_px(self.widths / 2, smoothing, windows.blur_px, windows.gaps)[:, None]
        centres = self.edges[:, 1].mean(1)
        for _ in range(8):
            weights = criterion.weights(self.places - centres[:, None], distance, smoothing[:, None])
            gain = np.maximum(np.sum(weights * self.slope, axis=1), 1e-9)
            move = np.clip(-np.sum(weights * self.ink, axis=1) / gain, -smoothing / 2, smoothing / 2)
            centres = centres + move
            if np.all(np.abs(move) < 2e-3 * smoothing):
                break
        return centres, weights

    def lopsidedness(self, smoothing: Floats, windows: Windows, centres: Floats) -> Floats:
        """(lines, 2): how far a centre moves for each px that its edges are taken further out; and how far the middle
        of the edges moves from a quarter to three quarters of the depth. Both are 0 for a symmetric profile."""
        distance = criterion.edge_distance_px(self.widths / 2, smoothing, windows.blur_px, windows.gaps)
        nudge = smoothing / 20
        inner, outer = (
            criterion.weights(self.places - centres[:, None], (distance + each)[:, None], smoothing[:, None])
            for each in (-nudge, nudge)
        )
        gain = np.maximum(np.sum((inner + outer) * self.slope, axis=1), 1e-9)
        by_distance = np.sum((inner - outer) * self.ink, axis=1) / gain / nudge
        return np.column_stack([by_distance, (self.edges[:, 2] - self.edges[:, 0]).mean(1)])


def derivative(values: Floats, step: Floats) -> Floats:
    slope = np.zeros_like(values)
    slope[:, 1:-1] = (values[:, 2:] - values[:, :-2]) / (2 * step[:, None])
    return slope


def knots_of(places: Floats, offsets: Floats) -> tuple[Ints, Floats]:
    """For `offsets` (lines * strips, n), the flat index of the knot before each, and the share of a step past it."""
    lines, knots = places.shape
    per_px = (1 / (places[:, 1:2] - places[:, :1])).astype(np.float32)
    at = np.clip(offsets.reshape(lines, -1) * per_px + knots // 2, 0, knots - 1.01)
    before = np.floor(at)
    index = before.astype(np.intp) + knots * np.arange(lines)[:, None]
    return index.reshape(offsets.shape), (at - before).reshape(offsets.shape)


def learn_profiles(windows: Windows, offsets: Floats, ink: Floats, weight: Floats, *, shared: bool) -> Profiles:
    """From the `ink` of pixels at these `offsets`, all (lines * strips, n). The ink's zero and unit are free.

    With `shared`, sharp lines take the detail that their own pixels miss from one another.
    """
    blur = np.maximum(windows.blur_px, MIN_BLUR_PX)
    reach = windows.reach + blur
    half = int(np.max(reach / blur) * KNOTS_PER_BLUR) + 1
    places = np.outer(reach / half, np.arange(-half, half + 1))
    index, past = knots_of(places, offsets)
    index, later, weighted = index.ravel(), weight * past, weight * ink

    def summed(values: Floats) -> Floats:
        return np.bincount(index, values.ravel(), places.size).reshape(places.shape)

    count, first, second, total, moment = map(summed, (weight, later, later * past, weighted, weighted * past))
    density = np.maximum(count.sum(1, keepdims=True) / places.shape[1], 1e-3)
    stiffness = density / (2 * np.pi * CUTOFF_PER_BLUR * (reach / half / blur)[:, None]) ** 6
    bands = stiffness * _third_differences(places.shape[1])[:, None]
    # Beyond the pixels, as at the frame's border, the profile runs on level.
    unseen = (np.cumsum(count, axis=1) == 0) | (np.cumsum(count[:, ::-1], axis=1)[:, ::-1] == 0)
    level = np.where(unseen, 100 * stiffness, 1e-6 * density)
    level[:, -1] = 0
    bands[0] += count - 2 * first + second + level + 1e-9
    bands[0, :, 1:] += (second + level)[:, :-1]
    bands[1] += first - second - level
    right = total - moment
    right[:, 1:] += moment[:, :-1]
    curve = solveh_banded(bands.reshape(4, -1), right.ravel(), lower=True, check_finite=False)
    curve = curve.reshape(places.shape)
    ground, depth = _levels(places, curve, windows)
    profiles = _with_edges(places, (curve - ground) / depth, windows)
    typical_blur = float(np.median(profiles.blur_px))
    crowded = np.median(criterion.smoothing_px(blur, windows.gaps)) < CROWDED_SMOOTHING_PX
    if not shared or typical_blur > (MAX_CROWDED_BLUR_PX if crowded else MAX_BLUR_PX):
        return profiles

    filled = np.maximum(count, 1e-9)
    seen_at = places + first / filled * profiles.step[:, None]
    seen = (total / filled - ground) / depth
    edge = fit_shared_edge(seen_at, seen, count, profiles.edges[:, 1], windows.field, typical_blur)
    # What the spline would make of each of the edge's terms from these pixels, and so what it misses.
    sampled = edge.terms(seen_at)
    right = sampled * (count - first)[..., None]
    right[:, 1:] += (sampled * first[..., None])[:, :-1]
    smoothed = solveh_banded(bands.reshape(4, -1), right.reshape(places.size, -1), lower=True, check_finite=False)
    missed = (edge.terms(places) - smoothed.reshape(right.shape)) * ~unseen[..., None]
    profiles = _with_edges(places, profiles.ink + missed @ edge.coefficients, windows)
    return replace(profiles, hidden=missed @ np.linalg.cholesky(edge.covariance), beyond_prior_px=edge.beyond_prior_px)


@lru_cache(maxsize=8)
def _third_differences(knots: int) -> Floats:
    """The lower bands (4, knots) of the matrix that sums their squares."""
    taps, bands = np.array([-1.0, 3, -3, 1]), np.zeros((4, knots))
    for band in range(4):
        bands[band, : knots - band] = np.convolve(np.ones(knots - 3), taps[band:] * taps[: 4 - band])
    return bands


def _outwards(places: Floats, windows: Windows) -> Floats:
    """From 0 at a line's edges to 1 at the last knot that is its own."""
    own = np.minimum(criterion.REACH * criterion.smoothing_px(windows.blur_px, np.inf), windows.gaps / 2)[:, None]
    return (np.abs(places) - windows.widths[:, None] / 2) / (own + places[:, 1:2] - places[:, :1])


def _levels(places: Floats, curve: Floats, windows: Windows) -> tuple[Floats, Floats]:
    """The ground and the depth, which are (lines, knots) and (lines, 1)."""
    outwards = _outwards(places, windows)
    outer = (outwards <= 1) & (outwards >= 1 - GROUND_SHARE)
    # The knots are symmetric, so the level and the slope are found apart.
    ground = sum(
        term
        * np.sum(curve * term * outer, axis=1, keepdims=True)
        / (np.sum(term * term * outer, axis=1, keepdims=True) + 1e-9)
        for term in (np.ones_like(places), places)
    )
    depth = np.max((curve - ground) * (outwards <= 0.5), axis=1, keepdims=True)
    return np.asarray(ground), np.maximum(depth, LEAST_DEPTH_SHARE * np.ptp(curve, axis=1, keepdims=True) + 1e-9)


def _with_edges(places: Floats, ink: Floats, windows: Windows) -> Profiles:
    within, step = _outwards(places, windows) <= 1, places[:, 1:2] - places[:, :1]
    levels, last = np.array([0.25, 0.5, 0.75]), places.shape[1] - 1
    above = (ink * within)[:, None] >= levels[:, None]
    inner = np.stack([above.argmax(2), last - above[..., ::-1].argmax(2)], axis=2)
    outwards, line = np.array([-1, 1]), np.arange(len(ink))[:, None, None]
    high, low = ink[line, inner], ink[line, (inner + outwards).clip(0, last)]
    past = np.clip((high - levels[:, None]) / np.maximum(high - low, 1e-9), 0, 1)
    return Profiles(places, ink, places[line, inner] + outwards * past * step[..., None])
