"""Closed loops on a target within ±1 µm that has a slow wave, with the length from the target and from the stage."""

from functools import partial
from typing import Any

from calibration.randomness import stream
from pipeline.records.measurement import MeasurementRecord
from pipeline.validation.closed_loop import TRIALS, Loop
from pipeline.validation.one_field import placed_scene, run_scene

WAVY = {"frames": 1, "views": 25, "dot_tolerance": "0.5 um", "wave": "0.5 um"}
# From a wave that the views show to one that hardly stretches them. Each octave between is as likely.
SHORTEST_WAVE_MM, OCTAVES = 2.0, 4.0


def _job(stage: dict[str, Any], seed: int) -> tuple[MeasurementRecord, list[float]]:
    rng = stream(seed, "wave")
    wave = {
        "wave_length": f"{SHORTEST_WAVE_MM * 2 ** rng.uniform(0, OCTAVES):f} mm",
        "wave_phase_deg": rng.uniform(0, 360),
    }
    return run_scene(placed_scene(seed, target=WAVY | wave | stage), trials=TRIALS)


def _by_stage(noise: str) -> partial[tuple[MeasurementRecord, list[float]]]:
    return partial(_job, {"stage_gives_length": True, "stage_noise": noise})


LOOPS = (
    Loop("wavy target in 25 views", partial(_job, {}), 1, 100),
    Loop("wavy target, stage read to 100 nm", _by_stage("100 nm"), 1, 100, 15.0),
    Loop("wavy target, stage read to 20 nm", _by_stage("20 nm"), 0, 100, 6.0, may_overcover=True),
)
