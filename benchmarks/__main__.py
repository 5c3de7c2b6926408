"""Run the benchmarks named, or all of them; exit 1 if a target is missed."""

import os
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
    missed = []
    for name in chosen:
        print(f"\n== {name}", flush=True)
        if not import_module(f"benchmarks.{name}").main():
            missed.append(name)
    print(f"\nTargets missed in: {', '.join(missed)}" if missed else "\nAll targets hold.")
    return bool(missed)


if __name__ == "__main__":
    sys.exit(main())
