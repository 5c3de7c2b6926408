"""Run the [hardness] table of a job file."""

from collections.abc import Callable
from pathlib import Path

from pipeline.hardness.api import HardnessResult, fit_hardness
from pipeline.hardness.result import OUTPUTS
from pipeline.hardness.section import HardnessSection
from pipeline.readers.toml_files import resolve_path

__all__ = ["OUTPUTS", "run_section"]


def run_section(
    section: HardnessSection,
    base: Path,
    *,
    seed: int,
    trials: int | None = None,
    progress: Callable[[str, int, int], None] | None = None,
) -> HardnessResult:
    """`base` is the job file or its folder. `trials` overrules the section's."""
    return fit_hardness(
        resolve_path(base, section.table),
        readings=None if section.readings is None else resolve_path(base, section.readings),
        trials=section.trials if trials is None else trials,
        seed=seed,
        progress=progress,
        **section.model_dump(exclude={"table", "readings", "trials"}),
    )
