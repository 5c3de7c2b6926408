"""The certificate: a draft first, and issued only as the draft that was looked at."""

from pathlib import Path
from typing import Any

from calibration.errors import InputError
from pipeline.certifying import certify
from pipeline.page.job_folder import JobFolder
from pipeline.page.results import result_files
from pipeline.records.certificate import CertificateRecord
from pipeline.records.certificate_files import PREVIEW_SUFFIX, STEM, load_certificate
from pipeline.records.store import file_sha256


def _latest(job: JobFolder) -> tuple[Path, CertificateRecord] | None:
    """The draft of a replacement stands beside the certificate that it would replace."""
    paths = [path for path in result_files(job) if path.name in (f"{STEM}.json", f"{STEM}{PREVIEW_SUFFIX}.json")]
    path = max(paths, key=lambda each: each.stat().st_mtime_ns, default=None)
    return (path, load_certificate(path)) if path else None


def _is_current(job: JobFolder, record: CertificateRecord) -> bool:
    paths = {Path(each.path): each.sha256 for each in record.provenance.inputs}
    return all(job.bounds.allows(path) and path.is_file() and file_sha256(path) == sha for path, sha in paths.items())


def certificate_shown(job: JobFolder) -> dict[str, Any] | None:
    if (latest := _latest(job)) is None:
        return None
    path, record = latest
    return {
        "file": path.with_suffix(".pdf").name,
        "version": file_sha256(path),
        "status": record.status,
        "number": record.number,
        "customer": record.customer.name,
        "item": record.item.identification,
        "outstanding": record.outstanding,
        "warnings": record.warnings,
        "current": _is_current(job, record),
    }


def make_draft(job: JobFolder) -> list[str]:
    """Returns the warnings. The job gains a [certificate] if it has none, so that `opticmm run` drafts the same."""
    with job.lock:
        file = job.file()
        if "certificate" not in file.content:
            job.change("job", file.version, {"certificate": True})
        return _certify(job, draft=True)


def issue_draft(job: JobFolder, version: str) -> list[str]:
    """`version` is that of the draft which the user confirmed. The job file then says draft = false."""
    with job.lock:
        shown = certificate_shown(job)
        if not (shown and shown["version"] == version and shown["status"] == "draft" and shown["current"]):
            raise InputError("The details or the results have changed since that draft. Make a new one, and read it.")
        before = job.file()
        job.change("job", before.version, {"certificate.draft": "false"})
        after = job.file()
        try:
            return _certify(job, draft=False)
        except BaseException:
            after.save(before.text)
            raise


def _certify(job: JobFolder, *, draft: bool) -> list[str]:
    job.require_within_bounds()
    if not {"measurement.json", "calibration.json"} & {path.name for path in result_files(job)}:
        raise InputError("There are no results yet. Run the job first.")
    return certify(job.results, details=job.path, draft=draft, force=True).warnings
