"""The certificate's tables, as text. A change of unit moves the decimal point; nothing is rounded here."""

import re
from collections.abc import Iterable
from decimal import Decimal
from typing import Any

from pipeline.records.certificate import CameraResults, Result, ScaleResults

Table = dict[str, Any]

MM_TO_UM = 3  # powers of ten
# A parameter whose uncertainty needs more decimals than this is written with a power of ten.
MAX_PLAIN_DECIMALS = 5
_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


def distance_table(scale: ScaleResults) -> Table:
    rows = scale.rows
    places = max(_decimals(row.nominal_mm) for row in rows)
    deviations = [row.deviation_mm for row in rows]
    columns = [
        _figures("Graduation", "", [_text(Decimal(row.index)) for row in rows]),
        _figures("Nominal", "mm", [f"{row.nominal_mm:.{places}f}".replace("-", "−") for row in rows]),
        _figures("Measured", "mm", [_text(row.distance_mm.value) for row in rows]),
        _figures("Deviation", "µm", [_signed(result.value.scaleb(MM_TO_UM)) for result in deviations]),
        _figures("U", "µm", [_uncertainty(result, MM_TO_UM) for result in deviations], symbol=True),
        _factors(deviations),
    ]
    if any(result.raised_to_capability for result in deviations):
        columns[4]["marks"] = [result.raised_to_capability for result in deviations]
    if scale.conformity:
        limits = [row.tolerance_mm.scaleb(MM_TO_UM) for row in rows if row.tolerance_mm is not None]
        columns += [
            _figures("Tolerance", "µm", [f"±{_text(limit)}" for limit in limits]),
            _words("Outcome", [row.verdict or "" for row in rows]),
        ]
    reference = "at 20 °C" if scale.corrected_to_20_c else "not corrected to 20 °C"
    return {"caption": f"Distances from graduation 0, {reference}", "columns": columns}


def budget_table(scale: ScaleResults) -> Table | None:
    if not scale.budget:
        return None
    sizes = [_text(part.standard_uncertainty_mm.scaleb(MM_TO_UM)) for part in scale.budget]
    return {
        "caption": f"Contributions to the least certain distance, that of graduation {scale.budget_index}",
        "columns": [
            _words("Source", [part.source for part in scale.budget]),
            _figures("Standard uncertainty", "µm", sizes),
        ],
    }


def parameter_tables(camera: CameraResults) -> list[Table]:
    names = [row.name for row in camera.parameters]
    results = [row.result for row in camera.parameters]
    powers = [_power_of_ten(result) for result in results]
    scaled = list(zip(results, powers, strict=True))
    estimated = [
        _words("Parameter", names),
        _figures("Value", "", [_text(result.value.scaleb(-power)) for result, power in scaled]),
        _figures("U", "", [_uncertainty(result, -power) for result, power in scaled], symbol=True),
        _words("Unit", [_unit(row.unit, power) for row, power in zip(camera.parameters, powers, strict=True)]),
        _factors(results),
    ]
    held = [
        _words("Parameter", [row.name for row in camera.held]),
        _figures("Value", "", [_text(row.value) for row in camera.held]),
        _words("Unit", [_unit(row.unit) for row in camera.held]),
    ]
    correlation = [_words("", names)] + [
        _figures(name, "", [_text(entry) for entry in column])
        for name, column in zip(names, camera.correlation, strict=True)
    ]
    return [
        {"caption": "Parameters of the camera model", "columns": estimated},
        *([{"caption": "Parameters held fixed, not estimated", "columns": held}] if camera.held else []),
        {"caption": "Correlation coefficients", "columns": correlation, "dense": True},
    ]


def _figures(head: str, unit: str, cells: list[str], *, symbol: bool = False) -> dict[str, Any]:
    """A column aligned on the decimal point: each cell comes with the unseen text that fills it out."""
    tails = ["".join(cell.partition(".")[1:]) if " " not in cell else None for cell in cells]
    longest = max((tail for tail in tails if tail is not None), key=len, default="")
    fills = ["" if tail is None else longest[len(tail) :] for tail in tails]
    return {"head": head, "unit": unit, "symbol": symbol, "cells": cells, "fills": fills}


def _words(head: str, cells: list[str]) -> dict[str, Any]:
    return {"head": head, "unit": "", "symbol": False, "cells": cells}


def _factors(results: Iterable[Result]) -> dict[str, Any]:
    return _figures("k", "", [str(result.coverage_factor or "–") for result in results], symbol=True)


def _uncertainty(result: Result, shift: int) -> str:
    if result.expanded_uncertainty is not None:
        return _text(result.expanded_uncertainty.scaleb(shift))
    return " / ".join(_signed((end - result.value).scaleb(shift)) for end in result.interval)


def _power_of_ten(result: Result) -> int:
    """A multiple of three that leaves the uncertainty with few zeros before its digits."""
    decimals = _decimals(result.value)
    return 0 if decimals <= MAX_PLAIN_DECIMALS else -3 * (decimals // 3)


def _unit(unit: str, power: int = 0) -> str:
    """px^-2 at a power of -6 becomes 10⁻⁶ px⁻²."""
    typed = f"10^{power} {unit}" if power else unit
    return re.sub(r"\^(-?\d+)", lambda exponent: exponent[1].translate(_SUPERSCRIPTS), typed)


def _decimals(number: Decimal) -> int:
    return max(-int(number.as_tuple().exponent), 0)


def _text(number: Decimal) -> str:
    return f"{number:f}".replace("-", "−")


def _signed(number: Decimal) -> str:
    return ("+" if number > 0 else "") + _text(number)
