"""The certificate's tables, as text. A change of unit moves the decimal point; nothing is rounded here."""

import re
from collections.abc import Iterable
from decimal import Decimal
from typing import Any

from pipeline.certificate.language import Language
from pipeline.records.certificate import CameraResults, Result, ScaleResults

Table = dict[str, Any]

MM_TO_UM = 3  # powers of ten
# A parameter whose uncertainty needs more decimals than this is written with a power of ten.
MAX_PLAIN_DECIMALS = 5
_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


def distance_table(say: Language, scale: ScaleResults) -> Table:
    rows = scale.rows
    places = max(_decimals(row.nominal_mm) for row in rows)
    deviations = [row.deviation_mm for row in rows]
    columns = [
        figure_column(say("table.graduation"), "", [say.number(Decimal(row.index)) for row in rows]),
        figure_column(
            say("table.nominal"), "mm", [say.number(Decimal(f"{row.nominal_mm:.{places}f}")) for row in rows]
        ),
        figure_column(say("table.measured"), "mm", [say.number(row.distance_mm.value) for row in rows]),
        figure_column(
            say("table.deviation"),
            "µm",
            [say.number(result.value.scaleb(MM_TO_UM), signed=True) for result in deviations],
        ),
        figure_column("U", "µm", [uncertainty_text(say, result, MM_TO_UM) for result in deviations], symbol=True),
        factor_column(say, deviations),
    ]
    if any(result.raised_to_capability for result in deviations):
        columns[4]["marks"] = [result.raised_to_capability for result in deviations]
    if scale.conformity:
        limits = [row.tolerance_mm.scaleb(MM_TO_UM) for row in rows if row.tolerance_mm is not None]
        columns += [
            figure_column(say("table.tolerance"), "µm", [f"±{say.number(limit)}" for limit in limits]),
            word_column(say("table.outcome"), [say(f"verdict.{row.verdict}") for row in rows]),
        ]
    return {"caption": distances_caption(say, scale), "columns": columns}


def distances_caption(say: Language, scale: ScaleResults) -> str:
    return say("table.distances" if scale.corrected_to_20_c else "table.distances_uncorrected")


def budget_table(say: Language, scale: ScaleResults) -> Table | None:
    if not scale.budget:
        return None
    sizes = [say.number(part.standard_uncertainty_mm.scaleb(MM_TO_UM)) for part in scale.budget]
    return {
        "caption": say("table.budget", index=scale.budget_index),
        "columns": [
            word_column(say("table.source"), [part.source for part in scale.budget]),
            figure_column(say("table.standard_uncertainty"), "µm", sizes),
        ],
    }


def parameter_tables(say: Language, camera: CameraResults) -> list[Table]:
    names = [row.name for row in camera.parameters]
    results = [row.result for row in camera.parameters]
    powers = [_power_of_ten(result) for result in results]
    scaled = list(zip(results, powers, strict=True))
    estimated = [
        word_column(say("table.parameter"), names),
        figure_column(say("table.value"), "", [say.number(result.value.scaleb(-power)) for result, power in scaled]),
        figure_column("U", "", [uncertainty_text(say, result, -power) for result, power in scaled], symbol=True),
        word_column(
            say("table.unit"), [_unit(row.unit, power) for row, power in zip(camera.parameters, powers, strict=True)]
        ),
        factor_column(say, results),
    ]
    held = [
        word_column(say("table.parameter"), [row.name for row in camera.held]),
        figure_column(say("table.assumed_value"), "", [say.number(row.value) for row in camera.held]),
        word_column(say("table.unit"), [_unit(row.unit) for row in camera.held]),
    ]
    correlation = [word_column("", names)] + [
        figure_column(name, "", [say.number(entry) for entry in column])
        for name, column in zip(names, camera.correlation, strict=True)
    ]
    return [
        {"caption": say("table.parameters"), "columns": estimated},
        *([{"caption": say("table.held"), "columns": held}] if camera.held else []),
        {"caption": say("table.correlation"), "columns": correlation, "dense": True},
    ]


def figure_column(head: str, unit: str, cells: list[str], *, symbol: bool = False) -> dict[str, Any]:
    """A column aligned on the decimal point: each cell comes with the unseen text that fills it out."""
    tails = [re.sub("^[^.,]*", "", cell) if " " not in cell else None for cell in cells]
    longest = max((tail for tail in tails if tail is not None), key=len, default="")
    fills = ["" if tail is None else longest[len(tail) :] for tail in tails]
    return {"head": head, "unit": unit, "symbol": symbol, "cells": cells, "fills": fills}


def word_column(head: str, cells: list[str]) -> dict[str, Any]:
    return {"head": head, "unit": "", "symbol": False, "cells": cells}


def factor_column(say: Language, results: Iterable[Result]) -> dict[str, Any]:
    return figure_column(
        "k",
        "",
        [say.number(result.coverage_factor) if result.coverage_factor else "–" for result in results],
        symbol=True,
    )


def uncertainty_text(say: Language, result: Result, shift: int) -> str:
    if result.expanded_uncertainty is not None:
        return say.number(result.expanded_uncertainty.scaleb(shift))
    return " / ".join(say.number((end - result.value).scaleb(shift), signed=True) for end in result.interval)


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
