"""Several runs and a mapped stage, from rendered frames."""

import numpy as np
import pytest

from pipeline import InputError, load_stage_map, map_stage, measure
from pipeline.optical.options import checked
from pipeline.synthesis.scene import Scene

STAGE = {"stage_uncertainty": "30 nm", "stage_length_uncertainty": "1 um/m"}
LONG = {"graduations": 16, "frames": 1, "rotation_deg": 0.4, "stage_noise": "30 nm"}


def shoots(runs, seed=1, stage=None, **scale):
    return checked(Scene, {"seed": seed, "stage": stage or {}, "scale": {**scale, "runs": runs}}).shoots()


def as_run(shoot):
    return {"images": shoot.frames(), "positions": shoot.positions(), "turned": shoot.turned}


def with_columns(shoot, path, **columns):
    """The run on disk, where its positions can have more columns."""
    import imageio.v3 as iio

    path.mkdir()
    rows = [",".join(["file", "x_mm", "y_mm", *columns])]
    for number, (frame, place) in enumerate(zip(shoot.frames(), shoot.positions(), strict=True)):
        iio.imwrite(path / f"{number}.png", frame)
        rows.append(",".join(map(str, [f"{number}.png", *place, *(each[number] for each in columns.values())])))
    (path / "positions.csv").write_text("\n".join(rows))
    return {"images": path, "positions": path / "positions.csv"}


@pytest.fixture(scope="module")
def measured(exact_camera):
    return lambda runs, **options: (
        measure(pitch="0.1 mm", runs=runs, calibration=exact_camera, trials=1000, **options).record
    )


@pytest.fixture(scope="module")
def drifting():
    """Out, back, and turned; 100 nm of drift from one field to the next."""
    taken = shoots([{}, {"back": True}, {"turned": True}], stage={"drift": "10 nm"}, **LONG)
    return taken[0], [as_run(each) for each in taken]


def test_drift_is_removed_by_the_order_of_the_rows(measured, drifting, errors_of):
    scale, runs = drifting
    record = measured(runs, **STAGE)
    errors, u = errors_of(record, scale)
    assert np.abs(errors / u).max() < 3
    assert u.max() < 20
    assert record.drift.per == "frame"
    assert abs(record.drift.rate_mm - 100e-6) < 3 * record.drift.standard_uncertainty_mm < 30e-6
    assert [run.turned for run in record.runs] == [False, False, True]
    assert record.reproducibility.runs == 3
    assert [each.text for each in record.findings if "stage" not in each.figures] == []


def test_a_run_with_times_keeps_their_order_beside_a_run_without(measured, drifting, tmp_path):
    scale, (_, back, _) = drifting
    out = with_columns(scale, tmp_path / "out", time=10 * np.arange(len(scale)))
    header, *rows = out["positions"].read_text().splitlines()
    out["positions"].write_text("\n".join([header, *rows[::-1]]))
    drift = measured([out, back], **STAGE).drift
    assert drift.per == "frame"
    assert abs(drift.rate_mm - 100e-6) < 3 * drift.standard_uncertainty_mm


def test_a_run_whose_turn_is_misstated_is_named(measured, drifting):
    out, back, turned = drifting[1]
    with pytest.raises(InputError, match=r"run 2 is turned by 180° against run 1"):
        measured([out, turned | {"turned": False}], **STAGE)
    with pytest.raises(InputError, match=r"run 2 lies the same way round as run 1"):
        measured([out, back | {"turned": True}], **STAGE)


def test_a_run_that_begins_at_another_line_is_named_and_renumbered(measured, drifting, errors_of):
    scale, (out, back, _) = drifting
    record = measured([out, back | {"images": back["images"][:-1], "positions": back["positions"][:-1]}], **STAGE)
    (found,) = [each for each in record.findings if each.code == "run_renumbered"]
    first_seen = min(min(field.graduations) for field in record.fields if field.run == 1)
    assert found.figures["graduations"] == [first_seen] != [0]
    assert np.abs(np.divide(*errors_of(record, scale))).max() < 3


def test_a_run_of_another_scale_or_the_same_frames_again_is_refused(measured, drifting):
    out = drifting[1][0]
    with pytest.raises(InputError, match="run 2 does not show the scale of run 1"):
        measured([out, as_run(shoots([{}], seed=2, **LONG)[0])], **STAGE)
    with pytest.raises(InputError, match="run 2 has the same frames as run 1"):
        measured([out, out], **STAGE)


@pytest.mark.parametrize("kind", ["png", "bmp", "tif", "jpg"])
def test_a_file_that_is_cut_short_is_named_before_any_field_is_looked_at(drifting, exact_camera, tmp_path, kind):
    import imageio.v3 as iio

    out, back, _ = drifting[1]
    paths = [tmp_path / f"{number}.{kind}" for number in range(len(back["images"]))]
    for path, frame in zip(paths, back["images"], strict=True):
        iio.imwrite(path, frame)
    paths[-1].write_bytes(paths[-1].read_bytes()[:-2000])
    blank = out | {"images": [frame * 0 + number for number, frame in enumerate(out["images"])]}
    with pytest.raises(InputError, match=rf"{paths[-1].name} is cut short"):
        measure(pitch="0.1 mm", runs=[blank, back | {"images": paths}], calibration=exact_camera, **STAGE)


def test_refocused_runs_of_one_field_give_reproducibility(measured, errors_of):
    taken = shoots([{}, {}, {"turned": True}, {}, {}], stage={"refocusing": 1e-4}, frames=2, rotation_deg=0.4)
    record = measured([as_run(each) for each in taken])
    errors, u = errors_of(record, taken[0])
    assert np.abs(errors / u).max() < 3
    assert 10 < u[-1] < 45
    assert record.budget[-1].largest == "reproducibility"
    assert record.reproducibility.dof == pytest.approx(4, abs=0.1)


def test_each_field_is_corrected_by_its_own_temperature(measured, drifting, tmp_path):
    scale = drifting[0]
    thermal = {"temperature_uncertainty": 0.01, "expansion": 1e-4, "expansion_uncertainty": 0}
    warm = with_columns(scale, tmp_path / "warm", temperature_c=np.full(len(scale), 23.0))
    plain, logged = measured([drifting[1][0]], **STAGE), measured([warm], **STAGE, **thermal)
    assert logged.linear[-1].estimate_mm == pytest.approx(plain.linear[-1].estimate_mm / 1.0003, abs=2e-6)
    assert {field.temperature_c for field in logged.fields} == {23}
    assert "temperatures_unused" in [each.code for each in measured([warm], **STAGE).findings]


def test_the_abbe_offset_and_the_supports_reach_the_result(measured, drifting):
    every_other = {name: values[::2] for name, values in drifting[1][0].items() if name != "turned"}
    plain = measured([every_other], **STAGE)
    abbe = {"abbe_offset": "30 mm", "abbe_offset_sideways": "40 mm", "stage_pitch": "1 urad", "stage_yaw": "1 urad"}
    assert 0 < measured([every_other], **STAGE, **abbe).budget[-1].contributions_mm["abbe"] < 2 * 50e-6
    bent = measured([every_other], **STAGE, thickness="0.1 mm", supports="ends", substrate_length="100 mm")
    # In the middle of a bar on its ends, the top is compressed by 3 L² / (4 t E / ρ g).
    length = plain.linear[-1].estimate_mm
    assert bent.linear[-1].estimate_mm - length == pytest.approx(length * 0.75 * 100**2 / (0.1 * 3.1e9), rel=0.05)


@pytest.fixture(scope="module")
def mapped(exact_camera, tmp_path_factory):
    """A stage that reads 500 µm/m long, its map as saved, and a scale on it."""
    folder, part = tmp_path_factory.mktemp("map"), LONG | {"stage_length_error": 5e-4}
    scene = checked(Scene, {"stage": {}, "reference": part | {"graduations": 21}, "scale": part | {"step": "0.55 mm"}})
    reference, scale = scene.shoots()
    rows = [f"{index},{mm},0.02" for index, mm in enumerate(scene.reference.certified_mm(reference, 1), 1)]
    (folder / "certified.csv").write_text("\n".join(["index,reference_mm,U_um", *rows]))
    map_stage(
        reference.frames(),
        "0.1 mm",
        calibration=exact_camera,
        positions=reference.positions(),
        reference=folder / "certified.csv",
        stage_uncertainty="30 nm",
        trials=1000,
    ).save(folder)
    return folder, scale


def test_a_map_finds_the_stages_length_and_corrects_by_it(measured, mapped, errors_of):
    folder, scale = mapped
    length = load_stage_map(folder).record.length_error
    assert abs(length.estimate - 5e-4) < 3 * length.standard_uncertainty < 1e-4
    record = measured([as_run(scale)], stage_map=folder)
    errors, u = errors_of(record, scale)
    assert np.abs(errors / u).max() < 3
    assert u.max() < 60
    assert record.budget[-1].contributions_mm["stage_map"] > 0


def test_a_map_is_refused_outside_its_range(measured, mapped):
    folder, scale = mapped
    with pytest.raises(InputError, match="outside"):
        measured([as_run(scale) | {"positions": scale.positions() + np.array([3, 0])}], stage_map=folder)


def test_a_stage_that_departs_from_its_map_is_called_so(measured, mapped):
    (scale,) = shoots([{}], seed=3, **LONG | {"graduations": 21, "step": "0.2 mm", "stage_length_error": 5e-4})
    places = scale.positions()
    bowed = places + 1e-3 * (places - places.mean(0)) ** 2 * [1, 0]
    codes = [each.code for each in measured([as_run(scale) | {"positions": bowed}], stage_map=mapped[0]).findings]
    assert "map_contradicted" in codes
    assert "stage_error_shown" not in codes


def test_certified_values_are_doubted_only_beyond_their_whole_uncertainty(exact_camera, tmp_path):
    """By default most of it is taken as common to all lines. Here none is."""
    (scale,) = shoots([{}], **LONG | {"graduations": 21})
    frames, errors = list(scale.frames()), np.resize([10e-6, -10e-6], 20)

    def doubts(worst_mm):
        values = scale.truth()["distances_mm"] + errors + worst_mm * (np.arange(20) == 18)
        rows = [f"{index},{mm},0.02" for index, mm in enumerate(values, 1)]
        (tmp_path / "certified.csv").write_text("\n".join(["index,reference_mm,U_um", *rows]))
        options = {"positions": scale.positions(), "reference": tmp_path / "certified.csv", "trials": 1000}
        record = map_stage(frames, "0.1 mm", calibration=exact_camera, stage_uncertainty="30 nm", **options).record
        return [each.code for each in record.findings if each.code.startswith("certified")]

    assert doubts(15e-6) == []
    assert doubts(150e-6) == ["certified_disagree"]
