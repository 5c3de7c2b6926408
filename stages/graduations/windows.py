"""The pixels of each short strip of each line."""

from dataclasses import dataclass

import numpy as np

from calibration.arrays import Floats, Ints, median
from stages.criterion import REACH, TRIAL_FACTOR, edge_distance_px, room_px, smoothing_px

# A window is wider than the criterion needs by this much, so that a frame that has drifted still fits in it.
SLACK_PX = 1.0
# In strips longer than this, pixels at one distance from the line are averaged into one sample.
POOLED_ROWS, BINS_PER_BLUR = 8, 4
GATHER_PIXELS = 300_000


@dataclass(frozen=True)
class Windows:
    """The pixels of each strip, gathered once and used for every frame that has not moved."""

    middles: Floats  # (lines, strips, 2), px
    normals: Floats  # (lines, strips, 2)
    lengths: Floats  # (lines, strips), px
    widths: Floats  # (lines,)
    blur_px: Floats  # (lines,)
    gaps: Floats  # (lines,): from a line's edge to its neighbour's
    reach: Floats  # (lines,): half the width of a window
    pixels: Ints  # all strips' in turn: indices into the flattened frame
    samples: Ints  # of each of these: its sample, as an index into the flattened `offsets`
    offsets: Floats  # (lines * strips, n): distance of each sample from the line
    counts: Floats  # (lines * strips, n): its pixels; 0 where a strip has fewer samples than others

    def levels(self, grey: Floats) -> Floats:
        """(lines * strips, n): the samples' mean levels."""
        totals = np.bincount(self.samples, grey.ravel().take(self.pixels), self.counts.size)
        return totals.reshape(self.counts.shape) / np.maximum(self.counts, 1)

    @property
    def surroundings(self) -> tuple[Floats, float]:
        """Where clipping would move a line: the strips' middles (n, 2), and a reach in px."""
        return self.middles.reshape(-1, 2), float(median(self.widths))

    @property
    def field(self) -> Floats:
        """(lines,): from -1 at the first line to 1 at the last."""
        across = self.middles.mean(1) @ self.normals[0, 0]
        return 2 * (across - across.min()) / max(float(np.ptp(across)), 1.0) - 1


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
    gaps = np.maximum(spacing_px - (widths + np.median(widths)) / 2, 1.0)
    smoothing = TRIAL_FACTOR * smoothing_px(blur_px, gaps)
    extent = edge_distance_px(widths / 2, smoothing, blur_px, gaps) + REACH * smoothing
    extent = np.minimum(extent, widths / 2 + room_px(blur_px, gaps)) + SLACK_PX
    half_across, half_along = np.repeat(extent, lengths.shape[1]), lengths.ravel() / 2
    middle, normal = middles.reshape(-1, 2), normals.reshape(-1, 2)
    boxes = np.abs(normal) * half_across[:, None] + np.abs(normal[:, ::-1]) * half_along[:, None] + 1
    per_bin = np.repeat(BINS_PER_BLUR / blur_px, lengths.shape[1]) * (np.median(lengths) > POOLED_ROWS)
    count, found = max(1, int(GATHER_PIXELS / 4 / boxes.prod(1).max())), []
    for first in range(0, len(middle), count):
        some = slice(first, first + count)
        pixels, across, strip = _inside(
            shape, middle[some], normal[some], half_across[some], half_along[some], boxes[some].max(0)
        )
        found.append((pixels, *_pooled(across, strip, half_across[some], per_bin[some])))
    pixels, sizes, offset, counted = (np.concatenate([part[at] for part in found]) for at in (0, 2, 3, 4))
    usable = np.arange(max(1, sizes.max())) < sizes[:, None]
    offsets, counts = np.zeros((2, *usable.shape), np.float32)
    offsets[usable], counts[usable] = offset, counted
    places = np.split(np.flatnonzero(usable).astype(np.int32), np.cumsum([len(part[3]) for part in found])[:-1])
    samples = np.concatenate([place[part[1]] for place, part in zip(places, found, strict=True)])
    return Windows(middles, normals, lengths, widths, blur_px, gaps, extent, pixels, samples, offsets, counts)


def _inside(
    shape: tuple[int, ...], middles: Floats, normals: Floats, half_across: Floats, half_along: Floats, box: Floats
) -> tuple[Ints, Floats, Ints]:
    """The strips' pixels in turn: the index of each in the flattened frame, its offset, and its strip."""
    reach = box.astype(int)
    u, v = (
        np.rint(middles[:, [axis]]).astype(np.int32) + np.arange(-reach[axis], reach[axis] + 1, dtype=np.int32)
        for axis in (0, 1)
    )
    du, dv = (u - middles[:, :1]).astype(np.float32)[:, None], (v - middles[:, 1:]).astype(np.float32)[..., None]
    cos, sin, across_most, along_most = np.array([*normals.T, half_across, half_along], np.float32)[..., None, None]
    across = du * cos + dv * sin
    inside = (np.abs(across) <= across_most) & (np.abs(du * sin - dv * cos) <= along_most)
    inside &= ((u >= 0) & (u < shape[1]))[:, None]
    inside &= ((v >= 0) & (v < shape[0]))[..., None]
    strip = np.repeat(np.arange(len(middles)), np.count_nonzero(inside.reshape(len(middles), -1), axis=1))
    return ((v * shape[1])[..., None] + u[:, None])[inside], across[inside], strip


def _pooled(across: Floats, strip: Ints, half_across: Floats, per_px: Floats) -> tuple[Ints, Ints, Floats, Floats]:
    """Each pixel's sample, each strip's number of samples, and each sample's offset and number of pixels."""
    if not per_px.any():
        return np.arange(len(across)), np.bincount(strip, minlength=len(per_px)), across, np.ones(len(across))
    half = int(np.max(half_across * per_px)) + 1
    bins = (across * per_px.astype(np.float32)[strip] + half).astype(np.int32) + 2 * half * strip
    counts = np.bincount(bins, minlength=2 * half * len(per_px))
    filled = counts > 0
    offsets = np.bincount(bins, across, len(counts))[filled] / counts[filled]
    return (np.cumsum(filled, dtype=np.int32) - 1)[bins], filled.reshape(-1, 2 * half).sum(1), offsets, counts[filled]
