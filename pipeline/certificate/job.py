"""The certificate as part of a job: its table in the job file, and the two calls that a run makes."""

import logging
from pathlib import Path

from pydantic import ConfigDict

from calibration.errors import InputError
from pipeline.certificate.details import CertificateSection, EquipmentDetails, ItemDetails
from pipeline.certificate.issue import check_ahead, gather_details, issue, warnings_about
from pipeline.certificate.templates import (
    LABORATORY_TEMPLATE,
    SPECIMEN_LABORATORY,
    SPECIMEN_SECTION,
    TEMPLATE,
)
from pipeline.readers.toml_files import Settings, read_toml
from pipeline.records.certificate import Subject

__all__ = [
    "LABORATORY_TEMPLATE",
    "SPECIMEN_LABORATORY",
    "SPECIMEN_SECTION",
    "TEMPLATE",
    "CertificateSection",
    "check_section",
    "find_section",
    "job_beside",
    "run_section",
]

JOB_FILE = "job.toml"


class _FileWithSection(Settings):
    model_config = ConfigDict(extra="ignore")

    certificate: CertificateSection | None = None


def check_section(
    section: CertificateSection,
    base: Path,
    results: Path,
    *,
    subject: Subject | None = None,
    several_fields: bool = False,
    mapped: bool = False,
    by_stage: bool = False,
) -> None:
    """Refuse before the long work what can be. `base` is the job file or its folder.

    Without a `subject`, details that describe an instrument and no item are taken as the camera's.
    """
    if subject is None:
        no_item = section.item == ItemDetails()
        subject = "camera" if no_item and section.instrument != EquipmentDetails() else "scale"
    check_ahead(
        gather_details(section, base), results, subject, several_fields=several_fields, mapped=mapped, by_stage=by_stage
    )


def run_section(section: CertificateSection, base: Path, results: Path) -> list[Path]:
    """Certify what has just been saved in `results`. It replaces an earlier draft or specimen."""
    details = gather_details(section, base)
    record, files = issue(details, results, force=True)
    for warning in warnings_about(details, record):
        logging.getLogger("opticmm").warning(warning)
    return files


def find_section(results: Path, details_file: Path | None) -> tuple[CertificateSection, Path | None]:
    """The [certificate] table of `details_file`, or of the job in or above `results`, and its file."""
    if details_file:
        section = read_toml(details_file, _FileWithSection).certificate
        if section is None:
            raise InputError(f"{details_file} has no [certificate] table. Put that line above the details.")
        return section, details_file
    path = job_beside(results)
    return (path and read_toml(path, _FileWithSection).certificate) or CertificateSection(), path


def job_beside(results: Path) -> Path | None:
    return next((path for home in (results, results.resolve().parent) if (path := home / JOB_FILE).is_file()), None)
