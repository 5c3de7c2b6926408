"""The influence conditions of a Digital Calibration Certificate, and what was assumed in place of measuring it."""

from decimal import Decimal

from pipeline.certificate.dcc_elements import CELSIUS, ONE, Element, dcc, quantity, real_list, si_unit, words
from pipeline.certificate.language import Language
from pipeline.records.certificate import CertificateRecord


def conditions(say: Language, record: CertificateRecord) -> Element:
    """PTB's rules ask for at least one, so a draft names the temperature that it lacks."""
    stated, held = record.conditions, record.camera.held if record.camera else []
    entries = [_readings(say, "fact.temperature", stated.temperature_c, CELSIUS, "basic_temperature")]
    if stated.humidity_percent:
        shares = [percent.scaleb(-2) for percent in stated.humidity_percent]
        entries.append(_readings(say, "fact.humidity", shares, ONE, "basic_humidityRelative"))
    if stated.illumination:
        entries.append(_condition(say("fact.illumination"), words("text", stated.illumination)))
    if held:
        values = (quantity(row.name, real_list([row.value], si_unit(row.unit), labels=[row.name])) for row in held)
        entries.append(_condition(say("table.held"), *values))
    return dcc("influenceConditions", *entries)


def _readings(say: Language, name: str, values: list[Decimal], unit: str, ref_type: str) -> Element:
    if not values:
        return _condition(say(name), words("text", say("page.not_stated")), refType=ref_type)
    kinds: list[tuple[str, str | None]] = [("dcc.lowest", f"{ref_type}Min"), ("dcc.highest", f"{ref_type}Max")]
    readings = (
        quantity(say(key), real_list([value], unit), ref_type=kind)
        for value, (key, kind) in zip(values, kinds if len(values) > 1 else [("dcc.reading", None)], strict=True)
    )
    return _condition(say(name), *readings, refType=ref_type)


def _condition(name: str, *data: Element | None, **attributes: str) -> Element:
    return dcc("influenceCondition", words("name", name), dcc("data", *data), **attributes)
