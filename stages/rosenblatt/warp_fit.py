"""The warp that makes one variable most nearly normal, by maximum likelihood."""

import numpy as np

from calibration.arrays import Floats
from stages.rosenblatt.warp import Warp

PARAMETERS = 4
# Below the lowest a warp is a logarithm over any trials, and only its inverse overflows sooner. Above the
# highest it would lengthen the tails.
POWERS = (0.03, 1.0)
# A negative skew could hide an immense tail beyond the edge, too rare for the likelihood to see, which would
# then supply much of the variance.
SKEWS = (0.0, 3.0)
# In interquartile ranges. A vanishing scale could win any likelihood with a spike on one trial, and a distant
# centre only costs digits.
SCALES = (1e-6, 1e2)
FARTHEST_CENTRE = 1e2
# The centre moves in steps that grow from this size, since it must be placed finely only beside an edge.
FINEST_SHIFT = 1e-3
# Shift, scale, power and skew for trials whose long tail is the upper one: a root from beyond the edge, a
# bend within the trials, and two long tails. The shift is a share of the way from the edge to the median.
STARTS = ((-0.05, 0.01, 0.3, 0.0), (0.5, 0.3, 0.8, 0.7), (1.0, 1.0, 0.3, 0.0))
MAX_STEPS = 80
# Nothing in the likelihood stops a wall just beyond the last trial, where fresh points still fall. So each
# end gets a fraction of a trial, as far beyond the last one as that is from the trial of this rank.
GUARD_TRIALS = 0.3
GUARD_RANK = 10


def _warp_at(place: Floats) -> Warp:
    shift, log_scale, power, skew = map(float, place)
    return Warp(FINEST_SHIFT * float(np.sinh(shift)), float(np.exp(log_scale)), power, skew)


def _loss(place: Floats, values: Floats, weights: Floats) -> tuple[float, Floats]:
    """Minus the log likelihood per trial under the best normal, but for a constant, and its gradient."""
    warp = _warp_at(place)
    u = (values - warp.centre) / warp.scale
    angle, root = np.arcsinh(u), np.sqrt(1 + u * u)
    warped = np.sinh(warp.power * angle - warp.skew)
    slope, centred = np.sqrt(1 + warped * warped), warped - weights @ warped
    variance = weights @ (centred * centred)
    loss = 0.5 * np.log(variance) - weights @ np.log(slope / root) - np.log(warp.power / warp.scale)
    by_argument = centred * slope / variance - warped / slope
    by_u = (warp.power * by_argument + u / root) / root
    gradient = [
        -(weights @ by_u) * FINEST_SHIFT * np.cosh(place[0]) / warp.scale,
        1 - weights @ (by_u * u),
        weights @ (by_argument * angle) - 1 / warp.power,
        -(weights @ by_argument),
    ]
    return float(loss), np.array(gradient)


def marginal_warp(values: Floats) -> Warp:
    """For `values` (n,) whose quartiles differ."""
    from scipy import optimize

    lower, middle, upper = np.quantile(values, [0.25, 0.5, 0.75])
    # Mirrored if need be, so that the long tail is the upper one.
    unit, edge = (upper - lower, values.min()) if values.mean() > middle else (lower - upper, values.max())
    scaled = np.sort((values - edge) / unit)
    guards = 2 * scaled[[0, -1]] - scaled[[GUARD_RANK, -1 - GUARD_RANK]]
    weights = np.append(np.ones(len(scaled)), [GUARD_TRIALS] * 2)
    reach = np.arcsinh(FARTHEST_CENTRE / FINEST_SHIFT)
    bounds = [(-reach, reach), tuple(np.log(SCALES)), POWERS, SKEWS]
    climbs = [
        optimize.minimize(
            _loss,
            np.array([np.arcsinh(share * (middle - edge) / unit / FINEST_SHIFT), np.log(scale), power, skew]),
            args=(np.append(scaled, guards), weights / weights.sum()),
            jac=True,
            method="L-BFGS-B",
            bounds=bounds,
            options={"maxiter": MAX_STEPS},
        )
        for share, scale, power, skew in STARTS
    ]
    best = _warp_at(min(climbs, key=lambda climb: climb.fun).x)
    centre, scale, skew = edge + unit * best.centre, abs(unit) * best.scale, np.sign(unit) * best.skew
    return Warp(float(centre), float(scale), best.power, float(skew))
