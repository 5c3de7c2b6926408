"""Frames as the stages take them: named, loaded only when needed, and worked on across all cores."""

import math
import multiprocessing
import os
import threading
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import Literal, TypeVar

import numpy as np

from calibration.arrays import Floats, Mask
from calibration.findings import Finding
from stages.codes import FrameCode
from stages.luminance import is_defocused

Item = TypeVar("Item")
Outcome = TypeVar("Outcome")
Progress = Callable[[str, int, int], None]  # label, done, total

MAX_WORKERS = 8
# Starting a process takes as long as a few dozen frames.
MIN_ITEMS_FOR_PROCESSES = 40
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
    # The grey levels (height, width), with dark and flat frames applied; and whether the camera clipped them.
    read: Callable[[], tuple[Floats, bool]]
    stage_mm: tuple[float, float] | None = None
    time: float = 0.0  # in seconds, or as the frame's place in the order of taking
    temperature_c: float = math.nan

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
    nested = threading.current_thread().name.startswith(_THREAD_NAME) or multiprocessing.parent_process()
    workers = 1 if nested else worker_count(min(len(items), PIXELS_IN_WORK // pixels))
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
    """As `in_parallel`, for long work on small frames, which the interpreter's lock would keep to one core."""
    workers = worker_count(PIXELS_IN_WORK // pixels)
    if workers == 1 or len(items) < least:
        return in_parallel(work, items, label, progress, pixels)
    from joblib import Parallel, delayed, parallel_config

    outcomes = []
    with parallel_config("loky", inner_max_num_threads=1):
        for outcome in Parallel(workers, return_as="generator", max_nbytes=None)(map(delayed(work), items)):
            outcomes.append(outcome)
            progress(label, len(outcomes), len(items))
    return outcomes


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
