"""The one reader of image files. The format is taken from the content, not from the extension."""

import contextlib
from collections.abc import Iterator
from pathlib import Path
from typing import get_args

from calibration.arrays import Floats
from calibration.errors import InputError
from pipeline.readers.grey_levels import Image
from pipeline.readers.image_pages import Channel, Page, cut_short
from pipeline.readers.plain_images import plain_pages, read_plain_page
from pipeline.readers.text_files import unreadable

FORMAT_NAMES = "BMP, TIFF, PNG, GIF or JPEG"
_SIGNATURES = {
    "PNG": (b"\x89PNG",),
    "BMP": (b"BM",),
    "GIF": (b"GIF8",),
    "JPEG": (b"\xff\xd8\xff",),
    "TIFF": (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+"),
}


def read_image(path: str | Path, *, page: int = 0, channel: Channel = "luma") -> Floats:
    """The grey levels of an image file, shape (height, width), brighter being larger.

    Pixels stay where the sensor stored them, whatever a rotation tag says.

    Parameters
    ----------
    path : str or Path
        A BMP, TIFF, PNG, GIF or JPEG file.
    page : int
        Counted from 0, in a file of several.
    channel : "red", "green", "blue" or "luma"
        What to take of a colour picture. Luma is 0.299 R + 0.587 G + 0.114 B, as floats on the file's scale.

    Returns
    -------
    array (height, width)
        In the file's own levels.

    Raises
    ------
    InputError
        If the file is missing, damaged, too large or of another format, or lacks that page.

    Examples
    --------
    >>> from opticmm import read_image
    >>> read_image("job/scale/frame1.png").shape
    (480, 640)
    """
    if channel not in get_args(Channel):
        raise InputError(f'The channel must be one of {", ".join(get_args(Channel))}, not "{channel}".')
    pages = list_pages(Path(path))
    if not 0 <= page < len(pages):
        raise InputError(f"{path} has no page {page}. Give a page from 0 to {len(pages) - 1}.")
    return read_page(pages[page], channel).pixels


def list_pages(path: Path) -> list[Page]:
    """The pictures in a file, with their sizes checked and no pixel decoded."""
    with _damage_refused(path):
        with path.open("rb") as file:
            start = file.read(4)
        if not start:
            raise InputError(f"{path} is empty (0 bytes). Save or copy it again.")
        kind = next((kind for kind, marks in _SIGNATURES.items() if start.startswith(marks)), None)
        if kind is None:
            raise InputError(f"{path} is not a {FORMAT_NAMES} image. Save the frame in one of these formats.")
        if kind != "TIFF":
            return plain_pages(path, kind)
        from pipeline.readers.tiff_images import tiff_pages

        return tiff_pages(path)


def read_page(page: Page, channel: Channel = "luma") -> Image:
    """Opens the file afresh and shares nothing, so that threads may call it at once."""
    with _damage_refused(page.path):
        if page.format != "TIFF":
            return read_plain_page(page, channel)
        from pipeline.readers.tiff_images import read_tiff_page

        return read_tiff_page(page, channel)


@contextlib.contextmanager
def _damage_refused(path: Path) -> Iterator[None]:
    try:
        yield
    except (InputError, MemoryError, ImportError):
        raise
    except Exception as error:  # the decoders raise a dozen types for a bad file
        if isinstance(error, OSError) and error.filename:
            raise unreadable(path, error) from error
        if "truncated" in str(error).lower() or "not enough image data" in str(error):
            raise cut_short(path) from error
        raise InputError(f"{path} is damaged or cut short ({error}). Save or copy it again.") from error
