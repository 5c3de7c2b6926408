"""Timing whole processes and calls, and printing a figure beside its target."""

import os
import subprocess
import sys
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
SCENES = ROOT / "fixtures" / "scenes"


@dataclass(frozen=True)
class Cost:
    seconds: float
    megabytes: float


def process(*arguments: object, repeats: int = 1, show_progress: bool = False) -> Cost:
    """The quickest of `repeats` runs of Python with these arguments, and its peak memory. Needs Linux."""
    costs = []
    for _ in range(repeats):
        started = time.perf_counter()
        command = [sys.executable, *map(str, arguments)]
        child = subprocess.Popen(
            command, stdout=subprocess.DEVNULL, stderr=None if show_progress else subprocess.DEVNULL
        )
        _, status, usage = os.wait4(child.pid, 0)
        child.returncode = os.waitstatus_to_exitcode(status)
        if child.returncode:
            raise subprocess.CalledProcessError(child.returncode, command)
        costs.append(Cost(time.perf_counter() - started, usage.ru_maxrss / 1024))
    return min(costs, key=lambda cost: cost.seconds)


def opticmm(*arguments: object, repeats: int = 1, show_progress: bool = False) -> Cost:
    return process(ROOT / "run_pipeline.py", *arguments, repeats=repeats, show_progress=show_progress)


def seconds(work: Callable[[], object], repeats: int = 3) -> float:
    times = []
    for _ in range(repeats):
        started = time.perf_counter()
        work()
        times.append(time.perf_counter() - started)
    return min(times)


def at_most(name: str, value: float, limit: float, unit: str = "") -> bool:
    return _shown(name, value, f"at most {limit:g}", value <= limit, unit)


def at_least(name: str, value: float, limit: float, unit: str = "") -> bool:
    return _shown(name, value, f"at least {limit:g}", value >= limit, unit)


def _shown(name: str, value: float, target: str, holds: bool, unit: str) -> bool:
    print(f"{name:<64}{value:>9.3g} {unit:<3} ({target}) {'ok' if holds else 'MISSED'}", flush=True)
    return holds
