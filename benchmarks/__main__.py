"""Run the benchmarks named, or all of them; exit 1 if a target is missed."""

import os
import subprocess
import sys
from importlib import import_module

NAMES = (
    "discorpy_peer",
    "refits",
    "paper_job",
    "page",
    "location",
    "edge_bias",
    "photographs",
    "scaling",
    "many_frames",
    "whole_scale",
    "hardness",
    "hardness_coverage",
    "rosenblatt",
    "rosenblatt_rows",
)


def main() -> int:
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # An installed copy has its bytecode, as the peers do.
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
    chosen = sys.argv[1:] or NAMES
    if unknown := [name for name in chosen if name not in NAMES]:
        sys.exit(f"No benchmark is called {unknown[0]}. There are: {', '.join(NAMES)}.")
    if len(chosen) == 1:
        print(f"\n== {chosen[0]}", flush=True)
        return not import_module(f"benchmarks.{chosen[0]}").main()
    # Each in its own process, since a child's peak memory starts from its parent's.
    missed = [name for name in chosen if subprocess.run([sys.executable, "-m", "benchmarks", name]).returncode]
    print(f"\nTargets missed in: {', '.join(missed)}" if missed else "\nAll targets hold.")
    return bool(missed)


if __name__ == "__main__":
    sys.exit(main())
