"""A job whose target is warm, and is seen again after the scale."""

import numpy as np
import pytest

from pipeline import InputError, run
from pipeline.replay.results import replay_results
from pipeline.synthesis.folder import render_scene
from pipeline.validation.one_field import placed_scene

PIXEL_UM, DRIFT = 0.9855, 4e-4
WARMTH = "temperature = 30\ntemperature_uncertainty = 0.1\nexpansion = 2e-5\nexpansion_uncertainty = 1e-7\n"


def test_drift_and_temperature_are_corrected_and_enter_the_budget(tmp_path):
    for name, share in (("before", 0), ("during", 0.5), ("after", 1)):
        camera = {"pixel_size": f"{PIXEL_UM / (1 + share * DRIFT)} um"}
        parts = {"target": {"frames": 1, "dot_tolerance": "0", "pitch": "125.025 um"}, "scale": {"frames": 2}}
        scene = placed_scene(1, camera=camera, **parts)
        render_scene(scene, tmp_path / name)
    target = '[target]\nimages = "before/target"\npitch = "125 um"\ndot_tolerance = "0"\npitch_uncertainty = "0"\n'
    target += f'pixel_aspect = 0.99472\npixel_skew = 0.00098\nimages_after = "after/target"\n{WARMTH}'
    (tmp_path / "job.toml").write_text(f'trials = 2000\n{target}[scale]\nimages = "during/scale"\npitch = "0.1 mm"\n')

    result = run(tmp_path, report=False)
    camera, scale = result.calibration.record, result.measurement.record
    assert (camera.warnings, camera.drift.change) == ([], pytest.approx(DRIFT, rel=0.05))
    errors = np.subtract(
        [row.estimate_mm for row in scale.distances["trials"]], scene.shoots()[-1].truth()["distances_mm"]
    )
    assert np.abs(errors).max() < 12e-6  # either correction is 80 nm
    budget = scale.budget[-1].contributions_mm
    assert budget["magnification_drift"] == pytest.approx(0.4 * DRIFT / np.sqrt(12), rel=0.1)
    assert budget["target_temperature"] == pytest.approx(0.4 * np.hypot(2e-6, 1e-6), rel=0.1)
    assert sum("midway" in each or "30 °C" in each for each in scale.assumptions) == 2
    again = replay_results(result.folder)
    assert (again.changed_files, again.changed_figures) == ([], [])

    (tmp_path / "job.toml").write_text(target.replace("expansion = 2e-5\n", ""))
    with pytest.raises(InputError, match="expansion"):
        run(tmp_path)
