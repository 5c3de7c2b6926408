"""rosenblatt.json, and the records of what `transform` and `sample` make from it.

Every value is in the unit of its variable.
"""

from typing import Literal

from pydantic import Field

from pipeline.records.base import Part, Record

FILE_NAME = "rosenblatt.json"


class MardiaTest(Part):
    value: float  # b1 for skewness, b2 for kurtosis
    if_normal: float  # what as many normal trials give on average
    statistic: float  # χ² for skewness, a normal score for kurtosis
    p_value: float
    notable: bool  # large enough to matter, if it is real


class MarginalTest(Part):
    shapiro_w: float
    p_value: float
    skewness: float
    excess_kurtosis: float
    end_shift: float  # between the ends of the 95 % interval and a normal's, in standard uncertainties
    notable: bool


class Normality(Part):
    normal_is_enough: bool | None  # None where the trials are too few to tell
    verdict: str
    mardia_skewness: MardiaTest
    mardia_kurtosis: MardiaTest
    marginals: dict[str, MarginalTest]


class Variable(Part):
    """Summarised from the trials themselves."""

    name: str
    unit: str | None
    role: Literal["free", "nearly dependent", "dependent", "constant"]
    estimate: float
    standard_uncertainty: float
    interval: tuple[float, float]


class Region(Part):
    factor: float  # from the trials
    normal_factor: float  # from the mean and covariance alone
    normal_coverage: float  # the share of the trials that the normal's region holds


class NormalSummary(Part):
    mean: list[float]
    covariance: list[list[float]]
    ellipsoid: Region | None  # kp; None where the trials are too few for the coverage probability
    rectangle: Region | None  # kq


class LambdaFit(Part):
    lambdas: tuple[float, float, float, float]  # FKML
    distance: float  # Kolmogorov-Smirnov
    normal_distance: float
    end_error: float  # of the symmetric interval, in standard uncertainties
    good: bool


class Estimate(Part):
    value: float
    standard_error: float


class Divergence(Part):
    """Kullback-Leibler, in nats."""

    held_out: int  # independent trials
    gain: Estimate  # the normal's divergence less the model's
    model: Estimate | None  # None where trials repeat exactly
    normal: Estimate | None


class Conditional(Part):
    variable: str
    given: dict[str, float]
    quartile: float | None  # None for a marginal, and for values that the user chose
    estimate: float
    standard_uncertainty: float
    interval: tuple[float, float]
    peaks: list[float]
    extrapolated: bool
    note: str


class Tie(Part):
    """A value that many trials share."""

    variable: str
    value: float
    rows: int
    share: float  # of all rows
    reach: float  # a given value this near to it is affected


class SerialCorrelation(Part):
    correlation: float  # between successive rows of a chain, in the variable where it is largest
    chains: int  # written in turn
    rows_per_independent: float  # the integrated autocorrelation time


class Warp(Part):
    """x = centre + scale sinh((asinh(v) + skew) / power)."""

    centre: float
    scale: float
    power: float
    skew: float


class Model(Part):
    """v = offset + loading y, where y is a normal mixture whose covariances are factor factorᵀ.

    A variable is its v, unless it has a warp.
    """

    order: list[str]
    offset: list[float]
    loading: list[list[float]]
    factors: list[list[list[float]]]
    # A kernel estimate has a mean for each trial, all of one weight. Those are in rosenblatt.npz.
    weights: list[float] | None
    means: list[list[float]] | None
    warps: dict[str, Warp] = Field(default_factory=dict)


class RosenblattRecord(Record):
    kind: Literal["rosenblatt"] = "rosenblatt"
    density: str
    components: int
    trials: int  # rows
    effective_trials: float | None = None  # independent and of equal weight; not judged in format 1
    weighted: bool = False
    serial_correlation: SerialCorrelation | None = None  # None where none was found, or looked for
    ties: list[Tie] = Field(default_factory=list)
    coverage_probability: float
    normality: Normality
    variables: list[Variable]
    normal_summary: NormalSummary
    divergence: Divergence | None  # None where the trials are too few to hold any out
    lambda_distributions: dict[str, LambdaFit]
    marginals: list[Conditional]
    conditionals: list[Conditional]
    model: Model
    arrays_sha256: str = ""  # of rosenblatt.npz


class RowsRecord(Record):
    kind: Literal["rosenblatt samples", "rosenblatt transform"]
    file: str
    sha256: str
    rows: int
    columns: list[str]
    mean: list[float]
    standard_deviation: list[float] | None  # None for a single row
