"""Put a saved result and the details together into the one record that every format is set from."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from datetime import date

from pipeline.certificate import camera_wording, procedure_wording, wording
from pipeline.certificate.camera_results import camera_results
from pipeline.certificate.details import CertificateSection, Contact, Laboratory, StandardDetails
from pipeline.certificate.language import Language
from pipeline.certificate.overall_pages import formula_sentences
from pipeline.certificate.overall_results import with_overall
from pipeline.certificate.rounding import figure
from pipeline.certificate.scale_results import scale_results
from pipeline.records.base import Provenance
from pipeline.records.calibration import CalibrationRecord
from pipeline.records.certificate import (
    CertificateRecord,
    Conditions,
    Equipment,
    Party,
    Passages,
    Standard,
    Status,
    Translation,
)
from pipeline.records.measurement import MeasurementRecord
from pipeline.records.seal import DIGEST_LENGTH

SavedResult = MeasurementRecord | CalibrationRecord


@dataclass(frozen=True)
class Edition:
    """The certificate in one language. A bilingual PDF or XML is two of them laid over one another."""

    say: Language
    record: CertificateRecord


def in_languages(
    languages: Sequence[Language], composed: Callable[[Language], CertificateRecord]
) -> tuple[CertificateRecord, list[Edition], list[Edition]]:
    """The record to save, the editions for the XML, and those for the PDF. English is the first of `languages`."""
    english, *others = editions = [Edition(say, composed(say)) for say in languages]
    if not others:
        return english.record, editions, editions
    say, text = others[0].say, others[0].record
    translation = Translation(language=say.code, title=text.title, warnings=text.warnings, passages=text.passages)
    beside = replace(english.say, decimal_sign=say.decimal_sign)  # one decimal sign on all pages
    record = english.record.model_copy(update={"translation": translation})
    return record, editions, [others[0], Edition(beside, composed(beside))]


def status_of(record: SavedResult, section: CertificateSection) -> Status:
    if record.synthetic:
        return "specimen"
    return "draft" if section.draft else "issued"


def uses_stage(record: SavedResult) -> bool:
    return isinstance(record, MeasurementRecord) and record.uses_stage


def uses_stage_map(record: SavedResult) -> bool:
    return isinstance(record, MeasurementRecord) and record.stage_map is not None


def length_standard(record: SavedResult) -> str | None:
    """What gave the camera its length: "target" or "stage", or None without a calibration."""
    if isinstance(record, CalibrationRecord):
        return record.length_standard
    return None if record.camera.target_pitch_mm is None else record.camera.length_standard


def compose(
    say: Language,
    record: SavedResult,
    section: CertificateSection,
    laboratory: Laboratory,
    *,
    outstanding: list[str],
    today: date,
    provenance: Provenance,
    bilingual: bool,
    signed_by: str | None,
) -> CertificateRecord:
    scale, camera, chain = None, None, []
    instrument = Equipment(**section.instrument.model_dump())
    assumptions = [say.recorded(assumption) for assumption in record.assumptions]
    if isinstance(record, MeasurementRecord):
        scale = scale_results(say, record, laboratory.capability, section.conformity)
        scale = with_overall(scale, record, laboratory.capability, section)
        measurand = wording.scale_measurand(say, record, section.item.graduation_0)
        measurand += procedure_wording.reference_state(say, record)
        method = wording.scale_method(say, record) + procedure_wording.runs(say, record)
        uncertainty = wording.scale_uncertainty(say, record, scale, laboratory.capability)
        uncertainty += formula_sentences(say, scale) + procedure_wording.unseen_terms(say, record)
        chain = procedure_wording.stage_map(say, record)
    else:
        camera = camera_results(record)
        measurand = camera_wording.camera_measurand(say, record)
        method = camera_wording.camera_method(say, record, camera)
        assumptions += camera_wording.camera_assumptions(say, camera)
        uncertainty = camera_wording.camera_uncertainty(say, record, camera)

    traceable = record.traceable and not record.synthetic and not outstanding
    mark, mark_reason = _mark(say, synthetic=record.synthetic, draft=section.draft)
    notices = ["this_item", "in_full", "layout"] + ["english_prevails"] * bilingual
    signer = section if section.authorised_by else laboratory
    return CertificateRecord(
        warnings=[say.recorded(warning) for warning in record.warnings],
        findings=record.findings,
        provenance=provenance,
        subject="scale" if scale else "camera",
        status=status_of(record, section),
        mark=mark,
        mark_reason=mark_reason,
        outstanding=outstanding,
        title=say("page.scale" if scale else "page.camera"),
        number=section.number,
        replaces=section.replaces,
        replacement_reason=section.replacement_reason,
        laboratory=_party(laboratory),
        customer=_party(section.customer),
        item=Equipment(**section.item.model_dump(exclude={"graduation_0"})) if scale else instrument,
        instrument=instrument if scale and any(instrument.model_dump().values()) else None,
        place=section.place,
        received=section.received,
        work_started=section.work_started or section.work_ended,
        work_ended=section.last_day,
        issued=None if section.draft else section.issued or today,
        authorised_by=signer.authorised_by,
        authorised_role=section.authorised_role or signer.authorised_role,
        conditions=Conditions(
            temperature_c=[figure(reading) for reading in section.conditions.temperature_c],
            humidity_percent=[figure(reading) for reading in section.conditions.humidity_percent],
            illumination=section.conditions.illumination,
        ),
        traceable=traceable,
        standards=_standards(say, record, section),
        coverage_probability=figure(record.coverage_probability),
        passages=Passages(
            measurand=measurand,
            method=method,
            assumptions=assumptions,
            traceability=wording.traceability(
                say, synthetic=record.synthetic, established=traceable, standard=length_standard(record)
            )
            + chain,
            uncertainty=uncertainty,
            conformity=wording.scale_conformity(say, section.conformity, scale) if scale else [],
            remarks=[section.remarks] if section.remarks else [],
            notices=[say(f"notice.{name}") for name in notices] + ([laboratory.notice] if laboratory.notice else []),
        ),
        scale=scale,
        camera=camera,
        signed_by=signed_by,
    )


def _mark(say: Language, *, synthetic: bool, draft: bool) -> tuple[str | None, str | None]:
    if synthetic:
        return say("mark.draft_specimen" if draft else "mark.specimen"), say("mark.specimen_reason")
    if draft:
        return say("mark.draft"), say("mark.draft_reason")
    return None, None


def _party(contact: Contact) -> Party:
    return Party(**contact.model_dump(include=set(Party.model_fields)))


def _standards(say: Language, record: SavedResult, section: CertificateSection) -> list[Standard]:
    standards = []
    if length_standard(record):
        standards.append(Standard(role="target", **section.target.model_dump()))
    by_scale = section.stage_standard(mapped=uses_stage_map(record)) == "reference_scale"
    if length_standard(record) == "stage" or (
        uses_stage(record) and (not by_scale or section.stage != StandardDetails())
    ):
        standards.append(Standard(role="stage", **section.stage.model_dump()))
    if isinstance(record, MeasurementRecord) and record.stage_map:
        standards.append(_stage_map(say, record.provenance, record.stage_map.mapped))
    if by_scale:
        standards.append(Standard(role="reference_scale", **section.reference_scale.model_dump()))
    return standards


def _stage_map(say: Language, origin: Provenance, mapped: str) -> Standard:
    """The map has no number, so it is known by the checksum of its record."""
    digest = next((entry.sha256 for entry in origin.inputs if entry.role == "stage map"), None)
    details = StandardDetails(
        description=say("procedure.map", day=mapped[: len("YYYY-MM-DD")]),
        identification=f"SHA-256 {digest[:DIGEST_LENGTH]}…" if digest else "",
    )
    return Standard(role="stage_map", **details.model_dump())
