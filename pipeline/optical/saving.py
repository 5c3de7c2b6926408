"""Saving optical results, with the rules on what may replace what."""

import hashlib
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, TypeVar

from calibration.errors import InputError
from pipeline.output import npz_bytes, refuse_overwrite, write_files
from pipeline.records.base import InputFile, Record
from pipeline.records.certificate_files import ENDINGS, STEMS, issued_numbers
from pipeline.records.store import file_sha256, input_file, record_json
from pipeline.storage.transaction import saving_together, settle

if TYPE_CHECKING:
    from calibration.arrays import Floats

R = TypeVar("R", bound=Record)

CALIBRATION_FILES = ("calibration.json", "calibration.npz", "parameters.csv")
MEASUREMENT_FILES = ("measurement.json", "measurement.npz", "distances.csv", "budget.csv")
STAGE_FILES = ("stage.json", "stage.npz", "stage-errors.csv")
PIXEL_SIZE_FILES = ("pixel-size.json", "pixel-size.npz")
# What is made from a record, and would mislead beside a newer one.
_DERIVED = {
    "calibration.json": ("calibration-report.html", "target-errors.csv", "overlays/target-*.png"),
    "stage.json": ("stage-report.html",),
    "pixel-size.json": ("pixel-size-report.html",),
    "measurement.json": ("report.html", "overlays/scale-*.png"),
}


@dataclass
class Unsaved:
    """The files of a result, with those of the results that it rests on and that have not been saved yet."""

    folder: Path
    files: dict[str, bytes | str] = field(default_factory=dict)
    inputs: list[InputFile] = field(default_factory=list)  # of them all, which saving must not replace
    rests_on: list[InputFile] = field(default_factory=list)

    def rest_on(self, role: str, name: str, earlier: "Unsaved") -> None:
        """`name` is the record among the `earlier` files. One that is in the folder already is not written again."""
        path, digest = self.folder / name, hashlib.sha256(str(earlier.files[name]).encode()).hexdigest()
        self.rests_on.append(input_file(role, path, digest))
        self.inputs += earlier.inputs
        if not (path.is_file() and file_sha256(path) == digest):
            self.files |= earlier.files

    def add_record(self, name: str, record: R, arrays: Mapping[str, "Floats"]) -> R:
        """With its .npz file. Returns the record as it will be saved."""
        packed = npz_bytes(arrays)
        origin = record.provenance.model_copy(update={"inputs": record.provenance.inputs + self.rests_on})
        record = record.model_copy(update={"arrays_sha256": hashlib.sha256(packed).hexdigest(), "provenance": origin})
        self.files |= {name: record_json(record, self.folder), name.removesuffix("json") + "npz": packed}
        self.inputs += origin.inputs
        return record


def check_destination(folder: Path, names: Iterable[str], force: bool, inputs: Iterable[Path] = ()) -> None:
    """Refuse now what saving would refuse. Results behind an issued certificate stay, even with `force`."""
    names = list(names)
    settle(folder)
    if any((folder / name).exists() for name in names) and (issued := issued_numbers(folder)):
        raise InputError(
            f"The results in {folder} stand behind the issued certificate {issued[0]}, so they are never "
            "overwritten. Choose another --out."
        )
    refuse_overwrite(folder, names, force, inputs=inputs)


def save_files(folder: Path, files: Mapping[str, bytes | str], force: bool, inputs: Iterable[InputFile]) -> list[Path]:
    """Save a result's files, list their checksums, and in the same step remove what was made from those replaced."""
    protected = {Path(entry.path) for entry in inputs} - {(folder / record).resolve() for record in _DERIVED}
    check_destination(folder, files, force, protected)
    with saving_together(folder):
        check_destination(folder, files, force, protected)  # another command may have saved while this one waited
        replaced = [record for record in _DERIVED if record in files and (folder / record).exists()]
        stale = [pattern for record in replaced for pattern in _DERIVED[record]]
        if set(replaced) - {"pixel-size.json"}:  # no certificate rests on that
            stale += [stem + ending for stem in STEMS if (folder / f"{stem}.json").exists() for ending in ENDINGS]
        return write_files(folder, files, force=force, inputs=protected, stale=stale, listed=True)
