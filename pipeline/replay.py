"""Recompute a saved result from its recorded inputs, settings and seed, and compare."""

import json
import re
import tempfile
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from calibration.arrays import Floats
from calibration.errors import InputError
from pipeline.job import run
from pipeline.optical.calibrating import run_calibration
from pipeline.optical.calibration_result import CalibrationResult, load_calibration
from pipeline.optical.measuring import run_measurement
from pipeline.optical.options import (
    CalibrationOptions,
    MeasurementOptions,
    MonteCarlo,
    ScaleInputs,
    TargetInputs,
    checked,
)
from pipeline.readers.text_files import decode_text, read_bytes
from pipeline.records.alterations import alterations
from pipeline.records.base import InputFile, Record
from pipeline.records.calibration import CalibrationRecord
from pipeline.records.differences import differences, disagreements
from pipeline.records.measurement import Distance, MeasurementRecord
from pipeline.records.store import file_sha256, find_record, load_arrays, load_record
from pipeline.replay_files import altered_files
from pipeline.synthesis.folder import TRUTH_FILE, render_scene
from pipeline.synthesis.scene import read_scene
from stages.exposures import Progress, no_progress


@dataclass(frozen=True)
class Replay:
    subject: str
    changed_files: list[str] = field(default_factory=list)
    changed_figures: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    against_truth: list[tuple[Distance, float]] = field(default_factory=list)  # with the true distance
    other_releases: set[str] = field(default_factory=set)  # that computed it, by methods that have changed since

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
    record: MeasurementRecord | CalibrationRecord
    if found.name == "calibration.json":
        record = load_record(found, CalibrationRecord, found.name)
        _replay_calibration(found, inputs, outcome, progress, required=True)
    else:
        record = load_record(found, MeasurementRecord, "measurement.json")
        _replay_measurement(found, record, inputs, outcome, progress)
    altered, notes = altered_files(found.parent)
    outcome.notes.extend(notes)
    for sentence in alterations(found, record) + altered:
        # One sentence a file, however many checks have found it out.
        if not any(_file_of(sentence) == _file_of(each) for each in outcome.changed_files):
            outcome.changed_files.append(sentence)
    return outcome


def _file_of(sentence: str) -> Path:
    return Path(re.split(r"(?<=\.[a-z]{3}),? |(?<=\.json),? ", sentence)[0]).resolve()


def _replay_measurement(
    found: Path, record: MeasurementRecord, inputs: Path | None, outcome: Replay, progress: Progress
) -> None:
    _check_arrays(found.with_suffix(".npz"), record.arrays_sha256, outcome)
    files = _located(record.provenance.inputs, inputs, outcome.changed_files)
    calibration = None
    if saved := files.get("calibration"):
        beside = saved[0].resolve().parent == found.resolve().parent
        calibration = _replay_calibration(saved[0], inputs, outcome, progress, required=beside)
    if outcome.changed_files or (saved and calibration is None):
        return
    options, sampling = _settings(record, MeasurementOptions), _settings(record, MonteCarlo)
    again = run_measurement(_inputs(ScaleInputs, files, found), options, sampling, calibration, progress=progress)
    _compare(found, record, again.record, again.trials, outcome)
    if record.synthetic:
        outcome.against_truth.extend(_against_truth(again.record, files["scale"][0]))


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
        again = run_calibration(_inputs(TargetInputs, files, path), options, sampling, progress=progress)
        _compare(path, record, again.record, again.trials, outcome)
        if not outcome.agrees:
            return again
    return None if outcome.changed_files or alterations(path, record) else load_calibration(path)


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


def _inputs(model: Any, files: dict[str, list[Path]], record: Path) -> Any:
    if model.part not in files:
        raise InputError(f"{record} was computed from arrays, not files, so it cannot be replayed.")
    return model.from_roles(files)


def _settings(record: Record, model: Any) -> Any:
    values = record.provenance.settings | {"seed": record.provenance.seed}
    return checked(model, {name: value for name, value in values.items() if name in model.model_fields})


def _compare(path: Path, saved: Record, again: Record, trials: Floats, outcome: Replay) -> None:
    release = saved.provenance.versions.get("opticmm", "unknown")
    if release != again.provenance.versions["opticmm"]:
        outcome.other_releases.add(release)
        found, notes = disagreements(saved, again, path.name)
        outcome.changed_figures.extend(found)
        outcome.notes.extend(notes)
        return
    same_arithmetic = np.array_equal(load_arrays(path.with_suffix(".npz")).get("trials", ()), trials)
    found = differences(saved, again, path.name, exact=same_arithmetic)
    outcome.changed_figures.extend(found)
    then, now = saved.provenance.versions, again.provenance.versions
    if found and (other := [f"{key} {then[key]} (now {now.get(key)})" for key in then if then[key] != now.get(key)]):
        outcome.notes.append(f"{path.name} was computed with {', '.join(other)}.")


def _against_truth(record: MeasurementRecord, frame: Path) -> list[tuple[Distance, float]]:
    path = next((home / TRUTH_FILE for home in frame.parents[:2] if (home / TRUTH_FILE).is_file()), None)
    try:
        truth = [0.0, *map(float, json.loads(decode_text(read_bytes(path), path))["distances_mm"])] if path else []
    except (ValueError, KeyError, TypeError):
        return []
    zero = record.provenance.settings.get("zero", 0)
    rows = [row for row in record.distances[record.hypothesis] if max(zero, zero + row.index) < len(truth)]
    return [(row, truth[zero + row.index] - truth[zero]) for row in rows]
