"""positions.csv: where the stage stood for each frame, and perhaps when and at which temperature."""

import unicodedata
from collections import defaultdict
from dataclasses import dataclass
from pathlib import Path, PurePosixPath

import numpy as np

from calibration.arrays import Floats
from calibration.errors import InputError
from calibration.findings import Finding
from pipeline.readers.conditions import read_temperatures, read_times
from pipeline.readers.frames import Frame, FrameSet
from pipeline.readers.image_folders import IMAGE_SUFFIXES, some_of
from pipeline.readers.tables import Table, read_table

_FILE_COLUMNS = ("file", "file name", "image", "frame", "name")


@dataclass(frozen=True)
class Positions:
    """One entry for each frame of the set, in its order."""

    places_mm: Floats  # (frames, 2): the stage's x and y
    rows: list[int]  # in the file, as an editor or a spreadsheet numbers them
    times_s: Floats | None  # (frames,); None without a readable column
    dated: bool  # the times count from 1970, and so compare with those of other files
    temperatures_c: Floats | None  # (frames,); None without a readable column
    findings: list[Finding]


def read_positions(path: str | Path, frames: FrameSet, encoding: str | None = None) -> Positions:
    table, column = _table(path, encoding)
    rows = _rows_by_frame(table, column, [*frames.frames, *frames.copies])
    places = np.column_stack([table.lengths_mm("x"), table.lengths_mm("y")])
    for copy, original in frames.copies.items():
        if copy in rows:
            rows.setdefault(original, rows[copy])
    if missing := [frame.name for frame in frames.frames if frame not in rows]:
        raise InputError(f"{path} has no row for {some_of(missing)}. Add a row for each frame.")
    order, findings = [rows[frame] for frame in frames.frames], list(table.findings)
    times, dated = read_times(table, findings)
    temperatures = read_temperatures(table, findings)
    return Positions(
        places[order],
        [table.row_number(position) for position in order],
        None if times is None else times[order],
        dated,
        None if temperatures is None else temperatures[order],
        findings,
    )


def planned_positions(path: Path, encoding: str | None = None) -> list[tuple[str, float, float]]:
    """Each row's name, x and y in mm, whether or not its frame has been taken."""
    table, column = _table(path, encoding)
    return list(zip(table.texts(column), table.lengths_mm("x").tolist(), table.lengths_mm("y").tolist(), strict=True))


def _table(path: str | Path, encoding: str | None) -> tuple[Table, str]:
    """With the name of its column of files."""
    table = read_table(path, expect=(*_FILE_COLUMNS, "x", "y"), encoding=encoding, places=True)
    return table, next((name for name in _FILE_COLUMNS if table.has(name)), "file")


def short_name(name: str) -> str:
    """What a frame's name and its row's have in common, within one folder."""
    path = PurePosixPath(_plain(name))
    return path.stem if path.suffix in IMAGE_SUFFIXES else path.name


def _rows_by_frame(table: Table, column: str, frames: list[Frame]) -> dict[Frame, int]:
    known: dict[str, list[Frame]] = defaultdict(list)
    for frame in frames:
        for name in _names_of(frame):
            known[name].append(frame)
    rows: dict[Frame, int] = {}
    for position, text in enumerate(table.texts(column)):
        meant = _frames_meant(text, known)
        if not meant:
            problem = f"is none of the frames ({some_of([frame.name for frame in frames])})"
            raise table.refusal(column, position, f"{problem}. Correct the name, or remove the row")
        if len({frame.path for frame in meant}) > 1:
            problem = f"may be any of {some_of([frame.name for frame in meant])}"
            raise table.refusal(column, position, f"{problem}. Write the name in full")
        for frame in meant:
            if frame in rows:
                earlier = table.row_number(rows[frame])
                raise table.refusal(column, position, f"already has a position in row {earlier}. Keep one row")
            rows[frame] = position
    return rows


def _plain(name: str) -> str:
    return " ".join(unicodedata.normalize("NFC", name).casefold().replace("\\", "/").split())


def _names_of(frame: Frame) -> set[str]:
    """Its own name, and its file's with any number of folders, with and without the extension."""
    names = {_plain(frame.name)}
    if frame.path:
        for path in (frame.path.absolute(), frame.path.absolute().with_suffix("")):
            names |= {_plain("/".join(path.parts[start:])) for start in range(1, len(path.parts))}
    return names


def _frames_meant(text: str, known: dict[str, list[Frame]]) -> list[Frame]:
    """Folders are dropped from the left until the name is known: the frames may have been moved since."""
    path = PurePosixPath(_plain(text))
    spellings = [path]
    if path.suffix in IMAGE_SUFFIXES:  # the frames may have been converted since
        spellings.append(path.with_suffix(""))
    tails = ("/".join(spelling.parts[start:]) for spelling in spellings for start in range(len(path.parts)))
    return next((known[tail] for tail in tails if tail in known), [])
