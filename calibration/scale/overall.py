"""Figures of a whole scale, from the trials of its distances: the largest error, and the mean length error."""

import math
from dataclasses import dataclass

import numpy as np

from calibration.arrays import Floats
from calibration.coverage import shortest_interval


@dataclass(frozen=True)
class Estimated:
    estimate: float
    standard_uncertainty: float
    interval: tuple[float, float]


@dataclass(frozen=True)
class Errors:
    """Of every graduation, graduation 0 included, in mm. The graduations are the last axis."""

    nominal: Floats
    measured: Floats  # measured - nominal
    scatter: Floats  # (trials, graduations): each trial less the estimate
    interval_scatter: Floats  # the same, from the trials that give the intervals

    @classmethod
    def of_distances(
        cls, nominal: Floats, estimates: Floats, trials: Floats, interval_trials: Floats | None = None
    ) -> "Errors":
        """From distances (distances,) and their trials (trials, distances). Graduation 0 is put in front."""

        def scatter(drawn: Floats) -> Floats:
            found = np.zeros((len(drawn), len(nominal) + 1), dtype=np.float32)
            np.subtract(drawn, estimates, out=found[:, 1:], casting="same_kind")
            return found

        plain = scatter(trials)
        widened = plain if interval_trials is None else scatter(interval_trials)
        return cls(np.append(0, nominal), np.append(0, estimates - nominal), plain, widened)


def mean_length_error(errors: Errors, probability: float) -> Estimated:
    """The slope of the least-squares line through all errors: relative, and positive for a scale that is too long."""
    centred = errors.nominal - errors.nominal.mean()
    weights = centred / (centred @ centred)
    estimate = float(weights @ errors.measured)
    low, high = shortest_interval(errors.interval_scatter @ weights, probability)
    return Estimated(estimate, float((errors.scatter @ weights).std(ddof=1)), (estimate + low, estimate + high))


def largest_error(errors: Errors, probability: float) -> tuple[Estimated, tuple[int, int]]:
    """The largest error of a distance between any two graduations, without its sign; and the places of those two.

    Noise enlarges a maximum, once in the measured errors and again in each trial. So the trials of the maximum lie
    above the estimate while the truth lies below it, and their own interval would miss. Each end is bounded instead.
    The standard uncertainty is the trials' root mean square about the estimate, which counts their bias.
    """
    top, bottom = int(errors.measured.argmax()), int(errors.measured.argmin())
    estimate = float(errors.measured[top] - errors.measured[bottom])
    excess = np.ptp(errors.measured.astype(np.float32) + errors.scatter, axis=1) - estimate

    scatter, level = errors.interval_scatter, (1 + probability) / 2
    apart = _pair_uncertainties(scatter)
    low = estimate - _overshoot(errors.measured, scatter, apart, level)
    high = _highest_pair(errors.measured, scatter, apart, level)
    found = Estimated(estimate, float(np.sqrt(np.mean(excess.astype(float) ** 2))), (max(low, 0.0), high))
    return found, (top, bottom)


def _pair_uncertainties(scatter: Floats) -> Floats:
    """(graduations, graduations): the standard uncertainty of the distance between each two."""
    # Neighbours may agree to a ten-thousandth of their uncertainty, which single precision would lose in the squares.
    precise = scatter.astype(float)
    variances = precise.T @ precise * (-2 / len(scatter))
    own = -variances.diagonal() / 2
    variances += own
    variances += own[:, None]
    return np.sqrt(np.maximum(variances, 0, out=variances), out=variances)


def _overshoot(measured: Floats, scatter: Floats, apart: Floats, level: float) -> float:
    """By how much noise may have enlarged the maximum: most where all lines that might tie for an extreme do tie."""
    # About the most, in its standard uncertainties, that noise alone puts between any of so many pairs.
    doubt = math.sqrt(2 * math.log(len(measured) ** 2))
    overshoot = np.zeros(len(scatter))
    for sign in (1, -1):
        extreme = int(np.argmax(sign * measured))
        behind = np.maximum(sign * (measured[extreme] - measured) - doubt * apart[extreme], 0)
        overshoot += (-sign * scatter - behind.astype(np.float32)).max(1)
    return float(np.quantile(overshoot, level))


def _highest_pair(measured: Floats, scatter: Floats, apart: Floats, level: float) -> float:
    """The highest upper limit of any pair. One of them is the pair that truly has the largest error."""

    def highest(factor: float) -> tuple[float, int, int]:
        limits = measured[:, None] - measured + factor * apart
        upper, lower = divmod(int(limits.argmax()), len(measured))
        return float(limits[upper, lower]), upper, lower

    # The coverage factor is that of the pair which would lead if it were 2.
    _, upper, lower = highest(2.0)
    reach = float(np.quantile(scatter[:, upper] - scatter[:, lower], level))
    return highest(reach / apart[upper, lower] if apart[upper, lower] else 0.0)[0]
