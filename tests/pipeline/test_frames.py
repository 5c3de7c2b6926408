import shutil
import subprocess
import sys
import tracemalloc
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import tifffile
from PIL import Image
from PIL.PngImagePlugin import PngInfo

from calibration.errors import InputError
from pipeline import limits
from pipeline.findings import words
from pipeline.readers.frames import open_frames
from pipeline.readers.positions import read_positions


def pixels(level, shape=(6, 8)):
    return np.full(shape, level, np.uint8)


def save(path, level, shape=(6, 8), key=None):
    path.parent.mkdir(exist_ok=True, parents=True)
    text = PngInfo()
    if key:
        text.add_text(key, "1")
    Image.fromarray(pixels(level, shape)).save(path, pnginfo=text)
    return path


def names(frames):
    return [frame.name for frame in frames.frames]


def levels(frames):
    return [frame.read().pixels[0, 0] for frame in frames.frames]


def test_a_folder_as_people_leave_it(tmp_path):
    wanted = ["frame2.PNG", "Frame10.bmp", "é 1.Tif", "кадр.png"]
    files = [save(tmp_path / name, level) for level, name in enumerate(wanted)]
    for litter in ("Thumbs.db", "._frame2.PNG", ".DS_Store", "notes.txt", "positions.csv", "report.html"):
        (tmp_path / litter).write_text("not a frame")
    save(tmp_path / "overlay.png", 9, (20, 20), "opticmm-output")
    save(tmp_path / "old" / "frame1.png", 8)
    for source in (tmp_path, str(tmp_path), files[::-1], [tmp_path, files[0]]):
        frames = open_frames(source)
        assert (names(frames), levels(frames)) == (wanted, [0, 1, 2, 3])
        assert (frames.size, frames.warnings, frames.synthetic) == ((8, 6), [], False)
    assert frames.paths == files
    with pytest.raises(InputError, match="opticmm drew"):
        open_frames(tmp_path / "overlay.png")


def test_frames_in_an_unread_format_are_named(tmp_path):
    save(tmp_path / "a.png", 1)
    (tmp_path / "b.heic").touch()
    assert "b.heic" in words(open_frames(tmp_path).warnings[0])


def test_folders_without_frames(tmp_path):
    with pytest.raises(InputError, match="is empty"):
        open_frames(tmp_path)
    save(tmp_path / "target" / "a.png", 1, key="opticmm-output")
    with pytest.raises(InputError, match=r"no images.*subfolder \(target\)"):
        open_frames(tmp_path)
    with pytest.raises(InputError, match="only pictures that opticmm drew"):
        open_frames(tmp_path / "target")


def test_the_odd_size_is_named(tmp_path):
    for level, shape in enumerate([(8, 6), (6, 8), (6, 8)]):
        save(tmp_path / f"{level}.png", level, shape)
    with pytest.raises(InputError, match=r"0\.png is 6 x 8, but .*1\.png is 8 x 6"):
        open_frames(tmp_path)


@pytest.mark.parametrize("suffix", [".png", ".bmp", ".tif"])
def test_copies_are_left_out_and_named(tmp_path, suffix):
    shutil.copy(save(tmp_path / f"a{suffix}", 1), tmp_path / f"a - Copy{suffix}")
    save(tmp_path / f"b{suffix}", 2)
    frames = open_frames(tmp_path)
    assert names(frames) == [f"a{suffix}", f"b{suffix}"]
    assert f"a - Copy{suffix} (the same as a{suffix})" in words(frames.warnings[0])


@pytest.mark.parametrize("second", ["b.png", "b.bmp"])
def test_a_copy_with_other_metadata_or_format_is_still_one(tmp_path, second):
    save(tmp_path / "a.png", 1)
    save(tmp_path / second, 1, key="Creation Time")
    assert names(open_frames(tmp_path)) == ["a.png"]


def test_pages_are_frames_and_threads_may_read_them(tmp_path):
    tifffile.imwrite(tmp_path / "s.tif", np.stack([pixels(level) for level in (0, 0, *range(1, 30))]))
    frames = open_frames(tmp_path)
    assert names(frames)[:2] == ["s.tif page 1", "s.tif page 3"]
    assert len(frames.paths) == 1
    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(lambda frame: frame.read().pixels[0, 0], frames.frames)) == list(range(30))


def test_arrays():
    stack = np.stack([pixels(1), pixels(2), pixels(1)])
    for source in (stack, list(stack), np.stack([stack] * 3, axis=-1)):
        frames = open_frames(source)
        assert (levels(frames), frames.size, frames.paths) == ([1, 2], (8, 6), [])
        assert "frame 3 (the same as frame 1)" in words(frames.warnings[0])
    open_frames(stack[0]).frames[0].read().pixels[:] = 9
    assert stack[0, 0, 0] == 1
    assert levels(open_frames(np.dstack([pixels(5)] * 3))) == [5]


@pytest.mark.parametrize("source", [[], None, np.zeros(5), np.zeros((0, 5)), [[1, 2]], np.zeros((5, 5), complex)])
def test_what_is_no_frame_is_refused(source):
    with pytest.raises(InputError):
        levels(open_frames(source))


def test_synthetic_frames_are_recognised(tmp_path):
    assert open_frames(save(tmp_path / "a.png", 1, key="opticmm-synthetic")).synthetic
    deep = save(tmp_path / "job" / "scale" / "a.bmp", 1)
    (tmp_path / "truth.json").touch()
    assert not open_frames(deep).synthetic
    (tmp_path / "job" / "truth.json").touch()
    assert open_frames(deep).synthetic


def test_a_file_that_changes_during_the_run_is_refused(tmp_path):
    frames = open_frames(save(tmp_path / "a.bmp", 1))
    save(tmp_path / "a.bmp", 1, (9, 9))
    with pytest.raises(InputError, match="changed during the run"):
        levels(frames)


def test_frame_limit(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "MAX_FRAMES", 2)
    for level in range(3):
        save(tmp_path / f"{level}.png", level)
    for source in (tmp_path, np.zeros((3, 5, 5))):
        with pytest.raises(InputError, match="more than 2 frames"):
            open_frames(source)


def test_memory_does_not_grow_with_the_frames(tmp_path):
    for level in range(20):
        save(tmp_path / f"{level}.bmp", level, (480, 640))
    tracemalloc.start()
    try:
        assert levels(open_frames(tmp_path)) == list(range(20))
        assert tracemalloc.get_traced_memory()[1] < 6 * 480 * 640
    finally:
        tracemalloc.stop()


def test_png_and_bmp_load_no_heavy_library(tmp_path):
    save(tmp_path / "a.png", 1)
    save(tmp_path / "b.bmp", 2)
    script = (
        "import sys; from pipeline.readers.frames import open_frames;"
        "open_frames(sys.argv[1]).frames[0].read();"
        "print({'cv2', 'tifffile', 'scipy', 'pydantic'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", script, tmp_path], text=True) == "set()\n"


@pytest.fixture
def positions(tmp_path):
    shutil.copy(save(tmp_path / "scale" / "é1.png", 1), tmp_path / "scale" / "é1 copy.png")
    tifffile.imwrite(tmp_path / "scale" / "é2.5.tif", np.stack([pixels(2), pixels(3)]))

    def read(*rows):
        (tmp_path / "positions.csv").write_text("\n".join(["File;X (µm);y_mm", *rows]), "utf-8")
        return read_positions(tmp_path / "positions.csv", open_frames(tmp_path / "scale")).places_mm.tolist()

    return read


@pytest.mark.parametrize("name", ["é1.png", "É1.PNG", "e\u03011", r"D:\old\é1.png", "scale/é1", "é1.bmp", "é1 copy"])
def test_positions_match_names_loosely(positions, name):
    assert positions("é2.5;500;−2,5", f"{name};0;1") == [[0, 1], [0.5, -2.5], [0.5, -2.5]]


def test_positions_by_page_and_for_a_copy(positions):
    rows = ["é1;0;1", "é1 copy;0;9", "é2.5.tif page 1;0;2", "é2.5.tif page 2;0;3"]
    assert positions(*rows) == [[0, 1], [0, 2], [0, 3]]


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        (["é2.5;0;0"], "no row for é1.png"),
        (["é1;0;0", "é2.5;0;0", "é3;0;0"], 'row 4.*"é3" is none of the frames'),
        (["é1;0;0", "é2.5;0;0", "É1.png;1;1"], "row 4.*already has a position in row 2"),
    ],
)
def test_positions_that_do_not_match_are_named(positions, rows, message):
    with pytest.raises(InputError, match=message):
        positions(*rows)


def test_equal_names_in_two_folders_stay_apart(tmp_path):
    frames = open_frames([save(tmp_path / "b" / "1.png", 2).parent, save(tmp_path / "a" / "1.png", 1)])
    assert names(frames) == ["a/1.png", "b/1.png"]
    path = tmp_path / "positions.csv"
    path.write_text("file,x_mm,y_mm\nb\\1.png,2,0\na/1,1,0\n")
    assert read_positions(path, frames).places_mm[:, 0].tolist() == [1, 2]
    path.write_text("file,x_mm,y_mm\n1.png,2,0\n")
    with pytest.raises(InputError, match="may be any of"):
        read_positions(path, frames)


def test_a_lone_frame_that_is_kept_still_gives_each_of_its_colours():
    colours = np.random.default_rng(1).integers(0, 255, (20, 30, 3), dtype=np.uint8)
    (frame,) = open_frames(colours).decoded_once().frames
    assert frame.read("green") is frame.read("green")
    np.testing.assert_array_equal(
        [frame.read(each).pixels for each in ("red", "green", "blue")], colours.transpose(2, 0, 1)
    )
