"""The quick outline of a field that is like another, and the sharing of fields among processes."""

import numpy as np
import pytest

from calibration.camera_model import ideal_camera
from pipeline import measure
from stages import exposures
from stages.graduations import Search, find_outline
from stages.graduations.next_field import layout_like

LONG = {"graduations": 31, "frames": 2, "rotation_deg": 0.4, "alignment_reach": "0.3 mm"}
SEARCH = Search(ideal_camera(0.0009855, (640, 480)), 0.1)


@pytest.fixture
def two_fields(shoot):
    made = shoot(scale=LONG)
    return find_outline(made.frame(8).astype(np.float32), SEARCH).outline, made.frame(10).astype(np.float32)


def test_a_plain_field_gets_the_lines_that_the_search_finds(two_fields):
    known, grey = two_fields
    _, quick = layout_like(known.layout, grey, SEARCH, dark_lines=True)
    searched = find_outline(grey, SEARCH).layout
    assert quick.numbers.tolist() == searched.numbers.tolist()
    np.testing.assert_allclose(quick.places, searched.places, atol=0.5)
    np.testing.assert_allclose(quick.common, searched.common, atol=2)


@pytest.mark.parametrize("fault", ["stray line", "missing line", "broken line"])
def test_any_other_field_is_left_to_the_search(two_fields, fault):
    known, grey = two_fields
    u = round(find_outline(grey, SEARCH).windows.middles[2, :, 0].mean())
    rows = slice(150, 300) if fault == "broken line" else slice(None)
    line, gap = slice(u - 15, u + 15), slice(u + 30, u + 60)
    grey[rows, gap if fault == "stray line" else line] = grey[rows, line if fault == "stray line" else gap]
    assert layout_like(known.layout, grey, SEARCH, dark_lines=True) is None


def test_processes_change_no_digit_and_report_their_progress(shoot, exact_camera, monkeypatch):
    made = shoot(scale=LONG)
    frames, results, steps = made.frames(), [], []
    monkeypatch.setattr(exposures, "MIN_ITEMS_FOR_PROCESSES", 2)
    monkeypatch.setattr(exposures, "MIN_ITEMS_MEANWHILE", 2)
    for cores in (1, 2):
        monkeypatch.setattr(exposures, "worker_count", lambda most, cores=cores: min(cores, max(most, 1)))
        stage = {"positions": made.positions(), "stage_uncertainty": "0.1 um"}
        results.append(measure(frames, "0.1 mm", calibration=exact_camera, trials=1000, **stage))
        done = exposures.in_batches(list, range(12), "", lambda *step: steps.append(step[1:]), pixels=1)
        assert done == exposures.meanwhile(abs, range(12), pixels=1)() == list(range(12))
    np.testing.assert_array_equal(*(each.trials for each in results))
    assert steps == [(5, 12), (10, 12), (12, 12)] * 2
