"""Least-squares fits of a blurred edge to grey levels, many small patches at a time.

A patch is modelled as ground + (feature - ground) * cover. Both levels may slope, so that uneven light does
not pull the edge.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from calibration.arrays import Floats, Mask
from stages.illumination import light_slopes

# The edge response is a Gaussian core and a fitted share of a halo this many times wider.
HALO_WIDTH = 2.5
# Priors, too weak to matter except where a feature is too small to show the quantity itself.
HALO_PRIOR = 0.1
GROUND_SLOPE_PRIOR_PER_PX = 0.02
FEATURE_SLOPE_PRIOR_PER_PX = 0.003
MIN_BLUR_PX = 0.25
MAX_STEPS = 20
# A step is the last if it changes nothing by more than this share, and if that share of the centre's move is below
# this many px or this many times its noise. The step then misses the centre by about a tenth of that.
LINEAR_SHARE = 0.25
SETTLED_PX, SETTLED_IN_NOISE = 1e-4, 1.0

# (offsets, shape (patches, parameters)) -> each pixel's distance inside the edge, and its derivatives by the shape
Outline = Callable[[Floats, Floats], tuple[Floats, list[Floats | float]]]


@dataclass(frozen=True)
class Patches:
    offsets: Floats  # (axes, pixels), px from each patch's own origin
    levels: Floats  # (patches, pixels)
    usable: Mask  # (patches, pixels)


@dataclass(frozen=True)
class EdgeFit:
    shape: Floats  # (patches, parameters), px; the centre's coordinates come first
    blur_px: Floats
    levels: Floats  # (patches, 2): of the ground and of the feature
    share: Floats  # the feature's level was taken to slope as the ground's does, times this
    slope_pull: Floats  # how far, in px, a feature slope of one level per px beyond that would move the centre
    halo: Floats
    residuals: Floats  # (patches, pixels)
    weights: Floats  # (patches, pixels)
    converged: Mask

    @property
    def contrast(self) -> Floats:
        return self.levels[:, 1] - self.levels[:, 0]


def edge_response(distance: Floats, blur: Floats | float, halo: Floats | float) -> tuple[Floats, Floats, Floats]:
    """How much of a half plane is seen `distance` px inside its edge; and the derivatives by distance and halo.

    The hyperbolic tangent matches the normal distribution function to 2e-4 and is ten times quicker.
    """
    # In place where it can be: these arrays are large, and fresh ones push each other out of the cache.
    z = distance * (1 / blur)
    cubic = np.square(z)
    cubic *= 0.035677
    core = np.tanh((cubic + 0.797885) * z)
    wide = np.tanh(np.multiply(z, 0.85 / HALO_WIDTH, out=z), out=z)
    by_halo = wide - core
    by_halo *= 0.5
    seen = halo * by_halo
    seen += 0.5 * core
    seen += 0.5
    slope, of_halo = (np.subtract(1, np.square(each, out=each), out=each) for each in (core, wide))
    slope *= np.add(cubic, 0.797885 / 3, out=cubic)
    slope *= 1.5 * (1 - halo) / blur
    slope += np.multiply(of_halo, 0.425 / HALO_WIDTH * halo / blur, out=of_halo)
    return seen, slope, by_halo


def light_shift(places: Floats, fit: EdgeFit, sound: Mask) -> Floats:
    """What to add to the centres, (n, 2) px, of the patches at `places` for the slope of their feature's level.

    A narrow feature cannot show that slope, and is pulled towards the light; its `sound` fellows across the
    frame can.
    """
    if not sound.any():
        return np.zeros_like(places)
    # The part of the feature's level that does not follow the ground's.
    levels = fit.levels[:, 1] - np.median(fit.share[sound]) * fit.levels[:, 0]
    most = FEATURE_SLOPE_PRIOR_PER_PX * np.abs(fit.levels[:, 1:])
    return fit.slope_pull[:, None] * np.clip(light_slopes(places, levels, sound), -most, most)


def fit_edges(
    patches: Patches, outline: Outline, shape: Floats, blur_px: float, halo: float, band_px: float
) -> EdgeFit:
    """Fit each patch from its starting `shape`, blur and halo, over the pixels within `band_px` of an edge.

    By Gauss-Newton. A row of `values` holds shape, blur, halo, two levels and the two levels' slopes.
    """
    (count, blur_at), offsets, axes = shape.shape, patches.offsets, len(patches.offsets)
    values = np.zeros((count, blur_at + 4 + 2 * axes))
    values[:, :blur_at], values[:, blur_at], values[:, blur_at + 1] = shape, blur_px, halo
    inside, by_shape = outline(offsets, shape.astype(np.float32))
    response = edge_response(inside, float(blur_px), float(halo))
    ground, feature, spread = _starting_levels(response[0], patches)
    # Levels count from the ground in units of the spread, so that single precision suffices at any depth.
    levels = ((patches.levels - ground[:, None]) / spread[:, None]).astype(np.float32, copy=False)
    values[:, blur_at + 3] = (feature - ground) / spread
    # Light multiplies both levels, so a dark feature slopes as its share of the ground does.
    share = np.where((feature < ground) & (ground > 0), feature / np.maximum(ground, 1e-30), 0).clip(0, 1)
    prior = np.zeros_like(values)
    prior[:, blur_at + 1] = HALO_PRIOR**-2
    prior[:, -2 * axes : -axes] = _slope_precision(ground / spread, GROUND_SLOPE_PRIOR_PER_PX)
    prior[:, -axes:] = _slope_precision(feature / spread, FEATURE_SLOPE_PRIOR_PER_PX)

    slope_pull = np.zeros(count)
    residuals, weights = np.empty_like(levels), np.empty_like(levels)
    converged = np.zeros(count, dtype=bool)
    active, usable = np.arange(count), patches.usable
    for step_number in range(MAX_STEPS):
        now = values[active]
        single = now.astype(np.float32)
        if step_number:
            inside, by_shape = outline(offsets, single[:, :blur_at])
            response = edge_response(inside, single[:, blur_at, None], single[:, blur_at + 1, None])
        # The band follows the fitted edge and fades out, so that it is symmetric whatever the pixel grid.
        weight = (band_px - np.abs(inside)).clip(0, 1)
        weight *= usable
        root = np.sqrt(weight)
        by_edge = [*by_shape, inside * (-1 / single[:, blur_at, None])]
        rows = _linearise(offsets, levels, root, response, by_edge, single, share[active])
        products = (rows @ rows.transpose(0, 2, 1)).astype(np.float64)
        normal, squares, pixels = products[:, :-1, :-1], products[:, -1, -1], np.maximum(weight.sum(1), 1)
        pull = prior[active] * (squares / pixels)[:, None]
        diagonal = np.arange(values.shape[1])
        # A little damping for what the pixels hardly show; the centre needs none.
        normal[:, diagonal[axes:], diagonal[axes:]] *= 1 + 1e-4
        normal[:, diagonal, diagonal] += pull + 1e-6
        gradient = products[:, -1, :-1] - pull * now
        of_centre = np.broadcast_to(diagonal == 0, gradient.shape)  # picks the inverse's first row
        step, first_row = np.linalg.solve(normal, np.stack([gradient, of_centre], axis=2)).transpose(2, 0, 1)
        moved, shift = np.abs(step[:, : blur_at + 1]).max(1), np.abs(step[:, :axes]).max(1)
        left = np.maximum(squares - np.sum(step * gradient, axis=1), 0) / pixels
        rough_noise = np.sqrt(left * np.abs(first_row[:, 0]))
        change = np.maximum(moved / now[:, blur_at], np.abs(step[:, blur_at + 2 : blur_at + 4]).max(1))
        settled = (change < LINEAR_SHARE) & (shift * change < np.maximum(SETTLED_PX, SETTLED_IN_NOISE * rough_noise))
        settled |= (step_number > 0) & (shift < rough_noise) & (moved < 5 * rough_noise)
        # No step may outrun the width of the edge, within which the linearisation holds.
        now += step * np.minimum(1, np.maximum(0.6 * now[:, blur_at], 0.3) / np.maximum(moved, 1e-12))[:, None]
        now[:, blur_at] = now[:, blur_at].clip(MIN_BLUR_PX, band_px)
        now[:, blur_at + 1] = now[:, blur_at + 1].clip(-0.5, 0.8)
        values[active] = now
        done = settled | (step_number == MAX_STEPS - 1)
        if done.any():
            ended = active[done]
            converged[ended] = (settled | (shift < np.maximum(0.01, rough_noise)))[done]
            slope_pull[ended] = first_row[done, -axes] * pull[done, -axes] / spread[ended]
            # Those that go on are written too, and overwritten later: that is quicker than picking.
            after = (np.c_[-step, np.ones(len(step))].astype(np.float32)[:, None] @ rows)[:, 0]
            residuals[active], weights[active] = after / np.maximum(root, 1e-6), weight
        active, levels, usable = active[~done], levels[~done], usable[~done]
        if not len(active):
            break
    both = ground[:, None] + values[:, blur_at + 2 : blur_at + 4] * spread[:, None]
    residuals *= spread[:, None]
    converged &= weights.sum(1) > values.shape[1]
    shape, blurs, halos = values[:, :blur_at], values[:, blur_at], values[:, blur_at + 1]
    return EdgeFit(shape, blurs, both, share, slope_pull, halos, residuals, weights, converged)


def _starting_levels(seen: Floats, patches: Patches) -> tuple[Floats, Floats, Floats]:
    """Ground and feature levels by regression on the starting cover, and the spread of the patch's levels."""
    usable = patches.usable.astype(np.float32)
    count = np.maximum(np.vecdot(usable, usable), 1)
    mean_seen, mean_level = np.vecdot(usable, seen) / count, np.vecdot(usable, patches.levels) / count
    centred_seen, centred_level = seen - mean_seen[:, None], patches.levels - mean_level[:, None]
    centred_seen *= usable
    centred_level *= usable
    step = np.vecdot(centred_seen, centred_level) / (np.vecdot(centred_seen, centred_seen) + 1e-9 * count)
    spread = np.sqrt(np.vecdot(centred_level, centred_level) / count)
    ground = mean_level - step * mean_seen
    return ground, ground + step, np.where(spread > 0, spread, 1)


def _slope_precision(level: Floats, relative_per_px: float) -> Floats:
    return (relative_per_px * np.maximum(np.abs(level), 0.2))[:, None] ** -2.0


def _linearise(
    offsets: Floats,
    levels: Floats,
    root: Floats,
    response: tuple[Floats, Floats, Floats],
    by_edge: list[Floats | float],
    values: Floats,
    share: Floats,
) -> Floats:
    """(patches, parameters + 1, pixels): the Jacobian and then the residuals, times the weights' `root`.

    `by_edge` tells how far the shape's parameters and the blur move the edge past each pixel.
    """
    axes, at, (seen, slope, by_halo) = len(offsets), len(by_edge) + 1, response
    share, ground_slope = share.astype(np.float32)[:, None], values[:, -2 * axes : -axes]
    plane = np.vstack([np.ones_like(offsets[0]), offsets])
    step_slope = values[:, -axes:] + (share - 1) * ground_slope
    step = np.column_stack([values[:, at + 1] - values[:, at], step_slope]) @ plane
    rows = np.empty((values.shape[1] + 1, *levels.shape), dtype=np.float32)
    residuals = np.subtract(levels, np.column_stack([values[:, at], ground_slope]) @ plane, out=rows[-1])
    residuals -= step * seen
    residuals *= root
    step *= root
    np.multiply(by_halo, step, out=rows[at - 1])
    step *= slope
    for row, derivative in zip(rows, by_edge, strict=False):
        np.multiply(derivative, step, out=row)
    of_feature = np.multiply(seen, root, out=rows[at + 1])
    of_ground = np.subtract(root, of_feature, out=rows[at])
    np.multiply(offsets[:, None], of_ground + share * of_feature, out=rows[at + 2 : at + 2 + axes])
    np.multiply(offsets[:, None], of_feature, out=rows[at + 2 + axes : -1])
    return rows.transpose(1, 0, 2)
