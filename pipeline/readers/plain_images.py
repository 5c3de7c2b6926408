"""PNG, BMP, GIF and JPEG files. Rotation, gamma and resolution tags are ignored."""

import hashlib
import struct
import threading
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from importlib import import_module
from pathlib import Path
from typing import BinaryIO

import numpy as np
import PIL.Image
from PIL.ImageFile import ImageFile

from calibration.arrays import Floats
from calibration.errors import InputError
from pipeline import limits
from pipeline.readers.grey_levels import Image, grey_image, palette_image
from pipeline.readers.image_pages import Channel, Page, cut_short

_PNG_SIGNATURE_BYTES = 8
_HEADER_BYTES = 30  # reach the bit depth of a PNG and of a BMP
_PNG_GREY, _PNG_COLOUR = 0, 2  # colour types
_PILLOW_LIMIT = PIL.Image.MAX_IMAGE_PIXELS or limits.MAX_PIXELS
_LIFTING = threading.RLock()


def plain_pages(path: Path, kind: str) -> list[Page]:
    with path.open("rb") as file:
        # A GIF's first frame already meets Pillow's limit, so its size is read here.
        size = struct.unpack("<6xHH", file.read(10)) if kind == "GIF" else (0, 0)
        limits.check_pixel_count(str(path), *size)
        with _our_limit(size):
            picture = _open(file, kind)
            # The further pictures in a camera's JPEG are previews, and are not counted here.
            count = getattr(picture, "n_frames", 1)
        limits.check_pixel_count(str(path), *picture.size)
        limits.check_frame_count(str(path), count)
        digest, keys = _walk_png(file, path) if kind == "PNG" else (b"", frozenset[str]())
        if kind == "GIF" and count > 1:
            file.seek(-1, 2)
            if file.read() != b";":  # without the end mark, whole frames may be missing unnoticed
                raise cut_short(path)
        if _may_be_cut_short(picture, file):
            # Decoding tells, and names the frame now rather than in the midst of a long measurement.
            picture.draft("L", (1, 1))
            picture.load()
    digest = digest if count == 1 else b""
    return [Page(path, kind, at, picture.size, digest, lossy=kind == "JPEG", text_keys=keys) for at in range(count)]


def _may_be_cut_short(picture: ImageFile, file: BinaryIO) -> bool:
    """Whether a JPEG lacks its end mark, or a BMP the length that its header gives."""
    if picture.format == "BMP":
        file.seek(2)
        return int.from_bytes(file.read(4), "little") > file.seek(0, 2)
    file.seek(-2, 2)
    return picture.format == "JPEG" and file.read() != b"\xff\xd9"


def read_plain_page(page: Page, channel: Channel) -> Image:
    name = str(page.path)
    if (samples := _simple_png(page)) is not None:
        return grey_image(name, samples, channel)
    with page.path.open("rb") as file, _our_limit(page.size):
        header = file.read(_HEADER_BYTES)
        picture = _open(file, page.format)
        if _pillow_misreads(picture, header):
            return _read_with_opencv(page, channel)
        if picture.mode == "P" and not page.index:
            # imageio would paint black, without a word, the colours that a palette lacks.
            indices = np.asarray(picture)
            return palette_image(indices, np.array(picture.getpalette("RGB"), np.uint8).reshape(-1, 3), name, channel)
        if page.format == "JPEG" and (picture.mode == "L" or (picture.mode == "RGB" and channel == "luma")):
            in_colour = picture.mode == "RGB"
            picture.draft("L", None)  # the file's own grey channel, which imageio would round through its colours
            return replace(grey_image(name, np.array(picture), channel), in_colour=in_colour)
        import imageio.v3 as iio

        file.seek(0)
        mode = "RGB" if picture.mode in ("1", "CMYK") else None
        samples = iio.imread(file, index=page.index, plugin="pillow", mode=mode, writeable_output=picture.mode != "RGB")
    return grey_image(name, samples, channel)


def _simple_png(page: Page) -> Floats | None:
    """One picture in 8-bit grey or colour, as a job has thousands: libspng decodes it in half the time."""
    if page.format != "PNG" or not page.digest:
        return None
    from imagecodecs import SpngError, spng_decode

    stored = page.path.read_bytes()
    with suppress(SpngError):  # Pillow then names the fault, or passes over it
        return spng_decode(stored) if stored[24] == 8 and stored[25] in (_PNG_GREY, _PNG_COLOUR) else None
    return None


@contextmanager
def _our_limit(size: tuple[int, int]) -> Iterator[None]:
    """Pillow has a lower limit on pixels, which only a global setting can lift. Ours has been checked."""
    if size[0] * size[1] <= _PILLOW_LIMIT:
        yield
        return
    with _LIFTING:
        before, PIL.Image.MAX_IMAGE_PIXELS = PIL.Image.MAX_IMAGE_PIXELS, limits.MAX_PIXELS
        try:
            yield
        finally:
            PIL.Image.MAX_IMAGE_PIXELS = before


def _open(file: BinaryIO, kind: str) -> ImageFile:
    """The header alone, in the format that its signature gave."""
    file.seek(0)
    plugin = import_module(f"PIL.{kind.title()}ImagePlugin")
    return getattr(plugin, f"{kind.title()}ImageFile")(file)


def _pillow_misreads(picture: ImageFile, header: bytes) -> bool:
    if picture.format == "PNG":  # it cuts 16-bit colour, and 16-bit grey with alpha, to 8 bits
        return header[24] == 16 and header[25] != _PNG_GREY
    if picture.format == "BMP":  # it takes the bit depth from a grey palette instead of the header
        is_os2 = header[14] == 12
        bits = header[24 if is_os2 else 28]
        return (picture.mode == "1" and bits != 1) or (picture.mode == "L" and bits != 8)
    return False


def _read_with_opencv(page: Page, channel: Channel) -> Image:
    import cv2

    samples = cv2.imdecode(np.fromfile(page.path, np.uint8), cv2.IMREAD_UNCHANGED)
    if samples is None or page.index:
        raise InputError(f"{page.path} is damaged or cut short. Save it again, as a TIFF.")
    return grey_image(str(page.path), samples[..., 2::-1] if samples.ndim == 3 else samples, channel)


def _walk_png(file: BinaryIO, path: Path) -> tuple[bytes, frozenset[str]]:
    """The digest of the pixel data and the text keys. Pillow checks neither the pixels' CRC nor the end."""
    digest, keys = hashlib.sha256(), set()
    size = file.seek(0, 2)
    file.seek(_PNG_SIGNATURE_BYTES)
    while len(start := file.read(8)) == 8:
        length, kind = struct.unpack(">I4s", start)
        if file.tell() + length + 4 > size:
            break
        content, checksum = file.read(length), file.read(4)
        if kind in (b"IHDR", b"PLTE", b"IDAT"):
            if zlib.crc32(content, zlib.crc32(kind)) != int.from_bytes(checksum):
                raise InputError(f"{path} is damaged: its pixels fail their checksum. Save or copy it again.")
            digest.update(content)
        elif kind in (b"tEXt", b"zTXt", b"iTXt"):
            keys.add(content.partition(b"\0")[0].decode("latin-1"))
        elif kind == b"IEND":
            return digest.digest(), frozenset(keys)
    raise cut_short(path)
