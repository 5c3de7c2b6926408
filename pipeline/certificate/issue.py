"""From a folder of saved results and the details to the certificate's three files."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import date
from functools import partial
from pathlib import Path

from calibration.errors import InputError
from pipeline.certificate import checks, filing
from pipeline.certificate.compose import (
    SavedResult,
    compose,
    in_languages,
    length_standard,
    status_of,
    uses_stage,
    uses_stage_map,
)
from pipeline.certificate.dcc import write_xml
from pipeline.certificate.details import CertificateSection, Laboratory
from pipeline.certificate.language import ENGLISH, Language, load_language
from pipeline.certificate.pdf import Stationery, check_printable, write_pdf
from pipeline.certificate.signing import SigningKey, sign_pdf, sign_xml
from pipeline.readers.toml_files import read_toml, resolve_path
from pipeline.records.alterations import alterations
from pipeline.records.calibration import CalibrationRecord
from pipeline.records.certificate import CertificateRecord, Subject
from pipeline.records.certificate_files import CAMERA_STEM, STEM
from pipeline.records.measurement import MeasurementRecord
from pipeline.records.store import input_file, load_record, provenance, record_json
from pipeline.storage.transaction import saving_together, settle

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
        pairs = zip(ours, theirs, strict=True)  # a warning may have a translated "Calibration: " before it
        warnings += [f"Only in English: {one}" for one, other in pairs if other.endswith(one.split(": ", 1)[-1])]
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


def check_ahead(
    details: Details, results: Path, subject: Subject, *, several_fields: bool, mapped: bool, by_stage: bool
) -> None:
    """Refuse what `issue` would refuse whatever the results turn out to be."""
    section = details.section
    filing.choose_destination(results, STEM, section, "draft" if section.draft else "issued", force=True)
    _open_points(details, subject, several_fields=several_fields, mapped=mapped, by_stage=by_stage, of_result=[])
    laboratory = details.laboratory or Laboratory()
    phrases = " ".join(phrase for language in details.languages for phrase in language.phrases.values())
    check_printable(f"{section.printed_text()} {laboratory.printed_text()} {phrases}", details.stationery)


def load_subject(results: Path, *, camera: bool) -> tuple[Path, SavedResult]:
    """The measurement in `results`; or the camera, if asked or if there is no measurement."""
    if (results / MEASUREMENT).is_file() and not camera:
        return results / MEASUREMENT, load_record(results, MeasurementRecord, MEASUREMENT)
    return results / CALIBRATION, load_record(results, CalibrationRecord, CALIBRATION)


def issue(
    details: Details,
    results: Path,
    *,
    camera: bool = False,
    force: bool = False,
    key: SigningKey | None = None,
    changed: Sequence[str] = (),
) -> tuple[CertificateRecord, list[Path]]:
    """Certify what `load_subject` gives, signed if there is a `key`. `changed` says how its job has changed."""
    section = details.section
    if key and section.draft:
        raise InputError(
            "A draft is not signed. Leave out --sign, or issue the certificate: no --draft, draft = false."
        )
    with saving_together(results):
        saved_path, saved = load_subject(results, camera=camera)
        _refuse_altered([*alterations(saved_path, saved), *changed])
        stem = CAMERA_STEM if camera and (results / MEASUREMENT).is_file() else STEM
        unsigned = filing.awaiting_signature(results, stem, section) if key else None
        if unsigned:
            destination = filing.Destination(results, stem)
        else:
            destination = filing.choose_destination(results, stem, section, status_of(saved, section), force=force)
        today = (unsigned and unsigned.issued) or date.today()
        record, in_xml, in_pdf = in_languages(details.languages, _composer(details, saved_path, saved, today, key))
        if unsigned:
            filing.refuse_other_content(results, unsigned, record)
        xml = sign_xml(write_xml(in_xml), key) if key else write_xml(in_xml)
        pdf = write_pdf(in_pdf, xml, f"{destination.stem}.xml", details.stationery)
        pdf = sign_pdf(pdf, key) if key else pdf
        return record, filing.file_certificate(destination, pdf=pdf, xml=xml, json=record_json(record, results))


def _refuse_altered(found: list[str]) -> None:
    if found:
        raise InputError(
            "Only what was measured is certified, and these results are not that:\n"
            + "".join(f"  - {each}\n" for each in found)
            + "Undo the change or restore the files from a copy; or measure again, as with opticmm run --force."
        )


def _composer(
    details: Details, saved_path: Path, saved: SavedResult, today: date, key: SigningKey | None
) -> Callable[[Language], CertificateRecord]:
    subject: Subject = "scale" if isinstance(saved, MeasurementRecord) else "camera"
    outstanding = _open_points(
        details,
        subject,
        several_fields=uses_stage(saved),
        mapped=uses_stage_map(saved),
        by_stage=length_standard(saved) == "stage",
        of_result=checks.problems_with_result(saved),
    )
    sources = [
        (saved.kind, saved_path),
        ("details", details.source),
        ("laboratory", details.laboratory_path),
        ("logo", details.stationery.logo),
        *(("translation", path) for path in details.translation_paths),
    ]
    inputs = [input_file(role, path) for role, path in sources if path and path.is_file()]
    return partial(
        compose,
        record=saved,
        section=details.section,
        laboratory=details.laboratory or Laboratory(),
        outstanding=outstanding,
        today=today,
        provenance=provenance(inputs, {"subject": subject, "draft": details.section.draft}, saved.provenance.seed),
        bilingual=len(details.languages) > 1,
        signed_by=key.signer if key else None,
    )


def _open_points(
    details: Details, subject: Subject, *, several_fields: bool, mapped: bool, by_stage: bool, of_result: list[str]
) -> list[str]:
    """What a draft lists, and anything else is refused for."""
    points = of_result + checks.problems_with_details(
        details.section,
        details.laboratory,
        subject,
        uses_stage=several_fields,
        mapped=mapped,
        by_stage=by_stage,
        today=date.today(),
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
