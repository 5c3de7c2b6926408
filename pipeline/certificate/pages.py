"""What stands on the certificate's pages, in order. certificate.typ decides how it looks."""

from collections.abc import Sequence
from datetime import date
from decimal import Decimal
from typing import Any

from pipeline.certificate.compose import Edition
from pipeline.certificate.language import Language, english
from pipeline.certificate.overall_pages import listed_only, overall_blocks
from pipeline.certificate.plot import deviation_plot, residual_plot
from pipeline.certificate.summary import camera_summary, capitalised, scale_summary
from pipeline.certificate.tables import budget_table, distance_table, parameter_tables
from pipeline.certificate.wording import percent
from pipeline.records.certificate import CertificateRecord, Equipment, Standard
from pipeline.version import __version__

# A label and its text. None prints as "not stated", which only a draft can hold.
Fact = tuple[str, str | None]
Block = dict[str, Any]


def page_content(editions: Sequence[Edition]) -> dict[str, Any]:
    """Of one edition; or of two, where each text that differs between them becomes {"first": …, "second": …}."""
    first, last = (_content(edition.say, edition.record) for edition in (editions[0], editions[-1]))
    return _merged(first, last) | {"language": editions[0].say.code, "bilingual": len(editions) > 1}


def _merged(first: Any, second: Any) -> Any:
    if first == second:
        return first
    if isinstance(first, dict):
        return {key: _merged(part, second[key]) for key, part in first.items()}
    if isinstance(first, list | tuple):
        return [_merged(*pair) for pair in zip(first, second, strict=True)]
    return {"first": first, "second": second}


def _content(say: Language, record: CertificateRecord) -> dict[str, Any]:
    laboratory = record.laboratory
    keys = (key for key in english().phrases if key.startswith("page."))
    labels = {key.removeprefix("page."): say(key, version=__version__, page="{page}", pages="{pages}") for key in keys}
    summary = scale_summary(say, record.scale, record.coverage_probability) if record.scale else []
    return {
        "labels": labels | {"summary": say("summary.heading")},
        "title": record.title,
        "number": record.number,
        "mark": record.mark,
        "mark_reason": record.mark_reason,
        "laboratory": laboratory.name,
        "address": laboratory.address,
        "contact": " · ".join(filter(None, [laboratory.email, laboratory.phone])),
        "facts": _cover_facts(say, record),
        "summary": camera_summary(say, record.camera) if record.camera else summary,
        "outstanding": record.outstanding,
        "warnings": record.warnings,
        "issued": _day(record.issued) or say("page.not_issued"),
        "authorised_by": record.authorised_by,
        "authorised_role": record.authorised_role,
        "signed_by": record.signed_by,
        "notices": " ".join(record.passages.notices),
        "sections": [
            {"heading": say(f"section.{name}"), "blocks": blocks}
            for name, blocks in _sections(say, record).items()
            if blocks
        ],
    }


def _cover_facts(say: Language, record: CertificateRecord) -> list[Fact]:
    item, customer = record.item, record.customer
    first, last = _day(record.work_started), _day(record.work_ended)
    replaces = record.replaces and _lines(say("fact.certificate", number=record.replaces), record.replacement_reason)
    return [
        *_if_given(say("fact.replaces"), replaces),
        (say("fact.item"), item.description),
        *_if_given(say("fact.manufacturer"), item.manufacturer),
        *_if_given(say("fact.model"), item.model),
        (say("fact.identification"), item.identification),
        (say("fact.condition"), item.condition),
        (
            say("fact.customer"),
            _lines(customer.name, customer.address, customer.country, customer.email, customer.phone),
        ),
        *_if_given(say("fact.received"), _day(record.received)),
        (say("fact.work"), first if first == last else say("fact.range", first=first, last=last)),
        (say("fact.place"), record.place or say("fact.at_laboratory")),
    ]


def _sections(say: Language, record: CertificateRecord) -> dict[str, list[Block]]:
    passages = record.passages
    assumptions = []
    if passages.assumptions:
        assumptions = [*_paragraphs([say("assumptions.opening")]), {"list": passages.assumptions}]
    budget = budget_table(say, record.scale) if record.scale else None
    residuals = residual_plot(say, record.camera) if record.camera else None
    standards = [_standard(say, standard) for standard in record.standards]
    return {
        "results": _results(say, record),
        "conformity": _paragraphs(passages.conformity),
        "remarks": _paragraphs(passages.remarks),
        "measurand": _paragraphs(passages.measurand),
        "method": _paragraphs(passages.method) + assumptions + ([{"plot": residuals}] if residuals else []),
        "conditions": [{"facts": _conditions(say, record)}],
        "traceability": _paragraphs(passages.traceability) + ([{"facts": standards}] if standards else []),
        "uncertainty": _paragraphs(passages.uncertainty) + ([{"table": budget}] if budget else []),
    }


def _results(say: Language, record: CertificateRecord) -> list[Block]:
    blocks: list[Block] = []
    if record.scale:
        plot = deviation_plot(say, record.scale, percent(record.coverage_probability))
        blocks += [{"plot": plot}, {"table": distance_table(say, listed_only(record.scale))}]
        blocks += overall_blocks(say, record.scale, record.coverage_probability)
    if record.camera:
        blocks += [{"table": table} for table in parameter_tables(say, record.camera)]
    return blocks


def _conditions(say: Language, record: CertificateRecord) -> list[Fact]:
    conditions = record.conditions
    return [
        *_if_given(say("fact.instrument"), _instrument(record.instrument) if record.instrument else None),
        (say("fact.illumination"), conditions.illumination),
        (say("fact.temperature"), _readings(say, conditions.temperature_c, "°C")),
        *_if_given(say("fact.humidity"), _readings(say, conditions.humidity_percent, "%")),
    ]


def _instrument(instrument: Equipment) -> str | None:
    names = ", ".join(filter(None, [instrument.manufacturer, instrument.model, instrument.identification]))
    return _lines(instrument.description, names, instrument.condition)


def _standard(say: Language, standard: Standard) -> Fact:
    certificate = [
        standard.certificate and say("fact.certificate", number=standard.certificate),
        standard.issued_by and say("fact.issued_by", issuer=standard.issued_by),
    ]
    validity = [
        say("fact.calibrated", day=standard.calibrated) if standard.calibrated else None,
        say("fact.valid_until", day=standard.valid_until) if standard.valid_until else None,
    ]
    parts = ([standard.description, standard.identification], certificate, validity)
    named, certified, valid = (", ".join(filter(None, part)) for part in parts)
    return say(f"fact.{standard.role}"), _lines(named, certified, capitalised(valid))


def _readings(say: Language, values: list[Decimal], unit: str) -> str | None:
    places = max([0, *(-int(value.as_tuple().exponent) for value in values)])
    texts = [f"{say.number(Decimal(f'{value:.{places}f}'))} {unit}" for value in values]
    return say("fact.range", first=texts[0], last=texts[1]) if len(texts) > 1 else next(iter(texts), None)


def _paragraphs(texts: list[str]) -> list[Block]:
    return [{"paragraph": text} for text in texts]


def _if_given(label: str, text: str | None) -> list[Fact]:
    return [(label, text)] if text else []


def _lines(*lines: str | None) -> str | None:
    return "\n".join(filter(None, lines)) or None


def _day(day: date | None) -> str | None:
    return day.isoformat() if day else None
