"""Which indentations are repeats of one design point."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy.cluster.hierarchy import linkage
from scipy.spatial.distance import pdist, squareform

from calibration.arrays import Floats, Ints
from calibration.findings import Refusal
from stages.hardness.codes import HardnessCode as C
from stages.hardness.experiment import MIN_INDEPENDENT_PART, Design, Experiment, independent_part

# With this share of the rows repeated exactly, the table holds nominal values and needs no clustering.
EXACTLY_REPEATED_SHARE = 0.9
# A silhouette (Rousseeuw 1987) runs from 0, no clusters, to 1. Values without any structure reach about
# 0.5 in a plane and 0.65 along a line.
MIN_SILHOUETTE = 0.55
MIN_SILHOUETTE_ONE_FACTOR = 0.7
# Clusters too few to carry the model lead to a refusal, so they must be beyond doubt.
UNMISTAKABLE_SILHOUETTE = 0.85
# Unevenly spaced levels also cluster well in coarser groups, so cuts this near the best are candidates too.
SILHOUETTE_TIE = 0.15
# Among those, uneven numbers of repeats (their relative standard deviation) count against a cut this much.
UNEVENNESS_COST = 0.5
# A cut with this many times another's variance within its clusters has merged points that differ.
MERGER_VARIANCE_RATIO = 3.0
# Repeats scatter by less than this part of each factor's standard deviation over the whole design.
MAX_SCATTER = 0.35
# Clustering takes time as the cube of the rows: some seconds at this size.
MAX_ROWS_TO_CLUSTER = 1500
# The usual limit for the variance inflation factor, beyond which factors count as collinear.
MAX_INFLATION = 10.0

Recognition = Literal["given", "identical", "clustered", "none"]


@dataclass(frozen=True)
class Points:
    index: Ints  # (rows,): the point of each row
    counts: Ints  # (points,)
    recognition: Recognition

    def sums(self, values: Floats) -> Floats:
        """From (rows, ...) to (points, ...)."""
        totals = np.zeros((len(self.counts), *values.shape[1:]))
        np.add.at(totals, self.index, values)
        return totals

    def means(self, values: Floats) -> Floats:
        """From (rows, ...) to (points, ...). Identical repeats keep their value to the last digit."""
        first = values[np.unique(self.index, return_index=True)[1]]
        return first + (self.sums(values - first[self.index]).T / self.counts).T

    def deviations(self, values: Floats) -> Floats:
        return values - self.means(values)[self.index]

    @property
    def repeat_dof(self) -> int:
        return len(self.index) - len(self.counts)


def find_points(experiment: Experiment) -> Points:
    """The design points, in the order of their factors whatever the order of the rows."""
    recognition: Recognition
    if experiment.points is not None:
        labels, recognition = experiment.points, "given"
    else:
        labels, recognition = _recognise(experiment.factors, len(experiment.coefficient_names))
    _, index, counts = np.unique(labels, return_inverse=True, return_counts=True)
    order = np.lexsort(Points(index, counts, recognition).means(experiment.factors).T[::-1])
    return Points(np.argsort(order)[index], counts[order], recognition if counts.max() > 1 else "none")


def variance_inflation(design: Design) -> Floats:
    """By how much the other columns multiply the variance of each factor's coefficient."""
    return len(design.matrix) / np.sum(_independent_parts(design) ** 2, axis=0)


def scatter_share(design: Design, points: Points) -> Floats:
    """The share of the information on each factor that comes from scatter among repeats."""
    parts = _independent_parts(design)
    return np.sum(points.deviations(parts) ** 2, axis=0) / np.sum(parts**2, axis=0)


def check_points(experiment: Experiment, design: Design, points: Points) -> None:
    """Refuse a design whose factors are told apart only by accidental scatter about the nominal values."""
    needed = len(experiment.coefficient_names)
    clustered = points.recognition == "clustered"
    if len(points.counts) < needed:
        raise Refusal(
            C.TOO_FEW_DESIGN_POINTS,
            points=len(points.counts),
            factors=experiment.factor_names,
            needed=needed,
            clustered=clustered,
        )
    means = points.means(design.matrix[:, : design.factor_columns.stop])
    for column, name in enumerate(experiment.factor_names, design.factor_columns.start):
        if np.linalg.norm(independent_part(means, column)) < MIN_INDEPENDENT_PART:
            raise Refusal(C.POINTS_DO_NOT_SEPARATE, factor=name)
    tied = (variance_inflation(design) > MAX_INFLATION) & (scatter_share(design, points) > 0.5)
    if tied.any():
        names = [name for name, bad in zip(experiment.factor_names, tied, strict=True) if bad]
        raise Refusal(
            C.ONLY_SCATTER_SEPARATES, factors=names, sectors=experiment.sectors is not None, clustered=clustered
        )


def _independent_parts(design: Design) -> Floats:
    columns = range(design.factor_columns.start, design.factor_columns.stop)
    return np.column_stack([independent_part(design.matrix, column) for column in columns])


def _recognise(factors: Floats, coefficients: int) -> tuple[Ints, Recognition]:
    _, identical, counts = np.unique(factors, axis=0, return_inverse=True, return_counts=True)
    identical = identical.ravel()
    if np.mean(counts[identical] > 1) < EXACTLY_REPEATED_SHARE and len(factors) <= MAX_ROWS_TO_CLUSTER:
        clusters = _cluster(factors, coefficients)
        if clusters is not None and clusters.max() + 1 < len(counts):
            return clusters, "clustered"
    return identical, "identical"


def _cluster(factors: Floats, coefficients: int) -> Ints | None:
    """Ward's clusters of the standardised factors, cut where they stand out most; None if they never do."""
    varied = factors[:, np.ptp(factors, axis=0) > 0]
    standard = (varied - varied.mean(axis=0)) / varied.std(axis=0)
    distances = pdist(standard)
    score, cuts = _silhouettes(linkage(distances, "ward"), squareform(distances))
    floor = MIN_SILHOUETTE if standard.shape[1] > 1 else MIN_SILHOUETTE_ONE_FACTOR
    candidates = []
    for count in cuts:
        needed = floor if count >= coefficients else UNMISTAKABLE_SILHOUETTE
        if score[count] >= max(needed, score.max() - SILHOUETTE_TIE):
            _, labels, sizes = np.unique(cuts[count], return_inverse=True, return_counts=True)
            points = Points(labels, sizes, "clustered")
            variances = np.sum(points.deviations(standard) ** 2, axis=0) / points.repeat_dof
            if variances.max() <= MAX_SCATTER**2:
                candidates.append((points, variances.sum()))
    if not candidates:
        return None
    tightest = min(variance for _, variance in candidates)
    passing = [cut for cut, variance in candidates if variance <= MERGER_VARIANCE_RATIO * tightest]
    # Designs repeat their points about equally often, which a chance split or merger upsets.
    clearest = max((cut for cut, _ in candidates), key=lambda cut: score[len(cut.counts)])
    equal = [cut for cut in (clearest, *passing) if np.ptp(cut.counts) == 0]
    if equal:
        return max(equal, key=lambda cut: len(cut.counts)).index
    return max(passing, key=lambda cut: score[len(cut.counts)] - UNEVENNESS_COST * _unevenness(cut.counts)).index


def _unevenness(counts: Ints) -> float:
    return float(counts.std() / counts.mean())


def _silhouettes(tree: Floats, distances: Floats) -> tuple[Floats, dict[int, Ints]]:
    """Mean silhouette and labels of each cut of the tree, by its number of clusters. Overwrites distances."""
    rows = len(distances)
    every = np.arange(rows)
    owner, sizes, slot = every.copy(), np.ones(rows), list(every)
    score, cuts = np.zeros(rows + 1), {}
    for left, right in tree[:-1, :2].astype(int):
        kept, merged = slot[left], slot[right]
        slot.append(kept)
        distances[kept] += distances[merged]  # row c now sums each indentation's distances to cluster c
        sizes[kept], sizes[merged] = sizes[kept] + sizes[merged], 0
        owner[owner == merged] = kept
        alive = np.flatnonzero(sizes)
        if np.count_nonzero(sizes[owner] > 1) < MIN_SILHOUETTE * rows:  # lone rows score 0, so this cut cannot pass
            continue
        to_others = distances[alive] / sizes[alive, None]
        to_others[np.searchsorted(alive, owner), every] = np.inf
        nearest = to_others.min(axis=0)
        within = distances[owner, every] / np.maximum(sizes[owner] - 1, 1)
        larger = np.maximum(nearest, within)
        counted = (sizes[owner] > 1) & (larger > 0)
        score[len(alive)] = np.sum((nearest - within)[counted] / larger[counted]) / rows
        cuts[len(alive)] = owner.copy()
    return score, cuts
