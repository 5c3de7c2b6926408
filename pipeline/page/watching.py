"""Watching the job's folders, and checking each frame once it has been saved whole."""

import logging
import os
import stat
import threading
import time
from collections import OrderedDict
from collections.abc import Iterator
from concurrent.futures import Future
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property
from itertools import count
from pathlib import Path

from calibration.errors import InputError
from pipeline import limits
from pipeline.page.bounds import entries
from pipeline.page.job_camera import camera_of
from pipeline.page.job_folder import JobFolder
from pipeline.page.looking import Look, Method, Summary, look_at, page_count
from pipeline.page.running import Runner
from pipeline.page.sources import Source, sources_of
from pipeline.readers.image_folders import IMAGE_SUFFIXES, natural_key

# Polled, since a network drive gives no word of a change.
SCAN_SECONDS = 0.2
# Of one core, however many thousand files there are.
MAX_SCAN_SHARE = 0.25
# A file that cannot be read is taken as still being written, until it has been left alone this long.
PATIENCE_SECONDS = 10.0
# A new frame has the cores to itself for this long, unless only a few others are waiting.
PROMPT_SECONDS = 1.0
SHORT_QUEUE = 20
# With their pixels, for the frame on show and the one before it.
LOOKS_KEPT = 2

Stamp = tuple[int, int]  # a file's time and size

_log = logging.getLogger("opticmm")


@dataclass(eq=False)
class Frame:
    """One state of one picture: a file that changes gives new frames."""

    number: int  # rises in the order of arrival
    source: str
    path: Path
    page: int | None = None  # of a file with several
    steady: bool = False  # unchanged from one scan to the next
    seen: float = field(default_factory=time.monotonic)
    checked: tuple[str, Summary] | None = None  # with the key of its method

    @cached_property
    def order(self) -> tuple:
        return natural_key(self.path), self.page or 0

    @cached_property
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
        self._files: dict[tuple[str, str], tuple[Stamp, list[Frame]]] = {}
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
                except (InputError, OSError) as error:
                    frames, problem = [], str(error)
                target = folders.get("target")
                of_target = (each.camera for each in map(target.summary, target.frames) if each) if target else ()
                camera = camera_of(source, self._job.bounds, of_target)
                method, known = Method(source, camera), self.folders.get(source.key)
                if known and set(frames) == set(known.frames):
                    frames = known.frames
                else:
                    frames.sort(key=lambda frame: frame.order)
                folders[source.key] = Folder(
                    known.method if known and known.method == method else method, frames, problem
                )
            self.folders = folders

    def _frames(self, source: Source, earlier: dict, settle: bool) -> list[Frame]:
        place = self._job.bounds.require(source.paths["images"])
        if not place.exists():
            raise InputError(f"{place} does not exist yet.")
        found = sorted(self._stamped(place))
        limits.check_frame_count(str(place), len(found))
        frames = []
        for stamp, path in found:
            known_stamp, own = earlier.get((source.key, path), (None, []))
            if known_stamp != stamp:
                own = [Frame(next(self._numbers), source.key, Path(path))]
            elif settle and own and not own[0].steady:
                own = self._pages(own[0])
            self._files[source.key, path] = (stamp, own)
            frames += own
        return frames

    def _stamped(self, place: Path) -> Iterator[tuple[Stamp, str]]:
        """Plain strings, since making a Path of each of thousands of files takes longer than the rest."""
        for entry in [place] if place.is_file() else entries(place):
            if entry.name.startswith((".", "~$")) or "." + entry.name.rpartition(".")[2].lower() not in IMAGE_SUFFIXES:
                continue
            try:
                barred = entry.is_symlink() and not self._job.bounds.allows(Path(entry))
                # Not the entry's own: on Windows, a folder's list lags behind a file that is open for writing.
                status = os.stat(entry, follow_symlinks=not barred)  # noqa: PTH116
            except OSError:  # it has gone again
                continue
            if not stat.S_ISDIR(status.st_mode):
                yield (status.st_mtime_ns, status.st_size), os.fspath(entry)

    def _pages(self, frame: Frame) -> list[Frame]:
        frame.steady, pages = True, 1
        with suppress(InputError):
            pages = page_count(self._job.bounds.require(frame.path))
        if pages == 1:
            return [frame]
        return [Frame(next(self._numbers), frame.source, frame.path, page, True) for page in range(pages)]

    def _check_all(self) -> None:
        while not self._stop.is_set():
            with self._scanning:  # a check beside a scan would slow it severalfold
                every = [(frame, folder) for folder in self.folders.values() for frame in folder.frames]
            due = [each for each in every if each[0].steady and self._is_due(*each)]
            newest = max(every, key=lambda each: each[0].number, default=None)
            fresh = newest is not None and time.monotonic() < newest[0].seen + PROMPT_SECONDS
            if newest and newest in due:
                self.look(*newest)
            # Older frames give way to a new one on its way to the screen, and to a run. The target's come first.
            elif due and not self._runner.is_running and not (fresh and len(due) > SHORT_QUEUE):
                self.look(*due[0], keep=False)
            else:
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
