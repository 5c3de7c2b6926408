"""What a certificate says that no image shows: the laboratory file, and a job's [certificate] table.

Nearly every key is optional here, so that `checks` can name all that is missing at once and a draft can
do without.
"""

import math
import re
import unicodedata
from datetime import date, datetime
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BeforeValidator, Field, StrictBool

from pipeline.certificate.codes import COUNTRY_ALIASES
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
    return text and COUNTRY_ALIASES.get(text.upper(), text.upper())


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
LanguageCode = Annotated[str | None, BeforeValidator(_keyword)]
PathText = Annotated[str | None, BeforeValidator(_path)]


def _key(help: str, example: str | None = None, default: Any = None) -> Any:
    """A key with what a form says beside it. `example` is as it stands in the file."""
    return Field(default, description=help, examples=[example] if example else None)


class Contact(Settings):
    """A name and where to reach it."""

    name: Text = _key("The full name.")
    address: Text = _key("The postal address, in one line or several.", '["Street", "Town"]')
    country: Country = _key("The two-letter code of ISO 3166.", '"PT"')
    email: Text = _key("An e-mail address.")
    phone: Text = _key("A telephone number.")


class Capability(Settings):
    """The smallest expanded uncertainty that the laboratory may state, at about 95 %."""

    constant: Length = _key("The part a that does not depend on the length.", '"50 nm"', ...)
    per_metre: Length = _key("The part b, for each metre of the length L.", '"0.5 um"', 0.0)
    combine: Annotated[Literal["sum", "quadrature"], BeforeValidator(_keyword)] = _key(
        "As a + bL, or as the root sum of squares of a and bL.", '"sum"', "sum"
    )

    def at(self, length_mm: float) -> float:
        proportional = self.per_metre * abs(length_mm) / MM_PER_METRE
        if self.combine == "sum":
            return self.constant + proportional
        return math.hypot(self.constant, proportional)


class Laboratory(Contact):
    """The laboratory, for any number of jobs."""

    authorised_by: Text = _key("Who signs the certificates.")
    authorised_role: Text = _key("That person's function.")
    logo: PathText = _key("A PNG, JPEG or SVG file, relative to the laboratory file.", '"logo.svg"')
    fonts: PathText = _key("A folder of fonts, for scripts other than Latin, Greek and Cyrillic.", '"fonts"')
    notice: Text = _key("Printed on the first page of every certificate.")
    capability: Capability | None = _key("No expanded uncertainty is stated below it.")
    translations: dict[LanguageCode, PathText] = _key(
        "The laboratory's own translation files, by language.", '{ de = "de.toml" }', {}
    )

    def printed_text(self) -> str:
        return _all_text(self.model_dump(exclude={"logo", "fonts", "translations"}))


class EquipmentDetails(Settings):
    """The machine and its optics."""

    description: Text = _key("What it is.")
    identification: Text = _key("Its serial or inventory number.")
    manufacturer: Text = _key("Who made it.")
    model: Text = _key("The maker's type.")
    condition: Text = _key("The state in which it was found.")


class ItemDetails(EquipmentDetails):
    """The line scale."""

    # The frames cannot tell which of the scale's lines they show, and the results are of no use without it.
    graduation_0: Text = _key("Which of its lines the distances start from, and which way they run.")


class StandardDetails(Settings):
    """A standard, and its own certificate."""

    description: Text = _key("What it is.")
    identification: Text = _key("Its serial or inventory number.")
    certificate: Text = _key("The number of its certificate.")
    issued_by: Text = _key("Who issued that certificate.")
    calibrated: Day = _key("When it was calibrated.", "2024-09-02")
    valid_until: Day = _key("The last day on which its certificate holds.", "2026-09-01")


class ConditionDetails(Settings):
    """The conditions of the work. They are reported, and correct nothing."""

    temperature_c: Annotated[list[float], _readings(*PLAUSIBLE_TEMPERATURE_C, "°C")] = _key(
        "The ambient temperature in °C: one reading, or the lowest and the highest.", "[19.9, 20.1]", []
    )
    humidity_percent: Annotated[list[float], _readings(0, 100, "%")] = _key(
        "The relative humidity in %: one reading, or the lowest and the highest.", "[42, 48]", []
    )
    illumination: Text = _key("How the parts were lit.", '"Transmitted light"')


class ConformityDetails(Settings):
    """The deviations may lie within ±(tolerance + tolerance_per_metre × length)."""

    tolerance: Length | None = _key("The tolerance on each deviation. A verdict needs it and a rule.", '"2 um"')
    tolerance_per_metre: Length = _key("What it grows by for each metre of distance.", '"1 um"', 0.0)
    rule: Annotated[Rule | None, BeforeValidator(_keyword)] = _key("The decision rule of ILAC G8.", '"guard-band"')


class CertificateSection(Settings):
    """The [certificate] table of a job file."""

    laboratory: PathText = _key("The laboratory file.", '"laboratory.toml"')
    draft: StrictBool = _key("Mark every page as a draft, and list what is missing.", "true", False)
    language: LanguageCode = _key("A language beside English: de, es, or one that the laboratory supplies.", '"de"')
    number: Number = _key("The certificate's number.")
    replaces: Number = _key("Only for a replacement: the earlier certificate's number.")
    replacement_reason: Text = _key("Only for a replacement: what was changed.")
    received: Day = _key("When the item arrived.", "2025-03-10")
    work_started: Day = _key("The first day of the work.", "2025-03-13")
    work_ended: Day = _key("The last day of the work, if it is another.", "2025-03-14")
    issued: Day = _key("The date of issue, if it is not today.", "2025-03-17")
    place: Text = _key("Where the work was done, if not at the laboratory.")
    authorised_by: Text = _key("Who signs, if not the person in the laboratory file.")
    authorised_role: Text = _key("That person's function.")
    remarks: Text = _key("Printed after the results.")
    table_step: Length | None = _key("List only its multiples in the PDF; the XML keeps every line.", '"1 mm"')
    widths: StrictBool | None = _key("Whether to state the lines' widths, if not as the measurement asked.", "true")
    customer: Contact = _key("The customer.", default=Contact())
    item: ItemDetails = _key("The line scale.", default=ItemDetails())
    instrument: EquipmentDetails = _key("The machine: the item of a camera's certificate.", default=EquipmentDetails())
    conditions: ConditionDetails = _key("The conditions of the work.", default=ConditionDetails())
    target: StandardDetails = _key("The dot target, and its own certificate.", default=StandardDetails())
    stage: StandardDetails = _key("The stage, wherever its readings bear on the result.", default=StandardDetails())
    reference_scale: StandardDetails = _key(
        "The certified scale that the stage was mapped against, if it was.", default=StandardDetails()
    )
    conformity: ConformityDetails = _key("The tolerance and the rule, for a verdict.", default=ConformityDetails())

    @property
    def last_day(self) -> date | None:
        return self.work_ended or self.work_started

    def stage_standard(self, *, mapped: bool) -> Literal["stage", "reference_scale"]:
        """The table whose certificate gives the stage its length. A mapped stage may have one of its own instead."""
        named = self.reference_scale != StandardDetails()
        return "reference_scale" if mapped and (named or not self.stage.certificate) else "stage"

    def printed_text(self) -> str:
        return _all_text(self.model_dump(exclude={"laboratory"}))


def _all_text(content: object) -> str:
    if isinstance(content, dict):
        return " ".join(map(_all_text, content.values()))
    return content if isinstance(content, str) else ""
