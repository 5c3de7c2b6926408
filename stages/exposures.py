"""Frames as the stages take them: named, loaded only when needed, and worked on across all cores."""

import os
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from calibration.arrays import Floats, Mask
from calibration.errors import InputError
from stages.luminance import is_defocused

Item = TypeVar("Item")
Outcome = TypeVar("Outcome")
Progress = Callable[[str, int, int], None]  # label, done, total

MAX_WORKERS = 8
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
    load: Callable[[], Floats]  # grey levels (height, width), dark and flat frames applied
    stage_mm: tuple[float, float] | None = None


def no_progress(label: str, done: int, total: int) -> None:
    pass


def worker_count(most: int) -> int:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return max(1, min(cores, MAX_WORKERS, most))


def in_parallel(
    work: Callable[[Item], Outcome], items: Sequence[Item], label: str, progress: Progress, pixels: int = 1
) -> list[Outcome]:
    """`work` on each item, in order. Threads suffice: numpy and OpenCV let go of the interpreter."""
    nested = threading.current_thread().name.startswith(_THREAD_NAME)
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


@contextmanager
def naming(name: str) -> Iterator[None]:
    """Put a frame's name before any refusal."""
    try:
        yield
    except InputError as error:
        raise type(error)(f"{name}: {error}") from error


def listed(names: Sequence[object]) -> str:
    more = f" and {len(names) - NAMES_SHOWN} more" if len(names) > NAMES_SHOWN else ""
    return ", ".join(map(str, names[:NAMES_SHOWN])) + more


def sharp_frames(names: Sequence[str], blur_px: Floats, warnings: list[str]) -> Mask:
    """Which frames are as sharp as their fellows; the others are named in a warning."""
    usual = np.quantile(blur_px, 0.5, method="lower")
    sharp = blur_px <= max(BLURRED_FACTOR * usual, usual + BLURRED_MIN_PX)
    if not sharp.all():
        blurred = [name for name, keep in zip(names, sharp, strict=True) if not keep]
        warnings.append(
            f"Left out as blurred against the other frames: {listed(blurred)} "
            f"(edge blur {blur_px.max():.2f} px, against {usual:.2f} px)."
        )
    return sharp


def focus_warnings(feature: str, blur_px: float, width_px: float) -> list[str]:
    if not is_defocused(blur_px, width_px):
        return []
    return [
        f"The frames look defocused: edges are blurred by {blur_px:.1f} px, on {feature} {width_px:.0f} px "
        "wide. Refocus if you can."
    ]
