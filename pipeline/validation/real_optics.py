"""Closed loops on frames with diffraction, aberrations and a real sensor's faults. The target is exact."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any

from calibration.randomness import stream
from pipeline.records.measurement import MeasurementRecord
from pipeline.validation.closed_loop import TRIALS, Loop
from pipeline.validation.one_field import placed_scene, run_scene

FRAMES = 10
APERTURES, TURNS_DEG = (0.14, 0.3), (0.3, 1.0)
SPHERICAL_WAVES = 0.05
MOST_SCORE = 3.0
QUICK_JOBS, FULL_JOBS = 2, 125


@dataclass(frozen=True)
class Case:
    """Keys of a scene's sections."""

    lens: dict[str, Any] = field(default_factory=dict)
    sensor: dict[str, Any] = field(default_factory=dict)
    scale: dict[str, Any] = field(default_factory=dict)


# By the largest u that they may have, in nm.
CASES: dict[str, tuple[float, Sequence[Case]]] = {
    "in focus": (8, [Case()]),
    "defocus or small pixels": (
        10,
        [Case({"defocus": "5 um"}), Case({"defocus": "-5 um"}), Case(sensor={"fill": 0.6})],
    ),
    "ringing or column gains": (
        12,
        [Case({"condenser": 0.3, "defocus": "-3 um"}), Case(sensor={"column_gains": 0.02})],
    ),
    "upright, coma or colour": (
        15,
        [
            Case(scale={"rotation_deg": 0.05}),
            Case({"coma": 0.12}),
            Case({"lateral_colour": 6e-4}, {"colour": "bayer"}, {"lamp": (1.15, 1.0, 0.75)}),
        ],
    ),
}


def _job(cases: Sequence[Case], seed: int) -> tuple[MeasurementRecord, list[float]]:
    rng = stream(seed, "optics")
    case = cases[int(rng.integers(len(cases)))]
    scene = placed_scene(
        seed,
        lens={"na": rng.uniform(*APERTURES), "spherical": SPHERICAL_WAVES} | case.lens,
        sensor=case.sensor,
        target={"frames": FRAMES, "dot_tolerance": "0 um"},
        scale={"frames": FRAMES, "rotation_deg": rng.choice([-1, 1]) * rng.uniform(*TURNS_DEG)} | case.scale,
    )
    return run_scene(scene, trials=TRIALS)


LOOPS = tuple(
    Loop(f"diffraction, {name}", partial(_job, cases), QUICK_JOBS, FULL_JOBS, most_nm, True, MOST_SCORE)
    for name, (most_nm, cases) in CASES.items()
)
