"""Measuring 700 PNG frames as a whole process on two cores, against reading, hashing and decoding them on one."""

import hashlib
import io
import os
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np
from PIL import Image

from benchmarks.measuring import at_most, opticmm, seconds

FIELDS, FRAMES_A_FIELD = 210, 10
SCENE = f"""
seed = 6

[target]
frames = 2

[scale]
graduations = 601
rotation_deg = 0.3
step = "0.2852 mm"
alignment_reach = "0.4 mm"
frames = {FRAMES_A_FIELD}
"""


@contextmanager
def _on_cores(count: int) -> Iterator[None]:
    before = os.sched_getaffinity(0)
    os.sched_setaffinity(0, sorted(before)[:count])
    try:
        yield
    finally:
        os.sched_setaffinity(0, before)


def _part(job: Path, fields: int, frames: int) -> Path:
    """A folder with the first frames of the first fields."""
    folder = job / f"{fields}x{frames}"
    folder.mkdir()
    header, *rows = (job / "scale" / "positions.csv").read_text().splitlines()
    rows = [row for at, row in enumerate(rows[: fields * FRAMES_A_FIELD]) if at % FRAMES_A_FIELD < frames]
    (folder / "positions.csv").write_text("\n".join([header, *rows]))
    for row in rows:
        shutil.copy(job / "scale" / row.split(",")[0], folder)
    return folder


def _reading(folder: Path) -> float:
    def read_hash_and_decode() -> None:
        for path in folder.glob("*.png"):
            stored = path.read_bytes()
            hashlib.sha256(stored).digest()
            np.asarray(Image.open(io.BytesIO(stored)))

    with _on_cores(1):
        return seconds(read_hash_and_decode)


def _measuring(folder: Path, *options: str, cores: int = 2, repeats: int = 1) -> float:
    given = ("--positions", folder / "positions.csv", "--pitch", "0.1mm", "--stage-uncertainty", "0.1um")
    saved = ("--calibration", folder.parent / "camera", "--out", folder / f"on-{cores}", "--force")
    with _on_cores(cores):
        return opticmm("measure", folder, *given, *saved, *options, repeats=repeats).seconds


def main() -> bool:
    with tempfile.TemporaryDirectory() as scratch:
        job = Path(scratch) / "job"
        Path(scratch, "scene.toml").write_text(SCENE)
        opticmm("synth", Path(scratch, "scene.toml"), "--out", job)
        opticmm("calibrate", job / "target", "--pitch", "125um", "--dot-tolerance", "1um", "--out", job / "camera")
        usual, thin, long = _part(job, 70, 10), _part(job, 175, 4), _part(job, FIELDS, FRAMES_A_FIELD)
        reading, measuring = _reading(usual), _measuring(usual, repeats=3)
        bare, alone = _measuring(usual, "--no-report", repeats=2), _measuring(usual, cores=1)
        tables = {(usual / f"on-{cores}" / "distances.csv").read_text() for cores in (1, 2)}
        in_more_fields, longer = _measuring(thin), _measuring(long)
    print(
        f"70 fields of 10 frames: read in {reading:.2f} s, measured in {measuring:.2f} s, on one core in {alone:.2f} s"
    )
    print(f"Over reading: without the report {bare / reading:.2f} x; 175 fields of 4 {in_more_fields / reading:.2f} x")
    return all(
        [
            at_most("time with the report, over reading, hashing and decoding", measuring / reading, 3.5, "x"),
            at_most("time, 2,100 frames over 700", longer / measuring, 3, "x"),
            at_most("different results on one core and on two", len(tables) - 1, 0),
        ]
    )
