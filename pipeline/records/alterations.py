"""Whether a saved result is still as it was computed, judged from its own files. Each finding is a sentence."""

from pathlib import Path

from calibration.errors import InputError
from pipeline.records.base import InputFile, Record
from pipeline.records.calibration import CalibrationRecord
from pipeline.records.format_1 import contradictions
from pipeline.records.measurement import MeasurementRecord
from pipeline.records.pixel_size import PixelSizeRecord
from pipeline.records.seal import FIRST_SEALED_FORMAT
from pipeline.records.stage import StageRecord
from pipeline.records.store import file_sha256, load_record

CALIBRATION = "calibration.json"
Computed = MeasurementRecord | CalibrationRecord | StageRecord | PixelSizeRecord
# The results that another may rest on, by their role among its inputs.
_FOUNDATIONS: dict[str, tuple[str, type[CalibrationRecord | StageRecord]]] = {
    "calibration": (CALIBRATION, CalibrationRecord),
    "stage map": ("stage.json", StageRecord),
}


def alterations(path: Path, record: Computed) -> list[str]:
    """Of the record loaded from `path`, of its trials, and of the results that it rests on."""
    found, calibration = [], None
    for entry in (each for each in record.provenance.inputs if each.role in _FOUNDATIONS):
        at_hand, faults = _foundation(path, record, entry)
        found += faults
        if at_hand:
            name, kind = _FOUNDATIONS[entry.role]
            earlier = load_record(at_hand, kind, name)
            calibration = earlier if isinstance(earlier, CalibrationRecord) else calibration
            found += own_alterations(at_hand, earlier)
    return own_alterations(path, record, calibration) + found


def own_alterations(path: Path, record: Computed, calibration: CalibrationRecord | None = None) -> list[str]:
    """Of the record and its trials alone. A measurement of format 1 is also held against its `calibration`."""
    found = edits(path, record) + _of_arrays(path.with_suffix(".npz"), record.arrays_sha256)
    if found or record.format_version >= FIRST_SEALED_FORMAT or isinstance(record, StageRecord | PixelSizeRecord):
        return found
    return contradictions(path, record, calibration)


def edits(path: Path, record: Record) -> list[str]:
    parts = ", ".join(record.edited_parts)
    return [f"{path} was edited after it was saved, in: {parts}."] if parts else []


def _of_arrays(path: Path, sha256: str) -> list[str]:
    if not path.is_file():
        return [f"{path} is missing: it holds the trials."]
    return [] if file_sha256(path) == sha256 else [f"{path} has changed, or holds the trials of another run."]


def _foundation(path: Path, record: Computed, entry: InputFile) -> tuple[Path | None, list[str]]:
    """Where it is, if it is at hand. One kept in another folder may have moved on; one beside the record may not."""
    used, beside = Path(entry.path), path.resolve().with_name(_FOUNDATIONS[entry.role][0])
    at_hand = next((each for each in (beside, used) if each.is_file() and file_sha256(each) == entry.sha256), None)
    if not beside.is_file():
        return at_hand, [f"{beside}, which {path.name} was made with, is missing."] * (used == beside)
    if at_hand == beside or (used != beside and _is_a_copy(beside, record)):
        return at_hand, []
    return None, [f"{beside} is not the {entry.role} that {path.name} was made with, or was edited."]


def _is_a_copy(path: Path, record: Computed) -> bool:
    """Saved again in another folder, a calibration has other paths in it, and so another SHA-256."""
    if path.name != CALIBRATION or not isinstance(record, MeasurementRecord):
        return False
    try:
        other = load_record(path, CalibrationRecord, CALIBRATION)
    except InputError:
        return False
    return (other.provenance.created, other.pixel_size_mm) == (record.camera.calibrated, record.camera.pixel_size_mm)
