"""The figures of the whole scale, in a measurement of a synthetic one."""

import numpy as np
import pytest
from scipy import stats

from pipeline import InputError, measure
from pipeline.report import overall, tables

DEVIATIONS_NM = np.array([0, 300, 100, -200, 50])


@pytest.fixture(scope="module")
def frames(shoot):
    return shoot(scale={"frames": 2, "deviations": [f"{each} nm" for each in DEVIATIONS_NM]}).frames()


def test_the_figures_agree_with_the_scale_from_any_zero(frames, exact_camera):
    record = measure(frames, "0.1 mm", calibration=exact_camera, zero=1, table_step="0.2 mm", trials=2000).record
    largest, mean, formula = record.overall.largest_error, record.overall.mean_length_error, record.overall.formula
    assert (largest.between, largest.too_long, mean.length_mm) == ((0, 2), False, 0.4)
    assert abs(largest.estimate_mm - 500e-6) < 3 * largest.standard_uncertainty_mm < 30e-6
    slope = np.polyfit(0.1 * np.arange(5), 1e-6 * DEVIATIONS_NM, 1)[0]
    assert abs(mean.estimate - slope) < 3 * mean.standard_uncertainty < 0.2 * abs(slope)
    for row in record.distances["trials"]:
        reach = max(abs(end - row.estimate_mm) for end in row.interval_mm)
        assert 1 <= np.hypot(formula.a_mm, formula.b * row.nominal_mm) / reach < 1.4
    assert [row[0] for row in tables.distance_table(record, "trials").rows] == ["-1", "2", "3"]
    assert "from 0 to 2 the scale is too short" in " ".join(tables.measurement_summary(record))
    assert overall.width_tables(record) == []


def test_their_intervals_follow_student_s_at_any_coverage(frames, exact_camera):
    term = {"name": "mine", "distribution": "t", "dof": 3, "relative": 1e-4}
    record = measure(frames, "0.1 mm", calibration=exact_camera, terms=[term], coverage=0.99, trials=20_000).record
    assert np.ptp(record.overall.mean_length_error.interval) / 2 == pytest.approx(
        1e-4 * stats.t.ppf(0.995, 3), rel=0.06
    )


@pytest.mark.parametrize("lens", [{}, {"condenser": 0.1}, {"na": 0.1}])
def test_widths_cover_the_chromium_s_through_diffraction(shoot, exact_camera, lens):
    frames = shoot(lens=lens, scale={"frames": 1, "line_width": "10 um"}).frames()
    record = measure(frames, "0.1 mm", calibration=exact_camera, widths=True, trials=200).record
    errors = [(line.width_mm - 0.01) / line.width_uncertainty_mm for line in record.graduations]
    assert 0.7 < min(errors) <= max(errors) < 1.96  # half the depth lies outside a dark line's edges
    assert len(overall.width_tables(record)[0].rows) == 5


def test_a_step_that_is_no_multiple_of_the_pitch_is_refused_before_the_work():
    with pytest.raises(InputError, match=r"0\.25 mm is not a whole number of pitches"):
        measure("nowhere", "0.1 mm", pixel_size="1 um", table_step="0.25 mm")
