"""`plan` for a scale's runs: where they go, how long they take, and how certain they will be."""

import numpy as np
import pytest

from pipeline import InputError, run
from pipeline.optical.options import checked
from pipeline.planning import PlanOptions, make_plan
from pipeline.readers.toml_files import read_toml
from pipeline.synthesis.folder import render_scene
from pipeline.synthesis.scene import Scene

EXACT_TARGET = {"pitch": "125 um", "pixel_size": "0.98 um", "dot_tolerance": "0", "views": 1, "scale_pitch": "0.1 mm"}
SCENE = """
[target]
frames = 2
dot_tolerance = "0 um"

[scale]
graduations = 13
frames = 1
stage_noise = "30 nm"
runs = [{}, { back = true }, { turned = true, shift = "0.12 mm" }, { turned = true, shift = "0.12 mm", back = true }]
"""


def planned(**options):
    return make_plan(checked(PlanOptions, EXACT_TARGET | options))


def test_the_runs_go_out_and_back_then_turned_and_shifted():
    plan = planned(
        scale_length="10 mm", scale_x="20 mm", substrate_length="30 mm", seconds_a_field=4, minutes_to_lay=10
    )
    out, back, turned, turned_back = (np.array(each.positions_mm)[:, 0] for each in plan.scale.runs)
    assert plan.scale_positions_mm == plan.scale.runs[0].positions_mm
    assert out[0] - 0.3 < 20 < 30 < out[-1] + 0.3
    assert np.array([back[::-1], turned - 0.97, turned_back[::-1] - 0.97]) == pytest.approx(np.array([out] * 3))
    assert [each.graduation_0_x_mm for each in plan.scale.runs] == [20, 20, 30.97, 30.97]
    assert [each.seconds - 4 * len(out) for each in plan.scale.runs] == [600, 0, 600, 0]
    assert plan.scale.airy_points_mm == pytest.approx([0.2113 * 30, 0.7887 * 30], abs=0.002)
    assert list(plan.files()) == [f"{name}-positions.csv" for name in ("target", "scale", "scale2", "scale3", "scale4")]


def test_the_prediction_is_what_such_frames_then_give(tmp_path):
    (tmp_path / "scene.toml").write_text(SCENE)
    render_scene(read_toml(tmp_path / "scene.toml", Scene), tmp_path / "job")
    record = run(tmp_path / "job", trials=2000, report=False).measurement.record
    stated = {key: record.provenance.settings[key] for key in ("stage_uncertainty", "stage_length_uncertainty")}
    plan = planned(scale_length="1.2 mm", frames=1, **stated).scale
    found = {row.nominal_mm: row.standard_uncertainty_mm for row in record.distances["trials"]}
    assert plan.expected_uncertainty_mm == pytest.approx([found[mm] for mm in plan.lengths_mm], rel=0.3)


def test_a_map_gives_the_stage_the_certified_scale_s_length():
    plan = planned(scale_length="20 mm", stage_uncertainty="30 nm", reference_uncertainty="200 nm").scale
    assert plan.reference_length_mm == 21.9
    mapped, used = ([x for run in runs for x, _ in run.positions_mm] for runs in (plan.mapping_runs, plan.runs))
    assert (min(mapped), max(mapped)) == (min(used), max(used))
    assert plan.largest_terms[-1] == "stage_map"
    assert plan.expected_uncertainty_mm[-1] == pytest.approx(100e-6 * 20 / 21.9, rel=0.1)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"scale_length": "0.4 mm", "reference_uncertainty": "40 nm"}, "fits in one field"),
        ({"scale_length": "10 mm", "substrate_length": "5 mm"}, "shorter than its graduations"),
        ({"scale_length": "10 um"}, "shorter than its pitch"),
        ({"scale_length": "1 m"}, "more than 1,000 fields"),
        ({"scale_pitch": None, "shift": "1 mm"}, "shift needs --scale-length"),
    ],
)
def test_what_cannot_be_planned_is_refused(options, cause):
    with pytest.raises(InputError, match=cause):
        planned(**options)
