"""Frames as the stages take them: named, loaded only when needed, and worked on across all cores."""

import gc
import math
import multiprocessing
import os
import threading
from collections.abc import Callable, Sequence
from concurrent.futures import Executor, ThreadPoolExecutor
from dataclasses import dataclass
from functools import partial
from importlib import import_module
from pathlib import Path
from queue import SimpleQueue
from typing import Literal, TypeVar

import numpy as np

from calibration.arrays import Floats, Mask
from calibration.findings import Finding
from stages.codes import FrameCode
from stages.deferred_imports import defer_unused_libraries
from stages.luminance import is_defocused
from stages.process_setup import THREAD_LIMITS, prepare_process
from stages.stripes import FixedPattern

Item = TypeVar("Item")
Outcome = TypeVar("Outcome")
Progress = Callable[[str, int, int], None]  # label, done, total

MAX_WORKERS = 8
# Starting a process takes as long as a few dozen trials of a frame, or as measuring this many frames.
MIN_ITEMS_FOR_PROCESSES, MIN_FRAMES_FOR_PROCESSES = 40, 150
MIN_ITEMS_MEANWHILE = 10
# With fewer items for each process, one that waits in a queue leaves another process idle at the end.
MIN_ITEMS_EACH_TO_QUEUE = 6
IDLE_WORKER_S = 300
# Enough to outweigh passing them to another process, and few enough to keep all processes busy to the end.
BATCH_FIELDS, BATCH_FRAMES = 5, 20
# Frames in work at one time may hold this many pixels together.
PIXELS_IN_WORK = 60_000_000
# A frame this much more blurred than its fellows was shaken or out of focus.
BLURRED_FACTOR = 1.25
BLURRED_MIN_PX = 0.15
NAMES_SHOWN = 5
_THREAD_NAME = "opticmm-worker"


@dataclass(frozen=True)
class Exposure:
    name: str
    # The grey levels (height, width), with dark and flat frames applied; and their `clipped_samples`.
    read: Callable[[], tuple[Floats, Mask]]
    stage_mm: tuple[float, float] | None = None
    time: float = 0.0  # in seconds, or as the frame's place in the order of taking
    temperature_c: float = math.nan
    pattern: FixedPattern = FixedPattern()  # noqa: RUF009 (frozen); what `read` has divided out

    def load(self) -> Floats:
        return self.read()[0]


def no_progress(label: str, done: int, total: int) -> None:
    pass


def worker_count(most: int) -> int:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return max(1, min(cores, MAX_WORKERS, most))


def in_parallel(
    work: Callable[[Item], Outcome], items: Sequence[Item], label: str, progress: Progress, pixels: int = 1
) -> list[Outcome]:
    """`work` on each item, in order, in threads: numpy and OpenCV let go of the interpreter for large arrays."""
    workers = 1 if _is_worker() else worker_count(min(len(items), PIXELS_IN_WORK // pixels))
    return _in_threads(work, items, label, progress, workers)


def _in_threads(
    work: Callable[[Item], Outcome], items: Sequence[Item], label: str, progress: Progress, workers: int
) -> list[Outcome]:
    outcomes = []
    pool = ThreadPoolExecutor(workers, _THREAD_NAME)
    try:
        for outcome in pool.map(work, items) if workers > 1 else map(work, items):
            outcomes.append(outcome)
            progress(label, len(outcomes), len(items))
    finally:
        pool.shutdown(cancel_futures=True)
    return outcomes


def in_processes(
    work: Callable[[Item], Outcome],
    items: Sequence[Item],
    label: str,
    progress: Progress,
    pixels: int = 1,
    least: int = MIN_ITEMS_FOR_PROCESSES,
) -> list[Outcome]:
    """As `in_parallel`, for long work on small frames, which the interpreter's lock would keep to one core.

    This process is one of the workers, and so the work begins while the others are still starting.
    """
    workers = worker_count(PIXELS_IN_WORK // pixels)
    if workers == 1 or len(items) < least or _is_worker():
        return in_parallel(work, items, label, progress, pixels)
    from threadpoolctl import threadpool_limits

    others = _other_processes(workers - 1)
    idle: SimpleQueue[Callable[[Item], Outcome]] = SimpleQueue()
    # With its next item queued, a process need not wait for this busy one to hand it over.
    queued = (workers - 1) * (2 if len(items) >= MIN_ITEMS_EACH_TO_QUEUE * workers else 1)
    for worker in [work, *[lambda item: others.submit(work, item).result()] * queued]:
        idle.put(worker)

    def by_an_idle_worker(item: Item) -> Outcome:
        worker = idle.get()
        try:
            return worker(item)
        finally:
            idle.put(worker)

    with threadpool_limits(1, "blas"):
        return _in_threads(by_an_idle_worker, items, label, progress, 1 + queued)


def in_batches(
    work: Callable[[Sequence[Item]], list[Outcome]],
    items: Sequence[Item],
    label: str,
    progress: Progress,
    pixels: int,
    frames_each: int = 1,
) -> list[Outcome]:
    """As `in_processes`, for `work` that takes consecutive fields together. The cores do not change the batches."""
    size = max(1, min(BATCH_FIELDS, BATCH_FRAMES // frames_each, PIXELS_IN_WORK // pixels // MAX_WORKERS))
    batches = [items[first : first + size] for first in range(0, len(items), size)]

    def in_items(label: str, done: int, _: int) -> None:
        progress(label, min(done * size, len(items)), len(items))

    worth_it = len(items) >= MIN_ITEMS_FOR_PROCESSES or multiprocessing.active_children()
    outcomes = in_processes(work, batches, label, in_items, pixels, least=2 if worth_it else len(batches) + 1)
    return [outcome for batch in outcomes for outcome in batch]


def start_processes(modules: Sequence[str], frames: int, pixels: int) -> None:
    """Let the other processes import these modules now, while this one is still busy alone."""
    others = 0 if _is_worker() or frames < MIN_FRAMES_FOR_PROCESSES else worker_count(PIXELS_IN_WORK // pixels) - 1
    for _ in range(others):
        _other_processes(others).submit(_import, modules)


def import_meanwhile(modules: Sequence[str], pixels: int) -> None:
    """Let the other processes, if there are any already, import what they will need next."""
    if multiprocessing.active_children():
        start_processes(modules, MIN_FRAMES_FOR_PROCESSES, pixels)


def meanwhile(
    work: Callable[[Item], Outcome], items: Sequence[Item], pixels: int, least: int = MIN_ITEMS_MEANWHILE
) -> Callable[[], list[Outcome]]:
    """Begin the work in the other processes, if there are any already. The function returned waits for it."""
    others = worker_count(PIXELS_IN_WORK // pixels) - 1
    if not others or _is_worker() or not multiprocessing.active_children() or len(items) < least:
        return partial(in_parallel, work, items, "", no_progress, pixels)
    shares = np.array_split(np.arange(len(items)), others)
    begun = [
        _other_processes(others).submit(_each, work, [items[at] for at in share]) for share in shares if len(share)
    ]
    return lambda: [outcome for share in begun for outcome in share.result()]


def _each(work: Callable[[Item], Outcome], items: Sequence[Item]) -> list[Outcome]:
    return list(map(work, items))


def _import(modules: Sequence[str]) -> None:
    defer_unused_libraries()
    for name in modules:
        import_module(name)
    # loky collects garbage every second, and would look through all that was imported.
    gc.freeze()


def _other_processes(count: int) -> Executor:
    from joblib.externals.loky import get_reusable_executor

    # Processes are reused only with the same environment; those of another folder would miss relative paths.
    environment = dict.fromkeys(THREAD_LIMITS, "1") | {"PWD": str(Path.cwd())}
    return get_reusable_executor(count, timeout=IDLE_WORKER_S, env=environment, initializer=prepare_process)


def _is_worker() -> bool:
    return threading.current_thread().name.startswith(_THREAD_NAME) or bool(multiprocessing.parent_process())


def listed(names: Sequence[object]) -> str:
    more = f" and {len(names) - NAMES_SHOWN} more" if len(names) > NAMES_SHOWN else ""
    return ", ".join(map(str, names[:NAMES_SHOWN])) + more


def sharp_frames(names: Sequence[str], blur_px: Floats, findings: list[Finding]) -> Mask:
    """Which frames are as sharp as their fellows; the others are named in a finding."""
    usual = np.quantile(blur_px, 0.5, method="lower")
    sharp = blur_px <= max(BLURRED_FACTOR * usual, usual + BLURRED_MIN_PX)
    if not sharp.all():
        blurred = [name for name, keep in zip(names, sharp, strict=True) if not keep]
        findings.append(Finding(FrameCode.BLURRED_FRAMES, frames=blurred, blur_px=blur_px.max(), usual_px=usual))
    return sharp


def clipping_findings(names: Sequence[str]) -> list[Finding]:
    return [Finding(FrameCode.CLIPPED, frames=list(names))] if names else []


def focus_findings(feature: Literal["dots", "lines"], blur_px: float, width_px: float) -> list[Finding]:
    found = Finding(FrameCode.DEFOCUSED, feature=feature, blur_px=blur_px, width_px=width_px)
    return [found] if is_defocused(blur_px, width_px) else []
