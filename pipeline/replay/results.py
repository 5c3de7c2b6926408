"""Recompute a saved result, and the results that it rests on."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from calibration.arrays import Floats
from calibration.errors import InputError
from pipeline.declaration import picked
from pipeline.optical import options
from pipeline.optical.calibrating import run_calibration
from pipeline.optical.mapping import run_mapping
from pipeline.optical.measuring import run_measurement
from pipeline.pixel_size.options import MicrometerInputs, PixelSizeOptions
from pipeline.pixel_size.sizing import run_sizing
from pipeline.records.alterations import Computed, alterations, own_alterations
from pipeline.records.base import InputFile, Record
from pipeline.records.calibration import CalibrationRecord
from pipeline.records.differences import differences, disagreements
from pipeline.records.measurement import MeasurementRecord
from pipeline.records.pixel_size import PixelSizeRecord
from pipeline.records.stage import StageRecord
from pipeline.records.store import file_sha256, find_record, load_arrays, load_record
from pipeline.replay.files import altered_files
from pipeline.replay.outcome import Replay
from pipeline.replay.truth import against_truth
from pipeline.storage.transaction import settle
from stages.exposures import Progress, no_progress


@dataclass(frozen=True)
class _Kind:
    record: type[Computed]
    inputs: Any
    options: Any
    compute: Callable[..., Any]


# By the record's file name. Each may rest on those after it.
_KINDS = {
    "measurement.json": _Kind(MeasurementRecord, options.ScaleInputs, options.MeasurementOptions, run_measurement),
    "stage.json": _Kind(StageRecord, options.StageInputs, options.StageOptions, run_mapping),
    "calibration.json": _Kind(CalibrationRecord, options.TargetInputs, options.CalibrationOptions, run_calibration),
    "pixel-size.json": _Kind(PixelSizeRecord, MicrometerInputs, PixelSizeOptions, run_sizing),
}
_FOUNDATIONS = {"calibration": "calibration.json", "stage map": "stage.json"}  # by their role as an input
_FILE_NAME_END = re.compile(r"(?<=\.[a-z]{3}),? |(?<=\.[a-z]{4}),? ")


def replay_results(path: Path, inputs: Path | None = None, progress: Progress = no_progress) -> Replay:
    """`path` is a record, or a folder that holds one. Inputs that have moved are looked for in `inputs`."""
    for home in (path, path / "results"):
        settle(home)
    held = (
        name for name in _KINDS if path.name == name or (path / name).is_file() or (path / "results" / name).is_file()
    )
    name = next(held, "measurement.json")
    found, outcome = find_record(path, name), Replay(str(path))
    record = load_record(found, _KINDS[name].record, name)
    _Replaying(outcome, found.resolve().parent, inputs, progress).recompute(found, name)
    altered, notes = altered_files(found.parent)
    outcome.notes.extend(notes)
    # One sentence a file, however many checks have found it out.
    sentences = outcome.changed_files + alterations(found, record) + altered
    by_file: dict[Path, str] = {}
    for sentence in sentences:
        by_file.setdefault(Path(_FILE_NAME_END.split(sentence)[0]).resolve(), sentence)
    outcome.changed_files[:] = by_file.values()
    return outcome


@dataclass
class _Replaying:
    outcome: Replay
    home: Path
    elsewhere: Path | None
    progress: Progress
    done: set[Path] = field(default_factory=set)

    def recompute(self, path: Path, name: str) -> None:
        if path.resolve() in self.done:
            return
        self.done.add(path.resolve())
        kind, changes = _KINDS[name], list[str]()
        record = load_record(path, kind.record, name)
        files = _located(record.provenance.inputs, self.elsewhere, changes)
        inputs = kind.inputs.from_roles(files)
        frames = inputs.images or next((run.images for run in getattr(inputs, "runs", ())), None)
        if not frames and path.resolve().parent != self.home:  # one kept elsewhere may have been parted from them
            self.outcome.notes.append(f"The frames of {path} are not at hand, so it was checked but not recomputed.")
            return
        for usual, earlier in [(_FOUNDATIONS[role], file) for role in _FOUNDATIONS for file in files.get(role, [])]:
            self.recompute(earlier, usual)
            changes += own_alterations(earlier, load_record(earlier, _KINDS[usual].record, earlier.name))
        self.outcome.changed_files.extend(changes)
        if changes:
            return
        if not frames:
            raise InputError(f"{path} was computed from arrays, not files, so it cannot be replayed.")
        settings = record.provenance.settings | {"seed": record.provenance.seed}
        if record.format_version == 1:
            settings["channel"] = "luma"
        chosen, sampling = picked(kind.options, settings), picked(options.MonteCarlo, settings)
        again = kind.compute(inputs, chosen, sampling, progress=self.progress)
        _compare(path, record, again.record, again.trials, self.outcome)
        if isinstance(record, MeasurementRecord) and record.synthetic:
            self.outcome.against_truth.extend(against_truth(again.record, frames[0]))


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


def _compare(path: Path, saved: Record, again: Record, trials: Floats, outcome: Replay) -> None:
    release = saved.provenance.versions.get("opticmm", "unknown")
    if release != again.provenance.versions["opticmm"]:
        outcome.other_releases.add(release)
        found, notes = disagreements(saved, again, path.name)
        outcome.changed_figures.extend(found)
        outcome.notes.extend(notes)
        return
    try:
        same_arithmetic = np.array_equal(load_arrays(path.with_suffix(".npz")).get("trials", ()), trials)
    except InputError:  # the check of the files names it
        same_arithmetic = False
    found = differences(saved, again, path.name, exact=same_arithmetic)
    outcome.changed_figures.extend(found)
    then, now = saved.provenance.versions, again.provenance.versions
    if found and (other := [f"{key} {then[key]} (now {now.get(key)})" for key in then if then[key] != now.get(key)]):
        outcome.notes.append(f"{path.name} was computed with {', '.join(other)}.")
