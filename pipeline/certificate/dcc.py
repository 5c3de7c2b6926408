"""The certificate as a Digital Calibration Certificate: who, what, when and how."""

from decimal import Decimal

from lxml import etree

from pipeline.certificate.dcc_checks import faults
from pipeline.certificate.dcc_elements import (
    CELSIUS,
    LANGUAGE,
    ONE,
    Element,
    dcc,
    optional,
    quantity,
    real_list,
    words,
)
from pipeline.certificate.dcc_results import results
from pipeline.records.certificate import CertificateRecord, Equipment, Party, Standard
from pipeline.version import __version__

SCHEMA_VERSION = "3.3.0"
# The schema demands these even of a draft that lacks them. ISO 3166 leaves ZZ to its users.
NOT_STATED = "not stated"
UNKNOWN_COUNTRY = "ZZ"


def write_xml(record: CertificateRecord) -> bytes:
    measurement = dcc(
        "measurementResult",
        words("name", record.title),
        _methods(record),
        _equipment(record),
        _conditions(record),
        results(record),
    )
    root = dcc(
        "digitalCalibrationCertificate",
        _administrative_data(record),
        dcc("measurementResults", measurement),
        schemaVersion=SCHEMA_VERSION,
    )
    if found := faults(root):
        raise RuntimeError("The digital certificate is inconsistent, and was not written: " + " ".join(found))
    return etree.tostring(root, xml_declaration=True, encoding="UTF-8", pretty_print=True)


def _administrative_data(record: CertificateRecord) -> Element:
    software = dcc("software", words("name", "opticmm"), dcc("release", f"v{__version__}"))
    signer = dcc(
        "respPerson",
        dcc("person", words("name", record.authorised_by or NOT_STATED)),
        optional("role", record.authorised_role),
        dcc("mainSigner", "true"),
    )
    return dcc(
        "administrativeData",
        dcc("dccSoftware", software),
        _core_data(record),
        dcc("items", _described("item", record.item)),
        dcc("calibrationLaboratory", _contact("contact", record.laboratory)),
        dcc("respPersons", signer),
        _contact("customer", record.customer),
        dcc("statements", *_statements(record)),
    )


def _core_data(record: CertificateRecord) -> Element:
    evaluated = record.provenance.created[: len("YYYY-MM-DD")]
    replacement = dcc(
        "reportAmendedSubstituted",
        dcc("typeOfChange", "substituted"),
        optional("replacedUniqueIdentifier", record.replaces),
    )
    return dcc(
        "coreData",
        dcc("countryCodeISO3166_1", record.laboratory.country or UNKNOWN_COUNTRY),
        dcc("usedLangCodeISO639_1", LANGUAGE),
        dcc("mandatoryLangCodeISO639_1", LANGUAGE),
        # With its mark in the identifier, a program cannot file a draft as the certificate itself.
        dcc("uniqueIdentifier", " ".join(filter(None, [record.mark, record.number]))),
        optional("receiptDate", record.received),
        optional("beginPerformanceDate", record.work_started or evaluated),
        optional("endPerformanceDate", record.work_ended or evaluated),
        dcc("performanceLocation", "other" if record.place else "laboratory"),
        optional("issueDate", record.issued),
        replacement if record.replaces else None,
    )


def _contact(tag: str, party: Party) -> Element:
    return dcc(
        tag,
        words("name", party.name or NOT_STATED),
        optional("eMail", party.email),
        optional("phone", party.phone),
        dcc("location", optional("countryCode", party.country), words("further", party.address or NOT_STATED)),
    )


def _described(tag: str, equipment: Equipment) -> Element:
    return dcc(
        tag,
        words("name", equipment.description or NOT_STATED),
        words("description", equipment.condition and f"Condition: {equipment.condition}"),
        dcc("manufacturer", words("name", equipment.manufacturer)) if equipment.manufacturer else None,
        optional("model", equipment.model),
        dcc("identifications", _identification("Identification", equipment.identification)),
    )


def _identification(name: str, value: str | None) -> Element:
    return dcc("identification", dcc("issuer", "other"), dcc("value", value or NOT_STATED), words("name", name))


def _statements(record: CertificateRecord) -> list[Element]:
    def statement(name: str, *paragraphs: str | None, flag: Element | None = None) -> Element | None:
        declaration = words("declaration", *paragraphs)
        return None if declaration is None else dcc("statement", words("name", name), flag, declaration)

    passages = record.passages
    statements = [
        record.mark and statement(record.mark, record.mark_reason),
        statement("Open points", *record.outstanding),
        statement("Warnings", *record.warnings),
        statement("Reason for the replacement", record.replacement_reason),
        statement("Place of the work", record.place),
        statement("Traceability", *passages.traceability, flag=dcc("traceable", str(record.traceable).lower())),
        statement("Remarks", *passages.remarks),
        statement("Notices", *passages.notices),
    ]
    return [entry for entry in statements if isinstance(entry, Element)]


def _methods(record: CertificateRecord) -> Element:
    texts = {
        "Measurand": record.passages.measurand,
        "Method": record.passages.method,
        "Assumptions": record.passages.assumptions,
        "Uncertainty": record.passages.uncertainty,
    }
    return dcc(
        "usedMethods",
        *(dcc("usedMethod", words("name", name), words("description", *text)) for name, text in texts.items() if text),
    )


def _equipment(record: CertificateRecord) -> Element | None:
    used = [_standard(standard) for standard in record.standards]
    if record.instrument:
        used.append(_described("measuringEquipment", record.instrument))
    return dcc("measuringEquipments", *used) if used else None


def _standard(standard: Standard) -> Element:
    facts = {
        "Role": standard.role,
        "Certificate issued by": standard.issued_by,
        "Calibrated": standard.calibrated,
        "Valid until": standard.valid_until,
    }
    return dcc(
        "measuringEquipment",
        words("name", standard.description or NOT_STATED),
        words("description", *(f"{label}: {fact}" for label, fact in facts.items() if fact)),
        dcc(
            "identifications",
            _identification("Identification", standard.identification),
            _identification("Calibration certificate", standard.certificate),
        ),
    )


def _conditions(record: CertificateRecord) -> Element | None:
    def condition(name: str, data: Element | None, **attributes: str) -> Element:
        return dcc("influenceCondition", words("name", name), dcc("data", data), **attributes)

    def readings(values: list[Decimal], unit: str) -> Element:
        return quantity("Reading" if len(values) == 1 else "Lowest and highest", real_list(values, [unit]))

    conditions, stated = record.conditions, []
    if conditions.temperature_c:
        data = readings(conditions.temperature_c, CELSIUS)
        stated.append(condition("Ambient temperature", data, refType="basic_temperature"))
    if conditions.humidity_percent:
        data = readings([percent.scaleb(-2) for percent in conditions.humidity_percent], ONE)
        stated.append(condition("Relative humidity", data, refType="basic_humidityRelative"))
    if conditions.illumination:
        stated.append(condition("Illumination", words("text", conditions.illumination)))
    return dcc("influenceConditions", *stated) if stated else None
