"""Q[a, bL] over uncertainties as they are printed."""

from collections.abc import Sequence
from decimal import Decimal

import numpy as np

from calibration.scale.formula import covering_formula
from pipeline.certificate.rounding import figure, relative_to, round_result
from pipeline.records.certificate import Result
from pipeline.records.measurement import Distance
from pipeline.records.overall import Formula


def formula_of_distances(distances: Sequence[Distance], trials: int) -> Formula:
    """That of a certificate whose laboratory states no capability."""
    printed = []
    for each in distances:
        result = round_result(each.estimate_mm, each.standard_uncertainty_mm, each.interval_mm, trials=trials)
        nominal = figure(each.nominal_mm)
        printed.append((nominal, result, relative_to(result, each.estimate_mm, nominal)))
    return formula_of(printed)


def formula_of(rows: Sequence[tuple[Decimal, Result, Result]]) -> Formula:
    """Each row is a nominal length, its distance and its deviation. It holds for either length as L."""
    lengths = [min(abs(nominal), abs(distance.value) or abs(nominal)) for nominal, distance, _ in rows]
    reaches = [max(reach(distance), reach(deviation)) for _, distance, deviation in rows]
    a, b = covering_formula(np.array(lengths, dtype=float), np.array(reaches, dtype=float))
    return Formula(a_mm=a, b=b)


def reach(result: Result) -> Decimal:
    """U; or of an asymmetric interval, the longer side."""
    return max(abs(end - result.value) for end in result.interval)
