"""The options of `hardness`, and of a job's [hardness]. Nothing here loads numpy, since every job reads it."""

from typing import Literal

from pydantic import StrictFloat

from calibration.coverage import DEFAULT_PROBABILITY
from pipeline.declaration import REQUIRED, option, starter_lines
from pipeline.readers.toml_files import Settings

DEFAULT_TRIALS = 1_000_000
_TABLE = "str or Path of a table, or a mapping of column names to values (rows,), such as a data frame"
_COLUMNS = "a list of str, or one str with commas"


class HardnessSection(Settings):
    """The arguments of `fit_hardness`, with paths relative to the job file."""

    table: str = option(REQUIRED, "TABLE", "A table with one row an indentation.", '"indentations.csv"', api=_TABLE)
    response: str = option(REQUIRED, "NAME", "The column of the hardness readings.", '"hardness"')
    factors: list[str] | str = option(
        REQUIRED, "A,B", "The columns of the influence quantities.", '["velocity", "time"]', api=_COLUMNS
    )
    group: list[str] | str = option(
        [], "C,D", "Fit each combination of these columns alone.", '["scale", "block"]', api=_COLUMNS
    )
    point: str | None = option(
        None, "NAME", "Numbers the design points. Without it, repeats are recognised.", '"point"'
    )
    sector: str | None = option(None, "NAME", "The block's sectors, whose effects are removed.", '"sector"')
    uncertainties: dict[str, StrictFloat | str] = option(
        {},
        "NAME=U,...",
        "By variable and in its unit: a standard uncertainty, or a column (u standard, U expanded).",
        '{ hardness = "u_hardness", time = 0.01 }',
        api="a mapping of str to float or str",
    )
    weights: dict[str, str] = option(
        {},
        "NAME=COLUMN,...",
        "By variable, a column of 1/u^2 instead.",
        '{ velocity = "w" }',
        api="a mapping of str to str",
    )
    intercept: bool = option(True, "", "Whether the plane has a constant term.", "true")
    repeats: bool = option(True, "", "Whether rows with like factors are taken as repeats.", "true")
    reference: dict[str, StrictFloat] | None = option(
        None,
        "FACTOR=X,...",
        "The conditions to correct readings to, each in the unit of its column.",
        "{ velocity = 30, time = 2 }",
        api="a mapping of str to float",
    )
    readings: str | None = option(
        None, "TABLE", "A table of further readings to correct.", '"readings.csv"', api=_TABLE
    )
    distribution: Literal["normal", "t", "t-pooled"] = option(
        "t", "NAME", "What the published method draws from.", '"t"'
    )
    trials: int = option(DEFAULT_TRIALS, "N", "Trials of the published method.", "1000000")
    coverage: float = option(DEFAULT_PROBABILITY, "P", "Coverage probability.", "0.95")
    encoding: str | None = option(
        None, "NAME", "Of tables that are not Unicode. Without it, it is detected.", '"cp1250"'
    )


TEMPLATE = f"""\
# Sensitivity coefficients of a hardness test, from a table with one row an indentation.
# [hardness]
{starter_lines(HardnessSection, repeated=True)}"""
