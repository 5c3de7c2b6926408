"""Blobs of ink, and the groups of them of one size that may be a target's marks."""

from dataclasses import dataclass, fields

import numpy as np

from calibration.arrays import Floats, Ints, Mask
from stages.luminance import Luminance

MIN_RADIUS_PX = 1.8
# An ellipse fills the ellipse of its own second moments wholly; a ragged blob does not.
MIN_FULLNESS = 0.95
MAX_ELONGATION = 1.8
# Dots of one target differ in radius by no more than this factor from the typical one.
SIZE_FACTOR = 1.35
SIZES_TRIED = 3
MARKS_SAMPLED = 7
# A large mark shows its shape as well in this many samples of its radius.
SAMPLES_A_RADIUS = 8
# The pixel grid gives corners to a blob smaller than this.
MIN_SHAPED_RADIUS_PX = 4.0


@dataclass(frozen=True)
class Blobs:
    centres: Floats  # (n, 2), px of the frame
    radii: Floats  # of a disc of the same area
    round: Mask
    spreads: Floats  # (n, 2, 2), px²: their second moments in u and v
    labels: Ints  # of their pixels in `image`
    image: Ints

    def only(self, kept: Mask) -> "Blobs":
        centres, radii, is_round, spreads, labels = (getattr(self, each.name)[kept] for each in fields(self)[:-1])
        return Blobs(centres, radii, is_round, spreads, labels, self.image)


def find_blobs(luminance: Luminance, inked: Mask | None = None) -> Blobs:
    """Every blob that does not touch the border, with its holes filled. `inked` replaces the luminance's own ink."""
    from skimage.measure import label

    inked = luminance.ink > 0.5 if inked is None else inked
    # The ground is labelled too, which finds the holes.
    image, count = label(inked.view(np.uint8), background=2, connectivity=1, return_num=True)
    height, width = image.shape
    # regionprops takes a tenth of a millisecond a blob; sums over the rows' runs give the same moments at once.
    begins = np.ones(image.shape, dtype=bool)
    np.not_equal(inked[:, 1:], inked[:, :-1], out=begins[:, 1:])
    starts = np.flatnonzero(begins)
    owner, length = image.ravel()[starts], np.diff(starts, append=image.size).astype(float)
    v, u = np.divmod(starts, width)
    is_ink, first = np.zeros(count + 1, dtype=bool), np.zeros(count + 1, dtype=int)
    is_ink[owner], first[owner[::-1]] = inked.ravel()[starts], starts[::-1]
    cut = np.bincount(owner, (u == 0) | (v == 0) | (u + length == width) | (v == height - 1), count + 1) > 0
    # A hole belongs to the blob on its left.
    owner = np.where(is_ink | cut, np.arange(count + 1), image.ravel()[first - 1])[owner]
    middle = u + (length - 1) / 2
    sums = (1, middle, v, middle**2 + length**2 / 12, middle * v, v**2 + 1 / 12)
    labels = np.flatnonzero(is_ink & ~cut)
    area, *moments = (np.bincount(owner, length * each, count + 1)[labels] for each in sums)
    mean_u, mean_v, uu, uv, vv = np.array(moments) / area
    uu, uv, vv = uu - mean_u**2, uv - mean_u * mean_v, vv - mean_v**2
    geometric = np.sqrt(np.maximum(uu * vv - uv**2, 1e-12))
    elongation = ((uu + vv) / 2 + np.hypot((uu - vv) / 2, uv)) / geometric
    # A small disc is drawn in square pixels, and fills its ellipse less well.
    is_round = (area / (4 * np.pi * geometric) > MIN_FULLNESS - 0.5 / area) & (elongation < MAX_ELONGATION)
    spreads = np.array([[uu, uv], [uv, vv]]).transpose(2, 0, 1) * luminance.reduction**2
    centres = luminance.to_frame(np.column_stack([mean_u, mean_v]))
    return Blobs(centres, np.sqrt(area / np.pi) * luminance.reduction, is_round, spreads, labels, image)


def of_size(blobs: Blobs, radius: float) -> Mask:
    return np.abs(np.log(blobs.radii / radius)) < np.log(SIZE_FACTOR)


def common_radii(radii: Floats) -> list[float]:
    """The radii that most blobs share. Rim length counts, so that dust does not outvote the dots."""
    radii = np.sort(radii)
    found: list[float] = []
    while len(radii) and len(found) < SIZES_TRIED:
        first, last = np.searchsorted(radii, [radii / 1.15, radii * 1.15])
        best = int(np.argmax((last - first - 1) * radii))
        found.append(float(np.median(radii[first[best] : last[best]])))
        radii = radii[np.abs(np.log(radii / found[-1])) >= np.log(SIZE_FACTOR)]
    return found


def corners(blobs: Blobs, luminance: Luminance) -> complex:
    """The typical blob's fourfold moment, once it is made as wide as high: 0 for a disc, and 0.43 in size for a
    square. A quarter of its angle is a direction of the corners, or of a cross's arms."""
    from skimage.measure import moments_coords_central

    radius = float(np.median(blobs.radii)) / luminance.reduction
    if radius < MIN_SHAPED_RADIUS_PX:
        return 0j
    variances, axes = np.linalg.eigh(np.median(blobs.spreads, axis=0))
    evening, reach, found = axes / np.sqrt(variances) @ axes.T, int(4 * radius), []
    step = max(1, int(radius / SAMPLES_A_RADIUS))
    for each in np.linspace(0, len(blobs.radii) - 1, MARKS_SAMPLED).astype(int):
        u, v = np.rint(luminance.from_frame(blobs.centres[each])).astype(int)
        patch = blobs.image[max(v - reach, 0) : v + reach : step, max(u - reach, 0) : u + reach : step]
        m = moments_coords_central(np.argwhere(patch == blobs.labels[each])[:, ::-1] @ evening, order=4)
        found.append((m[4, 0] - 6 * m[2, 2] + m[0, 4] + 4j * (m[3, 1] - m[1, 3])) / (m[4, 0] + 2 * m[2, 2] + m[0, 4]))
    return complex(np.median(np.real(found)), np.median(np.imag(found)))
