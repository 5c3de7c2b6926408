"""The [rosenblatt] table of a job file. It loads no numerics, since every job reads it."""

from typing import Literal

from pydantic import Field, StrictFloat, StrictInt

from calibration.coverage import DEFAULT_PROBABILITY
from pipeline.readers.toml_files import Settings

TEMPLATE = """\
# Whether a normal summary is enough for a set of trials, and a model of their joint density.
# [rosenblatt]
# source = "distances"                      # or "calibration", "hardness", or a table or .npy of trials
# columns = [1, 2, 3]                       # names; for distances, graduation numbers will do
# density = "mixture"                       # or "kde", or "kde-scott"
# order = ["d2"]                            # transformed first
# given = [{ d1 = "0.1 mm" }]               # summarise the others at each set of known values
"""

KnownValues = dict[str, StrictFloat | str]


class RosenblattSection(Settings):
    """The arguments of `fit_rosenblatt`. `source` is a path from the job file, or a result of the job."""

    source: str
    columns: list[StrictInt | str] | str = ""
    group: str | None = None
    density: Literal["mixture", "kde", "kde-scott"] = "mixture"
    order: list[StrictInt | str] | str = ""
    given: list[KnownValues] | KnownValues = Field(default_factory=list)
    trials: int | None = None
    coverage: float = DEFAULT_PROBABILITY
