"""Where a certificate's files go, and the rule that an issued one is never overwritten."""

import hashlib
import re
from dataclasses import dataclass
from pathlib import Path

from calibration.errors import InputError
from pipeline.certificate.details import CertificateSection
from pipeline.output import write_files
from pipeline.readers.text_files import read_bytes
from pipeline.records.certificate import CertificateRecord, Status
from pipeline.records.certificate_files import (
    ENDINGS,
    PREVIEW_SUFFIX,
    REPLACED_FOLDER,
    issued_numbers,
    load_certificate,
)


@dataclass(frozen=True)
class Destination:
    folder: Path
    stem: str
    replaced_number: str | None = None  # of the issued certificate that moves into REPLACED_FOLDER


def choose_destination(
    folder: Path, stem: str, section: CertificateSection, status: Status, *, force: bool
) -> Destination:
    """Refuse, or say where the new certificate goes. Nothing is written."""
    earlier = _earlier(folder, stem)
    if earlier and earlier.status == "issued":
        if section.replaces != earlier.number:
            raise InputError(
                f"{folder} holds the issued certificate {earlier.number}, which is never overwritten. To "
                f'replace it, give [certificate] a new number, replaces = "{earlier.number}" and a '
                "replacement_reason. For other work, use another folder."
            )
        if status != "issued":
            return choose_destination(folder, stem + PREVIEW_SUFFIX, section, status, force=force)
        _refuse_used_number(folder, section.number)
        return Destination(folder, stem, earlier.number)

    if status == "issued":
        _refuse_used_number(folder, section.number)
    if earlier and not force and (earlier.status, status) != ("draft", "issued"):
        raise InputError(f"{folder / stem}.pdf is an earlier {earlier.status}. Add --force to overwrite it.")
    return Destination(folder, stem)


def awaiting_signature(folder: Path, stem: str, section: CertificateSection) -> CertificateRecord | None:
    """The certificate of this number, if it was issued without a signature, as `run` does."""
    earlier = _earlier(folder, stem)
    unsigned = earlier and earlier.status == "issued" and earlier.number == section.number and not earlier.signed_by
    return earlier if unsigned else None


def refuse_other_content(folder: Path, unsigned: CertificateRecord, signed: CertificateRecord) -> None:
    """Signing may not be a way to change an issued certificate."""
    before, after = (each.model_dump(mode="json", exclude={"provenance", "signed_by"}) for each in (unsigned, signed))
    if different := [*unsigned.edited_parts, *(key for key in after if before[key] != after[key])]:
        raise InputError(
            f"{folder} holds the issued certificate {unsigned.number}, which can be signed only as it stands, and this "
            f"one would differ in: {', '.join(different)}. Give the same details and language, or issue a "
            f'replacement, with a new number and replaces = "{unsigned.number}".'
        )


def file_certificate(destination: Destination, *, pdf: bytes, xml: bytes, json: str) -> list[Path]:
    """Save the three files and, in the same step, set aside the certificate that they replace."""
    folder, stem = destination.folder, destination.stem
    files: dict[str, bytes | str] = {f"{stem}.pdf": pdf, f"{stem}.xml": xml, f"{stem}.json": json}
    if destination.replaced_number:
        archive = f"{REPLACED_FOLDER}/{_folder_name(destination.replaced_number)}"
        if (folder / archive).exists():
            raise InputError(f"{folder / archive} exists already, and is never overwritten. Move it away.")
        files |= {f"{archive}/{path.name}": read_bytes(path) for path in _existing(folder, stem)}
    written = write_files(folder, files, force=True, listed=True)
    return written[: len(ENDINGS)]


def _refuse_used_number(folder: Path, number: str | None) -> None:
    if number in issued_numbers(folder):
        raise InputError(f"{folder} holds a certificate already issued as {number}. Give this one a new number.")


def _earlier(folder: Path, stem: str) -> CertificateRecord | None:
    existing = _existing(folder, stem)
    if not existing:
        return None
    record_path = folder / f"{stem}.json"
    if record_path not in existing:
        raise InputError(
            f"{existing[0]} may be an issued certificate: {record_path.name}, which would tell, is missing. "
            "It is never overwritten. Move it away, or use another folder."
        )
    return load_certificate(record_path)


def _existing(folder: Path, stem: str) -> list[Path]:
    return [path for ending in ENDINGS if (path := folder / f"{stem}{ending}").exists()]


def _folder_name(number: str) -> str:
    """A name that any file system takes. The hash keeps 25/1 apart from 25:1."""
    safe = re.sub(r"[^A-Za-z0-9-]", "_", number)
    return f"no-{safe}" + ("" if safe == number else f"-{hashlib.sha256(number.encode()).hexdigest()[:6]}")
