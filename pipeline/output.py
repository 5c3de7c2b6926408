"""Saving results: all files appear whole or none does, and earlier results survive a failure."""

import contextlib
import csv
import io
import math
import numbers
import os
import re
import shutil
import signal
import threading
import zipfile
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from calibration.errors import InputError

if TYPE_CHECKING:
    from calibration.arrays import Floats

_SIGNED_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?")
# Where the list separator is a semicolon, a spreadsheet starts a new cell after one, quoted or not.
_FORMULA_START = re.compile(r'(^|[;\t\r\n])(?=[\s"]*[=+\-@＝＋－＠])')


def refuse_overwrite(folder: Path, names: Iterable[str], force: bool, *, inputs: Iterable[Path] = ()) -> None:
    """Refuse now what `write_files` would refuse after the work. `inputs` are protected even from `force`."""
    targets = [folder / name for name in names]
    try:
        for parent in {folder, *(target.parent for target in targets)}:
            _check_folder(parent)
        taken = [target for target in targets if os.path.lexists(target)]
        protected = {path.resolve() for path in inputs} if taken else set()
        for target in taken:
            if target.is_dir():
                raise InputError(f"{target} is a folder, but a result has that name. Choose another --out.")
            if target.resolve() in protected:
                raise InputError(f"{target} is an input, and a result would replace it. Choose another --out.")
    except OSError as error:
        raise _write_refusal(folder, error) from error
    if taken and not force:
        shown = ", ".join(target.relative_to(folder).as_posix() for target in taken[:3])
        more = f" and {len(taken) - 3} more" if len(taken) > 3 else ""
        raise InputError(f"{folder} already holds {shown}{more}. Add --force to overwrite, or choose another --out.")


def write_files(
    folder: Path, files: Mapping[str, bytes | str], *, force: bool, inputs: Iterable[Path] = ()
) -> list[Path]:
    """Save `files`, text as UTF-8, under names relative to `folder`. Returns their paths.

    Everything is first written to a hidden folder on the same disk, and only then renamed into place.
    """
    refuse_overwrite(folder, files, force, inputs=inputs)
    targets = [folder / name for name in files]
    made: list[Path] = []
    try:
        _make_folder(folder, made)
        with _staging_folder(folder) as staging:
            for number, content in enumerate(files.values()):
                _write_whole(staging / str(number), content)
            for target in targets:
                _make_folder(target.parent, made)
            with _interrupt_deferred():
                _move_into_place(staging, targets)
    except BaseException as error:
        for empty in reversed(made):
            with contextlib.suppress(OSError):
                empty.rmdir()
        if isinstance(error, OSError):
            raise _write_refusal(folder, error) from error
        raise
    return targets


def csv_text(header: Sequence[str], rows: Iterable[Iterable[object]]) -> str:
    """A CSV file's text. Numbers keep every digit; None and NaN become empty cells."""
    buffer = io.StringIO()
    writer = csv.writer(buffer)
    writer.writerow(map(_csv_cell, header))
    writer.writerows(map(_csv_cell, row) for row in rows)
    text = buffer.getvalue()
    # Excel needs the mark to see UTF-8, but it trips simple scripts, so plain ASCII goes without.
    return text if text.isascii() else "\ufeff" + text


def npz_bytes(arrays: Mapping[str, "Floats"]) -> bytes:
    """An uncompressed .npz file whose bytes depend on the arrays alone, so that its SHA-256 repeats."""
    import numpy as np

    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        for name in sorted(arrays):
            entry = zipfile.ZipInfo(f"{name}.npy")  # dated 1980
            entry.create_system = 3  # or Windows would write other bytes
            with archive.open(entry, "w", force_zip64=True) as member:
                np.lib.format.write_array(member, np.asarray(arrays[name], order="C"), allow_pickle=False)
    return buffer.getvalue()


def _csv_cell(value: object) -> str:
    if isinstance(value, float):
        return "" if math.isnan(value) else repr(float(value))
    if value is None:
        return ""
    if isinstance(value, numbers.Integral):
        return str(value)
    if isinstance(value, numbers.Real):
        return _csv_cell(float(value))
    text = str(value)
    return text if _SIGNED_NUMBER.fullmatch(text) else _FORMULA_START.sub(r"\1'", text)


def _check_folder(folder: Path) -> None:
    nearest = next((path for path in (folder, *folder.parents) if os.path.lexists(path)), folder)
    if not nearest.is_dir():
        raise InputError(f"{nearest} is a file, but the results need a folder there. Choose another --out.")
    if not os.access(nearest, os.W_OK):
        raise InputError(f"{nearest} may not be written to. Choose another --out.")


def _write_refusal(folder: Path, error: OSError) -> InputError:
    return InputError(
        f"The results could not be saved in {folder}: {error.strerror or error}. Nothing there was changed. "
        "Check the free space, close any program that has a result open, or choose another --out."
    )


def _make_folder(folder: Path, made: list[Path]) -> None:
    for path in (*reversed(folder.parents), folder):
        if not path.is_dir():
            path.mkdir(exist_ok=True)
            made.append(path)


@contextlib.contextmanager
def _staging_folder(folder: Path) -> Iterator[Path]:
    # Not mkdtemp: on Windows its owner-only permissions would follow the files to their final place.
    staging = folder / f".opticmm-{os.urandom(6).hex()}"
    staging.mkdir()
    try:
        yield staging
    finally:
        shutil.rmtree(staging, ignore_errors=True)


def _write_whole(path: Path, content: bytes | str) -> None:
    with path.open("wb") as file:
        file.write(content.encode("utf-8", "backslashreplace") if isinstance(content, str) else content)
        file.flush()
        os.fsync(file.fileno())  # a network drive may report a full disk only here


@contextlib.contextmanager
def _interrupt_deferred() -> Iterator[None]:
    """Hold Ctrl-C back for the moment that the renames take."""
    previous = signal.getsignal(signal.SIGINT)
    if threading.current_thread() is not threading.main_thread() or previous is None:
        yield
        return
    pressed = []
    signal.signal(signal.SIGINT, lambda *_: pressed.append(True))
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, previous)
    if pressed:
        signal.raise_signal(signal.SIGINT)


def _move_into_place(staging: Path, targets: list[Path]) -> None:
    """Earlier results are set aside outside `staging`, so that no clean-up can take them with it."""
    earlier = staging.with_name(staging.name + "-earlier")
    earlier.mkdir()
    moves = [
        (target, earlier / f"{number}-{target.name}")
        for number, target in enumerate(targets)
        if os.path.lexists(target)
    ]
    moves += [(staging / str(number), target) for number, target in enumerate(targets)]
    done = []
    try:
        for source, destination in moves:
            source.replace(destination)
            done.append((source, destination))
    except BaseException:
        try:
            for source, destination in reversed(done):
                destination.replace(source)
        except OSError as error:
            raise InputError(
                f"Saving failed, and so did putting the earlier results back: {error.strerror}. "
                f"They are kept in {earlier}."
            ) from error
        earlier.rmdir()
        raise
    shutil.rmtree(earlier, ignore_errors=True)
