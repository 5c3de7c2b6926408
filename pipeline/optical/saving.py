"""Saving optical results, with the rules on what may replace what."""

from collections.abc import Iterable, Mapping
from pathlib import Path

from calibration.errors import InputError
from pipeline.output import refuse_overwrite, write_files
from pipeline.records.base import InputFile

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
    if any((folder / name).exists() for name in names) and any(folder.glob("*certificate.json")):
        from pipeline.certificate.filing import issued_numbers

        if issued := issued_numbers(folder):
            raise InputError(
                f"The results in {folder} stand behind the issued certificate {issued[0]}, so they are never "
                "overwritten. Choose another --out."
            )
    refuse_overwrite(folder, names, force, inputs=inputs)


def save_files(folder: Path, files: Mapping[str, bytes | str], force: bool, inputs: Iterable[InputFile]) -> list[Path]:
    protected = {Path(entry.path) for entry in inputs} - {(folder / "calibration.json").resolve()}
    check_destination(folder, files, force, protected)
    replaced = [record for record in _DERIVED if record in files and (folder / record).exists()]
    written = write_files(folder, files, force=force, inputs=protected)
    patterns = [pattern for record in replaced for pattern in _DERIVED[record]]
    if replaced and (folder / "certificate.json").exists():
        patterns += [f"certificate.{ending}" for ending in ("pdf", "xml", "json")]
    for stale in {path for pattern in patterns for path in folder.glob(pattern)} - set(written):
        if stale.resolve() not in protected:
            stale.unlink()
    return written
