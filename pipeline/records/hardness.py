"""hardness.json."""

from typing import Literal

from pydantic import Field

from pipeline.records.base import Part, Record, RecordedFinding

FILE_NAME = "hardness.json"
INTERCEPT = "intercept"


class Comparison(Part):
    """A coefficient by another method, for comparison with the headline."""

    estimate: float
    standard_uncertainty: float
    interval: tuple[float, float]


class Checkpoint(Part):
    trials: int
    u_mc: float
    u_ols: float


class PublishedFigures(Part):
    """Equations 3 and 4 of Rizza et al., Metrologia 60 (2023) 015005."""

    estimate: float  # the mean of the trials
    u_mc: float
    u_ols: float  # the largest of any trial
    u_combined: float
    U95: float
    interval: tuple[float, float]  # quantiles of the trials, which do converge
    depends_on_trials: bool
    history: list[Checkpoint]


class Coefficient(Part):
    estimate: float
    standard_uncertainty: float
    expanded_uncertainty: float
    interval: tuple[float, float]
    significant: bool  # the interval excludes zero
    unit: str | None
    published: PublishedFigures
    ols: Comparison
    wtls: Comparison | None  # None with neither stated uncertainties nor scatter among repeats


class LackOfFit(Part):
    standard_deviation: float  # of the design points about the plane, beyond repeatability
    degrees_of_freedom: int
    p_value: float


class Indentation(Part):
    row: int  # as an editor or a spreadsheet numbers it
    point: int  # from 1
    sector: str | None
    factors: list[float]
    response: float
    residual: float


class Group(Part):
    labels: dict[str, str]
    level: float  # the mean response
    coefficients: dict[str, Coefficient]
    covariance: list[list[float]]  # in the order of the coefficients
    correlation: list[list[float]]
    coverage_factor: float
    degrees_of_freedom: float | None  # effective; None for infinitely many
    method: Literal["ols", "wtls"]  # which gave the headline estimate
    design_points: int
    repeats: Literal["given", "identical", "clustered", "none"]  # how they were recognised
    repeatability: float | None
    lack_of_fit: LackOfFit | None
    wtls_chi_squared_per_dof: float | None
    sector_effects: dict[str, float]
    indentations: list[Indentation]

    @property
    def name(self) -> str:
        return "/".join(self.labels.values())


class Correction(Part):
    labels: dict[str, str]
    reading: float
    conditions: dict[str, float]
    reference: dict[str, float]
    correction: float
    correction_uncertainty: float
    reading_uncertainty: float | None  # None: not given, and so not in standard_uncertainty
    corrected: float
    standard_uncertainty: float
    interval: tuple[float, float]
    warnings: list[str]
    findings: list[RecordedFinding] = Field(default_factory=list)  # one for each warning; none in format 1


class HardnessRecord(Record):
    kind: Literal["hardness"] = "hardness"
    response: str
    factors: list[str]
    group_columns: list[str]
    units: dict[str, str]  # of those columns whose header has one
    coverage_probability: float
    trials: int
    distribution: Literal["normal", "t", "t-pooled"]
    groups: list[Group]
    corrections: list[Correction]
    trials_sha256: str  # of hardness.npz
