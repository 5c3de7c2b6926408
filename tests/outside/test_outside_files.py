"""Files written by other people's software, against other decoders."""

import tracemalloc

import cv2
import numpy as np
import pytest

from calibration.errors import InputError
from pipeline.readers.frames import open_frames
from pipeline.readers.images import read_image
from pipeline.readers.positions import read_positions
from pipeline.readers.tables import read_table

SAME_PICTURE = {
    "pal4rle.bmp": "pal4.png",
    **dict.fromkeys([f"pal8{kind}.bmp" for kind in ("", "-0", "os2", "rle", "topdown", "v5")], "pal8.png"),
    "pal8w125.bmp": "pal8w125.png",
    **dict.fromkeys(["rgb24.bmp", "rgb32.bmp"], "rgb24.png"),
    **dict.fromkeys(["16bit.MM.cropped.tif", "16bit.deflate.tif"], "16bit.cropped.tif"),
    "ibasn0g16.png": "basn0g16.png",
}


@pytest.mark.parametrize(("name", "twin"), SAME_PICTURE.items())
def test_one_picture_in_two_encodings(data, name, twin):
    assert np.array_equal(read_image(data / "formats" / name), read_image(data / "formats" / twin))


@pytest.mark.parametrize(
    "name",
    [
        *[f"formats/basn{kind}.png" for kind in ("0g08", "0g16", "3p08", "4a08")],
        *[f"formats/{name}" for name in ("16bit.cropped.tif", "coffee.tif", "hopper_rle8_grayscale.bmp")],
        *[f"formats/{name}" for name in ("rgb24.png", "shapes_tiled_multi.tif")],
        *[f"real/scales/{name}" for name in ("BX61-10X-1-AO-Micro-cal.tif", "cal400.GIF")],
        "real/dots/calibration_image.tif",
    ],
)
def test_opencv_sees_the_same_levels(data, name):
    theirs = cv2.imdecode(np.fromfile(data / name, np.uint8), cv2.IMREAD_UNCHANGED)
    if theirs is None and name.endswith("GIF"):
        pytest.skip("this OpenCV has no GIF decoder")
    if theirs.ndim == 3:
        theirs = theirs[..., :3] @ [0.114, 0.587, 0.299]
    assert np.abs(read_image(data / name) - theirs.astype(float)).max() < 1e-4


@pytest.mark.parametrize(
    ("name", "size", "brightest"),
    [
        ("formats/12bit.cropped.tif", (100, 100), 30),
        ("real/dots/250624_calibration_PIV_500micron.tif", (384, 832), 4095),
        ("real/scales/BX61-10X-1-AO-Micro-cal.tif", (1600, 1200), 4032),
    ],
)
def test_twelve_bit_files(data, name, size, brightest):
    frames = open_frames(data / name)
    image = frames.frames[0].read()
    assert (frames.size, image.pixels.max(), image.full_scale) == (size, brightest, 4095)
    assert not frames.synthetic


def test_pages_of_different_sizes(data):
    assert read_image(data / "formats/multipage.tiff", page=2).shape == (20, 20)
    with pytest.raises(InputError, match="page 3 is 20 x 20"):
        open_frames(data / "formats/multipage.tiff")


def test_a_42_megapixel_colour_jpeg_needs_a_few_bytes_a_pixel(data):
    tracemalloc.start()
    try:
        pixels = read_image(data / "real/scales/MSP10x3.0E.JPG")
        assert tracemalloc.get_traced_memory()[1] < 3 * pixels.size
    finally:
        tracemalloc.stop()
    assert pixels.shape == (5304, 7952)


def test_a_rendered_folder_with_positions(data):
    folder = data / "rendered/many-views/scale"
    frames = open_frames(folder)
    assert [frame.name for frame in frames.frames] == [f"view{number}.png" for number in range(1, 18)]
    assert frames.synthetic
    assert read_positions(folder / "positions.csv", frames).places_mm[1].tolist() == [141.79292, 97.80051]


@pytest.mark.parametrize("name", ["iris_setosa.csv", "pearson_york.csv"])
def test_published_tables(data, name):
    table = read_table(data / "reference" / name)
    ours = np.column_stack([table.numbers(column) for column in table.names])
    assert np.array_equal(ours, np.loadtxt(data / "reference" / name, delimiter=",", skiprows=1))
