"""Changes to a folder that can be undone, even by a later process.

A name is entered in the journal before its file is touched, and the earlier file is moved aside, never overwritten.
Renaming the journal is the one step that makes the changes final.
"""

import contextlib
import json
import os
import shutil
import time
from collections.abc import Iterable
from pathlib import Path, PurePosixPath, PureWindowsPath

from calibration.errors import InputError

WORK_FOLDER = ".opticmm-saving"
# A virus scanner or an indexer holds a new file for a moment; a viewer holds it for good.
BUSY_PAUSES_S = (0.05, 0.2, 0.5) if os.name == "nt" else ()


class Journal:
    def __init__(self, folder: Path) -> None:
        self.folder = folder
        # Not mkdtemp: on Windows its owner-only permissions would follow the files to their final place.
        self.work = folder / WORK_FOLDER
        self._open, self._closed = self.work / "journal", self.work / "done"
        self._entered: set[str] = set()
        self._staged = 0
        self._tag = os.urandom(3).hex()  # tells this save's files from any that could not be cleared away

    def stage(self, content: bytes) -> Path:
        """Write a new file out of sight, on the same disk."""
        self.work.mkdir(exist_ok=True)
        self._staged += 1
        path = self.work / f"new-{self._staged}"
        _write_through(path, content, "wb")
        return path

    def apply(self, staged: dict[str, Path], removed: Iterable[str]) -> None:
        """Put each staged file in the place of its name, and take away those `removed`."""
        removed = list(removed)
        fresh = [name for name in (*removed, *staged) if name not in self._entered]
        # Only a name's first change is entered: what it held then is what undoing must bring back.
        kept = {
            name: f"{self._tag}-{number}-{Path(name).name}" if os.path.lexists(self.folder / name) else None
            for number, name in enumerate(fresh, start=len(self._entered))
        }
        self.work.mkdir(exist_ok=True)
        _write_through(self._open, json.dumps(kept).encode() + b"\n", "ab")
        self._entered.update(fresh)
        for name, aside in kept.items():
            if aside:
                move_patiently(self.folder / name, self.work / aside, self.folder / name)
        for name in removed:
            (self.folder / name).unlink(missing_ok=True)
        for name, path in staged.items():
            (self.folder / name).parent.mkdir(parents=True, exist_ok=True)
            move_patiently(path, self.folder / name, self.folder / name)

    def commit(self) -> None:
        if self._open.exists():
            move_patiently(self._open, self._closed, self._open)
        self.clear()

    def undo(self) -> bool:
        """Whether there was anything to undo. It may be cut short and repeated any number of times."""
        entries = self._entries()
        for name, aside in entries.items():
            target = self.folder / name
            try:
                if aside is None:
                    if os.path.lexists(target):
                        target.unlink()
                    self._remove_empty_folders(name)
                elif os.path.lexists(self.work / aside):
                    target.parent.mkdir(parents=True, exist_ok=True)
                    move_patiently(self.work / aside, target, target)
            except OSError as error:
                raise InputError(
                    f"A save in {self.folder} did not finish, and {target} cannot be put back as it was: "
                    f"{error.strerror or error}. Close any program that has it open, and repeat the command. "
                    f"Until then the earlier results are kept in {self.work}."
                ) from error
        self._open.unlink(missing_ok=True)
        self.clear()
        return bool(entries)

    def is_committed(self) -> bool:
        return self._closed.exists() and not self._open.exists()

    def clear(self) -> None:
        shutil.rmtree(self.work, ignore_errors=True)

    def _entries(self) -> dict[str, str | None]:
        if not self._open.exists():
            return {}
        entries: dict[str, str | None] = {}
        try:
            # A last line without its end was never acted on.
            for line in self._open.read_bytes().split(b"\n")[:-1]:
                entries |= json.loads(line)
            if all(stays_inside(name) and stays_inside(aside or name) for name, aside in entries.items()):
                return entries
        except (ValueError, TypeError):
            pass
        raise InputError(
            f"A save in {self.folder} did not finish, and its journal is damaged. The earlier results are in "
            f"{self.work}: take what you need, and remove that folder."
        )

    def _remove_empty_folders(self, name: str) -> None:
        for parent in PurePosixPath(name).parents[:-1]:
            with contextlib.suppress(OSError):
                (self.folder / parent).rmdir()


def stays_inside(name: str) -> bool:
    """Whether a name read from a file leads to a place within that file's folder."""
    path = PureWindowsPath(name)  # which knows both kinds of slash
    return bool(path.parts) and not path.root and ".." not in path.parts and not Path(name).drive


def move_patiently(source: Path, destination: Path, known_as: Path) -> None:
    """A failure names the file as the user knows it."""
    for pause in (*BUSY_PAUSES_S, None):
        try:
            source.replace(destination)
            return
        except OSError as error:
            if pause is None or not isinstance(error, PermissionError):
                raise OSError(error.errno, error.strerror or str(error), str(known_as)) from error
            time.sleep(pause)


def _write_through(path: Path, content: bytes, mode: str) -> None:
    with path.open(mode) as file:
        file.write(content)
        file.flush()
        os.fsync(file.fileno())  # a network drive may report a full disk only here
