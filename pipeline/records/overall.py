"""The part of measurement.json that sums up the whole scale."""

from pipeline.records.base import Part


class Formula(Part):
    """U = Q[a, bL], the root sum of squares, for a distance of nominal length L from graduation 0."""

    a_mm: float
    b: float  # relative


class LargestError(Part):
    """Of a distance between any two graduations, without its sign."""

    between: tuple[int, int]
    too_long: bool  # or too short
    estimate_mm: float
    standard_uncertainty_mm: float
    interval_mm: tuple[float, float]


class MeanLengthError(Part):
    """The slope of the least-squares line through all deviations: relative, and positive for a scale too long."""

    estimate: float
    standard_uncertainty: float
    interval: tuple[float, float]
    length_mm: float  # nominal, from the first graduation to the last


class Overall(Part):
    formula: Formula
    largest_error: LargestError
    mean_length_error: MeanLengthError
    table_step_mm: float | None  # tables for reading list only its multiples
    state_widths: bool
