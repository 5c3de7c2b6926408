"""The [rosenblatt] table of a job file."""

from pathlib import Path
from typing import Literal

from pydantic import Field, StrictFloat, StrictInt

from calibration.coverage import DEFAULT_PROBABILITY
from calibration.errors import InputError
from pipeline.readers.toml_files import Settings, resolve_path
from pipeline.rosenblatt.api import RosenblattResult, fit_rosenblatt
from pipeline.rosenblatt.result import OUTPUTS
from pipeline.rosenblatt.sources import OWN_RESULTS

__all__ = ["OUTPUTS", "TEMPLATE", "RosenblattSection", "run_section"]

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


def _typed(names: list[int | str] | str) -> list[str] | str:
    """In a job file a number is a graduation, as on the command line, and never a position."""
    return names if isinstance(names, str) else list(map(str, names))


def run_section(section: RosenblattSection, base: Path, results: Path, *, seed: int) -> RosenblattResult:
    """`base` is the job file or its folder; the job's earlier stages have been saved in `results`."""
    if stem := OWN_RESULTS.get(section.source.strip().casefold()):
        path = results / f"{stem}.json"
        if not path.is_file():
            raise InputError(
                f'{base}: [rosenblatt] has source = "{section.source}", but the job made no {path.name}. '
                "Add that stage to the job, or name a table of trials."
            )
    else:
        path = resolve_path(base, section.source)
    sets = section.given if isinstance(section.given, list) else [section.given]
    return fit_rosenblatt(
        path,
        section.density,
        columns=_typed(section.columns),
        group=section.group,
        order=_typed(section.order),
        given=[{name: str(value) for name, value in values.items()} for values in sets],  # lengths need units
        trials=section.trials,
        coverage=section.coverage,
        seed=seed,
    )
