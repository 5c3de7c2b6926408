"""A strip's levels, projected onto its line's profile: all that a frame needs once the profiles are learnt."""

from dataclasses import dataclass

import numpy as np

from calibration.arrays import Floats
from stages import criterion
from stages.graduations.profiles import Profiles, derivative, knots_of
from stages.graduations.windows import Windows

# A strip is its ground, the ground's slope, and the profile with a depth, a shift and a widening.
GROUND, SLOPE, DEPTH, SHIFT, WIDENING = range(5)
# Further readings: the shift by the criterion and by the trial criterion, and the growth of the blur's square.
CENTRE, TRIAL, SOFTENING = range(5, 8)


@dataclass(frozen=True)
class Reading:
    """One entry a strip; lengths in px."""

    ground: Floats
    depth: Floats  # the line's level less the ground's
    shift: Floats  # of the profile
    trial: Floats  # how much further the trial criterion puts it
    widening: Floats
    softening: Floats  # px²
    noise: Floats  # of `shift`
    trial_noise: Floats
    misfit: Floats  # the mean squared residual


@dataclass(frozen=True)
class Projection:
    """Linear in the levels, and so true while the strips stay near `shifts`."""

    profiles: Profiles
    smoothing: Floats  # (lines,), px
    centres: Floats  # (lines,): of the profiles, by the criterion
    trial_centres: Floats
    light_pull: Floats  # (2, lines): how far light that grows by all of itself in a px would move these two
    aliasing: Floats  # (lines,): standard uncertainty of a centre, from detail that the pixels may hide
    shifts: Floats  # (lines * strips,)
    terms: Floats  # (lines * strips, 5, n)
    gains: Floats  # (lines * strips, 8, n)
    noise_gains: Floats  # (lines * strips, 2, n)
    root: Floats  # (lines * strips, n): of the samples' numbers of pixels, by which all of these are weighted
    samples: Floats  # (lines * strips,)

    def read(self, levels: Floats) -> Reading:
        """`levels` (lines * strips, n) are the samples'."""
        levels = levels * self.root
        values = self.gains @ levels[..., None]
        squares = (levels - (values[:, :CENTRE].transpose(0, 2, 1) @ self.terms)[:, 0]) ** 2
        variances = (self.noise_gains @ squares[..., None])[..., 0].astype(float)
        values = values[..., 0].astype(float)
        depth = values[:, DEPTH]
        per_depth = depth / (depth * depth + 1e-60)
        noise, trial_noise = np.sqrt(variances).T * np.abs(per_depth)
        centre, trial, widening, softening = values[:, [CENTRE, TRIAL, WIDENING, SOFTENING]].T * per_depth
        misfit = squares.sum(1) / np.maximum(self.samples - CENTRE, 1)
        return Reading(
            values[:, GROUND],
            depth,
            self.shifts + centre,
            trial - centre,
            widening,
            softening,
            noise,
            trial_noise,
            misfit,
        )

    def fitted(self, levels: Floats) -> Floats:
        values = self.gains[:, :CENTRE] @ (levels * self.root)[..., None]
        return (values.transpose(0, 2, 1) @ self.terms)[:, 0] / np.maximum(self.root, 1)


def project(windows: Windows, profiles: Profiles, shifts: Floats) -> Projection:
    smoothing = criterion.smoothing_px(windows.blur_px, windows.gaps)
    wider = np.minimum(
        criterion.TRIAL_FACTOR * smoothing, criterion.room_px(windows.blur_px, windows.gaps) / criterion.REACH
    )
    # Where the neighbours leave no room for more smoothing, the trial is of less.
    trial = np.where(wider > 0.85 * criterion.TRIAL_FACTOR * smoothing, wider, smoothing / criterion.TRIAL_FACTOR)
    (centres, weights), (trial_centres, trial_weights) = (
        profiles.anchored(each, windows) for each in (smoothing, trial)
    )
    slope, from_centre = profiles.slope, profiles.places - centres[:, None]
    both = np.array([weights, trial_weights])
    steepness = np.maximum(np.sum(both * slope, axis=2), 1e-9)
    pull = -np.sum(both * from_centre * profiles.ink, axis=2) / steepness
    aliasing = np.zeros(len(centres))
    if profiles.hidden is not None:
        aliasing = np.linalg.norm((weights[:, None] @ profiles.hidden)[:, 0], axis=1) / steepness[0]

    curvature = derivative(slope, profiles.step)
    tables = [np.ones_like(slope), profiles.places / windows.reach[:, None], profiles.ink, -slope]
    tables += [-slope * np.sign(from_centre) / 2, weights, trial_weights, curvature / 2]
    index, past = knots_of(profiles.places, windows.offsets - shifts.astype(np.float32)[:, None])
    flat = np.array(tables, np.float32).reshape(len(tables), -1)
    rows = flat.take(index + (past > 0.5), axis=1).transpose(1, 0, 2)
    ink = flat[DEPTH].take(index)
    rows[:, DEPTH] = ink + past * (flat[DEPTH, 1:].take(index) - ink)
    root = np.sqrt(windows.counts)
    rows *= root[:, None]

    gains = _mixture((rows @ rows.transpose(0, 2, 1)).astype(float)).astype(np.float32) @ rows
    terms = np.ascontiguousarray(rows[:, :CENTRE])
    # Each residual is smaller than its pixel's noise by what the fit took up (the sandwich estimate HC2).
    spare = np.maximum(1 - np.einsum("spn,spn->sn", gains[:, :CENTRE], terms), 0.1)
    noise_gains = np.stack([gains[:, CENTRE], gains[:, TRIAL] - gains[:, CENTRE]], axis=1) ** 2 / spare[:, None]
    samples = np.count_nonzero(root, axis=1)
    return Projection(
        profiles, smoothing, centres, trial_centres, pull, aliasing, shifts, terms, gains, noise_gains, root, samples
    )


def _mixture(products: Floats) -> Floats:
    """From the rows' products with one another (strips, 8, 8), how much of each row each reading takes."""
    diagonal = np.arange(CENTRE)
    products[:, diagonal, diagonal] += 1e-6
    mixture = np.zeros_like(products)
    mixture[:, :CENTRE, :CENTRE] = np.linalg.inv(products[:, :CENTRE, :CENTRE])
    # The criterion is applied to what the fit leaves. The profile then accounts for the pixels that are missing
    # or unevenly spread, and for the aliasing that it has seen.
    for row in (CENTRE, TRIAL):
        mixture[:, row, :CENTRE] = -(products[:, [row], :CENTRE] @ mixture[:, :CENTRE, :CENTRE])[:, 0]
        mixture[:, row, row] = 1
        mixture[:, row] /= np.minimum(products[:, [row], SHIFT], -1e-6)
        mixture[:, row] += mixture[:, SHIFT]
    # A narrow line widens as it softens, so this reading is not given the widening to explain it by.
    explained = np.linalg.solve(products[:, :WIDENING, :WIDENING], products[:, :WIDENING, [SOFTENING]])[..., 0]
    mixture[:, SOFTENING, :WIDENING], mixture[:, SOFTENING, SOFTENING] = -explained, 1
    mixture[:, SOFTENING] /= np.maximum(np.sum(mixture[:, SOFTENING] * products[:, SOFTENING], axis=1), 1e-12)[:, None]
    return mixture
