"""Closed loops on a scale in many fields: one run, and the procedure that the manual recommends."""

from pathlib import Path
from tempfile import TemporaryDirectory

from calibration.randomness import stream
from pipeline.job import run
from pipeline.optical.api import measure
from pipeline.records.measurement import MeasurementRecord
from pipeline.synthesis.folder import render_scene
from pipeline.validation.closed_loop import TRIALS, Loop
from pipeline.validation.one_field import TARGET_FRAMES, calibrated, placed_scene

READING_NOISE = "100 nm"
LENGTH_UNCERTAINTY = 5e-5


def _one_run(seed: int) -> tuple[MeasurementRecord, list[float]]:
    """2 mm with a ±1 µm target: the camera, the readings and the stage's length all count."""
    length_error = LENGTH_UNCERTAINTY * stream(seed, "stage's length").standard_normal()
    scale = {"graduations": 21, "frames": 2, "stage_noise": READING_NOISE, "stage_length_error": length_error}
    scene = placed_scene(seed, target={"frames": TARGET_FRAMES}, scale=scale)
    shoot = scene.shoots()[-1]
    result = measure(
        shoot.frames(),
        "0.1 mm",
        calibration=calibrated(scene, TRIALS),
        positions=shoot.positions(),
        stage_uncertainty=READING_NOISE,
        stage_length_uncertainty=LENGTH_UNCERTAINTY,
        trials=TRIALS,
        seed=seed,
    )
    return result.record, shoot.truth()["distances_mm"]


def _procedure(seed: int) -> tuple[MeasurementRecord, list[float]]:
    """3 mm through diffraction, in four refocused runs on a drifting stage that is first mapped; as a job on disk."""
    rng = stream(seed, "stage")
    stage = {
        "wave": f"{rng.uniform(0.1, 0.4):f} um",
        "period": f"{rng.uniform(1, 1.7):f} mm",
        "bow": f"{rng.uniform(-0.3, 0.3):f} um",
        "bow_length": f"{rng.uniform(4, 8):f} mm",
        "drift": f"{rng.standard_normal():f} nm",
        "refocusing": 1e-4,
        "refocusing_defocus": "1 um",
    }
    part = {
        "frames": 1,
        "rotation_deg": 0.4,
        "stage_noise": "30 nm",
        "stage_length_error": 3e-5 * rng.standard_normal(),
    }
    out_and_back = [{}, {"back": True}]
    turned = [{"turned": True, "shift": "0.7 mm", **each} for each in out_and_back]
    scene = placed_scene(
        seed,
        lens={},
        stage=stage,
        target={"frames": TARGET_FRAMES, "dot_tolerance": "0 um"},
        reference={**part, "graduations": 41, "uncertainty": "40 nm", "runs": out_and_back},
        scale={**part, "graduations": 31, "runs": out_and_back + turned},
    )
    with TemporaryDirectory() as folder:
        render_scene(scene, Path(folder))
        result = run(folder, trials=TRIALS, report=False).measurement
    assert result
    return result.record, scene.shoots()[-1].truth()["distances_mm"]


LOOPS = (
    Loop("2 mm in many fields", _one_run, 6, 500),
    Loop("3 mm by the recommended procedure", _procedure, 0, 100),
)
