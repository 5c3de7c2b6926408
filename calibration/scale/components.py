"""Shared errors whose size only the data can tell, estimated by restricted maximum likelihood."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from calibration.arrays import Floats
from calibration.scale.network import Network
from calibration.sources import Source

# Twice the rise of the log-likelihood that chance gives once in a hundred, and once in a thousand times.
LIKELY, CERTAIN = 5.4, 9.5
SWEEPS = 3
# All the data together must show an error at least this well, as a share of what one row would show of it.
OBSERVABLE_SHARE = 0.2
# From a twentieth of a nanometre to a tenth of a millimetre, in steps of 2 %.
SIZES_MM = np.geomspace(5e-8, 0.1, 730)


@dataclass(frozen=True)
class Component:
    """An error of `size x source.loading @ form @ inputs`, where the size is in mm and the form is one of `forms`."""

    source: Source
    forms: Sequence[Floats]  # each (columns, inputs)
    least_gain: float = CERTAIN  # with less evidence than this, the size is `least_size_mm`
    least_size_mm: float = 0.0
    # For an error that differs from run to run: the runs' differences alone show its size, and their mean has it too.
    runs: int = 0
    noise_forms: Sequence[Floats] = ()  # what noise looks like in these columns; it is left to widen the weights


@dataclass(frozen=True)
class Estimate:
    component: Component
    size_mm: float = 0.0
    form: int = 0
    gain: float = 0.0  # twice the rise of the log-likelihood
    dof: float = 0.0

    @property
    def root(self) -> Floats:
        """(columns, inputs)."""
        return self.size_mm * self.component.forms[self.form]

    @property
    def source(self) -> Source:
        """A size that noise could explain counts, but as normal: Student's t would blow up what is mostly chance."""
        dof = max(1.0, self.dof) if self.component.runs and self.gain > LIKELY else math.inf
        return replace(self.component.source, loading=self.component.source.loading @ self.root, dof=dof)

    @property
    def shown(self) -> Floats:
        """The loading (rows, inputs) of the part that the size was estimated from."""
        return self.component.source.loading @ _shown(self.component, self.root)


def estimate_sizes(network: Network, values: Floats, known: Floats, components: Sequence[Component]) -> list[Estimate]:
    """One component at a time, given the others and the errors of `known` loading (rows, inputs)."""
    estimates = [Estimate(each) for each in components]
    loadings = [known, *(each.source.loading for each in components), values[:, None]]
    unexplained = network.residuals(np.hstack(loadings)) * np.sqrt(network.weights)[:, None]
    # As few rows as columns, with the same products between the columns.
    ends = np.cumsum([each.shape[1] for each in loadings])[:-1]
    given, *columns, data = np.split(np.linalg.qr(unexplained, mode="r"), ends, axis=1)
    for _ in range(SWEEPS if len(components) > 1 else 1):
        for place, component in enumerate(components):
            others = [
                own @ _shown(each.component, each.root)
                for own, each in zip(columns, estimates, strict=True)
                if each.size_mm and each.component is not component
            ]
            vectors, singular = _svd(np.hstack([given, *others]), full=True)
            whitening = (vectors / np.hypot(1, np.pad(singular, (0, len(vectors) - len(singular))))).T
            if not component.runs or _observable(component, whitening @ columns[place], network):
                estimates[place] = _likeliest(component, whitening @ columns[place], whitening @ data[:, 0])
    return estimates


def _observable(component: Component, columns: Floats, network: Network) -> bool:
    """Whether the other unknowns leave enough of it. If not, noise alone would give it an absurd size."""
    noise = np.median(network.weights[component.source.loading.any(1)] ** -0.5)
    return bool(np.linalg.norm(columns @ _shown(component, component.forms[0]), 2) * noise > OBSERVABLE_SHARE)


def _likeliest(component: Component, columns: Floats, data: Floats) -> Estimate:
    """For data whose other errors are independent and of unit variance."""
    candidates = []
    for number, form in enumerate([*component.forms, *component.noise_forms]):
        vectors, singular = _svd(columns @ _shown(component, form), full=False)
        ratios = np.outer(SIZES_MM, singular) ** 2
        gains = (ratios / (1 + ratios)) @ (data @ vectors) ** 2 - np.log1p(ratios).sum(1)
        best = int(np.argmax(gains))
        shares = ratios[best] / (1 + ratios[best])
        dof = float(shares.sum() ** 2 / max(shares @ shares, 1e-300))
        candidates.append(Estimate(component, float(SIZES_MM[best]), number, float(gains[best]), dof))
    found = max(candidates[: len(component.forms)], key=lambda each: each.gain)
    as_noise = max((each.gain + LIKELY for each in candidates[len(component.forms) :]), default=0.0)
    if found.gain <= max(component.least_gain, as_noise) or found.size_mm < component.least_size_mm:
        return Estimate(component, component.least_size_mm)
    return found


def _svd(matrix: Floats, *, full: bool) -> tuple[Floats, Floats]:
    """The left vectors and the singular values. The quick algorithm now and then fails on columns of many sizes."""
    try:
        return np.linalg.svd(matrix, full_matrices=full)[:2]
    except np.linalg.LinAlgError:
        from scipy import linalg

        return linalg.svd(matrix, full_matrices=full, lapack_driver="gesvd")[:2]


def _shown(component: Component, root: Floats) -> Floats:
    """Of a component with runs, whose columns run through the runs fastest, only the runs' differences."""
    if not component.runs:
        return root
    by_run = root.reshape(-1, component.runs, root.shape[1])
    return (by_run - by_run.mean(1, keepdims=True)).reshape(root.shape)
