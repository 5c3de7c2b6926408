"""TIFF files. Orientation and resolution tags are ignored: pixels stay as the sensor stored them."""

import hashlib
import logging
import struct
from pathlib import Path

import numpy as np
import tifffile
from tifffile import COMPRESSION, EXTRASAMPLE, PHOTOMETRIC

from calibration.arrays import Floats
from calibration.errors import InputError
from pipeline import limits
from pipeline.readers.grey_levels import Image, grey_image, palette_image
from pipeline.readers.image_pages import Channel, Page, cut_short

_JPEG = (COMPRESSION.OJPEG, COMPRESSION.JPEG, COMPRESSION.ALT_JPEG, COMPRESSION.JPEG_LOSSY)
_GREY = (PHOTOMETRIC.MINISBLACK, PHOTOMETRIC.MINISWHITE)
_COLOUR = (PHOTOMETRIC.RGB, PHOTOMETRIC.YCBCR, PHOTOMETRIC.PALETTE)

# tifffile logs damage and carries on. What bears on the pixels is checked here, and refused in one message.
logging.getLogger("tifffile").addHandler(logging.NullHandler())


def tiff_pages(path: Path) -> list[Page]:
    pages: list[Page] = []
    with _open(path) as tiff:
        limits.check_frame_count(str(path), len(tiff.pages))
        _check_last_page(tiff, path)
        for stored in tiff.pages:
            page = stored.aspage()
            if page.is_mask or (page.is_reduced and len(tiff.pages) > 1):
                continue  # a thumbnail is no frame
            _check_page(page, path)
            size = (page.imagewidth, page.imagelength)
            lossy = page.compression in _JPEG
            pages.append(Page(path, "TIFF", len(pages), size, _digest(tiff, page, path), page.offset, lossy))
    if not pages:
        raise InputError(f"{path} holds only thumbnails or masks. Give the full frame.")
    return pages


def read_tiff_page(wanted: Page, channel: Channel) -> Image:
    name = str(wanted.path)
    with _open(wanted.path) as tiff:
        # Straight to the page: walking the chain for each would make a long stack's time quadratic.
        tiff.filehandle.seek(wanted.offset)
        page = tifffile.TiffPage(tiff, index=wanted.index)
        samples = page.asarray(squeeze=False, maxworkers=1)  # planes, depth, rows, columns, channels
        samples = np.moveaxis(samples[:, 0, :, :, 0], 0, 2) if len(samples) > 1 else samples[0, 0]
        if page.photometric == PHOTOMETRIC.PALETTE:
            return palette_image(samples[..., 0].astype(np.uint16), _palette(page), name, channel)
    if page.photometric == PHOTOMETRIC.YCBCR and page.compression not in _JPEG:
        samples = samples[..., 0]
    image = grey_image(name, samples, channel, page.bitspersample)
    return _inverted(image) if page.photometric == PHOTOMETRIC.MINISWHITE and 262 in page.tags else image


def _open(path: Path) -> tifffile.TiffFile:
    # For these makers' files tifffile would guess where the pages lie, or load them all on opening.
    return tifffile.TiffFile(path, is_scanimage=False, is_lsm=False, is_ndpi=False)


def _check_last_page(tiff: tifffile.TiffFile, path: Path) -> None:
    """A whole file ends its chain of pages with a zero; tifffile just stops where the chain breaks."""
    if not len(tiff.pages):
        raise cut_short(path)
    form, file = tiff.tiff, tiff.filehandle
    file.seek(tiff.pages[-1].offset)
    (tags,) = struct.unpack(form.tagnoformat, file.read(form.tagnosize))
    file.seek(tags * form.tagsize, 1)
    if file.read(form.offsetsize) != bytes(form.offsetsize):
        raise cut_short(path)
    if tiff.is_imagej and (tiff.imagej_metadata or {}).get("images", 1) > len(tiff.pages):
        raise InputError(f"{path} is an ImageJ stack with fewer pages than images. Save it as an image sequence.")


def _check_page(page: tifffile.TiffPage, path: Path) -> None:
    limits.check_pixel_count(str(path), page.imagewidth, page.imagelength)
    alphas = sum(kind != EXTRASAMPLE.UNSPECIFIED for kind in page.extrasamples)
    is_grey = page.photometric in _GREY and page.samplesperpixel - alphas == 1
    if page.imagedepth > 1 or page.samplesperpixel > 4 or not (is_grey or page.photometric in _COLOUR):
        raise InputError(f"{path} is neither a grey nor an RGB picture. Save it as a grey TIFF, one frame a page.")


def _digest(tiff: tifffile.TiffFile, page: tifffile.TiffPage, path: Path) -> bytes:
    digest = hashlib.sha256()
    # tifffile fills missing strips with zeros.
    if len(page.dataoffsets) < np.prod(page.chunked):
        raise cut_short(path)
    for offset, count in zip(page.dataoffsets, page.databytecounts, strict=True):
        if not offset or not count or offset + count > tiff.filehandle.size:
            raise cut_short(path)
        tiff.filehandle.seek(offset)
        digest.update(tiff.filehandle.read(count))
    return digest.digest()


def _palette(page: tifffile.TiffPage) -> Floats:
    """TIFF stores 16 bits an entry, but nearly every palette is an 8-bit one, scaled or not."""
    palette = np.asarray(page.colormap).T
    for factor in (1, 257, 256):
        if palette.max() <= 255 * factor and not (palette % factor).any():
            return (palette // factor).astype(np.uint8)
    return palette


def _inverted(image: Image) -> Image:
    pixels = image.pixels
    if image.full_scale is None:
        return Image(max(pixels.max(), 1) - pixels.astype(np.result_type(pixels.dtype, np.float32)), None)
    return Image(pixels.dtype.type(image.full_scale) - pixels, image.full_scale)
