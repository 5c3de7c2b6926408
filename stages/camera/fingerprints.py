"""Whether two views show the same dots, judged by the pattern of those dots' own errors."""

from itertools import combinations

import numpy as np

from calibration.adjustment import Adjustment, dense
from calibration.arrays import Floats, Ints, Mask
from calibration.camera_model import turned

# The dots' own errors identify them once they are this many times the noise.
PATTERN_IN_NOISE = 5.0
# Two images of one dot may differ by this share of the errors' size, beyond their noise.
SLACK = 0.25
# Two views contradict each other at these odds against their dots being the same.
CONTRADICTION_ODDS = 1000.0
MIN_SHARED_DOTS, MAX_COMPARED_DOTS = 2, 24
# One in this many shared dots may be spoilt by dust in one of the views.
DOTS_PER_SPOILT = 6
MEDIAN_DISTANCE_IN_DEVIATIONS = np.sqrt(2 * np.log(2))


class Fingerprints:
    """The dots' errors in a `fit` made without positions, each dot turned by its one of `angles`."""

    def __init__(self, fit: Adjustment, angles: Floats) -> None:
        self.fit, self.angles = fit, angles
        size = float(np.median(np.linalg.norm(fit.residuals, axis=1)))
        self.noise = float(np.median(fit.dots.noise))
        self.legible = size > PATTERN_IN_NOISE * self.noise and fit.dof > 0
        # The fit has taken up part of the errors.
        self.deviation = size / MEDIAN_DISTANCE_IN_DEVIATIONS * np.sqrt(fit.residuals.size / max(fit.dof, 1))

    def contradicted(self, indices: Ints) -> Mask:
        """The views that disagree with a group at least as large, if the dots have these grid `indices`."""
        view = self.fit.dots.view
        group = np.arange(view.max() + 1)
        if not self.legible:
            return np.zeros(len(group), dtype=bool)
        keys = indices @ np.array([1, 1j])
        rows = [np.flatnonzero(view == each) for each in group]
        boxes = [(indices[own].min(0), indices[own].max(0)) for own in rows]
        conflicts = []
        for one, other in combinations(range(len(rows)), 2):
            apart = np.any(boxes[one][0] > boxes[other][1]) or np.any(boxes[other][0] > boxes[one][1])
            if apart or group[one] == group[other]:
                continue
            _, here, there = np.intersect1d(keys[rows[one]], keys[rows[other]], return_indices=True)
            if len(here) < MIN_SHARED_DOTS:
                continue
            some = slice(None, None, -(-len(here) // MAX_COMPARED_DOTS))
            odds = self._log_odds(rows[one][here[some]], rows[other][there[some]])
            if odds > np.log(CONTRADICTION_ODDS) / 2:
                group[group == group[other]] = group[one]
            elif odds < -np.log(CONTRADICTION_ODDS):
                conflicts += [(one, other), (other, one)]
        sizes = np.bincount(group)[group]
        outvoted = [group[a] for a, b in conflicts if group[a] != group[b] and sizes[a] <= sizes[b]]
        return np.isin(group, outvoted)

    def _log_odds(self, here: Ints, there: Ints) -> float:
        """That these images are of the same dots, against that they are of different ones."""
        (errors, slopes), (other_errors, other_slopes) = self._seen(here), self._seen(there)
        differences, slopes = (errors - other_errors) / self.deviation, slopes - other_slopes
        # Each view's pose, and with few views the camera too, has followed the dots' errors in its own way.
        used = np.flatnonzero(slopes.any(0))
        followed = slopes[:, used] @ self.fit.covariance[np.ix_(used, used)] @ slopes[:, used].T
        followed /= self.fit.spread.dot**2 + self.noise**2
        same = followed + (SLACK**2 + 2 * (self.noise / self.deviation) ** 2) * np.eye(len(followed))
        different = followed + 2 * np.eye(len(followed))
        misfit = np.linalg.norm(np.linalg.solve(same, differences).reshape(-1, 2), axis=1)
        kept = np.repeat(np.argsort(np.argsort(-misfit)) >= len(here) // DOTS_PER_SPOILT, 2)
        return _log_density(differences, same, kept) - _log_density(differences, different, kept)

    def _seen(self, images: Ints) -> tuple[Floats, Floats]:
        """The errors, x and y in turn, and their derivatives by the fit's unknowns."""
        angles, rows = self.angles[images], (2 * images[:, None] + np.arange(2)).ravel()
        slopes = dense(self.fit.jacobian[rows]).reshape(len(images), 2, -1)
        return turned(self.fit.residuals[images], angles).ravel(), turned(slopes, angles).reshape(len(rows), -1)


def _log_density(values: Floats, covariance: Floats, kept: Mask) -> float:
    values, covariance = values[kept], covariance[np.ix_(kept, kept)]
    return -0.5 * float(values @ np.linalg.solve(covariance, values) + np.linalg.slogdet(covariance)[1])
