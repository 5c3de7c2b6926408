"""The [hardness] table of a job file. It loads no numerics, since every job reads it."""

from typing import Literal

from pydantic import Field, StrictFloat

from calibration.coverage import DEFAULT_PROBABILITY
from pipeline.readers.toml_files import Settings

DEFAULT_TRIALS = 1_000_000

TEMPLATE = """\
# Sensitivity coefficients of a hardness test, from a table with one row an indentation.
# [hardness]
# table = "indentations.csv"
# response = "hardness"
# factors = ["velocity", "time"]
# group = ["scale", "block"]                # each combination is fitted alone
# sector = "sector"                         # removes the block's non-uniformity
# point = "point"                           # without it, repeats are recognised from the factors
# uncertainties = { hardness = "u_hardness", time = 0.01 }   # standard: a column, or one value
# readings = "readings.csv"                 # further readings, to be corrected ...
# reference = { velocity = 30, time = 2 }   # ... to these conditions
# distribution = "t"                        # of the published method: "normal", "t" or "t-pooled"
# trials = 1000000
"""


class HardnessSection(Settings):
    """The arguments of `fit_hardness`, with paths relative to the job file."""

    table: str
    response: str
    factors: list[str] | str
    group: list[str] | str = Field(default_factory=list)
    point: str | None = None
    sector: str | None = None
    uncertainties: dict[str, StrictFloat | str] = Field(default_factory=dict)
    weights: dict[str, str] = Field(default_factory=dict)
    intercept: bool = True
    repeats: bool = True
    readings: str | None = None
    reference: dict[str, StrictFloat] | None = None
    distribution: Literal["normal", "t", "t-pooled"] = "t"
    trials: int = DEFAULT_TRIALS
    coverage: float = DEFAULT_PROBABILITY
