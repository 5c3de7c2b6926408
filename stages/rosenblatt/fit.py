"""From trials to a Rosenblatt model."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike
from threadpoolctl import threadpool_limits

from calibration.arrays import Floats
from calibration.findings import Refusal
from calibration.randomness import stream
from stages.rosenblatt.basis import triangular_basis
from stages.rosenblatt.codes import RosenblattCode as C
from stages.rosenblatt.kernels import local_kernels, scott_kernels
from stages.rosenblatt.mixture import Mixture
from stages.rosenblatt.model import RosenblattModel, Variable, finite_rows
from stages.rosenblatt.moment_matching import with_moments_of
from stages.rosenblatt.selection import SEARCH_TRIALS, select_mixture
from stages.rosenblatt.warp_choice import candidate_warps, is_tied, may_gain, price

DENSITIES = ("mixture", "kde", "kde-scott")
# No practical number of trials shows the shape of a density in more dimensions.
MAX_FREE_VARIABLES = 20
# With fewer, in all or for each varying column, even the covariance is a guess.
MIN_TRIALS = 20
MIN_TRIALS_PER_VARIABLE = 3
# More kernels than this only cost time. The mean and the covariance are still those of all the trials.
MAX_KERNELS = 20_000
# A column whose range is this share of its size, or less, varies only by rounding.
CONSTANT_BELOW = 4 * np.finfo(float).eps


def fewest_trials(width: int) -> int:
    return max(MIN_TRIALS, MIN_TRIALS_PER_VARIABLE * min(width, MAX_FREE_VARIABLES))


def checked_trials(samples: ArrayLike, names: Sequence[str] | None) -> tuple[Floats, tuple[str, ...]]:
    """The trials as an array (n, d), and a name for each column."""
    trials = finite_rows(samples, "trials")
    if trials.ndim == 1:
        trials = trials[:, None]
    count, width = trials.shape
    needed = fewest_trials(width)
    if count < needed:
        raise Refusal(C.TOO_FEW_FOR_DENSITY, trials=count, columns=width, needed=needed)
    labels = tuple(f"x{index + 1}" for index in range(width)) if names is None else tuple(names)
    if len(labels) != width or len(set(labels)) != width:
        raise Refusal(C.NAMES_DO_NOT_FIT, columns=width, variables=labels)
    return trials, labels


def standardise(trials: Floats, shares: Floats | None = None, count: float = 0) -> tuple[Floats, Floats, Floats]:
    """Mean (d,), loading (d, r) and uncorrelated unit points (n, r): trials = mean + points @ loading.T.

    Weighted trials have `shares` (n,) that sum to 1, and their covariance is that of `count` rows.
    """
    offsets = np.ascontiguousarray((trials - trials[0]).T)
    offsets[np.ptp(offsets, axis=1) <= CONSTANT_BELOW * np.abs(trials[0])] = 0
    shift = offsets.mean(axis=1) if shares is None else offsets @ shares
    offsets -= shift[:, None]
    loading, basis = triangular_basis(offsets if shares is None else offsets * np.sqrt(shares), MAX_FREE_VARIABLES)
    if not len(basis):
        raise Refusal(C.ALL_CONSTANT)
    if len(basis) > MAX_FREE_VARIABLES:
        raise Refusal(C.TOO_MANY_VARIABLES, columns=int(offsets.any(axis=1).sum()), limit=MAX_FREE_VARIABLES)
    root = np.sqrt(len(trials) - 1 if shares is None else 1 - 1 / count)
    return trials[0] + shift, loading / root, (basis if shares is None else basis / np.sqrt(shares)).T * root


def _kernels(points: Floats, density: str, rng: np.random.Generator) -> Mixture:
    if density == "kde-scott":
        return scott_kernels(points[:MAX_KERNELS])
    mixture, owners, _ = select_mixture(points, rng)
    # The same share of every component, so that separate peaks keep their weights.
    evenly = np.linspace(0, len(points) - 1, min(len(points), MAX_KERNELS)).round().astype(int)
    kept = np.argsort(owners, kind="stable")[evenly]
    return local_kernels(points[kept], mixture, owners[kept])


def _warped_if_better(
    plain: RosenblattModel, plain_charge: float, trials: Floats, rng: np.random.Generator
) -> RosenblattModel:
    """A mixture of warped variables, if BIC prefers it to `plain`. The trials are in random order."""
    if not may_gain(plain, plain_charge, trials):
        return plain
    warps = candidate_warps(trials, plain.loading, plain.free.tolist(), SEARCH_TRIALS)
    if not warps:
        return plain
    order = sorted(plain.order, key=lambda column: column in warps)
    mean, loading, points = standardise(replace(plain, warps=warps).warped(trials)[:, order])
    back = np.argsort(order)
    if loading.shape != plain.loading.shape or any(is_tied(loading[back], column) for column in warps):
        return plain  # the warps have straightened a curve into a tie
    mixture, _, charge = select_mixture(points, rng)
    fitted = RosenblattModel(plain.names, tuple(order), mean[back], loading[back], mixture.standardised(), warps)
    # It is judged as it will be used: matching the moments of a long tail can cost much of the gain.
    matched = with_moments_of(fitted, trials)
    if matched is None:
        return plain
    gain = (matched.logpdf(trials) - plain.logpdf(trials)).sum()
    warped = matched.reordered(plain.order)
    is_better = gain > charge + len(warps) * price(len(trials)) - plain_charge
    return warped if is_better and np.array_equal(warped.free, plain.free) else plain


def fit_rosenblatt(
    samples: ArrayLike,
    density: str = "mixture",
    *,
    seed: int = 1,
    names: Sequence[str] | None = None,
    order: Sequence[Variable] | None = None,
) -> RosenblattModel:
    """Fit a joint density to `samples` (n, d). The model has exactly their mean and covariance.

    `density` is "mixture" (normal components, their number and any warps of skewed variables chosen by BIC),
    "kde" (a kernel on each trial, shaped like its neighbourhood) or "kde-scott" (one kernel shape by Scott's
    rule). `order` names the variables to transform first; it does not change the density.
    """
    if density not in DENSITIES:
        raise Refusal(C.UNKNOWN_DENSITY, density=density, known=DENSITIES)
    trials, labels = checked_trials(samples, names)
    # Threads would change the order of the sums, and the search would magnify that last digit.
    with threadpool_limits(1):
        mean, loading, points = standardise(trials)
        rng, columns = stream(seed, "rosenblatt", "fit"), tuple(range(len(labels)))
        shuffled = rng.permutation(len(points))
        if density == "mixture":
            mixture, _, charge = select_mixture(points[shuffled], rng)
            plain = RosenblattModel(labels, columns, mean, loading, mixture.standardised())
            model = _warped_if_better(plain, charge, trials[shuffled], rng)
        else:
            kernels = _kernels(points[shuffled], density, rng)
            model = RosenblattModel(labels, columns, mean, loading, kernels.standardised())
    return model if order is None else model.reordered(order)
