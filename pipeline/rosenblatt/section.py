"""The options of `rosenblatt fit`, and of a job's [rosenblatt]. Nothing here loads numpy, since every job reads it."""

from typing import Literal

from pydantic import StrictFloat, StrictInt

from calibration.coverage import DEFAULT_PROBABILITY
from pipeline.declaration import REQUIRED, option, starter_lines
from pipeline.readers.toml_files import Settings

KnownValues = dict[str, StrictFloat | str]
_NAMES = "a list of str or int, or one str with commas"


class RosenblattOptions(Settings):
    density: Literal["mixture", "kde", "kde-scott"] = option(
        "mixture", "NAME", "A few normals chosen by BIC, or a kernel on each trial.", '"mixture"'
    )
    columns: list[StrictInt | str] | str = option(
        "", "A,B", "Keep these variables. For distances, graduation numbers will do.", "[1, 2, 3]", api=_NAMES
    )
    group: str | None = option(None, "NAME", "Which group of a hardness result.", '"HR30N/low"')
    order: list[StrictInt | str] | str = option("", "A,B", "Transform these variables first.", '["d2"]', api=_NAMES)
    given: list[KnownValues] | KnownValues = option(
        [],
        "NAME=X,...",
        "Summarise the other variables at each set of known values.",
        '[{ d1 = "0.1 mm" }]',
        api="a mapping of names to values in their variables' units, or a list of such mappings",
    )
    weights: str | None = option(
        None,
        "COLUMN",
        "The weight of each row, as importance or nested sampling gives it.",
        '"weight"',
        api="str, the name of a column, or an array (n,)",
    )
    trials: int | None = option(None, "N", "Use at most this many of the trials, picked at random.", "100000")
    coverage: float = option(DEFAULT_PROBABILITY, "P", "Coverage probability.", "0.95")
    encoding: str | None = option(
        None, "NAME", "Of a table that is not Unicode. Without it, it is detected.", '"cp1250"'
    )


class RosenblattSection(RosenblattOptions):
    source: str = option(
        REQUIRED, "TRIALS", 'Or "calibration", "hardness", or the path of a table or .npy of trials.', '"distances"'
    )


TEMPLATE = f"""\
# Whether a normal summary is enough for a set of trials, and a model of their joint density.
# [rosenblatt]
{starter_lines(RosenblattSection, repeated=True)}"""
