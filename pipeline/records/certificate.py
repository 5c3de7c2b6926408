"""certificate.json: every figure and sentence of a certificate, from which the PDF and the XML are set."""

from datetime import date
from decimal import Decimal
from typing import Annotated, Literal

from pydantic import Field, PlainSerializer

from pipeline.records.base import Part, Record

# Saved as text, because a JSON number would lose the trailing zeros that show the last significant place.
Figure = Annotated[Decimal, PlainSerializer(lambda figure: f"{figure:f}", return_type=str, when_used="json")]

Subject = Literal["scale", "camera"]
Status = Literal["issued", "draft", "specimen"]
Rule = Literal["simple", "guard-band", "four-outcomes"]
Verdict = Literal["pass", "conditional pass", "conditional fail", "fail"]


class Party(Part):
    name: str | None
    address: str | None
    country: str | None = None
    email: str | None = None
    phone: str | None = None


class Equipment(Part):
    description: str | None
    identification: str | None
    manufacturer: str | None
    model: str | None
    condition: str | None


class Standard(Part):
    """A link of the chain of traceability, with its own certificate."""

    role: Literal["target", "stage", "stage_map", "reference_scale"]
    description: str | None
    identification: str | None
    certificate: str | None
    issued_by: str | None
    calibrated: date | None
    valid_until: date | None


class Conditions(Part):
    temperature_c: list[Figure]  # one reading, or the lowest and the highest; empty when not stated
    humidity_percent: list[Figure]
    illumination: str | None


class Result(Part):
    """A value with its uncertainty, all in one unit and rounded to one place."""

    value: Figure
    standard_uncertainty: Figure
    expanded_uncertainty: Figure | None  # None, like the factor, where the interval is asymmetric
    coverage_factor: Figure | None
    interval: tuple[Figure, Figure]
    raised_to_capability: bool = False


class ScaleRow(Part):
    index: int
    nominal_mm: Figure
    distance_mm: Result
    deviation_mm: Result  # measured - nominal
    tolerance_mm: Figure | None
    verdict: Verdict | None


class Contribution(Part):
    source: str
    standard_uncertainty_mm: Figure


class Conformity(Part):
    rule: Rule
    verdict: Verdict  # the worst of the rows
    summary: str


class StatedFormula(Part):
    """Q[a, bL], which is below no row's U."""

    a_mm: Figure
    b: Figure  # relative


class OverallResults(Part):
    largest_error_mm: Result  # between any two graduations, without its sign
    largest_error_between: tuple[int, int]
    largest_error_too_long: bool
    largest_error_limits_mm: tuple[Figure, Figure]  # its coverage interval, of which U is the longer side
    length_mm: Figure
    mean_length_error: Result  # relative
    mean_length_error_mm: Result  # over `length_mm`


class WidthRow(Part):
    index: int
    width_mm: Result


class ScaleResults(Part):
    corrected_to_20_c: bool
    rows: list[ScaleRow]
    budget_index: int | None  # the graduation with the largest uncertainty, which `budget` is for
    budget: list[Contribution]
    conformity: Conformity | None
    tolerance_at_0_mm: Figure | None = None  # the constant part; None in format 1
    formula: StatedFormula | None = None  # None in format 1
    overall: OverallResults | None = None  # None for a measurement of format 1
    table_step_mm: Figure | None = None
    listed: list[int] | None = None  # the graduations in the PDF's tables; None for all
    widths: list[WidthRow] = Field(default_factory=list)


class ParameterRow(Part):
    name: str
    unit: str
    result: Result


class HeldParameter(Part):
    """A parameter that the fit did not estimate, but assumed."""

    name: str
    unit: str
    value: Figure


class CameraResults(Part):
    parameters: list[ParameterRow]
    held: list[HeldParameter]
    covariance: list[list[float]]  # of `parameters`; not rounded, or it would cease to be a covariance
    correlation: list[list[Figure]]
    joint_coverage_factor: Figure
    dots_used: int
    residuals_px: list[tuple[float, float]]  # for the plot: distance from mid-frame, outward residual
    # For the first page; None in format 1.
    pixel_size_mm: Figure | None = None
    pixel_size_uncertainty_mm: Figure | None = None  # standard
    rms_residual_px: Figure | None = None
    largest_uncertainty_mm: Figure | None = None  # standard, of a distance from the middle of the frame


class Passages(Part):
    """The running text, a paragraph an entry."""

    measurand: list[str]
    method: list[str]
    assumptions: list[str]
    traceability: list[str]
    uncertainty: list[str]
    conformity: list[str]
    remarks: list[str]
    notices: list[str]


class Translation(Part):
    """The text in the second language of a bilingual certificate."""

    language: str  # ISO 639-1
    title: str
    warnings: list[str]
    passages: Passages


class CertificateRecord(Record):
    """A detail is None only where it is optional, or on a draft."""

    is_sealed = True

    kind: Literal["certificate"] = "certificate"
    subject: Subject
    status: Status
    mark: str | None  # across every page of all but an issued certificate
    mark_reason: str | None
    outstanding: list[str]  # what keeps a draft from being issued
    title: str
    number: str | None
    replaces: str | None
    replacement_reason: str | None
    laboratory: Party
    customer: Party
    item: Equipment
    instrument: Equipment | None
    place: str | None  # None: at the laboratory
    received: date | None
    work_started: date | None
    work_ended: date | None
    issued: date | None
    authorised_by: str | None
    authorised_role: str | None
    conditions: Conditions
    traceable: bool
    standards: list[Standard]
    coverage_probability: Figure
    passages: Passages
    scale: ScaleResults | None
    camera: CameraResults | None
    translation: Translation | None = None
    signed_by: str | None = None  # the subject of the key's certificate
