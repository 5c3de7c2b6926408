"""measurement.json."""

import re
from typing import Literal

import pydantic

from pipeline.records.base import Part, Record
from pipeline.records.overall import Overall

# A laboratory states reproducibility by a term of this name, in English, German, Spanish or French.
_REPRODUCIBILITY = re.compile(r"reprodu[cz]|vergleichs?pr", re.IGNORECASE)


class Graduation(Part):
    index: int
    u_px: float
    v_px: float
    width_mm: float
    field: int = 0  # the field that u_px and v_px refer to
    width_uncertainty_mm: float | None = None  # standard; None in format 1


class Distance(Part):
    """From graduation 0 to graduation `index`. A graduation before 0 has a negative index and distance."""

    index: int
    nominal_mm: float
    estimate_mm: float
    standard_uncertainty_mm: float
    interval_mm: tuple[float, float]
    reference_mm: float | None = None
    deviation_mm: float | None = None  # measured - reference
    en: float | None = None


class Budget(Part):
    index: int
    contributions_mm: dict[str, float]  # standard uncertainty by source
    # What the trials show beyond those terms in quadrature, from non-linearity and sampling; negative if less.
    remainder_mm: float = 0.0  # format 1 scaled the terms instead
    combined_mm: float
    largest: str
    advice: str


class Difference(Part):
    """The furthest that one way of evaluating lies from `trials`, over all distances."""

    estimate_mm: float
    standard_uncertainty_mm: float
    standard_uncertainty_percent: float
    interval_end_mm: float


class Comparison(Part):
    differences: dict[str, Difference]  # by hypothesis, and "linear"
    significant_digits: int
    normal_is_enough: bool | None  # None where the trials are too few to tell
    verdict: str


class MeasuredSection(Part):
    rule: str  # a phrase, such as "between the alignment lines"
    length_mm: float


class Temperature(Part):
    temperature_c: float
    temperature_uncertainty_k: float
    expansion_per_k: float
    expansion_uncertainty_per_k: float


class Camera(Part):
    """What the measurement took from its calibration."""

    model: str  # "ideal" when only a pixel size was given
    pixel_size_mm: float
    target_pitch_mm: float | None
    calibrated: str | None  # ISO 8601
    length_standard: Literal["target", "stage"] = "target"  # which gave a calibration its magnification


class Field(Part):
    files: list[str]
    graduations: list[int]
    stage_mm: tuple[float, float] | None = None
    stage_residual_mm: float | None = None  # stage reading - adjusted position, along the scale
    run: int = 0  # its place in `runs`
    time: float | None = None  # from the start of its run, in the unit of `Drift.per`
    temperature_c: float | None = None  # as logged


class Run(Part):
    name: str
    turned: bool
    graduations: list[int]
    departures_mm: list[float]  # of this run alone from the result, less their mean


class Drift(Part):
    """Of the stage's readings against the scale. It was removed."""

    rate_mm: float
    standard_uncertainty_mm: float
    per: Literal["second", "frame"]


class Reproducibility(Part):
    """From the scatter of the runs."""

    runs: int
    dof: float
    of_length: bool  # false where drift takes up the only difference in length between the runs


class StageMap(Part):
    """What the measurement took from the map of its stage."""

    mapped: str  # ISO 8601
    range_mm: tuple[float, float]
    reference_length_mm: float
    reference_expanded_uncertainty_mm: float


class MeasurementRecord(Record):
    is_sealed = True

    kind: Literal["measurement"] = "measurement"
    pitch_mm: float
    hypothesis: str
    coverage_probability: float
    trials: int
    failed_trials: int
    traceable: bool
    not_traceable_because: list[str]
    synthetic: bool
    assumptions: list[str]
    dark_lines: bool  # dark graduations on a bright ground, or the reverse
    channel: str | None = None  # of colour frames
    # Of the criterion that placed the lines. None in format 1, which fitted a blurred step.
    smoothing_mm: float | None = None
    camera: Camera
    section: MeasuredSection
    temperature: Temperature | None  # None: the distances are not corrected to 20 °C
    fields: list[Field]
    runs: list[Run] = pydantic.Field(default_factory=list)  # empty for a single run
    drift: Drift | None = None
    reproducibility: Reproducibility | None = None
    stage_map: StageMap | None = None
    bending_corrected: bool = False
    graduations: list[Graduation]
    distances: dict[str, list[Distance]]
    linear: list[Distance]  # the GUM's law of propagation, as a cross-check
    comparison: Comparison
    budget: list[Budget]
    covariance_mm2: list[list[float]] | None  # None for a long scale; measurement.npz always has it
    overall: Overall | None = None  # None in format 1
    arrays_sha256: str = ""  # of measurement.npz

    @property
    def uses_stage(self) -> bool:
        return any(field.stage_mm for field in self.fields)

    @property
    def reproducibility_stated(self) -> bool:
        terms = self.provenance.settings.get("terms") or []
        return any(_REPRODUCIBILITY.search(term["name"]) for term in terms)
