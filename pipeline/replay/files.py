"""Whether every file of a result is as it was saved. Each finding is a sentence that names its file."""

import csv
import io
import re
import tempfile
import zlib
from collections.abc import Callable, Iterator
from pathlib import Path

from lxml import etree

from calibration.errors import InputError
from pipeline.certificate.compose import Edition
from pipeline.certificate.dcc import write_xml
from pipeline.certificate.dcc_elements import NAMESPACES
from pipeline.certificate.language import english
from pipeline.optical.calibration_result import CalibrationResult, load_calibration
from pipeline.optical.measurement_result import MeasurementResult, load_measurement
from pipeline.optical.saving import CALIBRATION_FILES, MEASUREMENT_FILES, STAGE_FILES
from pipeline.optical.stage_result import StageResult, load_stage_map
from pipeline.readers.text_files import read_bytes
from pipeline.records.alterations import edits
from pipeline.records.certificate import CertificateRecord
from pipeline.records.certificate_files import ENDINGS, certificate_records
from pipeline.records.store import file_sha256, load_record
from pipeline.storage.checksums import read_checksums

_LOADERS: dict[str, Callable[[Path], CalibrationResult | MeasurementResult | StageResult]] = {
    "calibration.json": load_calibration,
    "measurement.json": load_measurement,
    "stage.json": load_stage_map,
}
_PDF_STREAM = re.compile(rb"(?<!end)stream\r?\n")


def altered_files(folder: Path) -> tuple[list[str], list[str]]:
    """What is wrong, and what could not be checked. A file without a checksum is held against its record."""
    listed = read_checksums(folder)
    found, notes = [], []
    for name, digest in listed.items():
        path = folder / name
        if path.is_file():
            found += [f"{path} has changed."] * (file_sha256(path) != digest)
        elif "certificate" not in path.stem or any(path.with_suffix(ending).exists() for ending in ENDINGS):
            found.append(f"{path} is missing.")
        elif path.suffix == ".pdf":
            notes.append(f"{path} was saved with these results, and has been taken away with its XML and its record.")
    for name in sorted(_LOADERS.keys() - listed.keys()):
        if (folder / name).is_file():
            found += _of_tables(folder / name)
            notes.append(f"{folder} has no checksums of its reports and pictures, so those were not checked.")
    for path in certificate_records(folder):
        found += _of_certificate(path, folder, is_listed=path.relative_to(folder).as_posix() in listed)
    return found, sorted(set(notes))


def _of_tables(record: Path) -> Iterator[str]:
    """By the columns that both have, since releases differ in those."""
    with tempfile.TemporaryDirectory() as scratch:
        try:
            written = _LOADERS[record.name](record).save(scratch, report=False)
        except InputError:
            return  # the record's own checks name what is wrong with it
        for expected in (path for path in written if path.suffix == ".csv"):
            path = record.with_name(expected.name)
            if not path.is_file():
                yield from [f"{path} is missing."] * (path.name in CALIBRATION_FILES + MEASUREMENT_FILES + STAGE_FILES)
                continue
            saved, again = _columns(path), _columns(expected)
            common = saved.keys() & again.keys()
            different = [name for name in again if name in common and saved[name] != again[name]]
            if different or 2 * len(common) < len(again):
                yield f"{path} does not agree with {record.name}, in: {', '.join(different) or 'its header'}."


def _columns(path: Path) -> dict[str, list[str]]:
    try:
        rows = csv.DictReader(io.StringIO(read_bytes(path).decode("utf-8-sig", "replace"), newline=""))
        table = list(rows)
    except csv.Error:
        return {}
    return {name: [row[name] for row in table] for name in rows.fieldnames or ()}


def _of_certificate(path: Path, folder: Path, *, is_listed: bool) -> Iterator[str]:
    try:
        record = load_record(path, CertificateRecord, path.name)
    except InputError as error:
        yield str(error)
        return
    for entry in record.provenance.inputs:
        subject = folder / f"{entry.role}.json"
        if subject.name in _LOADERS and subject.is_file() and file_sha256(subject) != entry.sha256:
            yield f"{path} certifies another {subject.name} than the one that is here now."
    if is_listed:
        return
    yield from edits(path, record)
    pdf, xml = path.with_suffix(".pdf"), path.with_suffix(".xml")
    if missing := [each for each in (pdf, xml) if not each.is_file()]:
        yield from (f"{each} is missing." for each in missing)
    elif not _carries(read_bytes(pdf), read_bytes(xml)):
        yield f"{xml} is not the copy that {pdf.name} carries: one of them has changed."
    elif not _says_the_same(read_bytes(xml), record):
        yield f"{path} does not have the figures of {xml.name}."


def _carries(pdf: bytes, attachment: bytes) -> bool:
    for stream in _PDF_STREAM.finditer(pdf):
        try:
            if zlib.decompressobj().decompress(pdf[stream.end() :], len(attachment) + 1) == attachment:
                return True
        except zlib.error:
            continue
    return attachment in pdf


def _says_the_same(xml: bytes, record: CertificateRecord) -> bool:
    """By the figures alone, since releases arrange and word them differently."""

    def figures(document: bytes) -> set[tuple[str, str]]:
        leaves = etree.fromstring(document, etree.XMLParser(resolve_entities=False)).iterfind(".//si:*", NAMESPACES)
        return {(leaf.tag, entry) for leaf in leaves for entry in (leaf.text or "").split() if entry[-1].isdigit()}

    try:
        return figures(xml) == figures(write_xml([Edition(english(), record)]))
    except (RuntimeError, etree.XMLSyntaxError):
        return False
