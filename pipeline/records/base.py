"""What every record shares: its version, warnings and provenance."""

from typing import Any, ClassVar

from pydantic import BaseModel, ConfigDict, PrivateAttr

FORMAT_VERSION = 2


class Part(BaseModel):
    """A piece of a record. NaN and infinity are refused: no number is better than a meaningless one."""

    model_config = ConfigDict(frozen=True, allow_inf_nan=False, extra="forbid", defer_build=True)


class InputFile(Part):
    role: str  # "target", "scale", "reference", "table", ...
    path: str  # with forward slashes, relative to the record's folder wherever one path leads to the other
    sha256: str


class Provenance(Part):
    inputs: list[InputFile]
    settings: dict[str, Any]
    seed: int
    versions: dict[str, str]
    created: str  # ISO 8601, UTC
    job: dict[str, str] = {}  # what the job file asked for, if a job made the record: see job_state.py
    seal: dict[str, str] = {}  # a digest of each part, from when the record was saved: see seal.py


class RecordedFinding(Part):
    code: str  # stable from release to release
    figures: dict[str, Any]
    text: str


class Record(Part):
    format_version: int = FORMAT_VERSION
    warnings: list[str]  # each bears on the result
    findings: list[RecordedFinding] = []  # one for each warning; none in format 1
    provenance: Provenance

    is_sealed: ClassVar[bool] = False  # true for a certificate, and for each kind that one rests on
    _edited_parts: tuple[str, ...] = PrivateAttr(())

    @property
    def edited_parts(self) -> tuple[str, ...]:
        """The keys that were no longer as sealed when the record was loaded."""
        return self._edited_parts
