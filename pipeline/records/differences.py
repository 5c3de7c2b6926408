"""Where a saved record and its recomputation differ."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

from pipeline.records.base import Record
from pipeline.records.calibration import CalibrationRecord
from pipeline.records.measurement import MeasurementRecord
from pipeline.records.pixel_size import PixelSizeRecord
from pipeline.records.stage import StageRecord

# Another processor rounds differently, and the fits in single precision pass that on. There, figures agree when
# they differ by less than this share of their standard uncertainty, which is below the digits certified.
SHARE_OF_UNCERTAINTY = 0.01
# The shortest interval's place and the Rosenblatt mixture come from searches, which magnify rounding.
SEARCHED = {"interval", "interval_mm", "rosenblatt"}
SEARCHED_SHARE = 0.1
# For a figure with no uncertainty of its own, by the unit in its key; and failing that, relative.
TOLERANCE_BY_UNIT = {"_mm": 2e-7, "_px": 1e-3, "_deg": 1e-4}
RELATIVE_TOLERANCE = 0.01
# Two methods agree where their results differ by less than the expanded uncertainty of the difference: |En| ≤ 1.
COVERAGE_FACTOR = 2
# An uncertainty that has grown by more than this factor is worth telling whoever relied on the earlier one.
NOTABLE_GROWTH = 1.5
_OF_THE_RUN = {"provenance", "arrays_sha256", "calibrated", "mapped"}
# These follow from figures that are compared, and may tip either way with rounding.
_DERIVED = {"comparison", "largest", "advice", "formula", "between", "too_long"}


@dataclass(frozen=True)
class _Place:
    name: str
    exact: bool
    share: float = SHARE_OF_UNCERTAINTY
    uncertainty: float = 0.0
    by_unit: float = 0.0

    def tolerance(self, value: float) -> float:
        if self.exact:
            return 1e-12 * abs(value)
        return self.share * self.uncertainty or self.by_unit or RELATIVE_TOLERANCE * abs(value)


def differences(saved: Record, again: Record, name: str, *, exact: bool) -> list[str]:
    """One sentence for each. `exact` says that both came from the same arithmetic, so any difference counts."""
    return list(_walk(saved.model_dump(mode="json"), again.model_dump(mode="json"), _Place(f"{name}: ", exact)))


def disagreements(saved: Record, again: Record, name: str) -> tuple[list[str], list[str]]:
    """Between the methods of two releases: the results that differ beyond their uncertainty, and notes on the rest."""
    then, now = _results(saved), _results(again)
    common = [key for key in then if key in now]
    if not common:
        return [f"{name}: none of its results is found when recomputed."], []
    found, notes = [], []
    for key in common:
        (before, u_before), (after, u_after) = then[key], now[key]
        if abs(after - before) > (limit := COVERAGE_FACTOR * math.hypot(u_before, u_after)):
            found.append(
                f"{name}: {key} is {before:.9g} in the record, but {after:.9g} when recomputed, which is more than "
                f"the expanded uncertainty of {limit:.2g} away."
            )
    growth, key = max((now[key][1] / then[key][1], key) for key in common)
    if growth > NOTABLE_GROWTH:
        notes.append(f"{name}: today's method gives a larger uncertainty, by up to {growth:.1f} times ({key}).")
    if lost := [key for key in then if key not in now]:
        notes.append(f"{name}: today's method gives no result for {len(lost)} of its figures, first for {lost[0]}.")
    return found, notes


def _results(record: Record) -> dict[str, tuple[float, float]]:
    """What a certificate would state, with its standard uncertainty."""
    results = {}
    if isinstance(record, MeasurementRecord):
        rows = record.distances.get(record.hypothesis, [])
        results = {
            f"the distance of graduation {row.index} in mm": (row.estimate_mm, row.standard_uncertainty_mm)
            for row in rows
        }
    elif isinstance(record, CalibrationRecord):
        estimated = {name: each for name, each in record.parameters.items() if not each.held}
        results = {
            f"the parameter {name}": (each.estimate, each.standard_uncertainty) for name, each in estimated.items()
        }
    elif isinstance(record, StageRecord):
        results = {
            f"the error at {row.place_mm:g} mm": (row.error_mm, row.standard_uncertainty_mm) for row in record.errors
        }
    elif isinstance(record, PixelSizeRecord):
        results = {"the pixel size in mm": (record.pixel_size_mm, record.mean_uncertainty_mm)}
    return {key: result for key, result in results.items() if result[1] > 0}


def _walk(saved: Any, again: Any, place: _Place) -> Iterator[str]:
    if isinstance(saved, dict) and isinstance(again, dict):
        yield from _walk_keys(saved, again, place)
    elif isinstance(saved, list) and isinstance(again, list) and len(saved) == len(again):
        for number, (one, other) in enumerate(zip(saved, again, strict=True)):
            label = f"index {other['index']}" if isinstance(other, dict) and "index" in other else number
            yield from _walk(one, other, replace(place, name=f"{place.name}[{label}]"))
    elif saved != again:
        numbers = isinstance(saved, float) and isinstance(again, float)
        if not numbers or abs(saved - again) > place.tolerance(again):
            yield f"{place.name} is {_brief(saved)} in the record, but {_brief(again)} when recomputed."


def _walk_keys(saved: dict[str, Any], again: dict[str, Any], place: _Place) -> Iterator[str]:
    stated = (again.get(key) for key in ("standard_uncertainty_mm", "standard_uncertainty", "combined_mm"))
    uncertainty = next((value for value in stated if isinstance(value, float)), place.uncertainty)
    for key in sorted((saved.keys() | again.keys()) - _OF_THE_RUN - (set() if place.exact else _DERIVED)):
        inner = _Place(
            name=place.name + ("" if place.name.endswith(" ") else ".") + key,
            exact=place.exact,
            share=SEARCHED_SHARE if key in SEARCHED else place.share,
            uncertainty=1.0 if key == "en" else uncertainty,
            by_unit=next((value for unit, value in TOLERANCE_BY_UNIT.items() if key.endswith(unit)), 0.0),
        )
        one, other = saved.get(key), again.get(key)
        if one == other:
            continue
        if key == "warnings" and not place.exact:
            # By count, since the figures in them may round differently.
            yield from _walk(len(saved[key]), len(again[key]), replace(inner, name=f"{inner.name}' count"))
        elif key.startswith("covariance") and one and other and list(map(len, one)) == list(map(len, other)):
            for row, column in ((row, column) for row in range(len(other)) for column in range(len(other))):
                size = 2 * math.sqrt(other[row][row] * other[column][column])
                cell = replace(inner, name=f"{inner.name}[{row}][{column}]", uncertainty=size)
                yield from _walk(one[row][column], other[row][column], cell)
        else:
            yield from _walk(one, other, inner)


def _brief(value: Any) -> str:
    return f"a list of {len(value)}" if isinstance(value, list) else repr(value)[:80]
