"""The scale's own errors are its fingerprint: the gaps between its lines tell which line is which."""

import math
from dataclasses import dataclass, replace

import numpy as np

from calibration.arrays import Floats, Ints

MIN_GAPS, GAPS_TO_TELL_A_SCALE = 3, 8
# Two runs differ when their gaps do by this many times the noise.
DIFFERENT = 3.0
# To agree better than this share of the noise is luck, and proves no more.
LUCKY_SHARE = 0.5
# A gap that is off by this many times the median, or four standard deviations, is beside a dirty line.
DIRTY_MEDIANS = 6.0
# Distortion that changed since the calibration may put a gap at the frame's side this far off. It is a polynomial of
# the place in the frame: of this degree where overlaps show it, and else a straight line.
CHANGED_MM, DISTORTION_DEGREE = 2e-4, 4
# Overlaps show the noise once they leave this many degrees of freedom beside the distortion.
DOF_FOR_NOISE = 1.9


@dataclass(frozen=True)
class Gaps:
    """By how much each gap between neighbouring lines exceeds the pitch; NaN where it was not seen."""

    errors_mm: Floats
    distortion_mm: Floats  # (gaps, inputs): the loading of what distortion may be left in them
    noise_mm: float
    checked: bool  # whether overlapping fields show that noise

    def __len__(self) -> int:
        return len(self.errors_mm)

    def part(self, which: slice) -> "Gaps":
        return replace(self, errors_mm=self.errors_mm[which], distortion_mm=self.distortion_mm[which])

    def undistorted(self) -> "Gaps":
        return replace(self, distortion_mm=self.distortion_mm[:, :0])


@dataclass(frozen=True)
class Spread:
    size_mm: float  # a standard deviation
    dof: float
    gaps: int


@dataclass(frozen=True)
class Mismatch:
    """Of two runs as they are numbered, with the other numbering that fits clearly better, if there is one."""

    given: Spread
    own_mm: float  # by how much unrelated lines would differ
    noise_mm: float
    flipped: bool = False
    ahead: int = 0  # by how many lines the second begins after the first
    chance: float = math.inf  # at most, that some numbering of unrelated lines fits so much better


def gaps_from(gap: Ints, errors_mm: Floats, places_mm: Floats, least_noise_mm: float, camera_mm: float) -> Gaps:
    """From each sighting of a gap: its number, its error and its place in the frame.

    `camera_mm` is the standard uncertainty of a gap that comes from the camera.
    """
    counts = np.bincount(gap, minlength=1)

    def means(values: Floats) -> Floats:
        return np.bincount(gap, values, minlength=1) / np.where(counts, counts, np.nan)

    shares = places_mm / np.abs(places_mm).max(initial=1e-9)
    shapes = math.hypot(CHANGED_MM, camera_mm) * np.polynomial.legendre.legvander(shares, DISTORTION_DEGREE)[:, 1:]
    errors, loading = means(errors_mm), np.column_stack([means(each) for each in shapes.T])
    misses, apart = errors_mm - errors[gap], shapes - loading[gap]
    rest, taken = _beyond(misses, apart, least_noise_mm)
    if (dof := len(gap) - np.count_nonzero(counts) - taken) < DOF_FOR_NOISE:
        return Gaps(errors, loading[:, :1], max(least_noise_mm, camera_mm), checked=False)
    noise = max(least_noise_mm, math.sqrt(rest @ rest / dof))
    root = np.linalg.inv(np.linalg.cholesky(np.eye(DISTORTION_DEGREE) + apart.T @ apart / noise**2)).T
    distortion = root @ root.T @ apart.T @ misses / noise**2
    return Gaps(errors - loading @ distortion, loading @ root, noise, checked=True)


def mismatch(first: Gaps, other: Gaps, *, distorted: bool) -> Mismatch | None:
    """None where the runs agree as they are numbered, or share too little to tell.

    Only if `distorted` may they differ by distortion. It never counts as part of the fingerprint.
    """
    if min(np.isfinite(each.errors_mm).sum() for each in (first, other)) < MIN_GAPS:
        return None
    noise = math.hypot(first.noise_mm, other.noise_mm)
    own = math.hypot(*(_spread(each.errors_mm, each.distortion_mm, noise).size_mm for each in (first, other)))
    if not distorted:
        first, other = first.undistorted(), other.undistorted()
    given = _apart(first, other, 0, noise)
    if given is None or given.size_mm < DIFFERENT * noise:
        return None
    least = max(MIN_GAPS, min(len(first), len(other)) // 4)
    candidates = {
        (flipped, ahead): spread
        for flipped, laid in ((False, other), (True, other.part(slice(None, None, -1))))
        for ahead in range(least - len(other), len(first) - least + 1)
        if (spread := _apart(first, laid, ahead, noise)) and spread.gaps >= least
    }
    chances = {
        key: _log_chance(spread, own, noise) - _log_chance(given, own, noise)
        for key, spread in candidates.items()
        if DIFFERENT * spread.size_mm < given.size_mm
    }
    if not chances:
        return Mismatch(given, own, noise)
    best = min(chances, key=chances.__getitem__)
    return Mismatch(given, own, noise, *best, len(candidates) * math.exp(chances[best]))


def _log_chance(spread: Spread, own_mm: float, noise_mm: float) -> float:
    """At most, that gaps of unrelated lines differ so little (Chernoff's bound)."""
    size = max(spread.size_mm, LUCKY_SHARE * noise_mm)
    squared = (size / max(own_mm, size)) ** 2
    return spread.dof / 2 * (math.log(squared) + 1 - squared)


def _apart(first: Gaps, other: Gaps, ahead: int, noise_mm: float) -> Spread | None:
    first, other = first.part(slice(max(ahead, 0), None)), other.part(slice(max(-ahead, 0), None))
    first, other = first.part(slice(len(other))), other.part(slice(len(first)))
    differences = first.errors_mm - other.errors_mm
    if np.isfinite(differences).sum() < MIN_GAPS:
        return None
    spread = _spread(differences, np.hstack([first.distortion_mm, other.distortion_mm]), noise_mm)
    return spread if spread.dof >= 1 else None


def _spread(values: Floats, distortion_mm: Floats, noise_mm: float) -> Spread:
    """Beyond their mean and the distortion. Where there are enough, a dirty line does not count."""
    kept = np.isfinite(values)
    gaps = int(kept.sum())

    def fitted() -> tuple[Floats, float]:
        return _beyond(values[kept] - values[kept].mean(), distortion_mm[kept] - distortion_mm[kept].mean(0), noise_mm)

    rest, taken = fitted()
    if gaps >= GAPS_TO_TELL_A_SCALE:
        off = np.abs(rest - np.median(rest))
        if (dirty := off > DIRTY_MEDIANS * np.median(off)).any():
            kept[kept] = ~dirty
            rest, taken = fitted()
    dof = len(rest) - 1 - taken
    return Spread(math.sqrt(rest @ rest / max(dof, 1)), dof, gaps)


def _beyond(values: Floats, loading: Floats, noise_mm: float) -> tuple[Floats, float]:
    """What errors of this loading leave of the values, and the degrees of freedom that they take."""
    products = loading.T @ loading
    inverse = np.linalg.inv(products + noise_mm**2 * np.eye(len(products)))
    return values - loading @ (inverse @ (values @ loading)), float(np.trace(inverse @ products))
