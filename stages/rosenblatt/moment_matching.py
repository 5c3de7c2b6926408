"""Give a warped model the mean and covariance of the trials.

Stretching the variables themselves would move a fitted edge into the trials. The mixture is moved and
stretched beneath the warps instead, which leaves the edges in place.
"""

from dataclasses import replace

import numpy as np

from calibration.arrays import Floats
from stages.rosenblatt.model import RosenblattModel
from stages.rosenblatt.warped_moments import warped_moments

TOLERANCE = 1e-10  # in standard deviations, and in their products
MAX_ROUNDS = 12  # each as long as a numerical Jacobian


def with_moments_of(model: RosenblattModel, trials: Floats) -> RosenblattModel | None:
    """None if no such model is found. The warped columns must be last in its order, and the rest match already."""
    from scipy import optimize

    rank, count = model.loading.shape[1], len(model.warps)
    plain = rank - count
    columns = model.free[plain:].tolist()
    warps = {plain + at: model.warps[column] for at, column in enumerate(columns)}
    # The other variables enter as their uncorrelated coordinates, which stay well conditioned beside a tie.
    values = model.coordinates(trials)
    for row, warp in warps.items():
        values[:, row] = (trials[:, model.free[row]] - warp.centre) / warp.scale
    mean, covariance = values.mean(axis=0), np.atleast_2d(np.cov(values.T))
    spread = np.sqrt(np.diag(covariance))
    entries = np.tril(np.ones((rank, rank), bool))
    entries[:plain] = False
    start = np.vstack([np.eye(plain, rank), model.loading[columns]])

    def moved(change: Floats) -> tuple[Floats, Floats]:
        stretch = np.eye(rank)
        stretch[entries] += change[count:]
        offset = np.append(np.zeros(plain), model.offset[columns] + start[plain:, plain:] @ change[:count])
        return offset, start @ stretch

    def misses(change: Floats) -> Floats:
        reached_mean, reached = warped_moments(model.mixture, *moved(change), warps)
        of_covariance = (reached - covariance) / np.outer(spread, spread)
        return np.append(((reached_mean - mean) / spread)[plain:], of_covariance[entries])

    unknowns = count + int(entries.sum())
    with np.errstate(all="ignore"):  # a wild step only fails the check below
        options = {"xtol": 1e-13, "factor": 0.1, "maxfev": MAX_ROUNDS * (unknowns + 10)}
        found = optimize.root(misses, np.zeros(unknowns), options=options)
    if not np.abs(found.fun).max() < TOLERANCE:
        return None
    offset, loading = model.offset.copy(), model.loading.copy()
    offset[columns], loading[columns] = (part[plain:] for part in moved(found.x))
    matched = replace(model, offset=offset, loading=loading)
    return matched if matched.is_consistent() else None
