"""Saving results: all files appear whole or none does, and earlier results survive a failure."""

import csv
import io
import math
import numbers
import os
import re
import zipfile
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from calibration.errors import InputError
from pipeline.storage.transaction import not_saved, saving_together, settle

if TYPE_CHECKING:
    from calibration.arrays import Floats

_SIGNED_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?")
# Where the list separator is a semicolon, a spreadsheet starts a new cell after one, quoted or not.
_FORMULA_START = re.compile(r'(^|[;\t\r\n])(?=[\s"]*[=+\-@＝＋－＠])')


def refuse_overwrite(folder: Path, names: Iterable[str], force: bool, *, inputs: Iterable[Path] = ()) -> None:
    """Refuse now what `write_files` would refuse after the work. `inputs` are protected even from `force`."""
    settle(folder)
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
        raise not_saved(folder, error) from error
    if taken and not force:
        shown = ", ".join(target.relative_to(folder).as_posix() for target in taken[:3])
        more = f" and {len(taken) - 3} more" if len(taken) > 3 else ""
        raise InputError(f"{folder} already holds {shown}{more}. Add --force to overwrite, or choose another --out.")


def write_files(
    folder: Path,
    files: Mapping[str, bytes | str],
    *,
    force: bool,
    inputs: Iterable[Path] = (),
    stale: Iterable[str] = (),
    listed: bool = False,
) -> list[Path]:
    """Save `files`, text as UTF-8, under names relative to `folder`, all or none. Returns their paths.

    Files that match a `stale` pattern are removed in the same step, unless they are `inputs`. `listed` enters the
    files in the folder's checksums. Within `saving_together` this is one step of a larger save.
    """
    inputs = list(inputs)
    refuse_overwrite(folder, files, force, inputs=inputs)
    with saving_together(folder) as transaction:
        refuse_overwrite(folder, files, force, inputs=inputs)  # another command may have saved while this one waited
        found = {path for pattern in stale for path in folder.glob(pattern) if path.is_file()}
        protected = {path.resolve() for path in inputs} if found else set()
        removed = {path.relative_to(folder).as_posix() for path in found if path.resolve() not in protected}
        transaction.lists_checksums |= listed
        transaction.write(files, sorted(removed - set(files)))
    return [folder / name for name in files]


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
