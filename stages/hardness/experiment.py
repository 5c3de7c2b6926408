"""The indentations on one block, and the design matrix that they give."""

from dataclasses import dataclass

import numpy as np

from calibration.arrays import Floats, Ints
from calibration.findings import Refusal
from stages.hardness.codes import HardnessCode as C

# A column with less than this part of its own, in norm, is a combination of the others up to rounding.
# NIST's Filip set, the hardest that still has a certified answer, keeps 1e-9.
MIN_INDEPENDENT_PART = 1e-11
# Values that agree to this relative difference differ by rounding alone.
ROUNDING = 1e-13
# Squares of sums of squares must stay within the range of a double.
LARGEST_VALUE = 1e70


@dataclass(frozen=True)
class Experiment:
    """One row an indentation. Uncertainties are standard uncertainties, independent from row to row."""

    factors: Floats  # (rows, factors)
    response: Floats  # (rows,)
    factor_names: tuple[str, ...]
    response_name: str = "hardness"
    factor_uncertainty: Floats | None = None  # like factors; zero where a factor is exact
    response_uncertainty: Floats | None = None  # like response; above zero
    points: Ints | None = None  # rows with the same number are repeats; None recognises them
    sectors: Ints | None = None  # numbered from 0 without gaps; None leaves the block's non-uniformity in
    intercept: bool = True
    row_numbers: tuple[int, ...] | None = None  # in the user's table; from 1 otherwise

    @property
    def states_uncertainty(self) -> bool:
        return self.response_uncertainty is not None or self.factor_uncertainty is not None

    @property
    def coefficient_names(self) -> tuple[str, ...]:
        return ("intercept", *self.factor_names) if self.intercept else self.factor_names

    def row_number(self, index: int) -> int:
        return self.row_numbers[index] if self.row_numbers else index + 1


@dataclass(frozen=True)
class Design:
    """The model's columns (intercept, factors, sector contrasts), centred and scaled to keep their digits."""

    matrix: Floats  # (rows, parameters)
    variances: Floats  # like matrix: the stated variance of each entry
    to_coefficients: Floats  # (coefficients, parameters): from parameters to the user's units
    to_sector_effects: Floats  # (sectors, parameters); the effects sum to zero
    factor_columns: slice


def build_design(experiment: Experiment) -> Design:
    """The design matrix of equation 5 of Rizza et al., for any number of factors.

    Refuses an experiment that cannot determine every coefficient.
    """
    rows, count = experiment.factors.shape
    first = int(experiment.intercept)
    sectors = 0 if experiment.sectors is None else int(experiment.sectors.max()) + 1
    contrasts = np.eye(sectors, max(sectors - 1, 0))
    contrasts[-1:] = -1
    _check_rows(rows, first + count, contrasts.shape[1])
    _check_columns(experiment)

    centre = experiment.factors.mean(axis=0) * experiment.intercept
    scale = np.sqrt(np.mean((experiment.factors - centre) ** 2, axis=0))
    matrix = np.column_stack([np.ones((rows, first)), (experiment.factors - centre) / scale])
    if experiment.sectors is not None:
        matrix = np.column_stack([matrix, contrasts[experiment.sectors]])
    columns = slice(first, first + count)
    _check_separation(matrix, columns, experiment.factor_names)

    variances = np.zeros_like(matrix)
    if experiment.factor_uncertainty is not None:
        variances[:, columns] = (experiment.factor_uncertainty / scale) ** 2
    to_coefficients = np.eye(columns.stop, matrix.shape[1])
    to_coefficients[columns, columns] = np.diag(1 / scale)
    to_coefficients[:first, columns] = -centre / scale
    to_effects = np.column_stack([np.zeros((sectors, columns.stop)), contrasts])
    return Design(matrix, variances, to_coefficients, to_effects, columns)


def independent_part(matrix: Floats, column: int) -> Floats:
    """What is left of one column once the others have explained all they can."""
    others = np.delete(matrix, column, axis=1)
    return matrix[:, column] - others @ np.linalg.lstsq(others, matrix[:, column], rcond=None)[0]


def uncertainty_from_weight(weights: Floats) -> Floats:
    return 1 / np.sqrt(weights)


def _check_rows(rows: int, coefficients: int, sector_effects: int) -> None:
    needed = coefficients + sector_effects + 1
    if rows < needed:
        raise Refusal(
            C.TOO_FEW_INDENTATIONS, rows=rows, coefficients=coefficients, sectors=sector_effects + 1, needed=needed
        )


def _check_columns(experiment: Experiment) -> None:
    names = (*experiment.factor_names, experiment.response_name)
    for name, values in zip(names, [*experiment.factors.T, experiment.response], strict=True):
        size = np.abs(values).max()
        if not size < LARGEST_VALUE or 0 < size < 1 / LARGEST_VALUE:
            raise Refusal(C.VALUES_OUT_OF_RANGE, column=name, size=size)
        # Through the origin, a constant other than zero still determines a slope.
        if (np.ptp(values) if experiment.intercept else size) <= ROUNDING * size:
            raise Refusal(C.CONSTANT_RESPONSE if name == names[-1] else C.CONSTANT_FACTOR, column=name, value=values[0])
    if experiment.factor_uncertainty is None or not experiment.intercept:
        return
    typical = np.median(experiment.factor_uncertainty, axis=0)
    for name, uncertainty, spread in zip(names, typical, experiment.factors.std(axis=0), strict=False):
        if uncertainty >= spread:
            raise Refusal(C.FACTOR_WITHIN_UNCERTAINTY, factor=name, spread=spread, uncertainty=uncertainty)


def _check_separation(matrix: Floats, columns: slice, names: tuple[str, ...]) -> None:
    def dependent(among: Floats) -> list[str]:
        limit = MIN_INDEPENDENT_PART * np.sqrt(len(among))
        return [
            name
            for column, name in enumerate(names, columns.start)
            if np.linalg.norm(independent_part(among, column)) < limit
        ]

    if tied := dependent(matrix[:, : columns.stop]):
        raise Refusal(C.FACTORS_MOVE_TOGETHER, factors=tied)
    if matrix.shape[1] > columns.stop and (tied := dependent(matrix)):
        raise Refusal(C.FACTORS_FOLLOW_SECTORS, factors=tied)
