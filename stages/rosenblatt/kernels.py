"""Kernel density estimates that keep the covariance of the trials.

A plain kernel estimate adds the kernel's variance to that of the trials. Here the trials are first drawn
towards their mean by just as much.
"""

import numpy as np

from calibration.arrays import Floats, Ints
from stages.rosenblatt.mixture import Mixture


def _kernels(points: Floats, groups: Ints, means: Floats, factors: Floats, shares: Floats) -> Mixture:
    """A kernel on each point, whose covariance is `shares` (one a group) of its group's."""
    centres = means[groups] + np.sqrt(1 - shares)[groups, None] * (points - means[groups])
    log_weights = np.full(len(points), -np.log(len(points)))
    return Mixture(log_weights, centres, factors * np.sqrt(shares)[:, None, None], groups)


def scott_kernels(points: Floats) -> Mixture:
    """The paper's estimate, for standardised points (n, r): one kernel shape, sized by Scott's rule."""
    count, dimension = points.shape
    added = count ** (-2 / (dimension + 4))
    share = np.array([added / (1 + added)])
    return _kernels(points, np.zeros(count, int), np.zeros((1, dimension)), np.eye(dimension)[None], share)


def local_kernels(points: Floats, pilot: Mixture, groups: Ints) -> Mixture:
    """Kernels shaped like the component of `pilot` that each point belongs to.

    One shape for all blurs separate peaks and curved ridges. Within a component the points are nearly normal,
    and keeping its covariance cancels the bias of order h², so the width falls as n^(-1/(r + 8)), the rate
    of a fourth-order kernel, rather than at Scott's.
    """
    counts = np.maximum(np.bincount(groups, minlength=pilot.size), 1)
    return _kernels(points, groups, pilot.means, pilot.factors, counts ** (-2 / (pilot.dimension + 8)))
