"""validation.json."""

from typing import Literal

from pipeline.records.base import Part, Record


class Check(Part):
    group: str
    name: str
    expected: str
    obtained: str
    passed: bool


class ValidationRecord(Record):
    kind: Literal["validation"] = "validation"
    form: str  # "quick" or "full"
    passed: bool
    checks: list[Check]
