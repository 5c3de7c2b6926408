"""`fit_rosenblatt`, and the loading of its saved results."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from calibration.coverage import DEFAULT_PROBABILITY, check_trials
from calibration.randomness import stream
from pipeline.declaration import documented
from pipeline.limits import MAX_TABLE_ROWS, check_trial_count
from pipeline.records.rosenblatt import FILE_NAME, RosenblattRecord
from pipeline.records.store import find_record, load_record, provenance
from pipeline.rosenblatt.model_files import restore_model
from pipeline.rosenblatt.recording import build_record
from pipeline.rosenblatt.result import RosenblattResult
from pipeline.rosenblatt.section import RosenblattOptions
from pipeline.rosenblatt.sources import Source, from_memory, naming, read_source
from pipeline.rosenblatt.variables import Given, Names, find_all, known_values
from stages import rosenblatt as stage
from stages.rosenblatt.analysis import analyse
from stages.rosenblatt.sample import checked_weights, make_sample

__all__ = ["RosenblattResult", "fit_rosenblatt", "load_rosenblatt"]


@documented(RosenblattOptions)
def fit_rosenblatt(
    samples: ArrayLike | Mapping[str, ArrayLike] | str | Path,
    density: str = "mixture",
    *,
    names: Sequence[str] | None = None,
    columns: Names | None = None,
    group: str | None = None,
    order: Names | None = None,
    given: Given | Sequence[Given] = (),
    trials: int | None = None,
    coverage: float = DEFAULT_PROBABILITY,
    seed: int = 1,
    weights: ArrayLike | str | None = None,
    encoding: str | None = None,
) -> RosenblattResult:
    """Fit a joint density to Monte Carlo trials. The result transforms, samples and summarises it.

    The transformation is that of Ramnath, Int. J. Metrol. Qual. Eng. 11, 2 (2020), equations 2 and 3. The model has
    exactly the mean and covariance of the trials. Leave the rows of a Markov chain in their order, so that their
    serial correlation is seen. Whole-number weights give the same as repeating each row that often.

    Parameters
    ----------
    samples : array (n, d), mapping of names to columns (n,), str or Path
        The trials, each variable in its own unit. A path is that of a table, a .npy file, or a saved calibration,
        measurement or hardness result.
    names : list of str
        Of the columns of an array; x1, x2, ... otherwise.
    {options}
    seed : int
        Of the random numbers.

    Returns
    -------
    RosenblattResult
        The model, and the record of its tests and summaries.

    Raises
    ------
    InputError
        If the trials cannot be read, are too few or not finite, or vary in more than 20 variables; if a weight is
        negative; or if a name or a given value does not fit them.

    Examples
    --------
    >>> import numpy as np
    >>> from opticmm import fit_rosenblatt
    >>> trials = np.random.default_rng(1).normal(0, 2, (4000, 1))
    >>> weights = np.exp(-((trials[:, 0] - 1) ** 2) / 2 + trials[:, 0] ** 2 / 8)  # towards a normal at 1, with u = 1
    >>> (x,) = fit_rosenblatt(trials, weights=weights).record.variables
    >>> round(x.estimate, 1), round(x.standard_uncertainty, 1)
    (1.0, 1.0)
    """
    check_trials(MAX_TABLE_ROWS, coverage)
    column = weights if isinstance(weights, str) else None
    if isinstance(samples, str | os.PathLike):
        path = Path(samples)
        source = read_source(path, columns, group, column, encoding)
    else:
        path, source = None, from_memory(samples, None if names is None else list(names))
        source = source.weighted_by(column).picked(columns)
    with naming(path):
        if weights is not None and column is None:
            source = replace(source, weights=checked_weights(weights, len(source.values)))
        source = _at_most(source, trials, seed)
        first = find_all(order or (), source.names)
        sets = [given] if isinstance(given, Mapping) else given
        known = [known_values(values, source.names, source.units) for values in sets if values]
        sample = make_sample(source.values, source.weights)
        model = stage.fit_rosenblatt(sample.for_fit, density, seed=seed, names=source.names, order=first)
        for values in known:  # refused now, and not when the record is first read
            model.given(values)
    settings = {
        "density": density,
        "columns": source.names,
        "group": group,
        "order": [source.names[column] for column in model.order],
        "given": known,
        "trials": trials,
        "coverage": coverage,
        "weights": column or (None if weights is None else "an array"),
        "encoding": encoding,
    }
    origin = provenance(source.inputs, settings, seed)

    def make_record() -> RosenblattRecord:
        analysis = analyse(sample, model, density, given=known, probability=coverage, seed=seed)
        return build_record(source, sample, model, analysis, density, coverage, origin)

    return RosenblattResult(model, source.units, source.values, make_record, sample, seed)


def _at_most(source: Source, trials: int | None, seed: int) -> Source:
    if trials is not None:
        check_trial_count(trials, MAX_TABLE_ROWS)
    if trials is None or trials >= len(source.values):
        return source
    # They keep their order, or a chain's correlation would be hidden.
    rows = np.sort(stream(seed, "rosenblatt", "subset").choice(len(source.values), trials, replace=False))
    return replace(source, values=source.values[rows], weights=None if source.weights is None else source.weights[rows])


def load_rosenblatt(path: str | Path) -> RosenblattResult:
    """Open a saved Rosenblatt result.

    Parameters
    ----------
    path : str or Path
        rosenblatt.json, or its folder. Only a kernel estimate needs rosenblatt.npz beside it.

    Returns
    -------
    RosenblattResult
        With its model and record, but without the trials.

    Raises
    ------
    InputError
        If the record or its model is missing, damaged or of a newer format.

    Examples
    --------
    >>> import numpy as np
    >>> from opticmm import fit_rosenblatt, load_rosenblatt
    >>> files = fit_rosenblatt(np.random.default_rng(1).normal(size=(200, 2))).save("earlier", report=False)
    >>> load_rosenblatt("earlier").names
    ['x1', 'x2']
    """
    record = load_record(path, RosenblattRecord, FILE_NAME)
    model = restore_model(record, find_record(path, FILE_NAME))
    return RosenblattResult(model, [variable.unit for variable in record.variables], None, lambda: record)
