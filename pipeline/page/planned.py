"""A folder's stage positions, and which of them are still to take."""

import os
from collections.abc import Iterable
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import Any

from calibration.errors import InputError
from pipeline.page.job_folder import JobFolder
from pipeline.page.sources import Source
from pipeline.page.watching import Frame
from pipeline.readers.positions import planned_positions, short_name


@dataclass(frozen=True)
class Planned:
    path: Path
    rows: dict[str, tuple[str, float, float]]  # by short name: the name as written, x and y in mm
    named: bool  # by the job; else it only lies in its folder
    problem: str = ""

    def row_of(self, frame: Frame) -> str | None:
        return next((name for name in map(short_name, (frame.name, frame.path.name)) if name in self.rows), None)

    def place_of(self, frame: Frame) -> tuple[float, float] | None:
        row = self.row_of(frame)
        return self.rows[row][1:] if row and self.named else None

    def progress(self, usable: Iterable[Frame]) -> dict[str, Any]:
        """Each position, with the frames that it still lacks."""
        taken = set(map(self.row_of, usable))
        lacking: dict[tuple[float, float], list[str]] = {}
        for short, (name, x, y) in self.rows.items():
            lacking.setdefault((x, y), []).extend([] if short in taken else [name])
        positions = [{"x": x, "y": y, "lacks": names} for (x, y), names in lacking.items()]
        return {"file": self.path.name, "named": self.named, "problem": self.problem, "positions": positions}


def plan_of(job: JobFolder, source: Source) -> Planned | None:
    """The job's own positions; else those that `opticmm plan --out` left in or beside the folder of the frames."""
    named = source.paths.get("positions")
    folders = (source.paths["images"], job.folder, job.folder / "plan")
    for path in [named] if named else [folder / source.plan_name for folder in folders]:
        if job.bounds.allows(path) and os.path.isfile(path):  # noqa: PTH113 (it never raises)
            return _read(path, path.stat().st_mtime_ns, named is not None, str(source.settings.get("encoding", "")))
    return None


@lru_cache(16)
def _read(path: Path, _changed: int, named: bool, encoding: str) -> Planned:
    try:
        return Planned(path, {short_name(row[0]): row for row in planned_positions(path, encoding or None)}, named)
    except InputError as error:
        return Planned(path, {}, named, str(error))
