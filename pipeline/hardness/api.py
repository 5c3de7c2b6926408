"""`fit_hardness`, and the loading of its saved results."""

import hashlib
from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict
from pathlib import Path
from typing import get_args

import numpy as np

from calibration.arrays import Floats
from calibration.coverage import DEFAULT_PROBABILITY, check_trials
from calibration.errors import InputError
from calibration.randomness import stream
from pipeline.hardness.columns import Columns, TableSource, open_columns, title_of
from pipeline.hardness.corrections import GroupKey, by_factor, correct_table, find_group
from pipeline.hardness.groups import GroupRows, Roles, read_groups, unused_column_warnings
from pipeline.hardness.recording import group_record, published_warning
from pipeline.hardness.result import TRIALS_FILE, HardnessResult, trials_bytes
from pipeline.hardness.section import DEFAULT_TRIALS
from pipeline.limits import check_trial_count
from pipeline.readers.tables import Table
from pipeline.records.hardness import FILE_NAME, HardnessRecord
from pipeline.records.store import find_record, input_file, load_arrays, load_record, provenance
from stages.hardness.fit import Analysis, fit_sensitivities, simulate_published
from stages.hardness.published import Distribution, Published

__all__ = ["HardnessResult", "fit_hardness", "load_hardness", "trials_table"]

# Trials take no memory, only time: this is a quarter of an hour a group.
MAX_TRIALS = 1_000_000_000
# Enough for a density estimate, at half a megabyte a group.
SAVED_TRIALS = 20_000

Progress = Callable[[str, int, int], None]


def fit_hardness(
    table: TableSource,
    response: str,
    factors: str | Sequence[str],
    *,
    group: str | Sequence[str] = (),
    point: str | None = None,
    sector: str | None = None,
    uncertainties: Mapping[str, str | float] | None = None,
    weights: Mapping[str, str] | None = None,
    intercept: bool = True,
    repeats: bool = True,
    reference: Mapping[str, float] | None = None,
    readings: TableSource | None = None,
    distribution: Distribution = "t",
    trials: int = DEFAULT_TRIALS,
    coverage: float = DEFAULT_PROBABILITY,
    seed: int = 1,
    progress: Progress | None = None,
) -> HardnessResult:
    """Sensitivity coefficients of `response` to `factors`, from a table with one row an indentation.

    table: a file, or a mapping from column names to values (a dict, a data frame).
    group: columns such as scale and block; each combination of their labels is fitted alone.
    point: the column that numbers the design points. Without it repeats are recognised from the factors,
        unless `repeats` is false.
    sector: the column of the block's sectors, whose effects are then removed.
    uncertainties: by variable, the column of its standard uncertainties or one value for all rows.
    weights: by variable, a column of 1/u².
    readings: a table of further readings, to be corrected to `reference` (a value for each factor).
    distribution, trials: of the published Monte Carlo method. The headline depends on neither.
    progress: called with a label, the trials done and their total.
    """
    _check_settings(trials, coverage, distribution, reference, readings)
    roles = Roles(
        response,
        _names(factors),
        _names(group),
        point,
        sector,
        dict(uncertainties or {}),
        dict(weights or {}),
    )
    if reference is not None:
        reference = by_factor(list(roles.factors), reference, "A reference value", complete=True)
    columns = open_columns(table, roles.variables, "The table")
    to_correct = None if readings is None else open_columns(readings, roles.variables, "The readings")
    groups = read_groups(columns, roles, intercept=intercept, repeats=repeats)

    analyses = [_analyse(rows, columns, coverage) for rows in groups]
    runs = _run_published(groups, analyses, distribution, trials, coverage, seed, progress)
    draws = np.stack(
        [
            analysis.headline.estimate.draw(min(trials, SAVED_TRIALS), stream(seed, "hardness", rows.name))
            for rows, analysis in zip(groups, analyses, strict=True)
        ],
        axis=1,
    )

    units = {name: unit for name in roles.variables if (unit := columns.unit(name))}
    sources = {"table": columns, "readings": to_correct}
    settings = asdict(roles) | {"intercept": intercept, "repeats": repeats, "reference": reference}
    settings |= {"distribution": distribution, "trials": trials, "coverage": coverage}
    record = HardnessRecord(
        warnings=[
            *columns.warnings,
            *unused_column_warnings(columns, roles),
            *_group_warnings(groups, analyses),
            *filter(None, [published_warning(runs)]),
        ],
        provenance=provenance(
            [input_file(role, source.path) for role, source in sources.items() if isinstance(source, Table)],
            settings,
            seed,
        ),
        response=response,
        factors=list(roles.factors),
        group_columns=list(roles.group),
        units=units,
        coverage_probability=coverage,
        trials=trials,
        distribution=distribution,
        groups=[group_record(*parts, units) for parts in zip(groups, analyses, runs, strict=True)],
        corrections=[],
        trials_sha256=hashlib.sha256(trials_bytes(draws)).hexdigest(),
    )
    if to_correct is not None and reference is not None:
        record = _with_corrections(record, to_correct, roles, reference)
    return HardnessResult(record, draws)


def load_hardness(path: str | Path) -> HardnessResult:
    """A saved result, from hardness.json or its folder. hardness.npz is optional."""
    record = load_record(path, HardnessRecord, FILE_NAME)
    trials_file = find_record(path, FILE_NAME).with_name(TRIALS_FILE)
    if not trials_file.exists():
        return HardnessResult(record, None)
    return HardnessResult(record, load_arrays(trials_file, record.trials_sha256)["trials"])


def trials_table(path: str | Path, group: GroupKey = None) -> tuple[list[str], Floats]:
    """The coefficients' names and saved trials (trials, coefficients) of a group such as "HR30N/low"."""
    path = Path(path)
    result = load_hardness(path.with_name(FILE_NAME) if path.name == TRIALS_FILE else path)
    if result.trials is None:
        raise InputError(f"{path}: {TRIALS_FILE} is missing. Keep it beside {FILE_NAME}.")
    try:
        position = find_group(result.record, group)
    except InputError as error:
        raise InputError(f"{path}: {error}") from error
    return list(result.record.groups[position].coefficients), np.ascontiguousarray(result.trials[:, position])


def _names(given: str | Sequence[str]) -> tuple[str, ...]:
    """A list of columns, or one string of them separated by commas."""
    names = given.split(",") if isinstance(given, str) else given
    return tuple(name.strip() for name in names if name.strip())


def _check_settings(
    trials: int, coverage: float, distribution: str, reference: object | None, readings: object | None
) -> None:
    check_trial_count(trials, MAX_TRIALS)
    check_trials(trials, coverage)
    if distribution not in get_args(Distribution):
        raise InputError(f'"{distribution}" is no distribution. Use one of: {", ".join(get_args(Distribution))}.')
    if readings is not None and reference is None:
        raise InputError("Correcting readings needs a reference value for each factor, such as velocity=30,time=2.")
    if reference is not None and readings is None:
        raise InputError("Reference values are given, but no readings to correct. Add them, or drop the reference.")


def _analyse(rows: GroupRows, columns: Columns, coverage: float) -> Analysis:
    try:
        return fit_sensitivities(rows.experiment, coverage)
    except InputError as error:
        place = f", group {rows.name} (from row {rows.rows[0]})" if rows.labels else ""
        raise InputError(f"{title_of(columns)}{place}: {error}") from error


def _run_published(
    groups: list[GroupRows],
    analyses: list[Analysis],
    distribution: Distribution,
    trials: int,
    coverage: float,
    seed: int,
    progress: Progress | None,
) -> list[Published]:
    done = 0

    def advance(count: int) -> None:
        nonlocal done
        done += count
        if progress:
            progress("Hardness trials", done, trials * len(groups))

    # A group's stream goes by its name, so adding another group to the table changes none of its numbers.
    streams = [stream(seed, "hardness published", rows.name) for rows in groups]
    return [
        simulate_published(analysis, trials, rng, distribution=distribution, probability=coverage, advance=advance)
        for analysis, rng in zip(analyses, streams, strict=True)
    ]


def _group_warnings(groups: list[GroupRows], analyses: list[Analysis]) -> list[str]:
    """Each warning once, headed by the groups that it concerns."""
    concerned: dict[str, list[str]] = {}
    for rows, analysis in zip(groups, analyses, strict=True):
        for warning in analysis.warnings:
            concerned.setdefault(warning, []).append(rows.name)
    return [
        warning if len(names) == len(groups) else f"{', '.join(names)}: {warning}"
        for warning, names in concerned.items()
    ]


def _with_corrections(
    record: HardnessRecord, readings: Columns, roles: Roles, reference: Mapping[str, float]
) -> HardnessRecord:
    corrections = correct_table(record, readings, roles, reference)
    warnings = [
        *record.warnings,
        *readings.warnings,
        *(text for entry in corrections for text in entry.warnings),
    ]
    return record.model_copy(update={"corrections": corrections, "warnings": list(dict.fromkeys(warnings))})
