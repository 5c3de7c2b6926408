"""From a folder of saved results and the details to the certificate's three files."""

from dataclasses import dataclass
from datetime import date
from pathlib import Path

from calibration.errors import InputError
from pipeline.certificate import checks, filing
from pipeline.certificate.compose import SavedResult, compose, status_of, uses_stage
from pipeline.certificate.dcc import write_xml
from pipeline.certificate.details import CertificateSection, Laboratory
from pipeline.certificate.pdf import Stationery, check_printable, write_pdf
from pipeline.readers.toml_files import read_toml, resolve_path
from pipeline.records.calibration import CalibrationRecord
from pipeline.records.certificate import CertificateRecord, Subject
from pipeline.records.certificate_files import CAMERA_STEM, STEM
from pipeline.records.measurement import MeasurementRecord
from pipeline.records.store import input_file, load_record, provenance, record_json
from pipeline.storage.transaction import settle

MEASUREMENT = "measurement.json"
CALIBRATION = "calibration.json"


@dataclass(frozen=True)
class Details:
    """A [certificate] table with the laboratory file that it points at."""

    section: CertificateSection
    source: Path | None  # the file that holds the table, or its folder
    laboratory: Laboratory | None
    laboratory_path: Path | None
    stationery: Stationery


def gather_details(section: CertificateSection, source: Path | None, laboratory_path: Path | None = None) -> Details:
    if laboratory_path is None and source and section.laboratory:
        laboratory_path = resolve_path(source, section.laboratory)
    if laboratory_path is None:
        return Details(section, source, None, None, Stationery())
    laboratory = read_toml(laboratory_path, Laboratory)
    logo, fonts = (
        resolve_path(laboratory_path, text) if text else None for text in (laboratory.logo, laboratory.fonts)
    )
    return Details(section, source, laboratory, laboratory_path, Stationery(logo, fonts))


def find_results(folder: Path) -> Path:
    """`folder` itself, or the results folder of the job in it."""
    if folder.is_file() and folder.name in (MEASUREMENT, CALIBRATION, "job.toml"):
        folder = folder.parent
    settle(folder)
    settle(folder / "results")
    for name in (MEASUREMENT, CALIBRATION):
        for candidate in (folder, folder / "results"):
            if (candidate / name).is_file():
                return candidate
    raise InputError(f"{folder} holds neither {MEASUREMENT} nor {CALIBRATION}. Give the folder of the results.")


def check_ahead(details: Details, results: Path, subject: Subject, *, several_fields: bool) -> None:
    """Refuse what `issue` would refuse whatever the results turn out to be."""
    section = details.section
    filing.choose_destination(results, STEM, section, "draft" if section.draft else "issued", force=True)
    _open_points(details, subject, several_fields=several_fields, of_result=[])
    laboratory = details.laboratory or Laboratory()
    check_printable(f"{section.printed_text()} {laboratory.printed_text()}", details.stationery)


def issue(
    details: Details, results: Path, *, camera: bool = False, force: bool = False
) -> tuple[CertificateRecord, list[Path]]:
    """Certify the measurement in `results`; or the camera, if asked or if there is no measurement."""
    has_measurement = (results / MEASUREMENT).is_file()
    subject: Subject = "scale" if has_measurement and not camera else "camera"
    saved_path = results / (MEASUREMENT if subject == "scale" else CALIBRATION)
    saved: SavedResult
    if subject == "scale":
        saved = load_record(results, MeasurementRecord, MEASUREMENT)
    else:
        saved = load_record(results, CalibrationRecord, CALIBRATION)

    section = details.section
    stem = CAMERA_STEM if camera and has_measurement else STEM
    destination = filing.choose_destination(results, stem, section, status_of(saved, section), force=force)
    outstanding = _open_points(
        details, subject, several_fields=uses_stage(saved), of_result=checks.problems_with_result(saved)
    )
    sources = {
        saved.kind: saved_path,
        "details": details.source,
        "laboratory": details.laboratory_path,
        "logo": details.stationery.logo,
    }
    inputs = [input_file(role, path) for role, path in sources.items() if path and path.is_file()]
    record = compose(
        saved,
        section,
        details.laboratory or Laboratory(),
        outstanding=outstanding,
        today=date.today(),
        provenance=provenance(inputs, {"subject": subject, "draft": section.draft}, saved.provenance.seed),
    )
    xml = write_xml(record)
    pdf = write_pdf(record, xml, f"{destination.stem}.xml", details.stationery)
    return record, filing.file_certificate(destination, pdf=pdf, xml=xml, json=record_json(record, results))


def _open_points(details: Details, subject: Subject, *, several_fields: bool, of_result: list[str]) -> list[str]:
    """What a draft lists, and anything else is refused for."""
    points = of_result + checks.problems_with_details(
        details.section, details.laboratory, subject, uses_stage=several_fields, today=date.today()
    )
    points += checks.problems_with_encoding(details.source, details.section.printed_text())
    if details.laboratory:
        points += checks.problems_with_encoding(details.laboratory_path, details.laboratory.printed_text())
    if points and not details.section.draft:
        files = " and ".join(str(path) for path in (details.source, details.laboratory_path) if path)
        where = (
            f"The details were read from {files}." if details.source else "No job.toml or --details FILE gave details."
        )
        raise InputError(
            "The certificate cannot be issued:\n"
            + "".join(f"  - {point}\n" for point in points)
            + f"{where}\nSettle these points, or make a marked draft with --draft or draft = true."
        )
    return points
