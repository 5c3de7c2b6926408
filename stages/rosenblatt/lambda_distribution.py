"""Four numbers for one marginal: the generalised lambda distribution of Freimer et al. (FKML, 1988).

Q(p) = λ1 + ((p^λ3 - 1) / λ3 - ((1 - p)^λ4 - 1) / λ4) / λ2, which is a distribution for any λ2 > 0.
"""

import itertools
from dataclasses import dataclass

import numpy as np
from scipy import optimize, special, stats

from calibration.arrays import Floats

# Evenly spaced in normal score, so that the tails, where coverage intervals end, count as much as the middle.
FITTED_PROBABILITIES = special.ndtr(np.linspace(-2.8, 2.8, 113))
# The misfit has several minima. Below -0.5 the variance is infinite, which the trials of a result rule out.
STARTING_SHAPES = (-0.3, 0.0, 0.15, 0.5, 1.0, 2.0, 5.0)
SHAPE_BOUNDS = (-0.49, 25.0)
REFINED_STARTS = 3
# A fit is good if it misplaces no more probability than this, or than sampling would one time in twenty.
GOOD_DISTANCE = 0.02
SAMPLING_DISTANCE = 1.36  # divided by √n


@dataclass(frozen=True)
class LambdaFit:
    lambdas: tuple[float, float, float, float]
    distance: float  # Kolmogorov-Smirnov: the largest gap between its distribution function and the trials'
    normal_distance: float  # the same for the normal
    end_error: float  # the larger error at the ends of the symmetric interval, in standard uncertainties
    good: bool


def lambda_quantile(probability: Floats, lambdas: tuple[float, float, float, float]) -> Floats:
    location, inverse_scale, left, right = lambdas
    return location + (special.boxcox(probability, left) - special.boxcox(1 - probability, right)) / inverse_scale


def lambda_density(lambdas: tuple[float, float, float, float]) -> tuple[Floats, Floats]:
    """Values across the distribution, and its density 1 / Q'(p) there."""
    _, inverse_scale, left, right = lambdas
    p = special.ndtr(np.linspace(-3.5, 3.5, 201))
    return lambda_quantile(p, lambdas), inverse_scale / (p ** (left - 1) + (1 - p) ** (right - 1))


def _line(shapes: Floats, quantiles: Floats) -> tuple[float, float, Floats]:
    """The best location and scale for these two shapes, and the residuals."""
    curve = lambda_quantile(FITTED_PROBABILITIES, (0.0, 1.0, shapes[0], shapes[1]))
    centred = curve - curve.mean()
    scale = max(centred @ quantiles / (centred @ centred), np.finfo(float).eps)
    location = quantiles.mean() - scale * curve.mean()
    return location, scale, quantiles - location - scale * curve


def _largest_gap(probabilities: Floats) -> float:
    """Kolmogorov's distance, from a distribution function at the sorted trials."""
    steps = np.arange(len(probabilities) + 1) / len(probabilities)
    return float(max((steps[1:] - probabilities).max(), (probabilities - steps[:-1]).max()))


def is_good_fit(distance: float, count: float) -> bool:
    """Whether a distribution function this far from that of `count` trials describes them."""
    return bool(distance <= max(GOOD_DISTANCE, SAMPLING_DISTANCE / np.sqrt(count)))


def fit_lambda(values: Floats, probability: float, effective: float | None = None) -> LambdaFit:
    """Least squares on the quantiles of `values` (n,), which must vary, and are worth `effective` trials."""
    mean, deviation = values.mean(), values.std(ddof=1)
    scores = np.sort((values - mean) / deviation)
    quantiles = np.quantile(scores, FITTED_PROBABILITIES)

    def residuals(shapes: Floats) -> Floats:
        return _line(shapes, quantiles)[2]

    pairs = np.array(list(itertools.product(STARTING_SHAPES, repeat=2)))
    starts = sorted(pairs, key=lambda shapes: (residuals(shapes) ** 2).sum())[:REFINED_STARTS]
    fits = [optimize.least_squares(residuals, start, bounds=SHAPE_BOUNDS) for start in starts]
    left, right = shapes = min(fits, key=lambda fit: fit.cost).x
    location, scale, _ = _line(shapes, quantiles)
    standard = (location, 1 / scale, left, right)
    # The quantile function has no inverse in closed form; these nodes give it to better than 1e-5.
    nodes = special.ndtr(np.linspace(-6, 6, 4001))
    distance = _largest_gap(np.interp(scores, lambda_quantile(nodes, standard), nodes))
    ends = np.array([1 - probability, 1 + probability]) / 2
    return LambdaFit(
        lambdas=(
            float(mean + deviation * location),
            float(1 / (scale * deviation)),
            float(left),
            float(right),
        ),
        distance=distance,
        normal_distance=_largest_gap(stats.norm.cdf(scores)),
        end_error=float(np.abs(lambda_quantile(ends, standard) - np.quantile(scores, ends)).max()),
        good=is_good_fit(distance, effective or len(values)),
    )
