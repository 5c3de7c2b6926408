"""What stands on the certificate's pages, in order. certificate.typ decides how it looks."""

from datetime import date
from decimal import Decimal
from typing import Any

from pipeline.certificate.plot import deviation_plot, residual_plot
from pipeline.certificate.tables import budget_table, distance_table, parameter_tables
from pipeline.certificate.wording import plain
from pipeline.records.certificate import CertificateRecord, Equipment, Standard
from pipeline.version import __version__

# A label and its text. None prints as "not stated", which only a draft can hold.
Fact = tuple[str, str | None]
Block = dict[str, Any]


def page_content(record: CertificateRecord) -> dict[str, Any]:
    laboratory = record.laboratory
    return {
        "title": record.title,
        "number": record.number,
        "mark": record.mark,
        "mark_reason": record.mark_reason,
        "laboratory": laboratory.name,
        "address": laboratory.address,
        "contact": " · ".join(filter(None, [laboratory.email, laboratory.phone])),
        "facts": _cover_facts(record),
        "outstanding": record.outstanding,
        "warnings": record.warnings,
        "issued": _day(record.issued) or "not issued",
        "authorised_by": record.authorised_by,
        "authorised_role": record.authorised_role,
        "notices": record.passages.notices,
        "sections": [{"heading": heading, "blocks": blocks} for heading, blocks in _sections(record) if blocks],
        "colophon": f"Set by opticmm {__version__}. The same results are attached to this PDF as a "
        "Digital Calibration Certificate.",
    }


def _cover_facts(record: CertificateRecord) -> list[Fact]:
    item, customer = record.item, record.customer
    first, last = _day(record.work_started), _day(record.work_ended)
    uncorrected = record.scale and not record.scale.corrected_to_20_c
    conformity = record.scale and record.scale.conformity
    return [
        *_if_given(
            "Replaces",
            record.replaces and _lines(f"Certificate {record.replaces}", record.replacement_reason),
        ),
        ("Item", item.description),
        *_if_given("Manufacturer", item.manufacturer),
        *_if_given("Model", item.model),
        ("Identification", item.identification),
        ("Condition", item.condition),
        (
            "Customer",
            _lines(customer.name, customer.address, customer.country, customer.email, customer.phone),
        ),
        *_if_given("Received", _day(record.received)),
        ("Date of the work", first if first == last else f"{first} to {last}"),
        ("Place of the work", record.place or "At the laboratory"),
        *_if_given("Temperature", "The results are not corrected to 20 °C" if uncorrected else None),
        *_if_given(
            "Conformity",
            f"{conformity.verdict.capitalize()}, under the rule stated inside" if conformity else None,
        ),
    ]


def _sections(record: CertificateRecord) -> list[tuple[str, list[Block]]]:
    passages = record.passages
    assumptions = []
    if passages.assumptions:
        assumptions = [
            *_paragraphs(["The evaluation rests on these assumptions:"]),
            {"list": passages.assumptions},
        ]
    budget = budget_table(record.scale) if record.scale else None
    residuals = residual_plot(record.camera) if record.camera else None
    standards = [_standard(standard) for standard in record.standards]
    return [
        ("Measurand", _paragraphs(passages.measurand)),
        ("Method", _paragraphs(passages.method) + assumptions + ([{"plot": residuals}] if residuals else [])),
        ("Conditions", [{"facts": _conditions(record)}]),
        ("Traceability", _paragraphs(passages.traceability) + ([{"facts": standards}] if standards else [])),
        ("Uncertainty", _paragraphs(passages.uncertainty) + ([{"table": budget}] if budget else [])),
        ("Conformity", _paragraphs(passages.conformity)),
        ("Remarks", _paragraphs(passages.remarks)),
        ("Results", _results(record)),
    ]


def _results(record: CertificateRecord) -> list[Block]:
    blocks: list[Block] = []
    if record.scale:
        percent = plain(100 * float(record.coverage_probability))
        blocks += [{"plot": deviation_plot(record.scale, percent)}, {"table": distance_table(record.scale)}]
    if record.camera:
        blocks += [{"table": table} for table in parameter_tables(record.camera)]

    return blocks


def _conditions(record: CertificateRecord) -> list[Fact]:
    conditions = record.conditions
    return [
        *_if_given("Instrument", _instrument(record.instrument) if record.instrument else None),
        ("Illumination", conditions.illumination),
        ("Ambient temperature", _readings(conditions.temperature_c, "°C")),
        *_if_given("Relative humidity", _readings(conditions.humidity_percent, "%")),
    ]


def _instrument(instrument: Equipment) -> str | None:
    names = ", ".join(filter(None, [instrument.manufacturer, instrument.model, instrument.identification]))
    return _lines(instrument.description, names, instrument.condition)


def _standard(standard: Standard) -> Fact:
    certificate = [
        standard.certificate and f"Certificate {standard.certificate}",
        standard.issued_by and f"issued by {standard.issued_by}",
    ]
    validity = [
        f"calibrated on {standard.calibrated}" if standard.calibrated else None,
        f"valid until {standard.valid_until}" if standard.valid_until else None,
    ]
    parts = ([standard.description, standard.identification], certificate, validity)
    named, certified, valid = (", ".join(filter(None, part)) for part in parts)
    return standard.role.capitalize(), _lines(named, certified, valid.capitalize())


def _readings(values: list[Decimal], unit: str) -> str | None:
    places = max([0, *(-int(value.as_tuple().exponent) for value in values)])
    return " to ".join(f"{value:.{places}f} {unit}" for value in values) or None


def _paragraphs(texts: list[str]) -> list[Block]:
    return [{"paragraph": text} for text in texts]


def _if_given(label: str, text: str | None) -> list[Fact]:
    return [(label, text)] if text else []


def _lines(*lines: str | None) -> str | None:
    return "\n".join(filter(None, lines)) or None


def _day(day: date | None) -> str | None:
    return day.isoformat() if day else None
