"""Run the [rosenblatt] table of a job file."""

from pathlib import Path

from calibration.errors import InputError
from pipeline.readers.toml_files import resolve_path
from pipeline.rosenblatt.api import RosenblattResult, fit_rosenblatt
from pipeline.rosenblatt.result import OUTPUTS
from pipeline.rosenblatt.section import RosenblattSection
from pipeline.rosenblatt.sources import OWN_RESULTS

__all__ = ["OUTPUTS", "run_section"]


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
        weights=section.weights,
        encoding=section.encoding,
    )
