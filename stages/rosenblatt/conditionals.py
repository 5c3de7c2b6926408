"""What is known of one variable once others are known: the paper's Figures 6 to 8."""

import itertools
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import interpolate, signal, special

from calibration.arrays import Floats, Mask
from calibration.randomness import stream
from stages.rosenblatt.basis import DEPENDENT_BELOW
from stages.rosenblatt.model import RosenblattModel

QUARTILES = (0.25, 0.5, 0.75)
CURVE_POINTS = 161
CURVE_SCORE = 3.5  # the curve leaves out 0.02 % of the probability at either end
# A peak counts if the dip beside it is this share of its height, which the ripples of a fitted flat top are
# not, and if this much probability lies on its side of the dip.
PEAK_DIP = 0.25
PEAK_PROBABILITY = 0.03
DIP_ERRORS = 3  # by which the count of trials in a real dip is short of that in its peaks
# Known values are extrapolated if the density there is lower than at all but this share of the model's draws.
RARE_SHARE = 0.005
RARITY_DRAWS = 600
INTERVAL_CANDIDATES = 41


@dataclass(frozen=True)
class Conditional:
    variable: str
    given: dict[str, float]
    quartile: float | None  # at which the given values lie; None for a marginal, or values that a user chose
    estimate: float
    standard_uncertainty: float
    interval: tuple[float, float]  # the shortest
    peaks: tuple[float, ...]
    extrapolated: bool
    tied: bool = False  # a given value lies at or beside one that many trials share, and the density decided


def _shortest_interval(single: RosenblattModel, probability: float) -> tuple[float, float]:
    # Crowded towards both ends, where the interval of a one-sided density lies.
    below = (1 - probability) * special.expit(np.linspace(-7, 7, INTERVAL_CANDIDATES))
    low, high = single.inverse_uniform(np.concatenate([below, below + probability])).reshape(2, -1)
    steps = np.arange(INTERVAL_CANDIDATES)
    finer = np.linspace(0, steps[-1], 100 * INTERVAL_CANDIDATES)
    best = finer[np.argmin(interpolate.Akima1DInterpolator(steps, (high - low) / (high - low).min())(finer))]
    start = np.interp(best, steps, below)
    ends = single.inverse_uniform([start, start + probability])[:, 0]
    return float(ends[0]), float(ends[1])


def _curve(single: RosenblattModel) -> tuple[Floats, Floats]:
    # Even in value, to draw the gaps, and even in probability, to miss no narrow peak.
    quantiles = single.inverse(np.linspace(-CURVE_SCORE, CURVE_SCORE, CURVE_POINTS // 2))[:, 0]
    evenly = np.linspace(quantiles[0], quantiles[-1], CURVE_POINTS)
    values = np.sort(np.concatenate([quantiles[1:-1], evenly]))
    return values, np.exp(single.logpdf(values))


def density_curve(model: RosenblattModel, variable: str, given: Mapping[str, float]) -> tuple[Floats, Floats]:
    """Values of `variable` across its range, and its density there given the known values."""
    return _curve((model.given(given) if given else model).marginal([variable]))


def _peaks(single: RosenblattModel) -> tuple[float, ...]:
    values, density = _curve(single)
    tops, found = signal.find_peaks(np.pad(density, 1), prominence=0)
    tops = (tops - 1)[found["prominences"] >= PEAK_DIP * density[tops - 1]]
    dips = [left + np.argmin(density[left:right]) for left, right in itertools.pairwise(tops)]
    shares = np.diff([0, *single.forward_uniform(values[dips])[:, 0], 1])
    return tuple(map(float, values[tops[shares >= PEAK_PROBABILITY]]))


def _are_rare(known: RosenblattModel, points: ArrayLike) -> Mask:
    draws = known.sample(RARITY_DRAWS, stream(0, "rosenblatt", "rarity"))
    return known.logpdf(points) < np.quantile(known.logpdf(draws), RARE_SHARE)


def is_extrapolated(model: RosenblattModel, given: Mapping[str, float]) -> bool:
    """Whether hardly any trials lie near these values, so that the fitted tails decide the answer."""
    varying = [name for name in given if model.loading[model.column(name)].any()]
    return bool(varying and _are_rare(model.marginal(varying), [[given[name] for name in varying]])[0])


def peaks_are_in_trials(model: RosenblattModel, marginal: Conditional, values: Floats) -> bool:
    """Whether the trials (n,) thin out at every dip. Normal components fitted to a flat top can ripple."""
    for left, right in itertools.pairwise(marginal.peaks):
        between = np.linspace(left, right, CURVE_POINTS)[1:-1]
        dip = between[np.argmin(model.marginal([marginal.variable]).logpdf(between))]
        reach = min(dip - left, right - dip) / 2
        at_left, at_dip, at_right = ((np.abs(values - place) < reach).sum() for place in (left, dip, right))
        lower_peak = min(at_left, at_right)
        if lower_peak - at_dip <= DIP_ERRORS * np.sqrt(lower_peak + at_dip):
            return False
    return True


def _describe(
    single: RosenblattModel,
    given: Mapping[str, float],
    quartile: float | None,
    extrapolated: bool,
    probability: float,
) -> Conditional:
    return Conditional(
        variable=single.names[0],
        given=dict(given),
        quartile=quartile,
        estimate=float(single.mean[0]),
        standard_uncertainty=float(np.sqrt(single.covariance[0, 0])),
        interval=_shortest_interval(single, probability),
        peaks=_peaks(single),
        extrapolated=extrapolated,
    )


def at_values(model: RosenblattModel, given: Mapping[str, float], probability: float) -> list[Conditional]:
    """Each variable that still varies, given these values alone. With none given, the marginals."""
    rest = model.given(given) if given else model
    extrapolated = is_extrapolated(model, given)
    spread, left = np.linalg.norm(model.loading, axis=1), np.linalg.norm(rest.loading, axis=1)
    return [
        _describe(rest.marginal([column]), given, None, extrapolated, probability)
        for column in model.order
        if left[column] > DEPENDENT_BELOW * spread[column]
    ]


def at_quartiles(model: RosenblattModel, probability: float) -> list[Conditional]:
    """Each free variable after the first, given all before it at their first, second and third quartile.

    These are the quartiles of each given the earlier ones. Those of the marginals could not occur together
    where variables are strongly correlated.
    """
    points = model.inverse_uniform(np.repeat(np.array(QUARTILES)[:, None], len(model.names), axis=1))
    results = []
    for position, column in enumerate(model.free[1:], 1):
        earlier = model.free[:position].tolist()
        rare = _are_rare(model.marginal(earlier), points[:, earlier])
        for quartile, point, extrapolated in zip(QUARTILES, points, rare.tolist(), strict=True):
            given = {model.names[known]: float(point[known]) for known in earlier}
            single = model.given(given).marginal([int(column)])
            results.append(_describe(single, given, quartile, extrapolated, probability))
    return results
