"""calibration.json."""

import math
from typing import Any, Literal

from pydantic import Field, model_validator

from pipeline.records.base import Part, Record

_UNFITTED: dict[str, tuple[str, ...]] = {
    "radial": ("p1", "p2", "s1", "s2"),
    "affine": ("k1", "k2", "p1", "p2", "s1", "s2"),
}


class Parameter(Part):
    estimate: float
    standard_uncertainty: float
    interval: tuple[float, float]
    unit: str
    held: bool = False  # assumed, not estimated: its uncertainty is the assumption's


class Dot(Part):
    col: int | None  # None for a blob that sits on no grid point
    row: int | None
    u_px: float
    v_px: float
    used: bool
    reason: str | None = None  # why it was not used
    residual_px: tuple[float, float] | None = None


class View(Part):
    files: list[str]
    dots: list[Dot]
    pitch_px: float
    dot_diameter_px: float
    rotation_deg: float


class Target(Part):
    pitch_mm: float
    pitch_uncertainty_mm: float | None
    stated_dot_uncertainty_mm: float | None
    dot_uncertainty_mm: float  # what the trials used: never less than the residuals show
    neighbour_correlation: float
    dot_errors: Literal["smooth", "independent"] = "independent"  # what they were allowed to be
    smooth_error_mm: float = 0.0  # the part of `dot_uncertainty_mm` that was taken as smooth
    staggered: bool = False  # then `pitch_mm` is between nearest dots, on the diagonal
    temperature_c: float | None = None
    tilt_deg: float | None = None  # that was found and removed
    seams: int = 0


class StageStandard(Part):
    """The stage, where it gave the length. Uncertainties are standard ones."""

    reading_uncertainty_mm: float  # as used: never less than the misses show
    length_uncertainty: float  # relative
    misses_mm: list[tuple[float, float]]  # for each view: where the dots put it, less its reading
    local_pitch_mm: float  # of the part of the target that was seen
    local_pitch_uncertainty_mm: float


class Drift(Part):
    """From the target's frames before the scale to those after it."""

    change: float  # relative: by how much larger the image was afterwards
    uncertainty: float
    same_dots: bool
    applied: bool


class DotError(Part):
    """A dot's own departure from its nominal place, in the target's frame."""

    col: int
    row: int
    x_mm: float
    y_mm: float
    standard_uncertainty_mm: float
    views: int


class LeaveOneOut(Part):
    """How well each dot is predicted by a fit made without it."""

    rms_px: float
    expected_rms_px: float
    largest_px: float
    passed: bool


class UncertaintyMap(Part):
    """Standard uncertainty of the distance from the middle of the frame to each node."""

    u_px: list[float]
    v_px: list[float]
    standard_uncertainty_mm: list[list[float]]  # [v][u]


class CalibrationRecord(Record):
    is_sealed = True

    kind: Literal["calibration"] = "calibration"
    image_size: tuple[int, int]
    channel: Literal["red", "green", "blue", "luma"] | None = None  # None for grey frames
    model: str  # "full", "radial" or "affine"
    centre: str  # a sentence: whether the distortion centre was estimated or held
    parameters: dict[str, Parameter]
    covariance: list[list[float]]
    coverage_probability: float
    trials: int
    failed_trials: int
    rms_residual_px: float
    pixel_size_mm: float
    traceable: bool
    not_traceable_because: list[str]
    synthetic: bool
    assumptions: list[str]
    target: Target
    leave_one_out: LeaveOneOut
    uncertainty_map: UncertaintyMap
    views: list[View]
    target_errors: list[DotError] = Field(default_factory=list)  # from self-calibration only
    length_standard: Literal["target", "stage"] = "target"  # which gave the magnification
    stage: StageStandard | None = None
    drift: Drift | None = None
    arrays_sha256: str = ""  # of calibration.npz

    @property
    def pixel_size_uncertainty_mm(self) -> float:
        """Standard. The pixel's size is the geometric mean of its two sides, kinv_11 and kinv_22."""
        shares = {
            list(self.parameters).index(name): 0.5 / self.parameters[name].estimate for name in ("kinv_11", "kinv_22")
        }
        variance = sum(
            a * b * self.covariance[row][column] for row, a in shares.items() for column, b in shares.items()
        )
        return self.pixel_size_mm * math.sqrt(max(variance, 0))

    @model_validator(mode="before")
    @classmethod
    def _complete_format_1(cls, content: Any) -> Any:
        """Format 1 tells which parameters were held only by its model, and by its sentence on the centre.

        It took colour frames as their luma, and does not say whether it had any.
        """
        if not isinstance(content, dict) or content.get("format_version") != 1:
            return content
        held = _UNFITTED.get(str(content.get("model")), ())
        if "is estimated" not in str(content.get("centre")):
            held += ("ur", "vr", "kinv_13", "kinv_23")
        try:
            marked = {name: {"held": name in held} | each for name, each in content["parameters"].items()}
        except (KeyError, AttributeError, TypeError):
            return content  # damaged, which the fields' own checks will name
        return {"channel": "luma"} | content | {"parameters": marked}
