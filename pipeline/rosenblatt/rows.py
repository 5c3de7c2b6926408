"""What `transform` and `sample` make from a saved model: a file of rows, and its record."""

import hashlib
import io
import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

import numpy as np

from calibration.arrays import Floats
from calibration.errors import InputError
from calibration.findings import Finding
from calibration.randomness import stream
from pipeline.findings import noted_once, recorded_findings
from pipeline.limits import MAX_TABLE_ROWS, check_trial_count
from pipeline.output import csv_text, write_files
from pipeline.readers.column_names import split_heading
from pipeline.readers.tables import Table, read_table
from pipeline.records.base import InputFile, RecordedFinding
from pipeline.records.rosenblatt import FILE_NAME, RowsRecord
from pipeline.records.store import find_record, input_file, provenance, record_json
from pipeline.rosenblatt.api import RosenblattResult, load_rosenblatt
from pipeline.rosenblatt.model_files import recorded_ties
from pipeline.rosenblatt.sources import naming, read_npy, unnamed
from pipeline.rosenblatt.variables import Given, known_values
from stages.rosenblatt.codes import RosenblattCode as C
from stages.rosenblatt.conditionals import is_extrapolated
from stages.rosenblatt.model import RosenblattModel, to_uniform
from stages.rosenblatt.ties import model_at

SAMPLES_STEM = "rosenblatt-samples"
FORWARD_STEM = "rosenblatt-forward"
INVERSE_STEM = "rosenblatt-inverse"
# No run of trials reaches this normal score, and a uniform value so close to 1 has lost its sixth digit.
FAR_SCORE = 6.5

# A transformed column says what it holds and where it stood in the order, as in z2_A0, so that the inverse
# cannot mistake either.
_SCORE_HEADING = re.compile(r"([zu])(\d+)_(.+)")


@dataclass(frozen=True)
class Rows:
    record: RowsRecord
    content: bytes

    def save(self, folder: Path, *, force: bool) -> list[Path]:
        record_name = Path(self.record.file).with_suffix(".json").name
        files: dict[str, str | bytes] = {
            self.record.file: self.content,
            record_name: record_json(self.record, folder),
        }
        inputs = [Path(entry.path) for entry in self.record.provenance.inputs]
        return write_files(folder, files, force=force, inputs=inputs)


def _rows(
    kind: Literal["rosenblatt samples", "rosenblatt transform"],
    file: str,
    columns: list[str],
    values: Floats,
    **origin: Any,
) -> Rows:
    if file.endswith(".npy"):
        buffer = io.BytesIO()
        np.save(buffer, values, allow_pickle=False)
        content = buffer.getvalue()
    else:
        content = csv_text(columns, (row.tolist() for row in values)).encode()
    offsets = values - values[0]  # so that a constant column has no spread at all
    record = RowsRecord(
        kind=kind,
        file=file,
        sha256=hashlib.sha256(content).hexdigest(),
        rows=len(values),
        columns=columns,
        mean=(values[0] + offsets.mean(axis=0)).tolist(),
        standard_deviation=offsets.std(axis=0, ddof=1).tolist() if len(values) > 1 else None,
        **origin,
    )
    return Rows(record, content)


def _open_model(path: Path) -> tuple[RosenblattResult, InputFile]:
    return load_rosenblatt(path), input_file("model", find_record(path, FILE_NAME))


def sample_rows(model_path: Path, count: int, given: Given, *, suffix: str, seed: int) -> Rows:
    check_trial_count(count, MAX_TABLE_ROWS)
    result, model_file = _open_model(model_path)
    with naming(model_path):
        known = known_values(given, result.names, result.units)
        values = result.model.sample(count, stream(seed, "rosenblatt", "sample"), given=known)
    rare = [Finding(C.GIVEN_FAR_OUT, given=known)] * is_extrapolated(result.model, known)
    ties = model_at(None, result.model, recorded_ties(result.record), known, seed)[1]
    return _rows(
        "rosenblatt samples",
        SAMPLES_STEM + suffix,
        result.names,
        values,
        **noted_once([*recorded_findings(result.record, ""), *rare, *ties]),
        provenance=provenance([model_file], {"trials": count, "given": known}, seed),
    )


def _unitless(names: list[str]) -> list[str]:
    bare = [split_heading(name).name for name in names]
    return bare if len(set(bare)) == len(bare) else names


def _columns_of(table: Table, names: list[str], units: Sequence[str | None]) -> Floats:
    """By name; or by position, if the table has no header."""
    if table.names == unnamed(len(names)) and set(names) != set(table.names):
        names = table.names
    for name, unit in zip(names, units, strict=True):
        if not table.has(name) or table.unit(name) not in (None, unit):
            wanted = f'"{name}"' + (f" in {unit}" if unit else "")
            raise InputError(
                f"{table.path} has no column {wanted}, which the model needs. Its columns are: "
                f"{', '.join(table.names)}. Use the model's names and units: {', '.join(names)}."
            )
    return np.column_stack([table.numbers(name) for name in names])


def _read_scores(
    table: Table, result: RosenblattResult, order: str | None, uniform: bool
) -> tuple[Floats, RosenblattModel, bool]:
    """The scores, the model in their order, and whether they are uniform."""
    bare = _unitless(result.names)
    headings = {found[3]: found for name in table.names if (found := _SCORE_HEADING.fullmatch(name))}
    if not set(bare) <= set(headings):
        return _columns_of(table, bare, [None] * len(bare)), result.in_order(order), uniform
    kinds = {headings[name][1] for name in bare}
    model = result.model.reordered(sorted(range(len(bare)), key=lambda column: int(headings[bare[column]][2])))
    if len(kinds) > 1 or (uniform and kinds != {"u"}) or (order and result.in_order(order).order != model.order):
        raise InputError(
            f"{table.path}: its header ({', '.join(table.names)}) shows another order or kind of score than "
            "the options, or mixes z with u. Leave out --order and --uniform: the header says both."
        )
    return np.column_stack([table.numbers(headings[name][0]) for name in bare]), model, kinds == {"u"}


def _forward(model: RosenblattModel, points: Floats, uniform: bool) -> tuple[list[str], Floats, list[Finding]]:
    """The headings, the scores and the findings."""
    broken = np.argwhere(model.broken_ties(points))
    if broken.size:
        row, column = broken[0]
        raise InputError(
            f"in data row {row + 1}, {model.names[column]} is {points[row, column]:.10g}, which the model "
            "rules out: in the trials it is constant, or follows from the other variables. "
            "Correct or remove the row."
        )
    headings = [
        f"{'u' if uniform else 'z'}{model.order.index(column) + 1}_{name}"
        for column, name in enumerate(_unitless(list(model.names)))
    ]
    scores = model.forward(points)
    far = int((np.abs(scores) > FAR_SCORE).any(axis=1).sum())
    findings = [Finding(C.ROWS_FAR_OUT, rows=far, uniform=uniform)] if far else []
    return headings, to_uniform(scores) if uniform else scores, findings


def transform_rows(
    model_path: Path,
    path: Path,
    *,
    inverse: bool,
    uniform: bool,
    order: str | None,
    suffix: str,
    encoding: str | None = None,
) -> Rows:
    result, model_file = _open_model(model_path)
    with naming(model_path):
        model = result.in_order(order)
    findings: list[Finding | RecordedFinding] = [*recorded_findings(result.record, "")]
    if path.suffix.lower() == ".npy":
        values = read_npy(path)
        values = values.T if values.shape == (len(result.names), 1) else values  # a single point
    else:
        table = read_table(path, expect=result.names, encoding=encoding, places=True)
        findings += table.findings
        if inverse:
            values, model, uniform = _read_scores(table, result, order, uniform)
        else:
            values = _columns_of(table, result.names, result.units)
    with naming(path):
        if inverse:
            headings, values = (
                result.names,
                model.inverse_uniform(values) if uniform else model.inverse(values),
            )
        else:
            headings, values, far = _forward(model, values, uniform)
            findings += far
    settings = {
        "inverse": inverse,
        "uniform": uniform,
        "order": [model.names[at] for at in model.order],
        "encoding": encoding,
    }
    return _rows(
        "rosenblatt transform",
        (INVERSE_STEM if inverse else FORWARD_STEM) + suffix,
        headings,
        values,
        **noted_once(findings),
        provenance=provenance([model_file, input_file("table", path)], settings, result.record.provenance.seed),
    )
