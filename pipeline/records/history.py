"""history.json."""

from typing import ClassVar, Literal

from pipeline.records.base import Part, Record


class Point(Part):
    """One quantity of one result. What follows `standard_uncertainty_mm` is None without an earlier value."""

    index: int | None  # the graduation; None for the pixel size
    nominal_mm: float | None
    value_mm: float
    standard_uncertainty_mm: float
    expected_mm: float | None  # the weighted mean of the earlier results
    difference_uncertainty_mm: float | None  # standard, without the errors that the results share
    en: float | None
    limit_mm: float | None  # on value - expected
    beyond_limit: bool


class Entry(Part):
    name: str
    date: str  # ISO 8601
    format_version: int
    in_control: bool | None  # None where there is nothing earlier to compare with
    compared_with: list[str]
    shared: list[str]  # the terms of its budget that it shares with some of those, in whole or in part
    largest_en: float | None  # with its sign
    points: list[Point]


class Chart(Part):
    quantity: Literal["distances", "magnification"]
    in_control: bool | None  # of the last entry
    entries: list[Entry]  # by date


class HistoryRecord(Record):
    is_sealed: ClassVar[bool] = False

    kind: Literal["history"] = "history"
    in_control: bool  # false if the last entry of any chart is not
    false_alarm_probability: float  # for each entry of a stable process
    charts: list[Chart]
