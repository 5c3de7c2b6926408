"""From findings to the words that users read and records keep."""

from collections.abc import Iterable
from functools import cache
from importlib import import_module
from typing import Any, TypedDict

from calibration.findings import Code, Finding
from pipeline.findings.templates import Wording, filled
from pipeline.records.base import Record, RecordedFinding

# The code of a warning that has only its text, as all of format 1 have.
UNCODED = "uncoded"


class Noted(TypedDict):
    warnings: list[str]
    findings: list[RecordedFinding]


def words(finding: Finding) -> str:
    """The message, after the name of the frame that it is about."""
    figures = dict(finding.figures)
    frame = figures.pop("frame", None)
    wording = wording_of(type(finding.code))[finding.code]
    text = filled(wording, figures) if isinstance(wording, str) else wording(**figures)
    return f"{frame}: {text}" if frame else text


@cache
def wording_of(codes: type[Code]) -> Wording:
    """`ScaleCode` is worded in scale.py. Each is loaded when needed, since it imports its stage."""
    return import_module(f"{__package__}.{codes.__name__.removesuffix('Code').lower()}").WORDING


def noted(findings: Iterable[Finding | RecordedFinding]) -> Noted:
    """A record's `warnings` and `findings`, which run side by side."""
    recorded = [_recorded(each) for each in findings]
    return {"warnings": [each.text for each in recorded], "findings": recorded}


def noted_once(findings: Iterable[Finding | RecordedFinding]) -> Noted:
    """As `noted`, without those that repeat an earlier one's words."""
    return noted({each.text: each for each in noted(findings)["findings"]}.values())


def recorded_findings(record: Record, prefix: str, **figures: Any) -> list[RecordedFinding]:
    """One record's findings, for another record that builds on it."""
    findings = record.findings or [RecordedFinding(code=UNCODED, figures={}, text=text) for text in record.warnings]
    return [
        each.model_copy(update={"text": prefix + each.text, "figures": each.figures | figures}) for each in findings
    ]


def _recorded(finding: Finding | RecordedFinding) -> RecordedFinding:
    if isinstance(finding, Finding):
        return RecordedFinding(code=finding.code.value, figures=finding.figures, text=words(finding))
    return finding
