"""What keeps a certificate from being issued. Each check returns all its findings, a sentence each."""

from datetime import date
from itertools import pairwise
from pathlib import Path

from pipeline.certificate.codes import COUNTRIES
from pipeline.certificate.details import CertificateSection, Contact, Laboratory
from pipeline.readers.text_files import read_bytes
from pipeline.records.calibration import CalibrationRecord
from pipeline.records.certificate import Subject
from pipeline.records.measurement import MeasurementRecord

_OF_EQUIPMENT = ("description", "identification", "condition")
_OF_SUBJECT: dict[Subject, dict[str, tuple[str, ...]]] = {
    "scale": {"item": (*_OF_EQUIPMENT, "graduation_0")},
    "camera": {"instrument": _OF_EQUIPMENT},
}
_OF_STANDARD = ("description", "identification", "certificate", "issued_by", "valid_until")


def problems_with_details(
    section: CertificateSection,
    laboratory: Laboratory | None,
    subject: Subject,
    *,
    uses_stage: bool,
    mapped: bool,
    by_stage: bool,
    today: date,
) -> list[str]:
    """`by_stage`: the stage gave the camera its length, so the target needs no certificate."""
    of_camera = "stage" if by_stage else "target"
    standards = (of_camera, section.stage_standard(mapped=mapped)) if uses_stage else (of_camera,)
    named = (*standards, "stage") if "reference_scale" in standards else standards
    return [
        *_missing_from_laboratory(section, laboratory),
        *_missing_from_section(section, subject, standards),
        *_dates_out_of_order(section, today),
        *_standards_out_of_date(section, tuple(dict.fromkeys(named))),
        *_replacing_itself(section),
    ]


def problems_with_result(record: MeasurementRecord | CalibrationRecord) -> list[str]:
    if record.traceable:
        return []
    reasons = record.not_traceable_because or ["no reason was recorded"]
    return [f"The result is not traceable: {reason.rstrip('.')}." for reason in reasons]


def unknown_countries(*contacts: Contact | None) -> list[str]:
    """Only warnings: the PDF is as good with any two letters."""
    return [
        f"The country {code} is not a code of ISO 3166-1, and programs that check the XML may reject it."
        for code in sorted({contact.country for contact in contacts if contact and contact.country} - COUNTRIES)
    ]


def problems_with_encoding(path: Path | None, text: str) -> list[str]:
    """A file in a Windows code page does not say which: "Łódź" would be printed as "£ódŸ"."""
    if text.isascii() or path is None or not path.is_file():
        return []
    data = read_bytes(path)
    if b"\0" in data:  # UTF-16
        return []
    try:
        data.decode("utf-8")
    except UnicodeDecodeError:
        return [f"{path.name} is not in UTF-8, so its accented letters may be misread. Save it as UTF-8."]
    return []


def _missing_from_laboratory(section: CertificateSection, laboratory: Laboratory | None) -> list[str]:
    if laboratory is None:
        return [
            'No laboratory file is named. Add laboratory = "laboratory.toml" to [certificate], '
            "or give --laboratory FILE."
        ]
    keys = ["name", "address", "country"] + ([] if section.authorised_by else ["authorised_by"])
    return _missing("the laboratory file", laboratory, keys)


def _missing_from_section(section: CertificateSection, subject: Subject, standards: tuple[str, ...]) -> list[str]:
    required = {
        "customer": ("name", "address"),
        **_OF_SUBJECT[subject],
        "conditions": ("illumination", "temperature_c"),
        "target": ("description", "identification"),
        **dict.fromkeys(standards, _OF_STANDARD),
    }
    conformity = section.conformity
    if subject == "scale" and (conformity.rule or conformity.tolerance is not None or conformity.tolerance_per_metre):
        required["conformity"] = ("tolerance", "rule")

    keys = ["number", "work_started"]
    if section.replaces or section.replacement_reason:
        keys += ["replaces", "replacement_reason"]
    found = _missing("[certificate]", section, keys)
    for table, table_keys in required.items():
        found += _missing(f"[certificate.{table}]", getattr(section, table), list(table_keys))
    return found


def _missing(where: str, table: object, keys: list[str]) -> list[str]:
    absent = [key for key in keys if getattr(table, key) in (None, [])]
    return [f"Missing from {where}: {', '.join(absent)}."] if absent else []


def _dates_out_of_order(section: CertificateSection, today: date) -> list[str]:
    keys = ("received", "work_started", "work_ended", "issued")
    given = [(key, day) for key in keys if (day := getattr(section, key))]
    found = [
        f"{earlier_key} ({earlier}) is after {later_key} ({later})."
        for (earlier_key, earlier), (later_key, later) in pairwise(given)
        if earlier > later
    ]
    if section.last_day and section.last_day > today:
        found.append(f"The work is dated {section.last_day}, which is in the future.")
    return found


def _standards_out_of_date(section: CertificateSection, standards: tuple[str, ...]) -> list[str]:
    found = []
    for table in standards:
        standard, role = getattr(section, table), table.replace("_", " ")
        if standard.valid_until and section.last_day and standard.valid_until < section.last_day:
            found.append(
                f"The {role}'s certificate had expired on the date of the work: it was valid until "
                f"{standard.valid_until}, and the work ended on {section.last_day}."
            )
        if standard.calibrated and section.work_started and standard.calibrated > section.work_started:
            found.append(
                f"The {role} was calibrated on {standard.calibrated}, after the work began on {section.work_started}."
            )
    return found


def _replacing_itself(section: CertificateSection) -> list[str]:
    if section.number and section.number == section.replaces:
        return [f"A replacement needs a new number, but number and replaces are both {section.number}."]
    return []
