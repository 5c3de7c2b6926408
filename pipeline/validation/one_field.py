"""Closed loops on a scale in one field."""

from functools import partial
from typing import Any

from calibration.randomness import stream
from pipeline.optical.api import calibrate, measure
from pipeline.optical.calibration_result import CalibrationResult
from pipeline.optical.options import checked
from pipeline.records.measurement import MeasurementRecord
from pipeline.synthesis.scene import Scene
from pipeline.validation.closed_loop import TRIALS, Loop

TARGET_FRAMES, SCALE_FRAMES = 2, 6


def placed_scene(seed: int, **sections: dict[str, Any]) -> Scene:
    """The scene of these sections, with target and scale laid a little differently for each seed."""
    turns, shifts = stream(seed, "placing").uniform(-1, 1, 2), stream(seed, "shifting").uniform(-1, 1, (2, 2))
    target = {"rotation_deg": turns[0], "offset": [f"{5 * shifts[0, 0]:f} um", f"{62.5 + 5 * shifts[0, 1]:f} um"]}
    scale = {"frames": SCALE_FRAMES, "rotation_deg": turns[1], "offset": [f"{5 * shift:f} um" for shift in shifts[1]]}
    parts = {"target": target | sections.get("target", {}), "scale": scale | sections.get("scale", {})}
    return checked(Scene, {"seed": seed, **sections, **parts})


def calibrated(scene: Scene, trials: int) -> CalibrationResult:
    assert scene.target
    target = scene.target.shoot(scene.optics(), scene.seed)
    by_stage = scene.target.stage_gives_length
    return calibrate(
        target.frames(),
        f"{scene.target.pitch!r} mm",
        dot_tolerance=f"{scene.target.stated_tolerance!r} mm",
        pitch_uncertainty="0",
        positions=target.positions(),
        stage_uncertainty=f"{scene.target.stage_noise!r} mm" if by_stage else None,
        stage_length_uncertainty=abs(scene.target.stage_length_error) if by_stage else None,
        trials=trials,
        seed=scene.seed,
    )


def run_scene(scene: Scene, *, trials: int) -> tuple[MeasurementRecord, list[float]]:
    """A scene with a target and a scale in one field, through every stage in memory. Also the true distances."""
    assert scene.scale
    scale, camera = scene.shoots()[-1], calibrated(scene, trials)
    result = measure(scale.frames(), f"{scene.scale.pitch!r} mm", calibration=camera, trials=trials, seed=scene.seed)
    return result.record, scale.truth()["distances_mm"]


def _job(target: dict[str, Any], seed: int) -> tuple[MeasurementRecord, list[float]]:
    return run_scene(placed_scene(seed, target=target), trials=TRIALS)


LOOPS = (
    Loop("±1 µm target", partial(_job, {"frames": TARGET_FRAMES, "dot_tolerance": "1 um"}), 16, 1000),
    Loop("±1 µm target in 25 views", partial(_job, {"frames": 1, "dot_tolerance": "1 um", "views": 25}), 2, 500, 35.0),
)
