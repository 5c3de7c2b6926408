"""Settle the adjustment's weights: never tighter than stated, and never tighter than the residuals show."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from calibration import special
from calibration.arrays import Floats, Mask
from calibration.scale.components import Component, Estimate, estimate_sizes
from calibration.scale.network import Network, Solution
from calibration.scale.rows import Row, Rows
from calibration.sources import chance_of_excess

# An outlier is this many of its own standard deviations off, and more than chance gives once in so many jobs.
OUTLIER_DEVIATIONS, JOBS_A_FALSE_OUTLIER = 4.0, 300
CONTRADICTION = 0.01
MAX_ROUNDS = 10
# Below this redundancy nothing checks a row.
CHECKED = 0.01


@dataclass(frozen=True)
class Weighing:
    stated: Floats  # each row's independent noise, as standard deviations in mm
    excess: Floats  # what all rows of a type were given beyond that
    outlying: Floats  # and what an outlier was given beyond both
    estimates: list[Estimate]
    solution: Solution

    @property
    def noise(self) -> Floats:
        return _noise(self.stated, self.excess, self.outlying)

    @property
    def wrongly_outlying(self) -> Mask:
        """The outliers that all other rows, with the errors found since, predict well enough."""
        redundancy = np.maximum(self.solution.redundancy, CHECKED)
        variance = self.stated**2 + self.excess**2 + self.noise**2 * (1 - redundancy) / redundancy
        return (self.outlying > 0) & (np.abs(self.solution.residuals) / redundancy < OUTLIER_DEVIATIONS * variance**0.5)


def weigh(
    rows: Rows,
    datum: int,
    stated: Floats,
    known: Floats,
    components: Sequence[Component],
    *,
    outlying: Floats | None = None,
) -> Weighing:
    """`known` (rows, inputs) is the loading of the shared errors whose size is stated.

    Without `outlying` it only looks for outliers. That comes first, since a smooth error could half hide one.
    """
    may_widen = outlying is not None
    excess, outlying = np.zeros(len(rows)), np.zeros(len(rows)) if outlying is None else outlying
    for _ in range(MAX_ROUNDS):
        noise = _noise(stated, excess, outlying)
        network = Network(rows.point, rows.field, noise, datum)
        estimates = estimate_sizes(network, rows.departures, known, components) if components else []
        loading = np.hstack([known, *(each.shown for each in estimates if each.size_mm)])
        weighing = Weighing(stated, excess, outlying, estimates, Solution(network, loading, rows.departures))
        excess, outlying = _revised(rows, weighing, may_widen)
        if np.allclose(_noise(stated, excess, outlying), noise, rtol=0.03, atol=0):
            break
    return weighing


def _noise(stated: Floats, excess: Floats, outlying: Floats) -> Floats:
    return np.sqrt(stated**2 + excess**2 + outlying**2)


def _revised(rows: Rows, weighing: Weighing, may_widen: bool) -> tuple[Floats, Floats]:
    solution, noise = weighing.solution, weighing.noise
    excess, outlying = weighing.excess.copy(), weighing.outlying.copy()
    checked = solution.redundancy > CHECKED
    scores = checked * np.abs(solution.residuals) / (noise * np.sqrt(np.maximum(solution.redundancy, CHECKED)))
    for own in (checked & (rows.type == each) for each in Row):
        # A far worse row of another type drags these along.
        if not own.any() or scores[own].max() < 0.1 * scores.max():
            continue
        wild = own & (scores > max(_outlier_limit(weighing, scores[own], own), 0.8 * scores[own].max()))
        if wild.any():
            outlying[wild] = np.hypot(outlying, noise * scores)[wild]
        elif may_widen:
            excess[rows.type == rows.type[own][0]] = _excess(weighing, own & (outlying == 0))
    return excess, outlying


def _outlier_limit(weighing: Weighing, scores: Floats, own: Mask) -> float:
    """By the rows' median score; or, as one wild row among few drags that along, by what is left without it."""
    solution = weighing.solution
    plain = max(OUTLIER_DEVIATIONS, np.sqrt(2 * np.log(JOBS_A_FALSE_OUTLIER * len(scores))))
    limit = plain * 1.48 * np.median(scores)
    if (dof := solution.redundancy[own].sum() - 1) > 1:
        rest = (
            np.sum((solution.residuals / weighing.noise) ** 2) + solution.inputs @ solution.inputs - scores.max() ** 2
        )
        student = special.stdtrit(dof, 1 - 0.5 / (JOBS_A_FALSE_OUTLIER * len(scores)))
        limit = min(limit, student * np.sqrt(max(rest, 0) / dof))
    return float(max(plain, limit))


def _excess(weighing: Weighing, own: Mask) -> float:
    """One step towards the extra noise that brings these rows' chi-square down to their redundancy."""
    solution, noise = weighing.solution, weighing.noise[own]
    if (dof := float(solution.redundancy[own].sum())) < 0.5:
        return 0.0
    variance = dof / float(solution.redundancy[own] @ noise**-2)
    stated = variance - weighing.excess[own][0] ** 2
    shown = variance * float(np.sum((solution.residuals[own] / noise) ** 2)) / dof
    contradicted = shown > 1.1 * stated and chance_of_excess(shown / stated, dof) < CONTRADICTION
    return float(np.sqrt(shown - stated)) if contradicted else 0.0
