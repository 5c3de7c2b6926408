"""stage.json."""

from typing import Literal

from pipeline.records.base import Part, Record
from pipeline.records.measurement import Drift, Field, Run, Temperature


class Figure(Part):
    estimate: float
    standard_uncertainty: float


class Periodic(Part):
    period_mm: float
    amplitude_mm: Figure


class Place(Part):
    """reading - true place, less the mean of that over the table."""

    place_mm: float
    error_mm: float
    standard_uncertainty_mm: float


class Reference(Part):
    """The certified scale."""

    graduations: int  # that were both certified and seen
    length_mm: float
    expanded_uncertainty_mm: float  # of the longest distance, at k = 2
    common_share: float


class StageRecord(Record):
    is_sealed = True

    kind: Literal["stage"] = "stage"
    direction: tuple[float, float]  # places are readings along this, in the stage's axes
    sideways_mm: float  # of the line along which it was mapped
    range_mm: tuple[float, float]  # where it holds
    length_error: Figure  # relative: the slope of the best straight line
    periodic: Periodic | None
    errors: list[Place]
    # The map itself: the terms are those of calibration/scale/stage_shapes.py.
    start_mm: float
    end_mm: float
    smooth_terms: int
    coefficients: list[float]
    covariance: list[list[float]]
    budget_mm: dict[str, float]  # standard uncertainty of the error from one end of the range to the other, by source
    reference: Reference
    reading_uncertainty_mm: float
    pitch_mm: float
    trials: int
    failed_trials: int
    traceable: bool
    not_traceable_because: list[str]
    synthetic: bool
    temperature: Temperature | None
    fields: list[Field]
    runs: list[Run]
    drift: Drift | None
    arrays_sha256: str = ""  # of stage.npz
