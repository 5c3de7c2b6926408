"""Place lines to a fraction of a pixel: a blurred bar is fitted to each short strip of each line."""

from dataclasses import dataclass

import numpy as np

from calibration.arrays import Floats, Ints, Mask
from stages.edge_fit import Patches, edge_response, fit_edges, light_shift

# A strip that misfits this many times more than the others, or whose width is this many of its own
# deviations off, carries dust or a flaw.
DUST_MISFIT = 3.0
DUST_DEVIATIONS = 5.0
NEIGHBOURS = 13
MIN_WIDTH_SCATTER_PX = 0.04
# Narrower than this many blur widths, a fit trades width against depth, and two fits need not agree on it.
RESOLVED_BLURS = 8.0
MAX_WIDENED_SHARE = 0.7
# A line's edge this many blur widths from the border still shows the ground outside it.
BORDER_BLURS = 2.0
# The window is wider than the band by this much, so that a frame that has drifted still fits in it.
SLACK_PX = 1.5
GATHER_PIXELS = 2_000_000


@dataclass(frozen=True)
class Windows:
    """The pixels of each strip, gathered once and used for every frame that has not moved."""

    middles: Floats  # (lines, strips, 2), px
    normals: Floats  # (lines, strips, 2)
    widths: Floats  # (lines,)
    blur_px: Floats  # (lines,)
    band_px: Floats  # (lines,)
    pixels: Ints  # (lines * strips, n): indices into the flattened frame
    offsets: Floats  # (lines * strips, 1, n): distance of each pixel from the line
    usable: Mask


@dataclass(frozen=True)
class Strips:
    """Every array starts (lines, strips)."""

    centres: Floats  # (u, v), px
    noise_px: Floats
    widths: Floats
    blur_px: Floats
    whole: Mask  # lies within the frame
    clean: Mask  # is whole, was fitted and carries no dust


def gather(
    shape: tuple[int, ...],
    middles: Floats,
    normals: Floats,
    lengths: Floats,
    widths: Floats,
    *,
    blur_px: Floats,
    spacing_px: float,
) -> Windows:
    """Windows for strips of these `lengths`, in a frame of this `shape`, short of the neighbouring lines."""
    band = np.clip(4 * blur_px + 3, 2.0, max(2.0, (spacing_px - float(np.median(widths))) / 2 + 0.5))
    half_across = np.repeat(widths / 2 + band + SLACK_PX, middles.shape[1])
    middle, normal, half_along = middles.reshape(-1, 2), normals.reshape(-1, 2), lengths.ravel() / 2
    reach = (np.abs(normal) * half_across[:, None] + np.abs(normal[:, ::-1]) * half_along[:, None]).max(0) + 1
    reach_u, reach_v = reach.astype(int)
    box_v, box_u = (axis.ravel() for axis in np.mgrid[-reach_v : reach_v + 1, -reach_u : reach_u + 1])
    found = []
    count = max(1, GATHER_PIXELS // len(box_u))
    for first in range(0, len(middle), count):
        some = slice(first, first + count)
        origin = np.rint(middle[some]).astype(np.int32)
        u, v = origin[:, [0]] + box_u.astype(np.int32), origin[:, [1]] + box_v.astype(np.int32)
        du, dv = u - middle[some, [0]], v - middle[some, [1]]
        across = du * normal[some, [0]] + dv * normal[some, [1]]
        along = du * normal[some, [1]] - dv * normal[some, [0]]
        inside = (np.abs(across) <= half_across[some, None]) & (np.abs(along) <= half_along[some, None])
        inside &= (u >= 0) & (u < shape[1]) & (v >= 0) & (v < shape[0])
        found.append((inside.sum(1), (v * shape[1] + u)[inside], across[inside].astype(np.float32)))
    counts, flat_pixels, flat_offsets = (np.concatenate(part) for part in zip(*found, strict=True))
    usable = np.arange(max(1, counts.max())) < counts[:, None]
    pixels, offsets = np.zeros(usable.shape, np.int32), np.zeros(usable.shape, np.float32)
    pixels[usable], offsets[usable] = flat_pixels, flat_offsets
    return Windows(middles, normals, widths, blur_px, band, pixels, offsets[:, None], usable)


def fit_strips(grey: Floats, windows: Windows, *, dark_lines: bool, width_scatter: Floats | None = None) -> Strips:
    """With `width_scatter` (lines,), a strip that is far from its window's width counts as dusty too."""
    lines, strips = windows.middles.shape[:2]
    start = np.column_stack([np.zeros(lines * strips), np.repeat(windows.widths / 2, strips)])
    patches = Patches(windows.offsets, grey.ravel()[windows.pixels], windows.usable)
    fit = fit_edges(patches, _bar_cover, start, *np.repeat([windows.blur_px, windows.band_px], strips, axis=1))
    shift, widths = fit.shape[:, 0].reshape(lines, strips), 2 * fit.shape[:, 1].reshape(lines, strips)
    noise, blur = fit.noise_px.reshape(lines, strips), fit.blur_px.reshape(lines, strips)
    contrast = (-fit.contrast if dark_lines else fit.contrast).reshape(lines, strips)
    centres = windows.middles + shift[..., None] * windows.normals

    margin = (windows.widths / 2 + BORDER_BLURS * windows.blur_px)[:, None, None] * np.abs(windows.normals)
    whole = ((centres - margin >= -0.5) & (centres + margin <= np.array(grey.shape[::-1]) - 0.5)).all(-1)
    clean = whole & fit.converged.reshape(lines, strips) & (contrast > 0) & (widths > 0)
    clean &= np.abs(shift) < SLACK_PX + windows.widths[:, None] / 2
    misfit = (fit.misfit.sum(1) / np.maximum(fit.weights.sum(1), 1)).reshape(lines, strips)
    clean &= ~_dusty(misfit, np.abs(contrast) + 1e-15, widths, noise)

    if width_scatter is not None:
        # Dirt over most of a short section would pass for the norm there; the rest of the line shows it up.
        unresolved = np.maximum(1, RESOLVED_BLURS * windows.blur_px / windows.widths)[:, None] ** 3
        least = np.maximum(2 * _usual(noise), MIN_WIDTH_SCATTER_PX * unresolved)
        clean &= np.abs(widths - windows.widths[:, None]) < DUST_DEVIATIONS * np.maximum(width_scatter[:, None], least)

    towards_light = light_shift(windows.middles.reshape(-1, 2), fit, clean.ravel()).reshape(centres.shape)
    centres += np.sum(towards_light * windows.normals, axis=2, keepdims=True) * windows.normals
    return Strips(centres, noise, widths, blur, whole, clean)


def _dusty(misfit: Floats, contrast: Floats, widths: Floats, noise: Floats) -> Mask:
    """Strips unlike those near them on their line. The floors keep a noise-free frame from looking dusty."""
    excess = np.log(np.maximum(misfit, (0.003 * contrast) ** 2))
    excess -= np.maximum(_local(excess), _median(excess.ravel()))
    dusty = excess > max(np.log(DUST_MISFIT), DUST_DEVIATIONS * _lower_spread(excess))
    # A speck adds ink whichever edge it sits on.
    for size in (widths * contrast / _local(contrast), widths):
        # From neighbour to neighbour, so that a width that changes steadily along the line is no dust.
        scatter = _usual(np.abs(np.diff(size, axis=1))) if size.shape[1] > 1 else np.zeros(1)
        least = np.maximum(2 * _usual(noise), np.maximum(0.005, 0.001 * _usual(widths)))
        dusty |= np.abs(size - _local(size)) > DUST_DEVIATIONS * np.maximum(1.05 * scatter, least)
    # The blurred skirt of a speck reaches into the strips beside it, which go too if the line can spare them.
    widened = dusty.copy()
    widened[:, 1:] |= dusty[:, :-1]
    widened[:, :-1] |= dusty[:, 1:]
    return np.where(widened.mean(1, keepdims=True) > MAX_WIDENED_SHARE, dusty, widened)


def _local(values: Floats) -> Floats:
    """The median of the NEIGHBOURS strips nearest to each: light and focus change along a long line."""
    count = values.shape[1]
    size = min(count, NEIGHBOURS)
    medians = _median(values[:, np.arange(count - size + 1)[:, None] + np.arange(size)])
    return medians[:, (np.arange(count) - size // 2).clip(0, count - size)]


def _lower_spread(values: Floats) -> float:
    """A standard deviation from the lower half alone, which dust does not reach."""
    ordered = np.sort(values, axis=None)
    return float(_median(ordered) - ordered[int(0.16 * len(ordered))])


def _usual(values: Floats) -> Floats:
    """Each line's median, but no less than all lines' together: a few strips alone are a poor yardstick."""
    return np.maximum(_median(values)[:, None], _median(values.ravel()))


def _median(values: Floats) -> Floats:
    """Along the last axis. For arrays this small, numpy's own spends thirty times as long on checks."""
    ordered, count = np.sort(values), values.shape[-1]
    return (ordered[..., (count - 1) // 2] + ordered[..., count // 2]) / 2


def _bar_cover(offsets: Floats, shape: Floats, blur: Floats, halo: Floats) -> tuple[Floats, list[Floats], Floats]:
    """The shape is the centre and the half width."""
    from_centre = offsets[:, 0] - shape[:, [0]]
    past_odd, before_even = shape[:, [1]] + from_centre, shape[:, [1]] - from_centre
    odd, odd_slope, odd_halo = edge_response(past_odd, blur, halo)
    even, even_slope, even_halo = edge_response(before_even, blur, halo)
    by_blur = (odd_slope * past_odd + even_slope * before_even) / -blur
    derivatives = [even_slope - odd_slope, odd_slope + even_slope, by_blur, odd_halo + even_halo]
    return odd + even - 1, derivatives, np.maximum(np.abs(from_centre) - shape[:, [1]], 0)
