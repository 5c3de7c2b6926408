"""Where trials come from: an array, a table, a .npy file, or a saved result of another stage."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np

from calibration.arrays import Floats
from calibration.errors import InputError
from calibration.findings import Finding, Refusal
from pipeline import limits
from pipeline.findings import recorded_findings
from pipeline.hardness.api import load_hardness, trials_table
from pipeline.readers.cell_numbers import parse_cell
from pipeline.readers.column_names import plain_name, split_heading
from pipeline.readers.tables import Table, read_table
from pipeline.readers.text_files import unreadable
from pipeline.records.base import InputFile, RecordedFinding
from pipeline.records.calibration import CalibrationRecord
from pipeline.records.measurement import MeasurementRecord
from pipeline.records.store import input_file, load_arrays, load_record
from pipeline.rosenblatt.variables import Names, distance_name, find, find_all
from stages.rosenblatt.codes import RosenblattCode as C
from stages.rosenblatt.model import finite_rows

# What a user calls each of our own results, and the stem of its files.
OWN_RESULTS = {"calibration": "calibration", "distances": "measurement", "hardness": "hardness"}
# A column with no number among its first so many filled cells holds labels.
LABEL_ROWS = 20
# What samplers call their weights. With a unit in its header, a "weight" is a variable.
WEIGHT_NAMES = {"weight", "weights", "wt", "logweight", "logweights", "logwt"}


@dataclass(frozen=True)
class Source:
    values: Floats  # (n, d)
    names: list[str]
    units: list[str | None]
    inputs: list[InputFile] = field(default_factory=list)
    findings: list[Finding | RecordedFinding] = field(default_factory=list)
    weights: Floats | None = None  # (n,)

    def weighted_by(self, column: str | None) -> "Source":
        if column is None:
            return self
        at = find(column, self.names)
        if len(self.names) == 1:
            raise InputError(f'"{column}" is the only column, so it has nothing to weight. Add the variables.')
        others = [name for name in self.names if name != self.names[at]]
        return replace(self.picked(others), weights=self.values[:, at])

    def picked(self, columns: Names | None) -> "Source":
        if not columns:
            return self
        kept = find_all(columns, self.names)
        names, units = [self.names[at] for at in kept], [self.units[at] for at in kept]
        return replace(self, values=self.values[:, kept], names=names, units=units)


@contextmanager
def naming(path: str | Path | None) -> Iterator[None]:
    """Begin a refusal that knows no file with the file that it is about."""
    try:
        yield
    except InputError as error:
        if path is None:
            raise
        raise (error.about(str(path)) if isinstance(error, Refusal) else InputError(f"{path}: {error}")) from error


def unnamed(width: int) -> list[str]:
    return [f"x{number + 1}" for number in range(width)]


def _named(values: Floats, names: list[str], **rest: Any) -> Source:
    return Source(values, names, [split_heading(name).unit for name in names], **rest)


def from_memory(samples: Any, names: list[str] | None) -> Source:
    """From an array (n, d), or from a mapping of names to columns, such as a data frame."""
    if hasattr(samples, "keys"):
        keys = list(samples.keys())
        samples, names = (
            finite_rows([samples[key] for key in keys], "columns").T,
            names or list(map(str, keys)),
        )
    values = finite_rows(samples, "trials").copy()
    values = values[:, None] if values.ndim == 1 else values
    if names is not None and len(names) != values.shape[1]:
        raise InputError(f"The trials have {values.shape[1]} columns, but {len(names)} names. Give one for each.")
    return _named(values, names or unnamed(values.shape[1]))


def read_npy(path: Path) -> Floats:
    """The array (n, d) of a .npy file."""
    try:
        # Mapped, so that the size in its header is checked against the file before memory is spent.
        array = np.lib.format.open_memmap(path, mode="r")
    except OSError as error:
        raise unreadable(path, error) from error
    except (ValueError, EOFError) as error:
        raise InputError(f"{path} is damaged, or holds no array of numbers. Save it with numpy.save.") from error
    if array.dtype.kind not in "fiu" or array.ndim not in (1, 2) or not array.size:
        raise InputError(
            f"{path} holds {array.dtype} in the shape {array.shape}. "
            "Save real numbers, one trial a row and one variable a column."
        )
    limits.check_row_count(str(path), len(array))
    with naming(path):
        return np.array(finite_rows(array, "values")).reshape(len(array), -1)


def _holds_labels(cells: list[str]) -> bool:
    """A negative written as (0.5) or 0.5- is no label: the table's reader must refuse it."""
    filled = islice(filter(None, cells), LABEL_ROWS)
    return not any(parse_cell(cell.strip("()-− ")) for cell in filled)


def _from_table(table: Table, columns: Names | None, weights: str | None) -> Source:
    found: list[Finding | RecordedFinding] = [*table.findings]
    weighting = table.header(weights) if weights else None
    if columns:
        with naming(table.path):
            picked = [table.names[at] for at in find_all(columns, table.names)]
        numbers = {name: table.numbers(name) for name in picked if name != weighting}
    else:
        numbers = {}
        for name in (name for name in table.names if name != weighting):
            if _holds_labels(table.texts(name)):
                found.append(Finding(C.LABEL_COLUMN, column=name))
            elif (
                len(column := table.numbers(name)) > 1
                and (np.diff(column) == 1).all()
                and not _is_histogram(table, weighting)
            ):
                found.append(Finding(C.COUNTER_COLUMN, column=name))
            else:
                numbers[name] = column
                found += [Finding(C.UNUSED_WEIGHTS, column=name)] * (not weights and plain_name(name) in WEIGHT_NAMES)
    if not numbers:
        raise InputError(f"{table.path} has no column of trials. Give one trial a row, one variable a column.")
    values, shares = np.column_stack(list(numbers.values())), table.numbers(weighting) if weighting else None
    if weighting and shares is not None and (shares < 0).any():
        raise table.refusal(
            weighting, int(np.argmax(shares < 0)), "is negative. Give weights, and not their logarithms"
        )
    return _named(values, list(numbers), inputs=[input_file("trials", table.path)], findings=found, weights=shares)


def _is_histogram(table: Table, weighting: str | None) -> bool:
    """Beside its weights alone, a column that counts up is the variable."""
    return weighting is not None and len(table.names) == 2


def _from_camera(path: Path, record: CalibrationRecord | MeasurementRecord) -> Source:
    arrays_path = path.with_suffix(".npz")
    arrays = load_arrays(arrays_path, record.arrays_sha256)
    found: list[Finding | RecordedFinding] = [*recorded_findings(record, f"In the {record.kind}: ", source=record.kind)]
    if record.synthetic:
        found.append(Finding(C.SYNTHETIC_SOURCE, source=record.kind))
    inputs = [input_file(record.kind, path), input_file("trials", arrays_path)]
    if isinstance(record, MeasurementRecord):
        names = [distance_name(int(graduation)) for graduation in arrays["index"]]
        return _named(arrays["trials"], names, inputs=inputs, findings=found)
    names = list(map(str, arrays["names"]))
    units = [None if (unit := record.parameters[name].unit) in ("", "1") else unit for name in names]
    return Source(arrays["trials"], names, units, inputs, found)


def _from_hardness(path: Path, group: str | None) -> Source:
    names, values = trials_table(path, group)
    hardness = load_hardness(path)
    units = [hardness.group(group).coefficients[name].unit or None for name in names]
    inputs = [input_file("hardness", path), input_file("trials", path.with_suffix(".npz"))]
    found = recorded_findings(hardness.record, "In the hardness fit: ", source="hardness")
    return Source(values, names, units, inputs, [*found])


def _result_in(folder: Path) -> Path:
    for home in (folder, folder / "results"):
        found = [path for stem in OWN_RESULTS.values() if (path := home / f"{stem}.json").is_file()]
        if len(found) == 1:
            return found[0]
        if found:
            raise InputError(f"{folder} holds several results. Name one of: {', '.join(map(str, found))}.")
    raise InputError(f"{folder} is a folder without a saved result. Name a table or a .npy file of trials.")


def read_source(
    path: Path, columns: Names | None, group: str | None, weights: str | None, encoding: str | None
) -> Source:
    path = _result_in(path) if path.is_dir() else path
    suffix, record_path = path.suffix.lower(), path.with_suffix(".json")
    own = path.stem if suffix in (".json", ".npz") else None
    if group is not None and own != "hardness":
        raise InputError(f"{path} has no groups: only a hardness result does. Leave the group out.")
    if own == "hardness":
        source = _from_hardness(record_path, group)
    elif own == "calibration":
        source = _from_camera(record_path, load_record(record_path, CalibrationRecord, record_path.name))
    elif own == "measurement":
        source = _from_camera(record_path, load_record(record_path, MeasurementRecord, record_path.name))
    elif own:
        raise InputError(
            f"{path} is not a source of trials. Give a table, a .npy file, or one of "
            "calibration.json, measurement.json and hardness.json under that name."
        )
    elif suffix == ".npy":
        values = read_npy(path)
        source = _named(values, unnamed(values.shape[1]), inputs=[input_file("trials", path)])
    else:
        return _from_table(read_table(path, encoding=encoding), columns, weights)
    with naming(path):
        return source.weighted_by(weights).picked(columns)
