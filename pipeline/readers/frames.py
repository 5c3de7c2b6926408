"""A set of frames from folders, files or arrays, read one at a time."""

import hashlib
import os
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path

import numpy as np

from calibration.arrays import Floats
from calibration.errors import InputError
from calibration.findings import Finding
from pipeline import limits
from pipeline.readers.codes import ImageFileCode
from pipeline.readers.grey_levels import Image, grey_image
from pipeline.readers.image_folders import image_files, natural_key, some_of
from pipeline.readers.image_pages import OUTPUT_KEY, SYNTHETIC_KEY, Channel, Page
from pipeline.readers.images import list_pages, read_page
from pipeline.readers.text_files import unreadable

__all__ = ["Frame", "FrameSet", "FrameSource", "Image", "open_frames"]

FrameSource = str | os.PathLike[str] | Floats | Sequence[str | os.PathLike[str] | Floats]


@dataclass(frozen=True, eq=False)
class Frame:
    name: str  # unique within its set
    path: Path | None  # None for an array
    size: tuple[int, int]  # width, height
    # Of a channel, which is luma unless given. Decodes afresh at each call; safe from several threads.
    read: Callable[..., Image] = field(repr=False)
    page: Page | None = field(default=None, repr=False)


@dataclass(frozen=True)
class FrameSet:
    frames: list[Frame]
    size: tuple[int, int]  # width, height
    warnings: list[Finding]
    synthetic: bool
    copies: dict[Frame, Frame]  # each frame that was left out, and the one that it repeats

    @property
    def paths(self) -> list[Path]:
        """Each file once. Left-out copies are listed too, so that the same files give the same warnings."""
        return sorted({frame.path for frame in (*self.frames, *self.copies) if frame.path}, key=natural_key)

    def decoded_once(self) -> "FrameSet":
        """A lone frame is kept once read, since decoding is much of the work on a large photograph."""
        if len(self.frames) > 1 or self.copies:
            return self
        return replace(self, frames=[replace(self.frames[0], read=_LastImage(self.frames[0].read))])


@dataclass
class _LastImage:
    read: Callable[[Channel], Image]
    kept: tuple[Channel, Image] | None = None

    def __call__(self, channel: Channel = "luma") -> Image:
        kept = self.kept
        if kept is None or (kept[0] != channel and kept[1].in_colour):
            kept = self.kept = channel, self.read(channel)
        return kept[1]


def open_frames(source: FrameSource) -> FrameSet:
    """Check and list the frames of `source`, keeping no pixels.

    `source` is a folder, a file, an array (height, width), a stack (frames, height, width), or a sequence
    of these. An array whose last axis has length 3 or 4 is in colour. Files are put in natural order.
    """
    single = isinstance(source, str | os.PathLike | np.ndarray) or not isinstance(source, Iterable)
    items = [source] if single else list(source)  # type: ignore[arg-type]
    if not items:
        raise InputError("No frames were given. Give a folder, image files or arrays.")
    warnings: list[Finding] = []
    paths = [Path(item) for item in items if isinstance(item, str | os.PathLike)]
    frames = _file_frames(paths, warnings)
    frames += _array_frames([item for item in items if not isinstance(item, str | os.PathLike)])
    size = _common_size(frames)

    copies = _find_copies(frames)
    if copies:
        repeats, originals = ([frame.name for frame in each] for each in (copies, copies.values()))
        warnings.append(Finding(ImageFileCode.IDENTICAL_FRAMES, frames=repeats, originals=originals))
    frames = [frame for frame in frames if frame not in copies]
    if lossy := [frame.name for frame in frames if frame.page and frame.page.lossy]:
        warnings.append(Finding(ImageFileCode.LOSSY_FRAMES, frames=lossy))
    return FrameSet(frames, size, warnings, _is_synthetic(frames), copies)


def _file_frames(paths: list[Path], warnings: list[Finding]) -> list[Frame]:
    files: dict[Path, Path] = {}  # by real path, so that a file named twice counts once
    for path in paths:
        for file in image_files(path, warnings) if path.is_dir() else [path]:
            files.setdefault(Path(os.path.realpath(file)), file)
        limits.check_frame_count(str(path), len(files))
    ordered = sorted(files.values(), key=natural_key)
    frames: list[Frame] = []
    named = set(paths)
    for file, name in zip(ordered, _unique_names(ordered), strict=True):
        stamp = _stamp(file)
        pages = list_pages(file)
        if OUTPUT_KEY in pages[0].text_keys:
            if file in named:
                raise InputError(f"{file} is a picture that opticmm drew, not a frame. Leave it out.")
            continue
        for page in pages:
            label = name if len(pages) == 1 else f"{name} page {page.index + 1}"
            frames.append(Frame(label, file, page.size, partial(_read_unchanged, page, stamp), page))
        limits.check_frame_count(str(file.parent), len(frames))
    if paths and not frames:
        raise InputError(f"{paths[0]} holds only pictures that opticmm drew. Give the folder of the frames.")
    return frames


def _unique_names(files: list[Path]) -> list[str]:
    """File names, with as many of their folders as it takes to tell them apart."""
    parts = [file.absolute().parts for file in files]
    for depth in range(1, max(map(len, parts), default=0)):
        names = ["/".join(path[-depth:]) for path in parts]
        if len(set(names)) == len(names):
            return names
    return [file.absolute().as_posix() for file in files]


def _stamp(path: Path) -> tuple[int, int]:
    try:
        status = path.stat()
    except OSError as error:
        raise unreadable(path, error) from error
    return status.st_size, status.st_mtime_ns


def _read_unchanged(page: Page, stamp: tuple[int, int], channel: Channel = "luma") -> Image:
    if _stamp(page.path) != stamp:
        raise InputError(f"{page.path} changed during the run. Wait until all frames are saved, and run again.")
    return read_page(page, channel)


def _array_frames(items: list[object]) -> list[Frame]:
    frames: list[Frame] = []
    for item in items:
        if not isinstance(item, np.ndarray):
            raise InputError(f"A {type(item).__name__} is not a frame. Give a folder, image files or numpy arrays.")
        in_colour = item.ndim > 2 and item.shape[-1] in (1, 3, 4)
        if item.ndim - in_colour not in (2, 3) or not item.size:
            raise InputError(
                f"An array of shape {item.shape} is not a frame. Give (height, width) or (frames, height, width)."
            )
        stack = item[np.newaxis] if item.ndim - in_colour == 2 else item
        limits.check_frame_count("The stack", len(frames) + len(stack))
        for samples in stack:
            name, size = f"frame {len(frames) + 1}", (samples.shape[1], samples.shape[0])
            limits.check_pixel_count(name, *size)
            frames.append(Frame(name, None, size, partial(_read_array, name, samples)))
    return frames


def _read_array(name: str, samples: Floats, channel: Channel = "luma") -> Image:
    return grey_image(name, np.array(samples), channel)  # a copy: the caller's array is never written to


def _common_size(frames: list[Frame]) -> tuple[int, int]:
    size = Counter(frame.size for frame in frames).most_common(1)[0][0]
    if odd := [f"{frame.name} is {frame.size[0]} x {frame.size[1]}" for frame in frames if frame.size != size]:
        usual = next(frame for frame in frames if frame.size == size)
        raise InputError(
            f"The frames differ in size: {some_of(odd)}, but {usual.path or usual.name} is "
            f"{size[0]} x {size[1]} pixels. Keep only frames taken with the same camera settings."
        )
    return size


def _find_copies(frames: list[Frame]) -> dict[Frame, Frame]:
    if len(frames) == 1:
        return {}
    # Within one format the stored bytes tell, without decoding. Across formats only the pixels can.
    one_format = len({frame.page and frame.page.format for frame in frames}) == 1
    pages_in = Counter(frame.path for frame in frames)
    originals: dict[bytes, Frame] = {}
    copies = {}
    for frame in frames:
        if one_format and frame.page and frame.page.digest:
            digest = frame.page.digest
        elif one_format and frame.path and pages_in[frame.path] == 1:
            digest = _file_digest(frame.path)
        else:
            digest = hashlib.sha256(frame.read().pixels.data).digest()
        if (original := originals.setdefault(digest, frame)) is not frame:
            copies[frame] = original
    return copies


def _file_digest(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").digest()
    except OSError as error:
        raise unreadable(path, error) from error


def _is_synthetic(frames: list[Frame]) -> bool:
    folders = {folder.resolve() for folder in {frame.path.parent for frame in frames if frame.path}}
    marked = any(frame.page and SYNTHETIC_KEY in frame.page.text_keys for frame in frames)
    return marked or any((home / "truth.json").is_file() for folder in folders for home in (folder, folder.parent))
