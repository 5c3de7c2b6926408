"""Saving optical results, with the rules on what may replace what."""

from collections.abc import Iterable, Mapping
from pathlib import Path

from calibration.errors import InputError
from pipeline.output import refuse_overwrite, write_files
from pipeline.records.base import InputFile
from pipeline.records.certificate_files import ENDINGS, STEMS, issued_numbers
from pipeline.storage.transaction import saving_together, settle

CALIBRATION_FILES = ("calibration.json", "calibration.npz", "parameters.csv")
MEASUREMENT_FILES = ("measurement.json", "measurement.npz", "distances.csv", "budget.csv")
# What is made from a record, and would mislead beside a newer one.
_DERIVED = {
    "calibration.json": ("calibration-report.html", "target-errors.csv", "overlays/target-*.png"),
    "measurement.json": ("report.html", "overlays/scale-*.png"),
}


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
    protected = {Path(entry.path) for entry in inputs} - {(folder / "calibration.json").resolve()}
    check_destination(folder, files, force, protected)
    with saving_together(folder):
        check_destination(folder, files, force, protected)  # another command may have saved while this one waited
        replaced = [record for record in _DERIVED if record in files and (folder / record).exists()]
        stale = [pattern for record in replaced for pattern in _DERIVED[record]]
        if replaced:
            stale += [stem + ending for stem in STEMS if (folder / f"{stem}.json").exists() for ending in ENDINGS]
        return write_files(folder, files, force=force, inputs=protected, stale=stale, listed=True)
