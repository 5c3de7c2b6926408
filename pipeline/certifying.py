"""Certify saved results, after checking that their job still asks for what was computed."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from pydantic import ConfigDict

from calibration.errors import InputError
from pipeline.certificate.issue import CALIBRATION, find_results, gather_details, issue, load_subject, warnings_about
from pipeline.certificate.job import find_section, job_beside
from pipeline.certificate.signing import SigningKey
from pipeline.declaration import declared, picked
from pipeline.job import OpticalJob
from pipeline.job_state import JobFiles, changes, files_digest, state_of
from pipeline.optical.options import CalibrationOptions, MeasurementOptions, MonteCarlo
from pipeline.readers.toml_files import read_toml
from pipeline.records.base import Record
from pipeline.records.calibration import CalibrationRecord
from pipeline.records.certificate import CertificateRecord
from pipeline.records.seal import FIRST_SEALED_FORMAT
from pipeline.records.store import load_record
from pipeline.storage.transaction import saving_together


@dataclass(frozen=True)
class Certified:
    record: CertificateRecord
    files: list[Path]
    warnings: list[str]  # for the laboratory; those in `record` are for the customer too


class _StagesOfFile(OpticalJob):
    model_config = ConfigDict(extra="ignore")


def certify(
    folder: Path,
    *,
    details: Path | None = None,
    laboratory: Path | None = None,
    draft: bool = False,
    camera: bool = False,
    force: bool = False,
    language: str | None = None,
    key: SigningKey | None = None,
) -> Certified:
    """What `opticmm certificate` does. `folder` holds the results or their job."""
    results = find_results(folder)
    section, source = find_section(results, details)
    if draft:
        section = section.model_copy(update={"draft": True})
    if language is not None:
        section = section.model_copy(update={"language": language.strip().lower()})
    gathered = gather_details(section, source, laboratory)
    with saving_together(results):
        changed, doubts = against_job(results, load_subject(results, camera=camera)[1], [details, job_beside(results)])
        record, files = issue(gathered, results, camera=camera, force=force, key=key, changed=changed)
    return Certified(record, files, doubts + warnings_about(gathered, record))


def against_job(results: Path, record: Record, candidates: list[Path | None]) -> tuple[list[str], list[str]]:
    """What has changed in the first of `candidates` that is a job, and what cannot be told."""
    then = record.provenance.job
    if not then and record.format_version >= FIRST_SEALED_FORMAT:
        return [], []  # made by a command or a script, not by a job
    for path in filter(None, candidates):
        try:
            job = read_toml(path, _StagesOfFile)
        except InputError as error:
            return ([str(error)], []) if then else ([], [f"The job's settings were not checked: {error}"])
        if job.target or job.scale:
            return (
                (_against_state(results, record, job, path), []) if then else _of_format_1(results, record, job, path)
            )
    return [], []


def _against_state(results: Path, record: Record, job: OpticalJob, path: Path) -> list[str]:
    camera = _calibration(results)
    files = JobFiles(path, record.provenance.inputs + (camera.provenance.inputs if camera else []))
    then, now = dict(record.provenance.job), job.state(files, camera_only=isinstance(record, CalibrationRecord))
    # The job may since have been given what the command overruled it with.
    in_effect = _sampling(record)
    for name in MonteCarlo.model_fields:
        if now.get(name) == in_effect.get(name):
            then.pop(name, None)
            now.pop(name, None)
    return changes(then, now, files)


def _of_format_1(results: Path, record: Record, job: OpticalJob, path: Path) -> tuple[list[str], list[str]]:
    """It recorded its settings, but not whether the command overruled the job's trials, seed or coverage."""
    sections: list[tuple[Any, Any, Record | None]] = [(job.target, CalibrationOptions, _calibration(results))]
    if not isinstance(record, CalibrationRecord):
        sections.append((job.scale, MeasurementOptions, record))
    changed = []
    for section, options, saved in sections:
        if section is None or saved is None:
            continue
        prefix, inputs = f"{section.part}.", saved.provenance.inputs
        then = state_of(picked(options, saved.provenance.settings), None, prefix)
        for name in (each.name for each in declared(type(section)) if each.role):
            digests = [entry.sha256 for entry in inputs if entry.role == section.role(name)]
            if digests and not (name == "calibration" and job.target):
                then[prefix + name] = files_digest(digests)
        files = JobFiles(path, inputs)
        changed += changes(then, state_of(section, files, prefix), files)
    asked = state_of(picked(MonteCarlo, dict(job)), None)
    in_effect = {name: value for name, value in _sampling(record).items() if name in job.model_fields_set}
    doubts = changes(in_effect, asked, JobFiles(path, []))
    return changed, [f"{doubt} The command may have overruled the job; format 1 does not tell." for doubt in doubts]


def _sampling(record: Record) -> dict[str, str]:
    return state_of(picked(MonteCarlo, record.provenance.settings | {"seed": record.provenance.seed}), None)


def _calibration(results: Path) -> CalibrationRecord | None:
    return load_record(results, CalibrationRecord, CALIBRATION) if (results / CALIBRATION).is_file() else None
