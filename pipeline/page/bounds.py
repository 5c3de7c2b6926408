"""What the page may read and write: the job's folder, and what its job file named when the page was started."""

import os
from collections.abc import Iterable
from pathlib import Path

from calibration.errors import InputError

MAX_OFFERED = 500
OFFERED_DEPTH = 3
TABLE_SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx", ".xls", ".ods", ".toml", ".svg")


class OutOfBounds(InputError):
    pass


class Bounds:
    def __init__(self, folder: Path, named: Iterable[Path] = ()) -> None:
        self.folder = _real(folder)
        # A record is read together with the arrays beside it.
        places = [path.parent if path.suffix == ".json" else path for path in map(_real, named)]
        self._places = {self.folder, *places}

    def allows(self, path: Path) -> bool:
        """Whether `path` is within bounds, wherever its links lead."""
        real = _real(path)
        return any(real.is_relative_to(place) for place in self._places)

    def require(self, path: Path) -> Path:
        if not self.allows(path):
            raise OutOfBounds(
                f"{path} {'is a link to a place' if path.is_symlink() else 'lies'} outside the job's folder and the "
                "folders that job.toml named when this page was started. To use it, name it in job.toml and start "
                "`opticmm serve` again."
            )
        return path

    def require_with_contents(self, path: Path, depth: int) -> None:
        """No link in `path`, or up to `depth` folders down, may lead out of bounds."""
        self.require(path)
        if depth:
            for entry in entries(path):
                if entry.is_symlink() or entry.is_dir():
                    self.require_with_contents(Path(entry), depth - 1)

    def require_writable(self, path: Path) -> Path:
        """A file that is only named, such as a laboratory's that many jobs share, is read and never written."""
        if not self.allows(_real(self.require(path)).parent):
            raise OutOfBounds(f"{path} lies outside the job's folder, so this page only shows it. Use an editor.")
        return path

    def offered(self) -> dict[str, list[str]]:
        """The folders and tables to choose from, as a job file would name them."""
        folders, files = [], []
        level = list(filter(os.path.isdir, self._places))
        for _ in range(OFFERED_DEPTH):
            folders += level
            found = [entry for folder in level[:MAX_OFFERED] for entry in entries(folder) if entry.name[0] != "."]
            files += [Path(entry) for entry in found if entry.name.lower().endswith(TABLE_SUFFIXES)]
            level = [Path(entry) for entry in found if entry.is_dir() and self.allows(Path(entry))]
        return {"folders": self._names(folders), "any": self._names([*folders, *filter(self.allows, files)])}

    def _names(self, paths: list[Path]) -> list[str]:
        inner = (path.relative_to(self.folder) if path.is_relative_to(self.folder) else path for path in paths)
        return sorted({path.as_posix() for path in inner} - {".", "job.toml"})[:MAX_OFFERED]


def entries(folder: Path) -> list[os.DirEntry[str]]:
    """None, where the folder cannot be read."""
    try:
        with os.scandir(folder) as found:
            return list(found)
    except OSError:
        return []


def _real(path: Path) -> Path:
    return Path(os.path.realpath(path))
