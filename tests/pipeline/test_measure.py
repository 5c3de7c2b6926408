import math

import numpy as np
import pytest

from pipeline import InputError, calibrate, measure


@pytest.fixture(scope="module")
def scale(shoot):
    return shoot(scale={"frames": 3})


@pytest.fixture(scope="module")
def frames(scale):
    return scale.frames()


def run(frames, camera, **options):
    return measure(frames, "0.1 mm", **{"calibration": camera, "trials": 2000} | options).record


def uncertainties(record, hypothesis="trials"):
    return 1e6 * np.array([row.standard_uncertainty_mm for row in record.distances[hypothesis]])


def test_an_exact_target_gives_nanometres(scale, frames, exact_camera, errors_of):
    errors, u = errors_of(run(frames, exact_camera), scale)
    assert np.abs(errors).max() < 5
    assert u.max() < 6


def test_the_papers_job(frames, paper_camera):
    result = measure(frames, "0.1 mm", calibration=paper_camera)
    record = result.record
    assert list(record.distances) == ["trials", "kde", "parametric", "normal", "rosenblatt"]
    np.testing.assert_allclose(uncertainties(record), [265, 275, 440, 420], rtol=0.15)
    for apart in record.comparison.differences.values():
        assert apart.estimate_mm < 22e-6
        assert apart.standard_uncertainty_percent < 8
    assert record.comparison.normal_is_enough
    for budget, u in zip(record.budget, uncertainties(record), strict=True):
        terms, rest = math.hypot(*budget.contributions_mm.values()), budget.remainder_mm
        assert 1e6 * math.sqrt(terms**2 + rest * abs(rest)) == pytest.approx(u)
        assert 0 < abs(1e6 * terms / u - 1) < 0.02
        assert budget.largest == "dot_positions"
        assert "overlapping views" in budget.advice
    np.testing.assert_allclose(record.covariance_mm2, np.cov(result.trials.T), rtol=1e-6)


def test_normal_is_not_enough_where_a_rectangular_pitch_error_dominates(shoot, frames):
    camera = calibrate(shoot(target={"dot_tolerance": "0"}).frame(0), "125 um", pitch_tolerance="0.25 um")
    record = run(frames, camera, trials=10_000, hypothesis="normal")
    assert record.comparison.normal_is_enough is False
    assert record.comparison.verdict in record.warnings
    width = {
        name: np.ptp(rows[-1].interval_mm) / rows[-1].standard_uncertainty_mm / 2
        for name, rows in record.distances.items()
    }
    assert (width["trials"], width["parametric"], width["normal"]) == pytest.approx((1.645, 1.645, 1.96), abs=0.04)


def test_another_coverage_probability(frames, exact_camera):
    row = run(frames, exact_camera, coverage=0.99, trials=20_000).distances["normal"][-1]
    assert np.ptp(row.interval_mm) / 2 / row.standard_uncertainty_mm == pytest.approx(2.576, rel=0.03)


def test_the_number_of_trials_is_chosen_adaptively(frames, paper_camera):
    record = run(frames, paper_camera, trials="auto", digits=1)
    own = [each.code for each in record.findings if "stage" not in each.figures]
    assert (record.trials, record.failed_trials, own) == (40_000, 0, [])


def test_drift_of_the_whole_scale_cancels(shoot, exact_camera, errors_of):
    drifting = shoot(scale={"frames": 6, "jitter": "0.8 um"})
    record = run(drifting.frames(), exact_camera)
    errors, u = errors_of(record, drifting)
    assert len(record.fields[0].files) == 6
    assert np.abs(errors).max() < 5
    assert u.max() < 6


@pytest.mark.parametrize("count", [2, 8])
def test_a_magnification_that_changes_between_frames_is_in_the_budget(shoot, exact_camera, count):
    changes = 2e-4 * (-1) ** np.arange(count)
    frames = [
        shoot(camera={"pixel_size": f"{0.9855 * (1 + change):.9f} um"}, scale={}).frame(k)
        for k, change in enumerate(changes)
    ]
    budget = run(frames, exact_camera, trials=10_000).budget[-1]
    of_the_mean = 0.4 * changes.std(ddof=1) / math.sqrt(count)
    # Student's t: 12.7 for one degree of freedom, carried by a t of five; and the variance of t for seven.
    factor = 12.706 / 2.571 * math.sqrt(5 / 3) if count == 2 else math.sqrt(7 / 5)
    assert budget.largest == "repeatability"
    assert budget.combined_mm == pytest.approx(factor * of_the_mean, rel=0.07)


def test_one_frame_works_and_says_what_it_lacks(scale, frames, exact_camera, errors_of):
    record = run(frames[0], exact_camera)
    errors, u = errors_of(record, scale)
    assert np.abs(errors / u).max() < 2
    assert "no repeatability" in record.warnings[0]


@pytest.mark.parametrize("odd_first", [False, True])
def test_a_frame_that_moved_or_blurred_is_named_and_left_out(shoot, scale, frames, exact_camera, errors_of, odd_first):
    moved, soft = shoot(scale={"offset": ["30 um", "0"]}).frame(0), shoot(camera={"blur_px": 2}, scale={}).frame(0)
    record = run([moved, *frames, soft] if odd_first else [*frames, soft, moved], exact_camera)
    assert f"moved against the other frames: frame {1 if odd_first else 5}" in record.warnings[0]
    assert f"blurred against the other frames: frame {5 if odd_first else 4}" in record.warnings[1]
    assert np.abs(errors_of(record, scale)[0]).max() < 5


def test_frames_that_cannot_be_measured_are_refused(shoot, frames, exact_camera):
    with pytest.raises(InputError, match=r"moved between the frames.*--positions"):
        run([frames[0], shoot(scale={"offset": ["30 um", "0"]}).frame(0)], exact_camera)
    with pytest.raises(InputError, match="looks like a dot-grid target"):
        run(shoot(target={}).frame(0), exact_camera)
    with pytest.raises(InputError, match="600 x 480 pixels, but the calibration is for frames of 640 x 480"):
        run(frames[0][:, :600], exact_camera)
    with pytest.raises(InputError, match="only one"):
        run(frames, exact_camera, pixel_size="1 um")


def test_graduations_beyond_the_dots_are_warned_of(shoot, frames):
    left = shoot(target={}).frame(0)
    left[:, 380:] = left[5, 380:]
    record = run(frames, calibrate(left, "125 um", trials=1000))
    assert any("outside the area" in warning and "graduation 3, 4" in warning for warning in record.warnings)


def test_a_pixel_size_is_not_traceable(frames):
    record = run(frames, None, pixel_size="0,9855 µm")
    assert not record.traceable
    assert record.distances["trials"][-1].estimate_mm == pytest.approx(0.4, abs=0.001)


def test_counting_from_another_graduation(scale, frames, exact_camera, errors_of):
    record = run(frames, exact_camera, zero=3)
    assert [row.index for row in record.distances["trials"]] == [-3, -2, -1, 1]
    assert np.abs(errors_of(record, scale)[0]).max() < 5
    with pytest.raises(InputError, match="Graduation 9"):
        run(frames, exact_camera, zero=9)


def test_a_term_grows_with_the_length_of_a_negative_distance(frames, exact_camera):
    record = run(frames, exact_camera, zero=4, terms=[{"name": "own", "size": "40 nm", "relative": "200 um/m"}])
    assert [1e6 * row.contributions_mm["own"] for row in record.budget] == pytest.approx([120, 100, 80, 60], abs=0.1)


def test_with_two_frames_u_does_not_depend_on_the_coverage_probability(shoot, exact_camera):
    frames = [shoot(camera={"pixel_size": size}, scale={"frames": 1}).frames()[0] for size in ("0.98 um", "0.9803 um")]
    records = [run(frames, exact_camera, coverage=probability) for probability in (0.68, 0.95, 0.99)]
    assert len({uncertainties(record)[-1] for record in records}) == 1
    # The frames differ by 122 nm, so their mean has a standard error of 61 nm, with one degree of freedom.
    half_widths = [1e6 * np.diff(record.distances["trials"][-1].interval_mm)[0] / 2 for record in records]
    assert half_widths == pytest.approx(61 * np.array([1.82, 12.71, 63.66]), rel=0.15)


def test_the_budget_and_its_remainder_add_up_to_u(frames, paper_camera):
    record = run(frames, paper_camera)
    for row, linear, u in zip(record.budget, record.linear, uncertainties(record), strict=True):
        assert math.hypot(*row.contributions_mm.values()) == pytest.approx(linear.standard_uncertainty_mm)
        rest = math.copysign(row.remainder_mm**2, row.remainder_mm)
        assert 1e6 * math.sqrt(linear.standard_uncertainty_mm**2 + rest) == pytest.approx(u)


def test_the_correction_to_20_degrees(frames, exact_camera):
    thermal = {"temperature": 25, "temperature_uncertainty": 2, "expansion": 1e-5, "expansion_uncertainty": 2e-6}
    plain, corrected = run(frames, exact_camera), run(frames, exact_camera, **thermal)
    assert corrected.linear[-1].estimate_mm == pytest.approx(plain.linear[-1].estimate_mm / (1 + 5e-5), abs=1e-12)
    expected = 0.4 * math.hypot(1e-5 * 2, 5 * 2e-6, 2 * 2e-6)
    assert corrected.budget[-1].contributions_mm["temperature"] == pytest.approx(expected, rel=0.04)
    with pytest.raises(InputError, match="also needs: temperature uncertainty, expansion"):
        run(frames, exact_camera, temperature=21)


def test_a_laboratorys_own_terms(frames, exact_camera):
    terms = [
        {"name": "A", "size": "30 nm"},
        {"name": "B", "distribution": "rectangular", "relative": "200 um/m"},
        {"name": "C", "distribution": "triangular", "size": "60 nm"},
        {"name": "D", "distribution": "t", "size": "10 nm", "dof": 10},
    ]
    record = run(frames, exact_camera, terms=terms, trials=20_000)
    found = [1e6 * record.budget[-1].contributions_mm[name] for name in "ABCD"]
    assert found == pytest.approx([30, 80 / math.sqrt(3), 60 / math.sqrt(6), 10 * math.sqrt(10 / 8)], rel=0.02)
    assert record.budget[-1].largest == "B"


def test_deviations_and_en_against_a_reference(frames, exact_camera, tmp_path):
    (tmp_path / "reference.csv").write_text("index,reference_mm,U_um\n1,0.1,0.3\n4,0.401,0.08\n")
    record = run(frames, exact_camera, reference=tmp_path / "reference.csv")
    first, second, _, last = record.distances["trials"]
    assert first.deviation_mm == first.estimate_mm - 0.1
    assert first.en == pytest.approx(first.deviation_mm / math.hypot(2 * first.standard_uncertainty_mm, 0.0003))
    assert (second.en, last.en < -1) == (None, True)
    assert "(|En| > 1) at graduation 4" in record.warnings[0]


@pytest.mark.parametrize("count", [1, 4])
def test_the_fast_method_agrees_with_the_literal_one(shoot, count):
    camera = {"width": 260, "height": 120, "noise": 6}
    frames = shoot(camera=camera, scale={"frames": count, "graduations": 3, "line_length": "0.1 mm"}).frames()
    fast, literal = (
        run(frames, None, pixel_size="0.9855 um", method=method, trials=200) for method in ("fast", "literal")
    )
    assert literal.failed_trials == 0
    for one, other in zip(fast.linear, literal.distances["trials"], strict=True):
        assert other.estimate_mm == pytest.approx(one.estimate_mm, abs=0.3 * one.standard_uncertainty_mm)
        assert other.standard_uncertainty_mm == pytest.approx(one.standard_uncertainty_mm, rel=0.2)
    assert {fast.budget[-1].largest, literal.budget[-1].largest} == {"edge_noise"}


def test_the_numbers_depend_on_the_seed_and_not_on_the_cores(frames, paper_camera, monkeypatch):
    first = run(frames, paper_camera)
    monkeypatch.setattr("stages.exposures.MAX_WORKERS", 1)
    assert run(frames, paper_camera).distances == first.distances
    assert run(frames, paper_camera, seed=2).distances != first.distances


def test_distortion_that_a_smaller_model_leaves_out_is_in_the_uncertainty(shoot, scale, frames, errors_of):
    camera = calibrate(shoot(target={"dot_tolerance": "0"}).frame(0), "125 um", model="affine", trials=1000)
    record = run(frames, camera)
    errors, u = errors_of(record, scale)
    assert np.abs(errors).max() > 100
    assert np.abs(errors / u).max() < 2
    assert "distortion that this model leaves out" in record.warnings[0]


def test_noise_that_repeats_in_every_frame_is_not_averaged_away(shoot, exact_camera):
    frames = shoot(scale={"frames": 9}).frames()
    noisy_flat = 200 + 10 * np.random.default_rng(1).standard_normal((480, 640))
    one, nine = (run(some, exact_camera, flat=noisy_flat).budget[0] for some in (frames[:1], frames))
    assert nine.contributions_mm["edge_noise"] > 0.85 * one.contributions_mm["edge_noise"]
