"""validation.json."""

from typing import Literal

from pydantic import Field

from pipeline.records.base import Part, Record


class Check(Part):
    group: str
    name: str
    expected: str
    obtained: str
    passed: bool


class NotRun(Part):
    """A check that could not have failed with so few jobs."""

    group: str
    name: str
    reason: str


class ValidationRecord(Record):
    kind: Literal["validation"] = "validation"
    form: str  # "quick" or "full"
    passed: bool
    checks: list[Check]
    not_run: list[NotRun] = Field(default_factory=list)
