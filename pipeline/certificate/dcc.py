"""The certificate as a Digital Calibration Certificate: who, what, when and how."""

from collections.abc import Sequence

from lxml import etree

from pipeline.certificate.compose import Edition
from pipeline.certificate.dcc_checks import faults
from pipeline.certificate.dcc_conditions import conditions
from pipeline.certificate.dcc_elements import NAMESPACES, Element, dcc, optional, words
from pipeline.certificate.dcc_results import results
from pipeline.certificate.language import ENGLISH, Language, english
from pipeline.records.certificate import CertificateRecord, Equipment, Party, Standard
from pipeline.version import __version__

SCHEMA_VERSION = "3.3.0"
SCHEMA_LOCATION = f"https://ptb.de/dcc https://ptb.de/dcc/v{SCHEMA_VERSION}/dcc.xsd"
# The schema demands a country even of a draft that lacks one, and PTB's rules allow no code for "unknown".
# Antarctica's cannot be taken for a laboratory's.
NO_COUNTRY = "AQ"


def write_xml(editions: Sequence[Edition]) -> bytes:
    """The first edition gives the document, and any other its own text beside each of the first's."""
    codes = [edition.say.code for edition in editions]
    root, *translations = (_document(edition.say, edition.record, codes) for edition in editions)
    for text, *translated in zip(
        *(each.findall(".//dcc:content", NAMESPACES) for each in (root, *translations)), strict=True
    ):
        for other in translated:
            text.addnext(other)
    if found := faults(root):
        raise RuntimeError("The digital certificate is inconsistent, and was not written: " + " ".join(found))
    return etree.tostring(root, xml_declaration=True, encoding="UTF-8", pretty_print=True)


def _document(say: Language, record: CertificateRecord, languages: list[str]) -> Element:
    measurement = dcc(
        "measurementResult",
        words("name", record.title),
        _methods(say, record),
        dcc("usedSoftware", _software()),
        _equipment(say, record),
        conditions(say, record),
        results(say, record),
    )
    root = dcc(
        "digitalCalibrationCertificate",
        _administrative_data(say, record, languages),
        dcc("measurementResults", measurement),
        schemaVersion=SCHEMA_VERSION,
    )
    root.set(f"{{{NAMESPACES['xsi']}}}schemaLocation", SCHEMA_LOCATION)
    for text in root.findall(".//dcc:content", NAMESPACES):
        text.set("lang", say.code)
    return root


def _software() -> Element:
    return dcc("software", words("name", "opticmm"), dcc("release", f"v{__version__}"))


def _administrative_data(say: Language, record: CertificateRecord, languages: list[str]) -> Element:
    signer = dcc(
        "respPerson",
        dcc("person", words("name", record.authorised_by or say("page.not_stated"))),
        optional("role", record.authorised_role),
        dcc("mainSigner", "true"),
    )
    return dcc(
        "administrativeData",
        dcc("dccSoftware", _software()),
        _core_data(record, languages),
        dcc("items", _described(say, "item", record.item)),
        dcc("calibrationLaboratory", _contact(say, "contact", record.laboratory)),
        dcc("respPersons", signer),
        _contact(say, "customer", record.customer),
        dcc("statements", *_statements(say, record)),
    )


def _core_data(record: CertificateRecord, languages: list[str]) -> Element:
    evaluated = record.provenance.created[: len("YYYY-MM-DD")]
    replacement = dcc(
        "reportAmendedSubstituted",
        dcc("typeOfChange", "substituted"),
        optional("replacedUniqueIdentifier", record.replaces),
    )
    return dcc(
        "coreData",
        dcc("countryCodeISO3166_1", record.laboratory.country or NO_COUNTRY),
        *(dcc("usedLangCodeISO639_1", code) for code in languages),
        dcc("mandatoryLangCodeISO639_1", ENGLISH),
        # With its mark in the identifier, a program cannot file a draft as the certificate itself.
        dcc("uniqueIdentifier", " ".join(filter(None, [record.mark, record.number]))),
        optional("receiptDate", record.received),
        optional("beginPerformanceDate", record.work_started or evaluated),
        optional("endPerformanceDate", record.work_ended or evaluated),
        dcc("performanceLocation", "other" if record.place else "laboratory"),
        optional("issueDate", record.issued),
        replacement if record.replaces else None,
    )


def _contact(say: Language, tag: str, party: Party) -> Element:
    return dcc(
        tag,
        words("name", party.name or say("page.not_stated")),
        optional("eMail", party.email),
        optional("phone", party.phone),
        dcc(
            "location",
            optional("countryCode", party.country),
            words("further", party.address or say("page.not_stated")),
        ),
    )


def _described(say: Language, tag: str, equipment: Equipment) -> Element:
    return dcc(
        tag,
        words("name", equipment.description or say("page.not_stated")),
        words("description", equipment.condition and f"{say('fact.condition')}: {equipment.condition}"),
        dcc("manufacturer", words("name", equipment.manufacturer)) if equipment.manufacturer else None,
        optional("model", equipment.model),
        dcc("identifications", _identification(say("fact.identification"), equipment.identification)),
    )


def _identification(name: str, value: str | None) -> Element:
    return dcc(
        "identification",
        dcc("issuer", "other"),
        dcc("value", value or english()("page.not_stated")),
        words("name", name),
    )


def _statements(say: Language, record: CertificateRecord) -> list[Element]:
    def statement(name: str, *paragraphs: str | None, flag: Element | None = None) -> Element | None:
        declaration = words("declaration", *paragraphs)
        return None if declaration is None else dcc("statement", words("name", name), flag, declaration)

    passages = record.passages
    statements = [
        record.mark and statement(record.mark, record.mark_reason),
        statement(say("dcc.outstanding"), *record.outstanding),
        statement(say("dcc.warnings"), *record.warnings),
        statement(say("dcc.replacement"), record.replacement_reason),
        statement(say("fact.place"), record.place),
        statement(say("dcc.country"), None if record.laboratory.country else say("dcc.no_country", code=NO_COUNTRY)),
        statement(
            say("section.traceability"), *passages.traceability, flag=dcc("traceable", str(record.traceable).lower())
        ),
        statement(say("section.remarks"), *passages.remarks),
        statement(say("dcc.notices"), *passages.notices),
    ]
    return [entry for entry in statements if isinstance(entry, Element)]


def _methods(say: Language, record: CertificateRecord) -> Element:
    texts = {
        say("section.measurand"): record.passages.measurand,
        say("section.method"): record.passages.method,
        say("section.assumptions"): record.passages.assumptions,
        say("section.uncertainty"): record.passages.uncertainty,
    }
    return dcc(
        "usedMethods",
        *(dcc("usedMethod", words("name", name), words("description", *text)) for name, text in texts.items() if text),
    )


def _equipment(say: Language, record: CertificateRecord) -> Element | None:
    used = [_standard(say, standard) for standard in record.standards]
    if record.instrument:
        used.append(_described(say, "measuringEquipment", record.instrument))
    return dcc("measuringEquipments", *used) if used else None


def _standard(say: Language, standard: Standard) -> Element:
    facts = {
        say("dcc.role"): say(f"fact.{standard.role}"),
        say("dcc.issued_by"): standard.issued_by,
        say("dcc.calibrated"): standard.calibrated,
        say("dcc.valid_until"): standard.valid_until,
    }
    return dcc(
        "measuringEquipment",
        words("name", standard.description or say("page.not_stated")),
        words("description", *(f"{label}: {fact}" for label, fact in facts.items() if fact)),
        dcc(
            "identifications",
            _identification(say("fact.identification"), standard.identification),
            _identification(say("page.document"), standard.certificate) if standard.certificate else None,
        ),
    )
