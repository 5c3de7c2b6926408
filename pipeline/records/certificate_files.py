"""The certificates that a folder of results holds."""

from pathlib import Path
from typing import TYPE_CHECKING

from calibration.errors import InputError
from pipeline.records.store import load_record

if TYPE_CHECKING:
    from pipeline.records.certificate import CertificateRecord

STEM = "certificate"
CAMERA_STEM = "camera-certificate"  # beside a measurement, whose certificate has the plain name
PREVIEW_SUFFIX = "-draft"  # the draft of a replacement, beside the issued certificate
STEMS = tuple(stem + suffix for stem in (STEM, CAMERA_STEM) for suffix in ("", PREVIEW_SUFFIX))
REPLACED_FOLDER = "replaced"
ENDINGS = (".pdf", ".xml", ".json")


def certificate_records(folder: Path) -> list[Path]:
    """The record of each certificate in `folder`, replaced ones included."""
    paths = [folder / f"{stem}.json" for stem in STEMS] + sorted(folder.glob(f"{REPLACED_FOLDER}/*/*{STEM}.json"))
    return [path for path in paths if path.is_file()]


def load_certificate(path: Path) -> "CertificateRecord":
    from pipeline.records.certificate import CertificateRecord

    try:
        return load_record(path, CertificateRecord, path.name)
    except InputError as error:
        raise InputError(f"{error} It may be an issued certificate, so it is left as it is.") from error


def issued_numbers(folder: Path) -> list[str]:
    records = [load_certificate(path) for path in certificate_records(folder) if PREVIEW_SUFFIX not in path.name]
    return [record.number for record in records if record.status == "issued" and record.number]
