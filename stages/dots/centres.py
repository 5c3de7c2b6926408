"""Place each dot: a blurred ellipse is fitted to the levels round its rim, then moved to meet the criterion."""

from dataclasses import dataclass, replace

import numpy as np

from calibration.arrays import Floats, Ints, Mask, inverse_2x2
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
GATHER_PIXELS = 120_000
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

    count = 1 + len(starts) * len(ring.offsets()) // GATHER_PIXELS
    # An even number, so that neither of two cores waits for the other.
    batches = np.array_split(np.arange(len(starts)), min(len(starts), count + count % 2 * (count > 1)))
    parts = in_parallel(fit_batch, batches, "", no_progress)
    fit = EdgeFit(*(np.concatenate(values) for values in zip(*(vars(part).values() for part, _ in parts), strict=True)))
    moves, noise, dusty = np.split(np.concatenate([more for _, more in parts]), [2, 3], axis=1)
    centres = np.rint(starts) + fit.shape[:, :2] + moves + light_shift(starts, fit, fit.converged)
    return Centres(
        centres, fit.shape[:, 2], noise[:, 0], fit.blur_px, fit.contrast, dusty[:, 0], fit.converged, ring.smoothing
    )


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

    @property
    def smoothing(self) -> float:
        return float(criterion.smoothing_px(self.blur, self.gap))

    @property
    def edge_distance(self) -> float:
        return float(criterion.edge_distance_px(self.radius, self.smoothing, self.blur, self.gap))

    @property
    def band(self) -> float:
        """Wide enough for the criterion, which stops short of the next dot."""
        return self.edge_distance - self.radius + criterion.REACH * self.smoothing

    def offsets(self) -> Floats:
        half_width = self.band + self.spread + 0.4
        reach = int(self.radius + half_width)
        v, u = np.mgrid[-reach : reach + 1, -reach : reach + 1]
        inside = np.abs(np.hypot(u, v) - self.radius) <= half_width
        return np.array([u[inside], v[inside]], np.int32).T


def _polar(offsets: Floats, shape: Floats) -> tuple[Floats, ...]:
    """Cosine and sine of each pixel's angle and of twice that, and its distance inside the rim."""
    u, v = offsets[:, 0] - shape[:, [0]], offsets[:, 1] - shape[:, [1]]
    radius = np.sqrt(u * u + v * v + 1e-6)
    cos, sin = u / radius, v / radius
    cos2, sin2 = cos * cos - sin * sin, 2 * cos * sin
    return cos, sin, cos2, sin2, shape[:, [2]] + shape[:, [3]] * cos2 + shape[:, [4]] * sin2 - radius


def _ellipse_cover(offsets: Floats, shape: Floats, blur: Floats, halo: Floats) -> tuple[Floats, list[Floats], Floats]:
    """The shape is the centre, the mean radius and the radius's two second harmonics."""
    cos, sin, cos2, sin2, inside = _polar(offsets, shape)
    seen, slope, by_halo = edge_response(inside, blur, halo)
    derivatives = [
        slope * cos,
        slope * sin,
        slope,
        slope * cos2,
        slope * sin2,
        slope * inside / -blur,
        by_halo,
    ]
    return seen, derivatives, inside


def _fit_some(grey: Floats, starts: Floats, radii: Floats, ring: _Ring, rounds: int) -> tuple[EdgeFit, Floats]:
    """The fits, each from its rounded start, and the share of each rim that was left out as dusty."""
    offsets = ring.offsets()
    origins = np.rint(starts).astype(np.int32)
    u, v = origins[:, [0]] + offsets[:, 0], origins[:, [1]] + offsets[:, 1]
    height, width = grey.shape
    in_frame = (u >= 0) & (u < width) & (v >= 0) & (v < height)
    levels = grey.take(v * width + u, mode="clip")
    places = np.broadcast_to(offsets.T.astype(np.float32), (len(starts), 2, len(offsets)))
    shape = np.column_stack([starts - origins, radii, np.zeros((len(starts), 2))])
    fit = fit_edges(Patches(places, levels, in_frame), _ellipse_cover, shape, ring.blur, ring.halo, ring.band)

    sector_count = int(np.clip(2 * np.pi * ring.radius / SECTOR_LENGTH_PX, MIN_SECTORS, MAX_SECTORS))
    turn = np.arctan2(offsets[:, 1], offsets[:, 0]) / (2 * np.pi) % 1
    sector = np.minimum((turn * sector_count).astype(int), sector_count - 1)
    membership = np.eye(sector_count, dtype=np.float32)[sector]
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
        clean = Patches(places[again], levels[again], in_frame[again] & ~dusty[again][:, sector])
        refit = fit_edges(clean, _ellipse_cover, fit.shape[again], ring.blur, ring.halo, ring.band)
        for name, values in vars(refit).items():
            getattr(fit, name)[again] = values
        misfit[again] = _sector_misfit(refit, membership)
    return fit, dusty.mean(1)


def _meet_criterion(fit: EdgeFit, ring: _Ring) -> tuple[Floats, Floats]:
    """The moves (n, 2) from the ellipses' centres, and each coordinate's standard uncertainty.

    The ellipse meets the criterion by its symmetry, so only what it leaves of the levels can move the centre.
    """
    shape, offsets = fit.shape.astype(np.float32), ring.offsets().T.astype(np.float32)[None]
    blur, halo = (values.astype(np.float32)[:, None] for values in (fit.blur_px, fit.halo))
    cos, sin, _, _, inside = _polar(offsets, shape)
    slope = edge_response(inside, blur, halo)[1]
    ink = fit.residuals * (fit.contrast / (fit.contrast**2 + 1e-60)).astype(np.float32)[:, None]

    # The rims' true profile is the ellipse's and what their residuals share.
    step = PROFILE_STEP_BLURS * ring.blur
    half = int(ring.band / step) + 1
    knots = np.clip(inside / step + (half + 0.5), 0, 2 * half).astype(np.intp)
    sound = np.flatnonzero(fit.converged & (np.abs(fit.contrast) > np.median(np.abs(fit.contrast)) / 2))
    some = sound[:: 1 + len(sound) // PROFILE_DOTS]
    taught, at = fit.weights[some], knots[some].ravel()
    total, count = (np.bincount(at, each.ravel(), 2 * half + 1) for each in (taught * ink[some], taught))
    shared = (total / (count + PROFILE_PRIOR_PIXELS)).astype(np.float32)
    ink -= shared.take(knots)
    slope += np.gradient(shared, step).take(knots)

    weights = criterion.weights(ring.radius - inside, ring.edge_distance, ring.smoothing) * (fit.weights > 0)
    outwards = np.stack([cos, sin], axis=1)
    gains = weights[:, None] * outwards
    inverse = inverse_2x2((gains * slope[:, None]) @ outwards.transpose(0, 2, 1) - 1e-6 * np.eye(2))
    gains = inverse.astype(np.float32) @ gains
    # The fit has taken up some of the noise: mostly that of the pixels on the edge, which count here.
    spare = np.maximum(1 - 2 / np.maximum(np.sum(weights**2, axis=1), 1e-9), 0.3)
    noise = np.sqrt(((gains * gains) @ (ink * ink)[..., None]).mean((1, 2)) / spare)
    return (gains @ ink[..., None])[..., 0], noise


def _sector_misfit(fit: EdgeFit, membership: Floats) -> Floats:
    return ((fit.weights * fit.residuals**2) @ membership) / np.maximum(fit.weights @ membership, 1)


def _dusty_sectors(misfit: Floats, contrast: Floats) -> Mask:
    usual = np.median(misfit, axis=1)
    # The floor keeps rounding in a noise-free frame from looking like dust.
    usual = np.maximum(np.maximum(usual, np.median(usual)), (0.003 * contrast) ** 2)
    return (misfit > DUST_MISFIT * usual[:, None]) & (misfit > 0.25 * misfit.max(1, keepdims=True))
