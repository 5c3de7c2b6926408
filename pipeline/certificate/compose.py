"""Put a saved result and the details together into the one record that every format is set from."""

from datetime import date

from pipeline.certificate import wording
from pipeline.certificate.camera_results import camera_results
from pipeline.certificate.details import CertificateSection, Contact, Laboratory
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
)
from pipeline.records.measurement import MeasurementRecord

SavedResult = MeasurementRecord | CalibrationRecord


def status_of(record: SavedResult, section: CertificateSection) -> Status:
    if record.synthetic:
        return "specimen"
    return "draft" if section.draft else "issued"


def uses_stage(record: SavedResult) -> bool:
    return isinstance(record, MeasurementRecord) and len(record.fields) > 1


def compose(
    record: SavedResult,
    section: CertificateSection,
    laboratory: Laboratory,
    *,
    outstanding: list[str],
    today: date,
    provenance: Provenance,
) -> CertificateRecord:
    scale, camera = None, None
    instrument = Equipment(**section.instrument.model_dump())
    if isinstance(record, MeasurementRecord):
        scale = scale_results(record, laboratory.capability, section.conformity)
        measurand = wording.scale_measurand(record, section.item.graduation_0)
        method = wording.scale_method(record)
        uncertainty = wording.scale_uncertainty(record, scale, laboratory.capability)
    else:
        camera = camera_results(record)
        measurand, method = wording.camera_measurand(record), wording.camera_method(record, camera)
        uncertainty = wording.camera_uncertainty(record, camera)

    traceable = record.traceable and not record.synthetic and not outstanding
    mark, mark_reason = _mark(synthetic=record.synthetic, draft=section.draft)
    signer = section if section.authorised_by else laboratory
    return CertificateRecord(
        warnings=record.warnings,
        provenance=provenance,
        subject="scale" if scale else "camera",
        status=status_of(record, section),
        mark=mark,
        mark_reason=mark_reason,
        outstanding=outstanding,
        title="Calibration of a line scale" if scale else "Calibration of a measuring camera",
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
        standards=_standards(record, section),
        coverage_probability=figure(record.coverage_probability),
        passages=Passages(
            measurand=measurand,
            method=method,
            assumptions=record.assumptions,
            traceability=wording.traceability(synthetic=record.synthetic, established=traceable),
            uncertainty=uncertainty,
            conformity=wording.scale_conformity(section.conformity, scale) if scale else [],
            remarks=[section.remarks] if section.remarks else [],
            notices=wording.NOTICES + ([laboratory.notice] if laboratory.notice else []),
        ),
        scale=scale,
        camera=camera,
    )


def _mark(*, synthetic: bool, draft: bool) -> tuple[str | None, str | None]:
    if synthetic:
        mark = "DRAFT SPECIMEN" if draft else "SPECIMEN"
        return mark, "Made from synthetic frames. It certifies no real item."
    if draft:
        return "DRAFT", "Not issued, and not valid as a certificate."
    return None, None


def _party(contact: Contact) -> Party:
    return Party(**contact.model_dump(include=set(Party.model_fields)))


def _standards(record: SavedResult, section: CertificateSection) -> list[Standard]:
    standards = []
    if isinstance(record, CalibrationRecord) or record.camera.target_pitch_mm is not None:
        standards.append(Standard(role="target", **section.target.model_dump()))
    if uses_stage(record):
        standards.append(Standard(role="stage", **section.stage.model_dump()))
    return standards
