"""`fit_rosenblatt`, and the loading of its saved results."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from numpy.typing import ArrayLike

from calibration.coverage import DEFAULT_PROBABILITY, check_trials
from calibration.randomness import stream
from pipeline.limits import MAX_TABLE_ROWS, check_trial_count
from pipeline.records.rosenblatt import FILE_NAME, RosenblattRecord
from pipeline.records.store import find_record, load_record, provenance
from pipeline.rosenblatt.model_files import restore_model
from pipeline.rosenblatt.recording import build_record
from pipeline.rosenblatt.result import RosenblattResult
from pipeline.rosenblatt.sources import from_memory, naming, read_source
from pipeline.rosenblatt.variables import Given, Names, find_all, known_values
from stages import rosenblatt as stage
from stages.rosenblatt.analysis import analyse

__all__ = ["RosenblattResult", "fit_rosenblatt", "load_rosenblatt"]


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
) -> RosenblattResult:
    """Fit a joint density to Monte Carlo trials. The result transforms, samples and summarises it.

    samples: an array (n, d), a mapping of names to columns, or the path of a table, a .npy file, or a saved
        calibration, measurement or hardness result.
    density: "mixture" (a few normals, chosen by BIC), "kde" (a kernel on each trial, shaped like its
        neighbourhood) or "kde-scott" (one kernel shape, by Scott's rule).
    names: of the columns of an array; x1, x2, ... otherwise.
    columns: the variables to keep. group: which of a hardness result.
    order: the variables to transform first; each is conditioned on those before it.
    given: known values of some variables, or several such sets. The record summarises the rest at each.
    trials: use at most this many, picked at random.
    """
    check_trials(MAX_TABLE_ROWS, coverage)
    if isinstance(samples, str | os.PathLike):
        path = Path(samples)
        source = read_source(path, columns, group)
    else:
        path, source = None, from_memory(samples, None if names is None else list(names)).picked(columns)
    if trials is not None:
        check_trial_count(trials, MAX_TABLE_ROWS)
        if trials < len(source.values):
            picked = stream(seed, "rosenblatt", "subset").choice(source.values, trials, replace=False)
            source = replace(source, values=picked)
    with naming(path):
        first = find_all(order or (), source.names)
        sets = [given] if isinstance(given, Mapping) else given
        known = [known_values(values, source.names, source.units) for values in sets if values]
        model = stage.fit_rosenblatt(source.values, density, seed=seed, names=source.names, order=first)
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
    }
    origin = provenance(source.inputs, settings, seed)

    def make_record() -> RosenblattRecord:
        analysis = analyse(source.values, model, density, given=known, probability=coverage, seed=seed)
        return build_record(source, model, analysis, density, coverage, origin)

    return RosenblattResult(model, source.units, source.values, make_record)


def load_rosenblatt(path: str | Path) -> RosenblattResult:
    """A saved result, from rosenblatt.json or its folder. Only a kernel estimate needs rosenblatt.npz."""
    record = load_record(path, RosenblattRecord, FILE_NAME)
    model = restore_model(record, find_record(path, FILE_NAME))
    return RosenblattResult(model, [variable.unit for variable in record.variables], None, lambda: record)
