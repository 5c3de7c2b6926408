"""What is known of a picture before its pixels are decoded."""

from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from calibration.errors import InputError

SYNTHETIC_KEY = "opticmm-synthetic"  # PNG text key of a rendered frame
OUTPUT_KEY = "opticmm-output"  # PNG text key of a picture in the results
Channel = Literal["red", "green", "blue", "luma"]


@dataclass(frozen=True)
class Page:
    path: Path
    format: str  # "PNG", "BMP", "GIF", "JPEG" or "TIFF"
    index: int
    size: tuple[int, int]  # width, height
    digest: bytes = b""  # of the stored pixels without the metadata, where the format keeps them apart
    offset: int = 0  # of a TIFF page in its file
    lossy: bool = False
    text_keys: frozenset[str] = frozenset()


def cut_short(path: Path) -> InputError:
    return InputError(f"{path} is cut short: the end of the file is missing. Save or copy it again.")
