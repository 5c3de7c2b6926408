"""The paper's job as a whole process: 10 + 10 frames, every hypothesis."""

import tempfile
from pathlib import Path

from benchmarks.measuring import SCENES, at_most, opticmm


def main() -> bool:
    with tempfile.TemporaryDirectory() as scratch:
        plain, demo = Path(scratch, "plain"), Path(scratch, "demo")
        opticmm("synth", SCENES / "paper.toml", "--out", plain)
        opticmm("demo", "--out", demo, "--no-report")
        bare = opticmm("run", plain, "--no-report", "--force", repeats=3)
        whole = opticmm("run", demo, "--force", repeats=3)
        million = opticmm("run", plain, "--no-report", "--force", "--trials", 1_000_000)
    return all(
        [
            at_most("10,000 trials, without report and certificate", bare.seconds, 5, "s"),
            at_most("with them", whole.seconds, 12, "s"),
            at_most("its memory", whole.megabytes, 500, "MB"),
            at_most(f"memory at 1,000,000 trials, which take {million.seconds:.0f} s", million.megabytes, 1000, "MB"),
            at_most("--help", opticmm("--help", repeats=5).seconds, 0.4, "s"),
        ]
    )
