"""Recompute a saved result from its recorded inputs, settings and seed, and compare."""

import json
import math
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from calibration.errors import InputError
from pipeline.job import run
from pipeline.optical.calibrating import run_calibration
from pipeline.optical.calibration_result import CalibrationResult, load_calibration
from pipeline.optical.footage import Sources
from pipeline.optical.measuring import run_measurement
from pipeline.optical.options import CalibrationOptions, MeasurementOptions, MonteCarlo, checked
from pipeline.readers.text_files import decode_text, read_bytes
from pipeline.records.base import InputFile, Record
from pipeline.records.calibration import CalibrationRecord
from pipeline.records.measurement import Distance, MeasurementRecord
from pipeline.records.store import file_sha256, find_record, load_record
from pipeline.synthesis.folder import TRUTH_FILE, render_scene
from pipeline.synthesis.scene import read_scene
from stages.exposures import Progress, no_progress

# Another processor rounds differently, and the fits in single precision pass that on. Figures agree when they
# differ by less than this share of their standard uncertainty, far below the digits that are reported.
SHARE_OF_UNCERTAINTY = 0.01
# For a figure with no uncertainty of its own, by the unit in its key.
TOLERANCE_BY_UNIT = {"_mm": 2e-7, "_px": 1e-3, "_deg": 1e-4}
RELATIVE_TOLERANCE = 0.01
# Sentences and sampling noise, which follow from the figures that are compared; and the run's own details.
_NOT_COMPARED = {"provenance", "arrays_sha256", "comparison", "calibrated", "largest", "advice"}


@dataclass(frozen=True)
class Replay:
    subject: str
    changed_files: list[str] = field(default_factory=list)
    changed_figures: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    against_truth: list[tuple[Distance, float]] = field(default_factory=list)  # with the true distance

    @property
    def agrees(self) -> bool:
        return not self.changed_files and not self.changed_figures


def replay_results(path: Path, inputs: Path | None = None, progress: Progress = no_progress) -> Replay:
    """`path` holds measurement.json or calibration.json. Inputs that have moved are looked for in `inputs`."""
    outcome = Replay(str(path))
    try:
        found = find_record(path, "measurement.json")
    except InputError:
        if not path.is_dir() or not any((home / "calibration.json").is_file() for home in (path, path / "results")):
            raise
        found = find_record(path, "calibration.json")
    if found.name == "calibration.json":
        _replay_calibration(found, inputs, outcome, progress, required=True)
        return outcome

    record = load_record(found, MeasurementRecord, found.name)
    _check_arrays(found.with_name("measurement.npz"), record.arrays_sha256, outcome)
    files = _located(record.provenance.inputs, inputs, outcome.changed_files)
    calibration = None
    if saved := files.get("calibration"):
        beside = saved[0].resolve().parent == found.resolve().parent
        calibration = _replay_calibration(saved[0], inputs, outcome, progress, required=beside)
    if outcome.changed_files:
        return outcome
    options, sampling = _settings(record, MeasurementOptions), _settings(record, MonteCarlo)
    reference = next(iter(files.get("reference", [])), None)
    again = run_measurement(
        _sources(files, "scale", found),
        options,
        sampling,
        calibration,
        reference=reference,
        progress=progress,
    )
    _compare(found.name, record, again.record, outcome)
    if record.synthetic:
        outcome.against_truth.extend(_against_truth(again.record, files["scale"][0]))
    return outcome


def replay_scene(path: Path, progress: Progress = no_progress) -> Replay:
    """Render a scene, run it, and set the distances beside their truth."""
    scene = read_scene(path)
    with tempfile.TemporaryDirectory() as scratch:
        frames = render_scene(scene, Path(scratch), progress=progress)
        result = run(scratch, report=False, progress=progress)
        if result.measurement is None:
            return Replay(str(path), notes=["The scene has no scale, so there are no distances to score."])
        record = result.measurement.record
        return Replay(str(path), notes=record.warnings, against_truth=_against_truth(record, frames[0]))


def _replay_calibration(
    path: Path, inputs: Path | None, outcome: Replay, progress: Progress, *, required: bool
) -> CalibrationResult | None:
    """Returns the saved calibration. One kept elsewhere may have been parted from its frames."""
    record = load_record(path, CalibrationRecord, "calibration.json")
    if not _check_arrays(path.with_name("calibration.npz"), record.arrays_sha256, outcome):
        return None
    changes: list[str] = []
    files = _located(record.provenance.inputs, inputs, changes)
    at_hand = any(Path(entry.path).exists() for entry in record.provenance.inputs) or "target" in files
    if not at_hand and not (required and record.provenance.inputs):
        outcome.notes.append(f"The frames of {path} are not at hand, so it was checked but not recomputed.")
    elif changes:
        outcome.changed_files.extend(changes)
    else:
        options, sampling = _settings(record, CalibrationOptions), _settings(record, MonteCarlo)
        dots = next(iter(files.get("certified dots", [])), None)
        again = run_calibration(
            _sources(files, "target", path), options, sampling, certified_dots=dots, progress=progress
        )
        _compare(path.name, record, again.record, outcome)
        if not outcome.agrees:
            return again
    return None if outcome.changed_files else load_calibration(path)


def _check_arrays(path: Path, sha256: str, outcome: Replay) -> bool:
    intact = path.is_file() and file_sha256(path) == sha256
    if not intact:
        outcome.changed_files.append(f"{path} {'has changed' if path.is_file() else 'is missing'}.")
    return intact


def _located(entries: list[InputFile], elsewhere: Path | None, changes: list[str]) -> dict[str, list[Path]]:
    """The files that are as recorded, by role; what is wrong with the others goes to `changes`."""
    by_name: dict[str, list[Path]] = {}
    for path in elsewhere.rglob("*") if elsewhere else ():
        by_name.setdefault(path.name, []).append(path)
    found: dict[str, list[Path]] = {}
    for entry in entries:
        candidates = [path for path in (Path(entry.path), *by_name.get(Path(entry.path).name, [])) if path.is_file()]
        if same := next((path for path in candidates if file_sha256(path) == entry.sha256), None):
            found.setdefault(entry.role, []).append(same)
        elif Path(entry.path).is_file():
            changes.append(f"{entry.path} has changed.")
        else:
            changes.append(f"{entry.path} is missing. If it has moved, give --inputs.")
    return found


def _sources(files: dict[str, list[Path]], role: str, record: Path) -> Sources:
    if role not in files:
        raise InputError(f"{record} was computed from arrays, not files, so it cannot be replayed.")
    positions = next(iter(files.get(f"{role} positions", [])), None)
    return Sources(files[role], files.get(f"{role} dark"), files.get(f"{role} flat"), positions)


def _settings(record: Record, model: Any) -> Any:
    values = record.provenance.settings | {"seed": record.provenance.seed}
    return checked(model, {name: value for name, value in values.items() if name in model.model_fields})


def _compare(name: str, saved: Record, again: Record, outcome: Replay) -> None:
    differences = list(_differences(saved.model_dump(mode="json"), again.model_dump(mode="json"), name, 0.0))
    outcome.changed_figures.extend(differences)
    then, now = saved.provenance.versions, again.provenance.versions
    if differences and (
        other := [f"{key} {then[key]} (now {now.get(key)})" for key in then if then[key] != now.get(key)]
    ):
        outcome.notes.append(f"{name} was computed with {', '.join(other)}.")


def _differences(saved: Any, again: Any, where: str, allowed: float) -> Iterator[str]:
    if isinstance(saved, dict) and isinstance(again, dict):
        uncertainty = again.get("standard_uncertainty_mm", again.get("standard_uncertainty", again.get("combined_mm")))
        allowed = SHARE_OF_UNCERTAINTY * uncertainty if isinstance(uncertainty, float) else allowed
        for key in sorted((saved.keys() | again.keys()) - _NOT_COMPARED):
            one, other = saved.get(key), again.get(key)
            if key.startswith("covariance") and one and other:
                yield from _covariance_differences(one, other, f"{where}: {key}")
            elif key == "warnings":
                # By count, since their figures may round differently.
                lacking = [text for text in again[key] if text not in saved[key]]
                yield from (
                    f"{where} lacks the warning: {text}" for text in lacking if len(saved[key]) < len(again[key])
                )
            else:
                by_unit = next((value for unit, value in TOLERANCE_BY_UNIT.items() if key.endswith(unit)), 0.0)
                separator = ": " if where.endswith(".json") else "."
                limit = SHARE_OF_UNCERTAINTY if key == "en" else allowed or by_unit
                yield from _differences(one, other, f"{where}{separator}{key}", limit)
    elif isinstance(saved, list) and isinstance(again, list) and len(saved) == len(again):
        for place, (one, other) in enumerate(zip(saved, again, strict=True)):
            label = f"index {other['index']}" if isinstance(other, dict) and "index" in other else place
            yield from _differences(one, other, f"{where}[{label}]", allowed)
    elif isinstance(saved, float) and isinstance(again, float):
        if abs(saved - again) > (allowed or RELATIVE_TOLERANCE * abs(again)):
            yield f"{where} is {saved!r} in the record, but {again!r} when recomputed."
    elif saved != again:
        yield f"{where} is {_brief(saved)} in the record, but {_brief(again)} when recomputed."


def _covariance_differences(saved: list[list[float]], again: list[list[float]], where: str) -> Iterator[str]:
    if list(map(len, saved)) != list(map(len, again)):
        yield f"{where} has another size when recomputed."
        return
    for row, values in enumerate(again):
        for column, value in enumerate(values):
            if abs(saved[row][column] - value) > 2 * SHARE_OF_UNCERTAINTY * math.sqrt(
                again[row][row] * again[column][column]
            ):
                yield f"{where}[{row}][{column}] is {saved[row][column]!r} in the record, but {value!r} when recomputed."


def _brief(value: Any) -> str:
    return f"a list of {len(value)}" if isinstance(value, list) else repr(value)[:80]


def _against_truth(record: MeasurementRecord, frame: Path) -> list[tuple[Distance, float]]:
    path = next((home / TRUTH_FILE for home in frame.parents[:2] if (home / TRUTH_FILE).is_file()), None)
    try:
        truth = [0.0, *map(float, json.loads(decode_text(read_bytes(path), path))["distances_mm"])] if path else []
    except (ValueError, KeyError, TypeError):
        return []
    zero = record.provenance.settings.get("zero", 0)
    rows = [row for row in record.distances[record.hypothesis] if max(zero, zero + row.index) < len(truth)]
    return [(row, truth[zero + row.index] - truth[zero]) for row in rows]
