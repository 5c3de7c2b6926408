"""Place each dot: a blurred ellipse is fitted to the levels round its rim, then moved to meet the criterion."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from calibration.arrays import Floats, Ints, Mask, inverse_2x2, median
from stages import criterion
from stages.edge_fit import EdgeFit, Patches, edge_response, fit_edges, light_shift
from stages.exposures import in_parallel, no_progress

SECTOR_LENGTH_PX = 5
MIN_SECTORS, MAX_SECTORS = 12, 64
# A sector of the rim that misfits this many times more than the others carries dust.
DUST_MISFIT = 5.0
# Where all rims are ragged, it must also misfit this many times more than a clean dot's worst sector.
RAGGED_MISFIT = 3.0
MAX_DUSTY_SHARE = 0.6
DUST_ROUNDS = 4
PILOT_DOTS = 12
# Pixels gathered at a time, which bounds the memory and lets the cores share one frame.
GATHER_PIXELS = 240_000
# What the rims share beyond the ellipse is learnt in steps of this many blur widths.
PROFILE_STEP_BLURS = 0.25
PROFILE_PRIOR_PIXELS = 5
PROFILE_DOTS = 150  # are enough to learn it from


@dataclass(frozen=True)
class Centres:
    centres: Floats  # (n, 2), px
    radii: Floats
    noise_px: Floats
    blur_px: Floats
    contrast: Floats
    dusty_share: Floats  # of the rim, left out of the fit
    converged: Mask
    smoothing_px: float  # of the criterion


def fit_centres(grey: Floats, starts: Floats, radii: Floats, pitch_px: float) -> Centres:
    """Fit the dots that lie near `starts` (n, 2) with about these `radii`."""
    radius = float(np.median(radii))
    spread = float(np.quantile(np.abs(radii - radius), 0.9))
    pilots = np.argsort(np.abs(radii - radius))[: max(3, min(PILOT_DOTS, len(radii) // 8))]
    blur, halo, undersize = max(1.0, radius / 25), 0.0, 0.0
    for _ in range(3):
        ring = _Ring(radius + undersize, 0, blur, halo, pitch_px)
        pilot, _ = _fit_some(grey, starts[pilots], radii[pilots] + undersize, ring, rounds=0)
        blur, halo = float(np.median(pilot.blur_px)), float(np.median(pilot.halo))
        undersize = float(np.clip(np.median(pilot.shape[:, 2] - radii[pilots]), -radius / 4, radius / 4))
        if blur < 1.3 * ring.blur:
            break
    ring = _Ring(radius + undersize, spread, blur, halo, pitch_px)

    def fit_batch(some: Ints) -> tuple[EdgeFit, Floats]:
        fit, dusty = _fit_some(grey, starts[some], radii[some] + undersize, ring, DUST_ROUNDS)
        moves, noise = _meet_criterion(fit, ring)
        # The pixels' own residuals have served, and would fill the memory.
        fit = replace(fit, residuals=fit.residuals[:, :0].copy(), weights=fit.weights[:, :0].copy())
        return fit, np.column_stack([moves, noise, dusty])

    count = 1 + len(starts) * ring.offsets.shape[1] // GATHER_PIXELS
    # An even number, so that neither of two cores waits for the other.
    batches = np.array_split(np.arange(len(starts)), min(len(starts), count + count % 2 * (count > 1)))
    parts = in_parallel(fit_batch, batches, "", no_progress)
    fit = EdgeFit(*(np.concatenate(values) for values in zip(*(vars(part).values() for part, _ in parts), strict=True)))
    moves, noise, dusty = np.split(np.concatenate([more for _, more in parts]), [2, 3], axis=1)
    centres = np.rint(starts) + fit.shape[:, :2] + moves + light_shift(starts, fit, fit.converged)
    return Centres(
        centres, fit.shape[:, 2], noise[:, 0], fit.blur_px, fit.contrast, dusty[:, 0], fit.converged, ring.smoothing
    )


def clearance(points: Floats, shape: tuple[int, ...]) -> Floats:
    """The distance from each point to the outermost pixels."""
    return np.minimum(points, np.array(shape[::-1]) - 1 - points).min(1)


@dataclass(frozen=True)
class _Ring:
    """The pixels round a rim that a fit may use."""

    radius: float
    spread: float
    blur: float
    halo: float
    pitch: float

    @property
    def gap(self) -> float:
        return self.pitch - 2 * self.radius

    @cached_property
    def smoothing(self) -> float:
        return float(criterion.smoothing_px(self.blur, self.gap))

    @cached_property
    def edge_distance(self) -> float:
        return float(criterion.edge_distance_px(self.radius, self.smoothing, self.blur, self.gap))

    @property
    def band(self) -> float:
        """Wide enough for the criterion, which stops short of the next dot."""
        return self.edge_distance - self.radius + criterion.REACH * self.smoothing

    @cached_property
    def offsets(self) -> Floats:
        """(2, pixels): their u and v from the dot's rounded start."""
        half_width = self.band + self.spread + 0.4
        reach = int(self.radius + half_width)
        v, u = np.mgrid[-reach : reach + 1, -reach : reach + 1]
        inside = np.abs(np.hypot(u, v) - self.radius) <= half_width
        return np.array([u[inside], v[inside]], np.float32)

    @cached_property
    def sectors(self) -> Floats:
        """(pixels, sectors): 1 where a pixel lies in that sector of the rim."""
        count = int(np.clip(2 * np.pi * self.radius / SECTOR_LENGTH_PX, MIN_SECTORS, MAX_SECTORS))
        turn = np.arctan2(*self.offsets[::-1].astype(float)) / (2 * np.pi) % 1
        return np.eye(count, dtype=np.float32)[np.minimum((turn * count).astype(int), count - 1)]


def _ellipse(offsets: Floats, shape: Floats) -> tuple[Floats, list[Floats | float]]:
    """An `Outline`. The shape is the centre, the mean radius and the radius's two second harmonics."""
    outwards = offsets[:, None] - shape.T[:2, :, None]
    radius = np.einsum("apn,apn->pn", outwards, outwards)
    radius += 1e-6
    outwards /= np.sqrt(radius, out=radius)
    cos, sin = outwards
    cos2, sin2 = np.square(cos), cos * sin
    cos2 -= np.square(sin)
    sin2 *= 2
    inside = np.subtract(shape[:, 2, None], radius, out=radius)
    if shape[:, 3:].any():
        inside += shape[:, 3, None] * cos2
        inside += shape[:, 4, None] * sin2
    return inside, [cos, sin, 1.0, cos2, sin2]


def _patches(grey: Floats, origins: Ints, offsets: Floats) -> Patches:
    (u, v), (height, width) = offsets.astype(int), grey.shape
    levels = grey.take((origins @ [1, width])[:, None] + (v * width + u), mode="clip")
    in_frame = np.ones(levels.shape, dtype=bool)
    cut = np.flatnonzero(clearance(origins, grey.shape) < np.abs(offsets).max())
    u, v = origins[cut, :1] + u, origins[cut, 1:] + v
    in_frame[cut] = (u >= 0) & (u < width) & (v >= 0) & (v < height)
    return Patches(offsets, levels, in_frame)


def _fit_some(grey: Floats, starts: Floats, radii: Floats, ring: _Ring, rounds: int) -> tuple[EdgeFit, Floats]:
    """The fits, each from its rounded start, and the share of each rim that was left out as dusty."""
    origins = np.rint(starts).astype(int)
    patches = _patches(grey, origins, ring.offsets)
    shape = np.column_stack([starts - origins, radii, np.zeros((len(starts), 2))])
    fit = fit_edges(patches, _ellipse, shape, ring.blur, ring.halo, ring.band)

    membership, sector_count = ring.sectors, ring.sectors.shape[1]
    dusty = np.zeros((len(starts), sector_count), dtype=bool)
    misfit = _sector_misfit(fit, membership)
    ragged = RAGGED_MISFIT * np.quantile(misfit.max(1), 0.25)
    for _ in range(rounds):
        fresh = _dusty_sectors(misfit, fit.contrast) & (misfit > ragged) & ~dusty
        again = np.flatnonzero(fresh.any(1) & (dusty.mean(1) <= MAX_DUSTY_SHARE))
        if not len(again):
            break
        if sector_count > MIN_SECTORS:
            # The blurred skirt of a speck reaches into the sectors beside it; a small dot cannot spare them.
            fresh = fresh | np.roll(fresh, 1, 1) | np.roll(fresh, -1, 1)
        dusty[again] |= fresh[again]
        clean = Patches(ring.offsets, patches.levels[again], patches.usable[again] & (dusty[again] @ membership.T == 0))
        refit = fit_edges(clean, _ellipse, fit.shape[again], ring.blur, ring.halo, ring.band)
        for name, values in vars(refit).items():
            getattr(fit, name)[again] = values
        misfit[again] = _sector_misfit(refit, membership)
    return fit, dusty.mean(1)


def _meet_criterion(fit: EdgeFit, ring: _Ring) -> tuple[Floats, Floats]:
    """The moves (n, 2) from the ellipses' centres, and each coordinate's standard uncertainty.

    The ellipse meets the criterion by its symmetry, so only what it leaves of the levels can move the centre.
    """
    blur, halo = (values.astype(np.float32)[:, None] for values in (fit.blur_px, fit.halo))
    inside, by_shape = _ellipse(ring.offsets, fit.shape.astype(np.float32))
    slope = edge_response(inside, blur, halo)[1]
    ink = fit.residuals * (fit.contrast / (fit.contrast**2 + 1e-60)).astype(np.float32)[:, None]

    # The rims' true profile is the ellipse's and what their residuals share.
    step = PROFILE_STEP_BLURS * ring.blur
    half = int(ring.band / step) + 1
    knots = np.clip(inside / step + (half + 0.5), 0, 2 * half).astype(np.intp)
    sound = np.flatnonzero(fit.converged & (np.abs(fit.contrast) > median(np.abs(fit.contrast)) / 2))
    some = sound[:: 1 + len(sound) // PROFILE_DOTS]
    taught, at = fit.weights[some], knots[some].ravel()
    total, count = (np.bincount(at, each.ravel(), 2 * half + 1) for each in (taught * ink[some], taught))
    shared = (total / (count + PROFILE_PRIOR_PIXELS)).astype(np.float32)
    ink -= shared.take(knots)
    slope += np.gradient(shared, step).take(knots)

    weights = criterion.weights(ring.radius - inside, ring.edge_distance, ring.smoothing) * (fit.weights > 0)
    pulls = [weights * outwards for outwards in by_shape[:2]]
    stiffness = _products([pull * slope for pull in pulls], by_shape[:2])
    inverse = inverse_2x2(stiffness - 1e-6 * np.eye(2))
    for pull in pulls:
        pull *= ink
    # The fit has taken up some of the noise: mostly that of the pixels on the edge, which count here.
    spare = np.maximum(1 - 2 / np.maximum(np.vecdot(weights, weights), 1e-9), 0.3)
    variance = np.maximum(np.sum(inverse @ _products(pulls, pulls) * inverse, axis=(1, 2)), 0) / 2
    return (inverse @ np.stack(pulls).sum(2).T[..., None])[..., 0], np.sqrt(variance / spare)


def _products(left: Sequence[Floats], right: Sequence[Floats | float]) -> Floats:
    """(dots, left, right): the sums over each dot's pixels."""
    return np.array([[np.vecdot(a, b) for b in right] for a in left]).transpose(2, 0, 1)


def _sector_misfit(fit: EdgeFit, membership: Floats) -> Floats:
    return ((fit.weights * fit.residuals**2) @ membership) / np.maximum(fit.weights @ membership, 1)


def _dusty_sectors(misfit: Floats, contrast: Floats) -> Mask:
    usual = median(misfit)
    # The floor keeps rounding in a noise-free frame from looking like dust.
    usual = np.maximum(np.maximum(usual, median(usual)), (0.003 * contrast) ** 2)
    return (misfit > DUST_MISFIT * usual[:, None]) & (misfit > 0.25 * misfit.max(1, keepdims=True))
