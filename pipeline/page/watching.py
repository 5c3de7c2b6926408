"""Watching the job's folders, and checking each frame once it has been saved whole."""

import logging
import threading
import time
from collections import OrderedDict
from concurrent.futures import Future
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import count
from pathlib import Path

from calibration.errors import InputError
from pipeline import limits
from pipeline.page.bounds import entries
from pipeline.page.job_folder import JobFolder
from pipeline.page.looking import Look, Method, Summary, look_at, page_count, saved_calibration
from pipeline.page.running import Runner
from pipeline.page.sources import Source, sources_of
from pipeline.readers.image_folders import IMAGE_SUFFIXES, natural_key
from pipeline.readers.lengths import parse_length

# Polled, since a network drive gives no word of a change.
SCAN_SECONDS = 0.2
# Of one core, however many thousand files there are.
MAX_SCAN_SHARE = 0.2
# A file that cannot be read is taken as still being written, until it has been left alone this long.
PATIENCE_SECONDS = 10.0
# With their pixels, for the frame on show and the one before it.
LOOKS_KEPT = 2

_log = logging.getLogger("opticmm")


@dataclass(eq=False)
class Frame:
    """One state of one picture: a file that changes gives new frames."""

    number: int  # rises in the order of arrival
    source: str
    path: Path
    stamp: tuple[int, int]
    page: int | None = None  # of a file with several
    steady: bool = False  # unchanged from one scan to the next
    seen: float = field(default_factory=time.monotonic)
    checked: tuple[str, Summary] | None = None  # with the key of its method

    @property
    def name(self) -> str:
        return self.path.name if self.page is None else f"{self.path.name} page {self.page + 1}"


@dataclass(frozen=True)
class Folder:
    method: Method
    frames: list[Frame]
    problem: str = ""

    def summary(self, frame: Frame) -> Summary | None:
        """None until it is checked, and while it may still be being written."""
        if frame.checked is None or frame.checked[0] != self.method.key:
            return None
        waiting = frame.checked[1].size is None and time.monotonic() < frame.seen + PATIENCE_SECONDS
        return None if waiting else frame.checked[1]


class Watcher:
    def __init__(self, job: JobFolder, runner: Runner) -> None:
        self._job, self._runner = job, runner
        self.folders: dict[str, Folder] = {}
        self._files: dict[tuple[str, str], tuple[tuple[int, int], list[Frame]]] = {}
        self._numbers = count(1)
        self._looks: OrderedDict[tuple[int, str], Future[Look]] = OrderedDict()
        self._scanning, self._looking, self._stop = threading.Lock(), threading.Lock(), threading.Event()
        self._threads = [threading.Thread(target=work, daemon=True) for work in (self._keep_scanning, self._check_all)]
        self.scan()
        for thread in self._threads:
            thread.start()

    def close(self) -> None:
        self._stop.set()
        for thread in self._threads:
            thread.join()

    def _keep_scanning(self) -> None:
        spent = 0.0
        while not self._stop.wait(max(SCAN_SECONDS, spent / MAX_SCAN_SHARE)):
            start = time.thread_time()
            self.scan(settle=True)
            spent = time.thread_time() - start

    def scan(self, *, settle: bool = False) -> None:
        with self._scanning:
            folders: dict[str, Folder] = {}
            earlier, self._files = self._files, {}
            for source in sources_of(self._job):
                try:
                    frames, problem = self._frames(source, earlier, settle), ""
                except InputError as error:
                    frames, problem = [], str(error)
                method, known = Method(source, self._pixel_mm(source, folders)), self.folders.get(source.key)
                if known and set(frames) == set(known.frames):
                    frames = known.frames
                else:
                    frames.sort(key=lambda frame: (natural_key(frame.path), frame.page or 0))
                folders[source.key] = Folder(
                    known.method if known and known.method == method else method, frames, problem
                )
            self.folders = folders

    def _frames(self, source: Source, earlier: dict, settle: bool) -> list[Frame]:
        place = self._job.bounds.require(source.paths["images"])
        if not place.exists():
            raise InputError(f"{place} does not exist yet.")
        found = []
        for entry in [place] if place.is_file() else entries(place):
            if entry.name.startswith((".", "~$")) or "." + entry.name.rpartition(".")[2].lower() not in IMAGE_SUFFIXES:
                continue
            with suppress(OSError):  # it has gone again
                if not entry.is_dir():
                    # On Windows, a folder's list lags behind a file that is open for writing.
                    status = (
                        Path(entry).lstat() if self._is_barred(Path(entry), entry.is_symlink()) else Path(entry).stat()
                    )
                    found.append((status.st_mtime_ns, status.st_size, Path(entry)))
        limits.check_frame_count(str(place), len(found))
        frames = []
        for changed, size, path in sorted(found):
            stamp, key = (size, changed), (source.key, str(path))
            known_stamp, own = earlier.get(key, (None, []))
            if known_stamp != stamp:
                own = [Frame(next(self._numbers), source.key, path, stamp)]
            elif settle and own and not own[0].steady:
                own = self._pages(own[0])
            self._files[key] = (stamp, own)
            frames += own
        return frames

    def _is_barred(self, path: Path, is_link: bool) -> bool:
        return is_link and not self._job.bounds.allows(path)

    def _pages(self, frame: Frame) -> list[Frame]:
        frame.steady, pages = True, 1
        with suppress(InputError):
            pages = page_count(self._job.bounds.require(frame.path))
        if pages == 1:
            return [frame]
        return [Frame(next(self._numbers), frame.source, frame.path, frame.stamp, page, True) for page in range(pages)]

    def _pixel_mm(self, source: Source, folders: dict[str, Folder]) -> float | None:
        """Of the job's camera, as far as it is known yet."""
        if source.part == "target":
            return None
        with suppress(InputError, OSError, StopIteration):
            if "pixel_size" in source.settings:
                return parse_length(str(source.settings["pixel_size"])) or None
            if named := source.paths.get("calibration"):
                places = (named, named / "calibration.json", named / "results" / "calibration.json")
                allowed = filter(self._job.bounds.allows, places)
                return saved_calibration(next(filter(Path.is_file, allowed))).pixel_size_mm
            if target := folders.get("target"):
                pitches = (each.dot_pitch_px for each in map(target.summary, target.frames) if each)
                return target.method.options.pitch / next(filter(None, pitches))
        return None

    def _check_all(self) -> None:
        while not self._stop.is_set():
            due = [
                frame
                for folder in self.folders.values()
                for frame in folder.frames
                if frame.steady and self._is_due(frame, folder)
            ]
            newest = max(due, key=lambda frame: frame.number, default=None)
            fresh = newest is not None and time.monotonic() < newest.seen + PATIENCE_SECONDS
            # The target's first frame gives the scale's pixel size. Old frames wait for a run, which needs the cores.
            urgent = [frame for frame in due[:1] if frame.source == "target"] + [newest] * fresh
            chosen = dict.fromkeys(urgent if self._runner.is_running else [*urgent, *due[:1]])
            for frame in filter(None, chosen):
                if folder := self.folders.get(frame.source):
                    self.look(frame, folder, keep=False)
            if not chosen or self._runner.is_running:
                self._stop.wait(SCAN_SECONDS / 2)

    def _is_due(self, frame: Frame, folder: Folder) -> bool:
        if frame.checked is None or frame.checked[0] != folder.method.key:
            return True
        # A program may lock its file while it writes, and let go of it without a further change.
        return folder.summary(frame) is None and time.monotonic() % 1 < SCAN_SECONDS

    def find(self, number: int) -> tuple[Frame, Folder]:
        for folder in self.folders.values():
            for frame in folder.frames:
                if frame.number == number:
                    return frame, folder
        raise InputError("That frame has changed or gone.")

    def look(self, frame: Frame, folder: Folder, *, keep: bool = True) -> Look:
        """The whole check of a frame. However many threads ask for one that is kept, it is made once."""
        key = (frame.number, folder.method.key)
        with self._looking:
            if known := self._looks.get(key):
                self._looks.move_to_end(key)
            future = known or Future()
            if keep and not known:
                self._looks[key] = future
                while len(self._looks) > LOOKS_KEPT:
                    self._looks.popitem(last=False)
        if not known:
            future.set_result(self._look_afresh(frame, folder.method))
        look = future.result()
        frame.checked = (folder.method.key, look.summary)
        if look.image is None:
            with self._looking:
                self._looks.pop(key, None)
        return look

    def _look_afresh(self, frame: Frame, method: Method) -> Look:
        try:
            for path in (frame.path, *(each for each in method.corrections.values() if isinstance(each, Path))):
                self._job.bounds.require_with_contents(path, 1)
            return look_at(frame.path, frame.page or 0, method)
        except InputError as error:
            return Look(Summary((0, 0), refusal=str(error)))
        except Exception as error:  # one frame must not end the watch
            _log.exception("The check of %s failed.", frame.path)
            return Look(Summary((0, 0), refusal=f"The check failed through a fault of opticmm: {error!r}"))
