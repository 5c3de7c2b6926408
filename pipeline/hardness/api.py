"""`fit_hardness`, and the loading of its saved results."""

import hashlib
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import asdict
from pathlib import Path
from typing import get_args

import numpy as np

from calibration.arrays import Floats
from calibration.coverage import DEFAULT_PROBABILITY, check_trials
from calibration.errors import InputError
from calibration.findings import naming
from calibration.randomness import stream
from pipeline.declaration import documented
from pipeline.findings import noted, noted_once
from pipeline.hardness.columns import Columns, TableSource, open_columns, title_of
from pipeline.hardness.corrections import GroupKey, by_factor, correct_table, find_group
from pipeline.hardness.groups import GroupRows, Roles, read_groups, unused_columns
from pipeline.hardness.recording import group_record
from pipeline.hardness.result import TRIALS_FILE, HardnessResult, trials_bytes
from pipeline.hardness.section import DEFAULT_TRIALS, HardnessSection
from pipeline.limits import check_trial_count
from pipeline.readers.tables import Table
from pipeline.records.base import RecordedFinding
from pipeline.records.hardness import FILE_NAME, HardnessRecord
from pipeline.records.store import find_record, input_file, load_arrays, load_record, provenance
from stages.hardness.fit import Analysis, fit_sensitivities, simulate_published
from stages.hardness.published import Distribution, Published, published_findings

__all__ = ["HardnessResult", "fit_hardness", "load_hardness", "trials_table"]

# Trials take no memory, only time: this is a quarter of an hour a group.
MAX_TRIALS = 1_000_000_000
# Enough for a density estimate, at half a megabyte a group.
SAVED_TRIALS = 20_000

Progress = Callable[[str, int, int], None]


@documented(HardnessSection)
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
    encoding: str | None = None,
) -> HardnessResult:
    """Fit the sensitivity coefficients of a hardness test: response = A + Σ B × factor.

    The model is equation 5 of Rizza et al., Metrologia 60 (2023) 015005. Nothing is converted: a coefficient is in
    the unit of the response over that of its factor. The headline depends on neither `distribution` nor `trials`.

    Parameters
    ----------
    {options}
    seed : int
        Of the random numbers.
    progress : callable
        Called with a label, the trials done and their total.

    Returns
    -------
    HardnessResult
        The coefficients of each group by every method, and the corrected readings.

    Raises
    ------
    InputError
        If a table cannot be read, an option is refused, or the design does not determine every coefficient.

    Examples
    --------
    >>> from opticmm import fit_hardness
    >>> table = {"time_s": [1, 1, 2, 2, 3, 3], "hardness_HRC": [60.0, 60.1, 59.8, 59.9, 59.7, 59.6]}
    >>> slope = fit_hardness(table, "hardness", "time", trials=1000).group().coefficients["time"]
    >>> round(slope.estimate, 3), slope.unit
    (-0.2, 'HRC/s')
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
    columns = open_columns(table, roles.variables, "The table", encoding)
    to_correct = None if readings is None else open_columns(readings, roles.variables, "The readings", encoding)
    found = list(columns.findings)
    groups = read_groups(columns, roles, found, intercept=intercept, repeats=repeats)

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
    settings |= {"distribution": distribution, "trials": trials, "coverage": coverage, "encoding": encoding}
    record = HardnessRecord(
        **noted(
            [*found, *unused_columns(columns, roles), *_group_findings(groups, analyses), *published_findings(runs)]
        ),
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
    """Open a saved hardness result.

    Parameters
    ----------
    path : str or Path
        hardness.json, or its folder. hardness.npz beside it is optional.

    Returns
    -------
    HardnessResult
        As it was saved. Its `trials` are None without hardness.npz.

    Raises
    ------
    InputError
        If the record is missing, damaged or of a newer format, or hardness.npz belongs to another run.

    Examples
    --------
    >>> from opticmm import fit_hardness, load_hardness
    >>> table = {"time": [1, 1, 2, 2, 3, 3], "hardness": [60.0, 60.1, 59.8, 59.9, 59.7, 59.6]}
    >>> files = fit_hardness(table, "hardness", "time", trials=1000).save("earlier", report=False)
    >>> load_hardness("earlier").record.factors
    ['time']
    """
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
    place = f", group {rows.name} (from row {rows.rows[0]})" if rows.labels else ""
    with naming(title_of(columns) + place):
        return fit_sensitivities(rows.experiment, coverage)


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


def _group_findings(groups: list[GroupRows], analyses: list[Analysis]) -> Iterator[RecordedFinding]:
    """Each finding once, headed by the groups that it concerns."""
    concerned: dict[str, tuple[RecordedFinding, list[str]]] = {}
    for rows, analysis in zip(groups, analyses, strict=True):
        for finding in noted(analysis.findings)["findings"]:
            concerned.setdefault(finding.text, (finding, []))[1].append(rows.name)
    for finding, names in concerned.values():
        about = {"text": f"{', '.join(names)}: {finding.text}", "figures": finding.figures | {"groups": names}}
        yield finding if len(names) == len(groups) else finding.model_copy(update=about)


def _with_corrections(
    record: HardnessRecord, readings: Columns, roles: Roles, reference: Mapping[str, float]
) -> HardnessRecord:
    found = list(readings.findings)
    corrections = correct_table(record, readings, roles, reference, found)
    of_rows = (each for entry in corrections for each in entry.findings)
    return record.model_copy(update={"corrections": corrections, **noted_once([*record.findings, *found, *of_rows])})
