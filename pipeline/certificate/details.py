"""What a certificate says that no image shows: the laboratory file, and a job's [certificate] table.

Nearly every key is optional here, so that `checks` can name all that is missing at once and a draft can
do without.
"""

import math
import re
import unicodedata
from datetime import date, datetime
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BeforeValidator, StrictBool

from pipeline.readers.toml_files import Length, Settings
from pipeline.records.certificate import Rule

MM_PER_METRE = 1000
# The number stands on one line in every page's header.
MAX_NUMBER_LENGTH = 48
# No dimensional laboratory is outside this; a value that is, is in °F or K, or has lost its decimal point.
PLAUSIBLE_TEMPERATURE_C = (0, 50)


def _text(typed: Any) -> str | None:
    if isinstance(typed, list) and all(isinstance(line, str) for line in typed):
        typed = "\n".join(typed)
    if isinstance(typed, int) and not isinstance(typed, bool):
        typed = str(typed)
    if not isinstance(typed, str):
        raise ValueError("Write it as text in quotes.")
    lines = [line.strip() for line in typed.replace("\t", " ").splitlines()]
    text = "\n".join(line for line in lines if line)
    for character in text.replace("\n", ""):
        if unicodedata.category(character) == "Cc":
            raise ValueError(f"Remove the control character U+{ord(character):04X}.")
    return text or None


def _number(text: str | None) -> str | None:
    if text and ("\n" in text or len(text) > MAX_NUMBER_LENGTH):
        raise ValueError(f"Keep a certificate's number to one line of {MAX_NUMBER_LENGTH} characters.")
    return text


def _country(text: str | None) -> str | None:
    if text and not re.fullmatch("[A-Za-z]{2}", text):
        raise ValueError(f'Write the two-letter ISO 3166 code, such as "PT", not {text!r}.')
    return text and text.upper()


def _day(typed: Any) -> date | None:
    if isinstance(typed, date):
        return typed.date() if isinstance(typed, datetime) else typed
    if isinstance(typed, str) and not typed.strip():
        return None
    if isinstance(typed, str) and re.fullmatch(r"\d{4}-\d\d-\d\d", typed.strip()):
        return date.fromisoformat(typed.strip())
    raise ValueError(f"Write the date as year-month-day, such as 2025-03-14, not {typed!r}.")


def _readings(lowest: float, highest: float, unit: str) -> BeforeValidator:
    def check(typed: Any) -> list[float]:
        readings = list(typed) if isinstance(typed, list | tuple) else [typed]
        if len(readings) > 2 or any(type(reading) not in (int, float) for reading in readings):
            raise ValueError(f"Write a number in {unit} without quotes, or [lowest, highest].")
        if not all(lowest <= reading <= highest for reading in readings):
            raise ValueError(f"{typed} is not between {lowest} and {highest} {unit}.")
        # [20,1] is what a decimal comma makes of 20.1.
        if readings != sorted(readings):
            raise ValueError("Put the lowest reading first, and write decimals with a point.")
        return readings

    return BeforeValidator(check)


def _path(typed: Any) -> Any:
    return typed.strip() or None if isinstance(typed, str) else typed


def _keyword(typed: Any) -> Any:
    return re.sub("[ _]", "-", typed.strip().lower()) or None if isinstance(typed, str) else typed


Text = Annotated[str | None, BeforeValidator(_text)]
Number = Annotated[Text, AfterValidator(_number)]
Country = Annotated[Text, AfterValidator(_country)]
Day = Annotated[date | None, BeforeValidator(_day)]
PathText = Annotated[str | None, BeforeValidator(_path)]


class Contact(Settings):
    name: Text = None
    address: Text = None
    country: Country = None
    email: Text = None
    phone: Text = None


class Capability(Settings):
    """The smallest expanded uncertainty that the laboratory may state, at about 95 %."""

    constant: Length
    per_metre: Length = 0.0
    combine: Annotated[Literal["sum", "quadrature"], BeforeValidator(_keyword)] = "sum"

    def at(self, length_mm: float) -> float:
        proportional = self.per_metre * abs(length_mm) / MM_PER_METRE
        if self.combine == "sum":
            return self.constant + proportional
        return math.hypot(self.constant, proportional)


class Laboratory(Contact):
    authorised_by: Text = None
    authorised_role: Text = None
    logo: PathText = None
    fonts: PathText = None
    notice: Text = None
    capability: Capability | None = None

    def printed_text(self) -> str:
        return _all_text(self.model_dump(exclude={"logo", "fonts"}))


class EquipmentDetails(Settings):
    description: Text = None
    identification: Text = None
    manufacturer: Text = None
    model: Text = None
    condition: Text = None


class ItemDetails(EquipmentDetails):
    # The frames cannot tell which of the scale's lines they show, and the results are of no use without it.
    graduation_0: Text = None


class StandardDetails(Settings):
    description: Text = None
    identification: Text = None
    certificate: Text = None
    issued_by: Text = None
    calibrated: Day = None
    valid_until: Day = None


class ConditionDetails(Settings):
    temperature_c: Annotated[list[float], _readings(*PLAUSIBLE_TEMPERATURE_C, "°C")] = []  # noqa: RUF012
    humidity_percent: Annotated[list[float], _readings(0, 100, "%")] = []  # noqa: RUF012
    illumination: Text = None


class ConformityDetails(Settings):
    """The deviations may lie within ±(tolerance + tolerance_per_metre × length)."""

    tolerance: Length | None = None
    tolerance_per_metre: Length = 0.0
    rule: Annotated[Rule | None, BeforeValidator(_keyword)] = None


class CertificateSection(Settings):
    """The [certificate] table of a job file."""

    laboratory: PathText = None
    draft: StrictBool = False
    number: Number = None
    replaces: Number = None
    replacement_reason: Text = None
    received: Day = None
    work_started: Day = None
    work_ended: Day = None
    issued: Day = None
    place: Text = None
    authorised_by: Text = None
    authorised_role: Text = None
    remarks: Text = None
    customer: Contact = Contact()
    item: ItemDetails = ItemDetails()
    instrument: EquipmentDetails = EquipmentDetails()
    conditions: ConditionDetails = ConditionDetails()
    target: StandardDetails = StandardDetails()
    stage: StandardDetails = StandardDetails()
    conformity: ConformityDetails = ConformityDetails()

    @property
    def last_day(self) -> date | None:
        return self.work_ended or self.work_started

    def printed_text(self) -> str:
        return _all_text(self.model_dump(exclude={"laboratory"}))


def _all_text(content: object) -> str:
    if isinstance(content, dict):
        return " ".join(map(_all_text, content.values()))
    return content if isinstance(content, str) else ""
