"""Which files of a folder are frames, and in what order."""

import re
import unicodedata
from collections.abc import Sequence
from functools import lru_cache
from pathlib import Path

from calibration.errors import InputError
from calibration.findings import Finding
from pipeline.readers.codes import ImageFileCode
from pipeline.readers.images import FORMAT_NAMES
from pipeline.readers.text_files import unreadable

IMAGE_SUFFIXES = frozenset({".bmp", ".dib", ".tif", ".tiff", ".png", ".gif", ".jpg", ".jpeg", ".jpe", ".jfif"})
# Unlike notes, these are probably frames, so passing them over deserves a word.
_UNREAD_SUFFIXES = frozenset(
    {
        ".webp",
        ".heic",
        ".avif",
        ".jp2",
        ".jxl",
        ".pgm",
        ".ppm",
        ".raw",
        ".dng",
        ".nef",
        ".cr2",
        ".czi",
        ".nd2",
    }
)
_NAMES_SHOWN = 5


@lru_cache(maxsize=20_000)
def natural_key(path: Path) -> tuple[object, ...]:
    """Sorts frame2 before frame10 in any letter case, and "frame" before "frame - Copy"."""

    def pieces(text: str) -> list[int | str]:
        parts = re.split(r"(\d+)", unicodedata.normalize("NFC", text).casefold())
        return [int(part) if at % 2 else part for at, part in enumerate(parts)]

    return [pieces(part) for part in path.absolute().parent.parts], pieces(path.stem), path.name


def some_of(names: Sequence[str]) -> str:
    more = f" and {len(names) - _NAMES_SHOWN} more" if len(names) > _NAMES_SHOWN else ""
    return ", ".join(names[:_NAMES_SHOWN]) + more


def image_files(folder: Path, warnings: list[Finding]) -> list[Path]:
    """The image files directly in `folder`; never none. Adds to `warnings`."""
    try:
        entries = sorted(entry for entry in folder.iterdir() if not entry.name.startswith((".", "~$")))
    except OSError as error:
        raise unreadable(folder, error) from error
    files = [entry for entry in entries if entry.suffix.lower() in IMAGE_SUFFIXES and not entry.is_dir()]
    unread = [entry.name for entry in entries if entry.suffix.lower() in _UNREAD_SUFFIXES]
    if not files:
        subfolders = [entry.name for entry in entries if entry.is_dir()]
        advice = f"Put the frames there as {FORMAT_NAMES} files."
        if unread:
            advice = f"Save {some_of(unread)} as {FORMAT_NAMES}."
        elif subfolders:
            advice = f"If the frames are in a subfolder ({some_of(subfolders)}), give that one."
        raise InputError(f"The folder {folder} {'holds no images' if entries else 'is empty'}. {advice}")
    if unread:
        warnings.append(Finding(ImageFileCode.FILES_PASSED_OVER, files=unread))
    return files
