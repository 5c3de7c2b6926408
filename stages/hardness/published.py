"""The Monte Carlo regression as published by Rizza et al., Metrologia 60 (2023) 015005, equations 2 to 4."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from calibration.arrays import Floats
from calibration.findings import Finding
from stages.hardness.codes import HardnessCode as C
from stages.hardness.experiment import Experiment
from stages.hardness.points import Points

Distribution = Literal["normal", "t", "t-pooled"]

# The paper gives U95 without naming its coverage factor; 2 is the convention.
COVERAGE_FACTOR = 2.0
# Numbers drawn at a time: small enough for the processor's cache, large enough to hide Python's overhead.
BLOCK_VALUES = 100_000
# Quantiles come from the first trials only, which fix them to 1 % of the width and bound the memory.
QUANTILE_TRIALS = 200_000
FIRST_CHECKPOINT = 100


@dataclass(frozen=True)
class PointMeans:
    """What a trial redraws. Each array is (variables, points): the factors, then the response."""

    values: Floats
    scale: Floats  # the standard deviation of each mean; for Student's t, its scale
    dof: Floats  # infinite for a normal distribution
    pooled: bool  # the points of a variable share one estimate of repeatability, and so one χ² a trial


@dataclass(frozen=True)
class Published:
    """One entry a coefficient. The histories are (checkpoints, coefficients) and end at the full run."""

    mean: Floats
    low: Floats
    high: Floats
    checkpoints: tuple[int, ...]
    u_mc_history: Floats
    u_ols_history: Floats
    redrawn: bool  # False where there are neither repeats nor stated uncertainties to draw from
    finite_variance: bool  # False where a t distribution has two degrees of freedom or fewer

    @property
    def u_mc(self) -> Floats:
        """Equation 3: the standard deviation of the trials' coefficients."""
        return self.u_mc_history[-1]

    @property
    def u_ols(self) -> Floats:
        return self.u_ols_history[-1]

    @property
    def combined_history(self) -> Floats:
        """Equation 4."""
        return np.hypot(self.u_mc_history, self.u_ols_history)

    @property
    def combined(self) -> Floats:
        return self.combined_history[-1]

    @property
    def u95(self) -> Floats:
        return COVERAGE_FACTOR * self.combined

    @property
    def depends_on_trials(self) -> bool:
        """Whether more trials would change the figures rather than settle them."""
        return self.redrawn and (bool(self.u_ols.any()) or not self.finite_variance)

    @property
    def growth(self) -> float:
        """The largest ratio of a combined uncertainty to what it was at the first checkpoint."""
        first = self.combined_history[0]
        return float(np.divide(self.combined, first, out=np.ones(len(first)), where=first > 0).max())


def published_findings(runs: Sequence[Published]) -> list[Finding]:
    """How far the figures can be trusted: one finding at most, for all the groups of a table."""
    drawn = [run for run in runs if run.redrawn]
    if not drawn:
        return [Finding(C.NOTHING_TO_REDRAW)]
    unbounded = not all(run.finite_variance for run in drawn)
    growth = max(run.growth for run in drawn) if any(run.u_ols.any() for run in drawn) else None
    if not unbounded and growth is None:
        return []
    since = drawn[0].checkpoints[0]
    return [Finding(C.PUBLISHED_DEPENDS_ON_TRIALS, unbounded=unbounded, growth=growth, since_trials=since)]


def point_means(
    experiment: Experiment, points: Points, response: Floats, repeat_dof: int, distribution: Distribution
) -> PointMeans:
    """The distribution of each point's mean, from its repeats or its stated uncertainty, whichever is wider.

    `response` has its sector effects removed, which left the repeats `repeat_dof` degrees of freedom.
    """
    columns = np.column_stack([experiment.factors, response])
    squares = points.sums(points.deviations(columns) ** 2).T
    pooled_dof = np.full((len(squares), 1), float(points.repeat_dof))
    pooled_dof[-1] = repeat_dof
    pooled = squares.sum(axis=1, keepdims=True) / pooled_dof.clip(1) * (pooled_dof > 0)

    # A point without repeats has no scatter of its own, and borrows that of the others.
    has_own = (points.counts > 1) & (distribution != "t-pooled") & (pooled_dof > 0)
    own_dof = (points.counts - 1) * pooled_dof / max(points.repeat_dof, 1)
    variance = np.divide(squares, own_dof, out=pooled * np.ones_like(squares), where=has_own) / points.counts
    dof = np.where(has_own, points.counts - 1, pooled_dof)

    stated = np.zeros_like(columns)
    if experiment.factor_uncertainty is not None:
        stated[:, :-1] = experiment.factor_uncertainty
    if experiment.response_uncertainty is not None:
        stated[:, -1] = experiment.response_uncertainty
    stated_variance = points.sums(stated**2).T / points.counts**2
    dof[(stated_variance >= variance) | (distribution == "normal")] = np.inf
    scale = np.sqrt(np.maximum(variance, stated_variance))
    return PointMeans(points.means(columns).T, scale, dof, distribution == "t-pooled")


def run_published(
    means: PointMeans,
    trials: int,
    rng: np.random.Generator,
    *,
    intercept: bool = True,
    probability: float = 0.95,
    advance: Callable[[int], None] | None = None,
) -> Published:
    """Redraw every point and fit the plane, `trials` times. The memory does not grow with `trials`."""
    centre, errors = (column[0] for column in fit_planes(means.values[:, :, None].copy(), intercept))
    if not means.scale.any():
        if advance:
            advance(trials)
        return Published(centre, centre, centre, (trials,), 0 * errors[None], errors[None], False, True)

    total, squares, largest = np.zeros((3, len(centre)))
    kept, history, done = [], [], 0
    checkpoints = _checkpoints(trials)
    for size in _block_sizes(checkpoints, max(BLOCK_VALUES // means.values.size, 1)):
        coefficients, errors = fit_planes(draw_points(means, size, rng), intercept)
        offsets = coefficients - centre
        total += offsets.sum(axis=0)
        squares += np.einsum("tc,tc->c", offsets, offsets)
        largest = np.maximum(largest, errors.max(axis=0))
        if done < QUANTILE_TRIALS:
            kept.append(coefficients)
        done += size
        if done in checkpoints:
            history.append((np.sqrt((squares - total**2 / done).clip(0) / (done - 1)), largest))
        if advance:
            advance(size)
    low, high = np.quantile(np.vstack(kept), [(1 - probability) / 2, (1 + probability) / 2], axis=0)
    u_mc, u_ols = np.array(history).transpose(1, 0, 2)
    return Published(centre + total / done, low, high, checkpoints, u_mc, u_ols, True, bool(means.dof.min() > 2))


def draw_points(means: PointMeans, size: int, rng: np.random.Generator) -> Floats:
    """(variables, points, trials). Trials run along the last axis here, which makes the fit contiguous."""
    draws = np.zeros((*means.values.shape, size))
    for variable, scale, dofs in zip(draws, means.scale, means.dof, strict=True):
        for dof in np.unique(dofs[scale > 0]):
            chosen = (dofs == dof) & (scale > 0)
            variable[chosen] = _student(dof, (int(chosen.sum()), size), means.pooled, rng)
    draws *= means.scale[:, :, None]
    draws += means.values[:, :, None]
    return draws


def fit_planes(draws: Floats, intercept: bool) -> tuple[Floats, Floats]:
    """Equation 2: coefficients and their OLS standard errors, each (trials, coefficients). Overwrites `draws`.

    Modified Gram-Schmidt on all trials at once: as accurate as QR, without a library call for each trial.
    """
    count, points, size = len(draws) - 1, *draws.shape[1:]
    first = int(intercept)
    # Column j of `basis` says how orthogonal column j is made from the intercept and the factors.
    basis = np.zeros((first + count, count + 1, size))
    basis[np.arange(count) + first, np.arange(count)] = 1
    variance = np.zeros((first + count, size))
    if intercept:
        centre = draws.mean(axis=1)
        draws -= centre[:, None]
        basis[0], variance[0] = -centre, 1 / points
    for column in range(count):
        square = np.einsum("pt,pt->t", draws[column], draws[column])
        variance += basis[:, column] ** 2 / square
        for later in range(column + 1, count + 1):
            overlap = np.einsum("pt,pt->t", draws[column], draws[later]) / square
            draws[later] -= overlap * draws[column]
            basis[:, later] -= overlap * basis[:, column]
    dof = points - first - count
    residual_square = np.einsum("pt,pt->t", draws[-1], draws[-1]) / dof if dof else np.zeros(size)
    return -basis[:, -1].T, np.sqrt(variance * residual_square).T


def _student(dof: float, shape: tuple[int, int], shared: bool, rng: np.random.Generator) -> Floats:
    if dof == 2 and not shared:
        # Three repeats, the usual case, have a quantile function in closed form. The offset of half a
        # step keeps the argument inside the open interval.
        centred = rng.random(shape) - (0.5 - 2.0**-54)
        return centred / np.sqrt((0.125 - 0.5 * centred * centred).clip(2.0**-56))
    normal = rng.standard_normal(shape)
    if np.isinf(dof):
        return normal
    if dof == 1 and not shared:
        return normal / rng.standard_normal(shape)
    return normal * np.sqrt(dof / rng.chisquare(dof, shape[1] if shared else shape))


def _checkpoints(trials: int) -> tuple[int, ...]:
    decades = (FIRST_CHECKPOINT * 10**power for power in range(len(str(trials))))
    return (*(count for count in decades if count < trials), trials)


def _block_sizes(checkpoints: tuple[int, ...], largest: int) -> Iterator[int]:
    for start, stop in zip((0, *checkpoints), checkpoints, strict=False):
        for done in range(start, stop, largest):
            yield min(largest, stop - done)
