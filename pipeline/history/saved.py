"""The saved results that a history is made of, in the order of their dates."""

import contextlib
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path

from calibration.camera_trials import CameraUncertainty
from calibration.errors import InputError
from pipeline.optical.calibration_result import RECORD_FILE as CALIBRATION_FILE
from pipeline.optical.calibration_result import load_calibration
from pipeline.optical.measurement_result import RECORD_FILE as MEASUREMENT_FILE
from pipeline.records.base import Record
from pipeline.records.calibration import CalibrationRecord
from pipeline.records.measurement import MeasurementRecord
from pipeline.records.store import find_record, load_record


@dataclass(frozen=True)
class Calibrated:
    name: str
    path: Path
    date: datetime
    record: CalibrationRecord
    camera: CameraUncertainty

    @property
    def identity(self) -> tuple[str | None, float]:
        """The same in every copy, and in the measurements made with it."""
        return self.record.provenance.created, self.record.pixel_size_mm


@dataclass(frozen=True)
class Measured:
    name: str
    path: Path
    date: datetime
    record: MeasurementRecord

    @property
    def camera_identity(self) -> tuple[str | None, float]:
        return self.record.camera.calibrated, self.record.camera.pixel_size_mm


def load_results(folders: Sequence[Path]) -> tuple[list[Measured], list[Calibrated]]:
    """Each once, and with the calibrations that the measurements name. Those of one date stay in the order given."""
    measured: dict[Path, Measured] = {}
    calibrated: dict[object, Calibrated] = {}
    for folder in folders:
        name = folder.as_posix()
        measurement, calibration = _records_in(folder)
        found = [_calibrated(name, calibration)] if calibration else []
        if measurement:
            record = load_record(measurement, MeasurementRecord, MEASUREMENT_FILE)
            entry = measured.setdefault(measurement, Measured(name, measurement, _date(record, measurement), record))
            if entry.camera_identity not in [*calibrated, *(each.identity for each in found)]:
                found += _calibration_named_by(entry)
        for each in found:
            calibrated.setdefault(each.identity, each)
    return (
        sorted(measured.values(), key=lambda each: each.date),
        sorted(calibrated.values(), key=lambda each: each.date),
    )


def _records_in(folder: Path) -> tuple[Path | None, Path | None]:
    if not folder.exists():
        raise InputError(f"{folder} does not exist. Give the folders that results were saved in.")
    if folder.is_file():
        return (None, folder.resolve()) if folder.name == CALIBRATION_FILE else (folder.resolve(), None)
    found: dict[str, Path] = {}
    for name in (MEASUREMENT_FILE, CALIBRATION_FILE):
        with contextlib.suppress(InputError):  # a folder may hold either one alone
            found[name] = find_record(folder, name).resolve()
    if not found:
        raise InputError(
            f"{folder} holds neither {MEASUREMENT_FILE} nor {CALIBRATION_FILE}. Give each folder that results were "
            "saved in."
        )
    return found.get(MEASUREMENT_FILE), found.get(CALIBRATION_FILE)


def _calibrated(name: str, path: Path) -> Calibrated:
    result = load_calibration(path)
    return Calibrated(name, path, _date(result.record, path), result.record, result._camera.uncertainty)


def _calibration_named_by(entry: Measured) -> list[Calibrated]:
    """A calibration in another folder may have been moved or replaced since."""
    for path in (Path(each.path) for each in entry.record.provenance.inputs if each.role == "calibration"):
        with contextlib.suppress(InputError):
            found = _calibrated(f"calibration of {entry.name}", path)
            if found.identity == entry.camera_identity:
                return [found]
    return []


def _date(record: Record, path: Path) -> datetime:
    try:
        date = datetime.fromisoformat(record.provenance.created)
    except ValueError:
        raise InputError(f"{path} is damaged: provenance.created is not a date. Restore it from a copy.") from None
    return date.astimezone(UTC) if date.tzinfo else date.replace(tzinfo=UTC)
