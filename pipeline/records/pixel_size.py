"""pixel-size.json."""

from typing import Literal

from pipeline.records.base import Part, Record


class LocalSize(Part):
    place_px: float  # along the micrometer, from the middle of the frame
    pixel_size_mm: float
    standard_uncertainty_mm: float  # without that of the pitch, which moves all places alike


class Line(Part):
    index: int
    place_px: float
    departure_mm: float  # from its nominal place, as measured with the mean pixel size


class PixelSizeRecord(Record):
    is_sealed = True

    kind: Literal["pixel size"] = "pixel size"
    pixel_size_mm: float  # the mean between the first and the last line, along the micrometer
    standard_uncertainty_mm: float  # of that figure at any one place between them
    interval_mm: tuple[float, float]
    mean_uncertainty_mm: float  # standard, of the mean itself
    budget_mm: dict[str, float]  # of `standard_uncertainty_mm`, by source
    across_field: list[LocalSize]
    lines: list[Line]
    line_scatter_mm: float  # about a smooth curve
    direction_deg: float  # of the micrometer, anticlockwise from the right
    covered_share: float  # of the frame, in that direction
    dark_lines: bool
    channel: str | None  # None for grey frames
    image_size: tuple[int, int]
    frames: int
    pitch_mm: float
    pitch_uncertainty_mm: float  # stated or assumed
    coverage_probability: float
    trials: int
    synthetic: bool
    arrays_sha256: str = ""  # of pixel-size.npz
