import struct

import cv2
import imagecodecs
import numpy as np
import pytest
import tifffile
from PIL import Image

from calibration.errors import InputError
from pipeline.findings import words
from pipeline.readers.frames import open_frames
from pipeline.readers.images import read_image

RNG = np.random.default_rng(1)
GREY = RNG.integers(0, 256, (36, 50), np.uint8)
DEEP = RNG.integers(0, 2**16, (36, 50), np.uint16)
TWELVE = DEEP >> 4
SHUFFLE = RNG.permutation(256).astype(np.uint8)
INDICES = np.argsort(SHUFFLE).astype(np.uint8)[GREY]  # SHUFFLE[INDICES] == GREY


def bmp(rows, bits, palette=(), compression=0, size=(50, 36)):
    colours = b"".join(bytes([level] * 3 + [0]) for level in palette)
    data = b"".join(row if compression else row + bytes(-len(row) % 4) for row in rows)
    start = 54 + len(colours)
    header = struct.pack("<IiiHHIIiiII", 40, *size, 1, bits, compression, len(data), 0, 0, len(palette), 0)
    return b"BM" + struct.pack("<III", start + len(data), 0, start) + header + colours + data


def upwards(array):
    return [row.tobytes() for row in array[::-1]]


def run_lengths(array):
    return [b"".join(bytes([1, value]) for value in row) + b"\0\0" for row in array[::-1]] + [b"\0\1"]


def tiff(array, **options):
    return lambda path: tifffile.imwrite(path, array, **options)


def pillow(array, kind, palette=None, **options):
    def save(path):
        picture = Image.fromarray(array)
        if palette is not None:
            picture.putpalette(np.repeat(palette, 3).tobytes())
        picture.save(path, kind, **options)

    return save


def raw(content):
    return lambda path: path.write_bytes(content)


def turned():
    exif = Image.Exif()
    exif[274] = 6
    return exif


FILES = {
    "bmp": (pillow(GREY, "BMP"), GREY, 255),
    "bmp shuffled palette": (raw(bmp(upwards(INDICES), 8, SHUFFLE)), GREY, 255),
    "bmp inverted palette": (raw(bmp(upwards(255 - GREY), 8, range(255, -1, -1))), GREY, 255),
    "bmp two-entry palette": (raw(bmp(upwards(GREY % 2), 8, [0, 255])), GREY % 2 * 255, 255),
    "bmp 4 bit": (
        raw(bmp(upwards(GREY[:, ::2] % 16 * 16 + GREY[:, 1::2] % 16), 4, range(16))),
        GREY % 16,
        255,
    ),
    "bmp 24": (raw(bmp(upwards(np.dstack([GREY] * 3)), 24)), GREY, 255),
    "bmp 32": (raw(bmp(upwards(np.dstack([GREY] * 3 + [0 * GREY])), 32)), GREY, 255),
    "bmp top-down": (raw(bmp(upwards(GREY)[::-1], 8, range(256), size=(50, -36))), GREY, 255),
    "bmp rle": (raw(bmp(run_lengths(INDICES), 8, SHUFFLE, compression=1)), GREY, 255),
    "png": (pillow(GREY, "PNG"), GREY, 255),
    "png palette": (pillow(INDICES, "PNG", SHUFFLE), GREY, 255),
    "png alpha": (pillow(np.dstack([GREY, INDICES]), "PNG"), GREY, 255),
    "png 16": (pillow(DEEP, "PNG"), DEEP, 65535),
    "png 16 alpha": (raw(imagecodecs.png_encode(np.dstack([DEEP, TWELVE]))), DEEP, 65535),
    "png 16 colour": (raw(imagecodecs.png_encode(np.dstack([DEEP] * 3))), DEEP, 65535),
    "png rotation tag": (pillow(GREY, "PNG", exif=turned(), dpi=(300, 600)), GREY, 255),
    "gif": (pillow(INDICES, "GIF", SHUFFLE), GREY, 255),
    "tiff": (tiff(GREY), GREY, 255),
    "tiff 12 in 16": (tiff(TWELVE), TWELVE, 4095),
    "tiff 12 at the top of 16": (tiff(TWELVE << 4), TWELVE << 4, 65520),
    "tiff big-endian": (tiff(DEEP, byteorder=">"), DEEP, 65535),
    "tiff float": (tiff(DEEP / np.float32(7)), DEEP / np.float32(7), None),
    "tiff min-is-white": (tiff(255 - GREY, photometric="miniswhite"), GREY, 255),
    "tiff 16 min-is-white": (tiff(65535 - DEEP, photometric="miniswhite"), DEEP, 65535),
    "tiff lzw": (tiff(DEEP, compression="lzw", predictor=True), DEEP, 65535),
    "tiff deflate tiled": (tiff(DEEP, compression="zlib", tile=(16, 16), bigtiff=True), DEEP, 65535),
    "tiff planes": (tiff(np.stack([DEEP] * 3), photometric="rgb", planarconfig="separate"), DEEP, 65535),
    "tiff palette": (tiff(INDICES, colormap=np.stack([SHUFFLE * np.uint16(257)] * 3)), GREY, 255),
    "tiff rotation tag": (tiff(GREY, extratags=[(274, "H", 1, 6)]), GREY, 255),
}


@pytest.mark.parametrize("kind", FILES)
def test_every_format_gives_the_stored_levels(tmp_path, kind):
    save, expected, full_scale = FILES[kind]
    path = tmp_path / "rámec 図.img"
    save(path)
    frames = open_frames(path)
    image = frames.frames[0].read()
    assert np.array_equal(image.pixels, expected)
    assert (image.full_scale, frames.size, frames.warnings) == (full_scale, (50, 36), [])


@pytest.mark.parametrize("kind", FILES)
@pytest.mark.parametrize("kept", [0.01, 0.5, 0.95])
def test_a_file_cut_short_is_refused(tmp_path, kind, kept):
    path = tmp_path / "frame.img"
    FILES[kind][0](path)
    path.write_bytes(path.read_bytes()[: max(8, int(kept * path.stat().st_size))])
    with pytest.raises(InputError, match=r"frame\.img is .*cut short"):
        read_image(path)


def test_packed_twelve_bits(tmp_path):
    first, second = TWELVE[:, ::2], TWELVE[:, 1::2]
    packed = np.dstack([first >> 4, (first & 15) << 4 | second >> 8, second & 255]).astype(np.uint8)
    tifffile.imwrite(tmp_path / "a.tif", packed.reshape(36, 75), metadata=None)
    with tifffile.TiffFile(tmp_path / "a.tif", mode="r+") as file:
        file.pages[0].tags["BitsPerSample"].overwrite(12)
        file.pages[0].tags["ImageWidth"].overwrite(50)
    assert np.array_equal(read_image(tmp_path / "a.tif"), TWELVE)


@pytest.mark.parametrize(("suffix", "dtype"), [(".png", "u1"), (".bmp", "u1"), (".png", "u2"), (".tif", "u2")])
def test_colour_keeps_its_depth(tmp_path, suffix, dtype):
    white = np.iinfo(dtype).max
    rgb = np.array([[[1, 0, 0], [0, 1, 0], [0, 0, 1], [white] * 3]], dtype)
    path = tmp_path / f"a{suffix}"
    path.write_bytes(cv2.imencode(suffix, rgb[..., ::-1])[1])
    assert read_image(path)[0] == pytest.approx([0.299, 0.587, 0.114, white], abs=1e-6)


def test_jpeg_is_not_turned_and_warns_once(tmp_path):
    ramp = np.tile(np.arange(50, dtype=np.uint8) * 4, (36, 1))
    for number in range(3):
        pillow(np.dstack([ramp + number] * 3), "JPEG", exif=turned(), quality=98)(tmp_path / f"{number}.JPG")
    frames = open_frames(tmp_path)
    assert frames.frames[0].read().pixels == pytest.approx(ramp.astype(float), abs=1)
    assert ["lossy" in words(warning) for warning in frames.warnings] == [True]
    (tmp_path / "0.JPG").write_bytes((tmp_path / "0.JPG").read_bytes()[:-40])
    with pytest.raises(InputError, match="cut short"):
        read_image(tmp_path / "0.JPG")


@pytest.mark.parametrize("kind", ["TIFF", "GIF", "PNG"])
def test_pages(tmp_path, kind):
    path = tmp_path / "stack"
    pillow(GREY, kind, save_all=True, append_images=[Image.fromarray(INDICES)])(path)
    assert np.array_equal(read_image(path), GREY)
    assert np.array_equal(read_image(path, page=1), INDICES)
    with pytest.raises(InputError, match="no page 2"):
        read_image(path, page=2)


@pytest.mark.parametrize("kind", ["GIF", "PNG", "BMP"])
def test_our_limit_on_pixels_is_the_one_that_applies(tmp_path, monkeypatch, kind):
    path, several = tmp_path / "stack", {"save_all": True, "append_images": [Image.fromarray(INDICES)]}
    pillow(GREY, kind, **({} if kind == "BMP" else several))(path)
    monkeypatch.setattr(Image, "MAX_IMAGE_PIXELS", 10)
    monkeypatch.setattr("pipeline.readers.plain_images._PILLOW_LIMIT", 10)
    assert np.array_equal(read_image(path, page=kind != "BMP"), GREY if kind == "BMP" else INDICES)
    assert Image.MAX_IMAGE_PIXELS == 10
    monkeypatch.setattr("pipeline.limits.MAX_PIXELS", GREY.size - 1)
    with pytest.raises(InputError, match="limit"):
        read_image(path)


@pytest.mark.parametrize("imagej", [False, True])
def test_a_stack_that_lost_pages_is_refused(tmp_path, imagej):
    path = tmp_path / "stack.tif"
    tifffile.imwrite(path, np.stack([GREY + number for number in range(6)]), imagej=imagej)
    assert len(open_frames(path).frames) == 6
    path.write_bytes(path.read_bytes()[: 4 * GREY.size])
    with pytest.raises(InputError, match="cut short"):
        open_frames(path)


def test_a_thumbnail_is_no_frame(tmp_path):
    with tifffile.TiffWriter(tmp_path / "a.tif") as file:
        file.write(GREY[::4, ::4], subfiletype=1)
        file.write(GREY)
    assert np.array_equal(read_image(tmp_path / "a.tif"), GREY)


def flipped_bit():
    content = bytearray(imagecodecs.png_encode(GREY))
    content[500] ^= 1
    return bytes(content)


@pytest.mark.parametrize(
    ("save", "message"),
    [
        (lambda path: None, "does not exist"),
        (raw(b""), "empty"),
        (raw(b"some notes"), "not a BMP, TIFF"),
        (raw(flipped_bit()), "checksum"),
        (raw(bmp([], 24, size=(60_000, 60_000))), "60000 x 60000.*limit"),
        (tiff(np.full((4, 5), np.nan, np.float32)), "NaN"),
        (tiff(np.dstack([GREY] * 4), photometric="separated"), "neither a grey nor an RGB"),
    ],
)
def test_refusals_name_the_file(tmp_path, save, message):
    save(tmp_path / "frame.png")
    with pytest.raises(InputError, match=f"frame.png.*{message}"):
        read_image(tmp_path / "frame.png")
