"""From a folder of saved results and the details to the certificate's three files."""

from dataclasses import dataclass, replace
from datetime import date
from pathlib import Path

from calibration.errors import InputError
from pipeline.certificate import checks, filing
from pipeline.certificate.compose import Edition, SavedResult, compose, status_of, uses_stage
from pipeline.certificate.dcc import write_xml
from pipeline.certificate.details import CertificateSection, Laboratory
from pipeline.certificate.language import ENGLISH, Language, load_language
from pipeline.certificate.pdf import Stationery, check_printable, write_pdf
from pipeline.readers.toml_files import read_toml, resolve_path
from pipeline.records.calibration import CalibrationRecord
from pipeline.records.certificate import CertificateRecord, Subject, Translation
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
    languages: tuple[Language, ...]  # English, and then any other
    translation_paths: list[Path]


def gather_details(section: CertificateSection, source: Path | None, laboratory_path: Path | None = None) -> Details:
    if laboratory_path is None and source and section.laboratory:
        laboratory_path = resolve_path(source, section.laboratory)
    laboratory, stationery, translations = None, Stationery(), {}
    if laboratory_path:
        laboratory = read_toml(laboratory_path, Laboratory)
        paths = (resolve_path(laboratory_path, text) if text else None for text in (laboratory.logo, laboratory.fonts))
        stationery = Stationery(*paths)
        translations = {
            code: resolve_path(laboratory_path, text) for code, text in laboratory.translations.items() if code and text
        }
    codes = dict.fromkeys([ENGLISH, section.language or ENGLISH])
    languages = tuple(load_language(code, translations) for code in codes)
    used = [translations[code] for code in codes if code in translations]
    return Details(section, source, laboratory, laboratory_path, stationery, languages, used)


def warnings_about(details: Details, record: CertificateRecord | None = None) -> list[str]:
    """For the laboratory, and not printed on the certificate."""
    warnings = checks.unknown_countries(details.laboratory, details.section.customer)
    language = details.languages[-1]
    if missing := language.untranslated():
        warnings.append(
            f"{len(missing)} phrases, the first of them {missing[0]}, have no {language.code!r} text and stay English."
        )
    if record and record.translation:
        ours, theirs = ([*each.warnings, *each.passages.assumptions] for each in (record, record.translation))
        warnings += [f"Only in English: {one}" for one, other in zip(ours, theirs, strict=True) if one == other]
    return warnings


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
    phrases = " ".join(phrase for language in details.languages for phrase in language.phrases.values())
    check_printable(f"{section.printed_text()} {laboratory.printed_text()} {phrases}", details.stationery)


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
    inputs += [input_file("translation", path) for path in details.translation_paths]
    origin = provenance(inputs, {"subject": subject, "draft": section.draft}, saved.provenance.seed)
    today = date.today()

    def edition(say: Language) -> Edition:
        laboratory, bilingual = details.laboratory or Laboratory(), len(details.languages) > 1
        record = compose(
            say,
            saved,
            section,
            laboratory,
            outstanding=outstanding,
            today=today,
            provenance=origin,
            bilingual=bilingual,
            signed_by=None,
        )
        return Edition(say, record)

    editions = printed = [edition(language) for language in details.languages]
    record = editions[0].record
    if len(editions) > 1:
        say, text = editions[1].say, editions[1].record
        translation = Translation(language=say.code, title=text.title, warnings=text.warnings, passages=text.passages)
        record = record.model_copy(update={"translation": translation})
        # One decimal sign on all pages, in the English text too.
        printed = [editions[1], edition(replace(editions[0].say, decimal_sign=say.decimal_sign))]
    xml = write_xml(editions)
    pdf = write_pdf(printed, xml, f"{destination.stem}.xml", details.stationery)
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
