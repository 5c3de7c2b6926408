"""A decoded picture as one plane of grey levels, and the level at which it clips."""

from dataclasses import dataclass

import numpy as np

from calibration.arrays import Floats
from calibration.errors import InputError
from pipeline.readers.image_pages import Channel

_PLANES = ("red", "green", "blue")
# ITU-R BT.601, the weights of a JPEG's own grey channel, so that every format gives the same grey.
LUMA_WEIGHTS = (0.299, 0.587, 0.114)
_ROWS_A_BAND = 256  # colour is converted in bands, to keep a large frame's temporaries small


@dataclass(frozen=True)
class Image:
    pixels: Floats  # (height, width), in the file's own levels; brighter is larger
    full_scale: float | None  # the clipping level; None where the data have none, as with floats
    in_colour: bool = False  # whether the picture that it was taken from is


def grey_image(name: str, samples: Floats, channel: Channel, bits: int | None = None) -> Image:
    """From (height, width) or (height, width, channels). Alpha is ignored. `bits` is the stated depth."""
    if samples.dtype.kind not in "buif":
        raise InputError(f"{name} holds {samples.dtype} values. Give grey levels as integers or floats.")
    if samples.dtype.kind == "b":
        samples, bits = samples.astype(np.uint8), 1
    samples = samples.astype(samples.dtype.newbyteorder("="), copy=False)
    if samples.ndim == 3:
        samples = samples[..., :3] if samples.shape[2] >= 3 else samples[..., 0]
    if samples.dtype.kind == "f" and not np.isfinite(samples).all():
        raise InputError(f"{name} has pixels that are NaN or infinite. Give the frame as the camera took it.")
    pixels, in_colour = _plane(samples, channel) if samples.ndim == 3 else (samples, False)
    return Image(np.ascontiguousarray(pixels), _full_scale(samples, bits), in_colour)


def palette_image(indices: Floats, palette: Floats, name: str, channel: Channel) -> Image:
    """`palette` has shape (entries, 3). Only its colours count: the order of its entries means nothing."""
    if indices.max() >= len(palette):
        raise InputError(f"{name} is damaged: it uses colours that its palette lacks. Save or copy it again.")
    used = np.bincount(indices.ravel(), minlength=len(palette)) > 0
    levels, in_colour = _plane((palette * used[:, None])[np.newaxis], channel)
    return Image(levels[0][indices], float(np.iinfo(palette.dtype).max), in_colour)


def _plane(rgb: Floats, channel: Channel) -> tuple[Floats, bool]:
    red, green, blue = np.moveaxis(rgb, 2, 0)
    if np.array_equal(red, green) and np.array_equal(green, blue):
        return green, False
    if channel != "luma":
        return rgb[..., _PLANES.index(channel)], True
    grey = np.empty(green.shape, np.result_type(rgb.dtype, np.float32))
    for top in range(0, len(grey), _ROWS_A_BAND):
        rows = slice(top, top + _ROWS_A_BAND)
        # As differences from green, so that a clipped white pixel stays exactly at full scale.
        base = green[rows].astype(grey.dtype)
        grey[rows] = base + LUMA_WEIGHTS[0] * (red[rows] - base) + LUMA_WEIGHTS[2] * (blue[rows] - base)
    return grey, True


def _full_scale(samples: Floats, bits: int | None) -> float | None:
    if samples.dtype.kind == "f" or (samples.dtype.kind == "i" and samples.min() < 0):
        return None
    if bits is not None and bits < 16:
        return float(2**bits - 1)
    if samples.dtype.itemsize == 1:
        return float(np.iinfo(samples.dtype).max)
    # A 16-bit file seldom says how many bits the sensor has, so the values must tell.
    brightest = int(samples.max())
    if brightest > 2**16 - 1:
        return None
    if brightest in (2**8 - 1, 2**10 - 1):
        return float(brightest)
    if brightest > 2**12 - 1:
        used = int(np.bitwise_or.reduce(samples, axis=None))
        for spare in (8, 6, 4, 2):  # the sensor's bits at the top of the word
            if used % 2**spare == 0:
                return float(2**16 - 2**spare)
    return float(next(2**depth - 1 for depth in (12, 14, 16) if brightest < 2**depth))
