"""`opticmm history`, on saved measurements of a synthetic check standard."""

import json
import shutil
from dataclasses import replace

import numpy as np
import pytest
from typer.testing import CliRunner

from calibration.camera_model import to_world
from calibration.sharing import alike_in_place
from pipeline import InputError, calibrate, measure
from pipeline.cli.app import app
from pipeline.history.charts import make_history

DEVIATIONS_NM = np.array([0, 30, 60, 10, -10])
TARGET = {"dot_tolerance": "1 um", "pitch_uncertainty": "20 nm", "trials": 1000}


def dated(result, day):
    origin = result.record.provenance.model_copy(update={"created": f"2025-03-{day:02}T09:00:00+00:00"})
    return replace(result, record=result.record.model_copy(update={"provenance": origin}))


@pytest.fixture(scope="module")
def cameras(shoot):
    """The same dots twice; the same dots with the lens 0.03 % off; and other dots."""
    frames = shoot(target={"frames": 4}).frames()
    zoomed = shoot(target={"frames": 2}, camera={"pixel_size": "0.9858 um"}).frames()
    shots = [frames[:2], frames[2:], zoomed, shoot(target={"frames": 2}, seed=9).frames()]
    return [dated(calibrate(each, "125 um", **TARGET), day) for day, each in enumerate(shots, 1)]


@pytest.fixture(scope="module")
def saved(shoot, cameras, tmp_path_factory):
    home = tmp_path_factory.mktemp("history")

    def save(day, camera=0, *, moved_nm=0, offset="0", **options):
        deviations = [f"{each} nm" for each in DEVIATIONS_NM + moved_nm * (np.arange(5) == 3)]
        frames = shoot(scale={"frames": 2, "deviations": deviations, "offset": [offset, "0"]}, seed=day).frames()
        options = {"pitch": "0.1 mm", "calibration": cameras[camera], "trials": 4000, "seed": day} | options
        dated(measure(frames, **options), day).save(home / f"day{day}", report=False)
        return home / f"day{day}"

    return save


@pytest.fixture(scope="module")
def stable(saved):
    return [saved(day) for day in (10, 11, 12)]


@pytest.fixture(scope="module")
def damaged(saved):
    return saved(13, moved_nm=120)


def run(*arguments):
    return CliRunner().invoke(app, ["history", *map(str, arguments)], catch_exceptions=False)


def test_results_are_charted_by_date_and_a_stable_process_passes(stable):
    done = run(*stable[::-1], stable[0], "--json")
    distances, magnification = json.loads(done.stdout)["charts"]
    assert done.exit_code == 0
    assert [entry["name"][-5:] for entry in distances["entries"]] == ["day10", "day11", "day12"]
    assert [entry["in_control"] for entry in distances["entries"]] == [None, True, True]
    assert magnification["entries"][0]["points"][0]["value_mm"] == pytest.approx(0.9829e-3, rel=0.003)


def test_a_line_that_moved_by_a_third_of_its_uncertainty_is_found(stable, damaged):
    done = run(*stable, damaged)
    assert done.exit_code == 1
    assert "is OUT OF CONTROL. Line 3 lies +1" in " ".join(done.stdout.split())
    point = make_history([*stable, damaged]).charts[0].entries[-1].points[2]
    assert point.standard_uncertainty_mm > 360e-6
    assert point.value_mm - point.expected_mm == pytest.approx(120e-6, abs=20e-6)
    assert run(*stable, damaged, "--independent").exit_code == 0


def test_only_the_last_result_decides_and_one_elsewhere_in_the_frame_passes(stable, damaged, saved):
    record = make_history([*stable, damaged, saved(14, offset="45 um")])
    assert [entry.in_control for entry in record.charts[0].entries][-2:] == [False, True]
    assert record.in_control


def test_a_calibration_on_other_dots_is_no_alarm(stable, saved):
    distances, magnification = make_history([*stable, saved(15, camera=3)]).charts
    assert (distances.in_control, magnification.in_control) == (True, True)
    assert distances.entries[-1].shared == magnification.entries[-1].shared == ["target_pitch"]
    assert max(abs(point.value_mm - point.expected_mm) for point in distances.entries[-1].points) > 200e-6


def test_on_the_same_dots_a_small_change_of_magnification_is_found(cameras, tmp_path):
    folders = [tmp_path / str(number) for number in range(3)]
    for camera, folder in zip(cameras, folders, strict=False):
        camera.save(folder, report=False)
    (chart,) = make_history(folders).charts
    assert [entry.in_control for entry in chart.entries] == [None, True, False]
    (point,) = chart.entries[-1].points
    assert point.value_mm / point.expected_mm - 1 == pytest.approx(3.04e-4, abs=2e-5)
    assert point.standard_uncertainty_mm / point.value_mm > 6e-4


@pytest.mark.parametrize("shift_px", [(3, 0), (20, 0), (0, 30), (60, 40)])
def test_no_more_of_the_camera_s_error_is_taken_as_shared_than_is(cameras, shift_px):
    lines = np.column_stack([np.linspace(90, 500, 5), np.full(5, 240)])
    places = np.stack([lines, lines + shift_px])
    here, there = (np.diff(to_world(cameras[0].trials, each)[..., 0]).cumsum(1) for each in places)
    taken = alike_in_place(places, 410)[0, 1]
    assumed = np.sqrt(here.var(0) + there.var(0) - 2 * taken * here.std(0) * there.std(0))
    assert ((here - there).std(0) < assumed).all()


def test_results_of_other_scales_zeros_and_lenses_are_refused_by_name(stable, saved):
    others = {
        "day10 counts from line 0, but .*day20 counts from line 1": saved(20, zero=1),
        "day10 is of a scale of pitch 0.1 mm, but .*day21": saved(
            21, pitch="0.2 mm", calibration=None, pixel_size="2 um"
        ),
    }
    for message, folder in others.items():
        with pytest.raises(InputError, match=message):
            make_history([*stable, folder])
    with pytest.raises(InputError, match="two measurements or two calibrations"):
        make_history([stable[0], stable[0]])
    with pytest.raises(InputError, match="holds neither"):
        make_history([stable[0], stable[0].parent])


def test_format_1_is_charted_beside_format_2(stable, fixtures, tmp_path):
    old = shutil.copytree(fixtures / "formats/v1", tmp_path / "old")
    record = make_history([old, *stable])
    assert [[entry.format_version for entry in chart.entries] for chart in record.charts] == [[2, 2, 2, 1], [2, 1]]
    # It is of the same target, but of another scale: its last line lies 0.18 µm further out.
    assert [chart.in_control for chart in record.charts] == [False, True]
    assert make_history([old, *stable], independent=True).in_control


def test_the_report_draws_its_charts_and_keeps_names_as_text(stable, damaged, tmp_path, tab):
    odd = shutil.copytree(damaged, tmp_path / "&lt;b&gt; $x^$")
    assert run(*stable, odd, "--out", tmp_path / "charts").exit_code == 1
    tab.goto((tmp_path / "charts/history.html").as_uri())
    tab.wait_for_function("document.querySelectorAll('figure.drawn').length == 7")
    assert "&lt;b&gt; $x^$, is OUT OF CONTROL" in tab.inner_text("body")
