"""What several runs remove, and what they cost, in a world without frames."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from calibration.kinds import Kind
from calibration.scale.departures import run_departures
from calibration.scale.network import Network
from calibration.scale.stage import Stage
from tests.sources.world import APART, NM, OUT_AND_BACK, Lay, World, camera_with_scale_uncertainty

CAMERA = camera_with_scale_uncertainty(12e-6)
STAGE = Stage(30 * NM, 1e-6)


def outcomes(make, repeats=30, stage=STAGE):
    found = [make(np.random.default_rng(seed)).measured(stage, camera=CAMERA) for seed in range(repeats)]
    return [each[0].adjusted for each in found], *(np.array([each[part] for each in found]) for part in (1, 2))


@given(st.integers(0, 1000), st.integers(2, 6))
def test_the_network_is_plain_weighted_least_squares(seed, fields):
    rng = np.random.default_rng(seed)
    field = np.repeat(np.arange(fields), 4)
    point = 2 * field + np.tile(np.arange(4), fields)
    noise, values = rng.uniform(0.1, 3, len(field)), rng.standard_normal((len(field), 1))
    design = np.hstack([np.eye(point.max() + 1)[point, 1:], -np.eye(fields)[field]])
    gain = np.linalg.pinv(design / noise[:, None]) / noise
    network = Network(point, field, noise, 0)
    np.testing.assert_allclose(network.gain()[1:], gain[: point.max()], atol=1e-9)
    np.testing.assert_allclose(network.residuals(values), values - design @ gain @ values, atol=1e-9)
    np.testing.assert_allclose(network.redundancy, 1 - np.diag(design @ gain), atol=1e-9)


@pytest.mark.parametrize("runs", [OUT_AND_BACK, (Lay(turned=True), Lay(back=True))], ids=["plain", "one turned"])
def test_out_and_back_removes_drift(runs):
    adjusted, errors, u = outcomes(
        lambda rng: World(rng, 101, runs, reading_noise=30 * NM, of_stage=lambda x, y, seconds, run: NM * seconds)
    )
    rates, deviations = np.array([each.drift for each in adjusted]).T
    assert np.sqrt(np.mean(((rates - NM) / deviations) ** 2)) < 1.3
    assert deviations.max() < 0.1 * NM
    assert u.max() < 45
    assert np.abs(errors / u).max() < 3.5


def test_drift_is_not_estimated_from_runs_that_all_go_one_way():
    assert outcomes(lambda rng: World(rng, runs=(Lay(), Lay(turned=True))), 1)[0][0].drift is None


@pytest.mark.parametrize("shape", [lambda x: (x / 0.2) ** 2, lambda x: np.cos(np.pi * x / 0.25) / 2])
def test_a_half_turn_removes_an_even_change_of_distortion_and_does_not_count_it(shape):
    runs = (Lay(), Lay(turned=True))
    _, errors, u = outcomes(lambda rng: World(rng, 5, runs, of_image=lambda x, run: 50 * NM * shape(x)))
    assert np.abs(errors).max() < 10
    assert np.quantile(u.max(1), 0.9) < 7


def test_five_refocused_runs_give_reproducibility_with_four_degrees_of_freedom():
    changes = 1e-4 * np.array([-1.3, 0.4, 1.4, -0.6, 0.3])
    (adjusted,), _, u = outcomes(lambda rng: World(rng, 5, (Lay(),) * 5, of_image=lambda x, run: changes[run] * x), 1)
    (source,) = [each.source for each in adjusted.found if each.source.kind is Kind.REPRODUCIBILITY]
    assert source.dof == pytest.approx(4, abs=0.01)
    # Student's interval for 4 degrees of freedom, carried by a t of 5.
    assert u[0, -1] == pytest.approx(0.4e6 * changes.std(ddof=1) / np.sqrt(5) * 1.08 * np.sqrt(5 / 3), rel=0.1)
    lengths = [departures[-1] - departures[0] for _, departures in run_departures(adjusted)]
    assert lengths == pytest.approx(0.4 * (changes - changes.mean()), abs=8 * NM)


def test_quiet_runs_cost_nothing_and_raise_no_alarm():
    adjusted, _, u = outcomes(lambda rng: World(rng, 41, (*OUT_AND_BACK, Lay(turned=True)), reading_noise=30 * NM))
    one_run = outcomes(lambda rng: World(rng, 41, reading_noise=30 * NM), 1)[2]
    assert np.median(u[:, -1]) < one_run[0, -1]
    assert not any(each.length_mismatch or each.weighing.outlying.any() for each in adjusted)


def test_a_shift_separates_a_wave_of_the_stage_that_one_run_cannot_see():
    def wavy(runs):
        return lambda rng: World(rng, 101, runs, APART, of_stage=lambda x, *_: 400 * NM * np.sin(2 * np.pi * x / 3.1))

    _, blind, _ = outcomes(wavy((Lay(),)), 1)
    _, errors, u = outcomes(wavy((Lay(), Lay(shift=1.17))), 5)
    assert np.abs(blind).max() > 500
    assert np.abs(errors).max() < 60
    assert np.abs(errors / u).max() < 3


@pytest.mark.parametrize("period", [0.2, 0.5, 1.3])
def test_runs_that_stop_at_different_places_find_a_period_shorter_than_two_steps(period):
    def of_stage(x, *_):
        return 400 * NM * np.sin(2 * np.pi * x / period)

    runs = (Lay(), Lay(shift=0.7))
    adjusted, errors, u = outcomes(lambda rng: World(rng, 61, runs, reading_noise=30 * NM, of_stage=of_stage), 2)
    assert [each.shapes.period_mm for each in adjusted] == pytest.approx([period] * 2, rel=0.01)
    assert np.abs(errors / u).max() < 3
    assert u.max() < 30


def test_distortion_that_the_calibration_missed_does_not_average_away():
    def of_image(x, run):
        return 0.0625 * (x**3 - 0.076 * x)

    _, errors, u = outcomes(lambda rng: World(rng, 201, reading_noise=1e-3, of_image=of_image), 3, Stage(1e-3, 5e-3))
    assert np.abs(errors).max() > 10_000
    assert np.abs(errors / u).max() < 3


@pytest.mark.parametrize("lines", [21, 61])
def test_a_wrong_reading_is_found_and_does_no_harm(lines):
    def of_stage(x, *_):
        return 0.01 * (np.arange(len(x)) == 3)

    adjusted, errors, u = outcomes(lambda rng: World(rng, lines, reading_noise=30 * NM, of_stage=of_stage), 3)
    for each in adjusted:
        assert each.problem.rows.field[each.weighing.outlying > 0].tolist() == [3]
    assert np.abs(errors / u).max() < 3
    assert u.max() < 30


def test_a_stage_noisier_than_stated_is_widened():
    adjusted, errors, u = outcomes(lambda rng: World(rng, 101, reading_noise=300 * NM), 10)
    noise = [np.median(each.weighing.noise[each.problem.rows.readings]) for each in adjusted]
    assert np.median(noise) == pytest.approx(300 * NM, rel=0.15)
    assert np.abs(errors / u).max() < 3


@pytest.mark.parametrize("camera", [CAMERA, camera_with_scale_uncertainty(0.01)])
def test_a_camera_or_stage_that_shrinks_is_not_taken_to_explain_the_noise(camera):
    """With the same stops in every run and no overlap, nothing in the data shows the magnification."""
    world = World(np.random.default_rng(0), 60, (Lay(),) * 8, APART, reading_noise=30 * NM)
    found, errors, _ = world.measured(Stage(30 * NM, 0.003), camera=camera)
    assert np.abs(errors).max() < 300
    assert not found.adjusted.length_mismatch


def test_a_wavy_stage_does_not_seem_to_tell_the_length_that_neither_it_nor_the_camera_knows():
    def of_stage(x, *_):
        return -1e-3 * x + 400 * NM * np.sin(2 * np.pi * x / 3.2)

    runs = (*OUT_AND_BACK, Lay(turned=True, shift=1.17))
    world = World(np.random.default_rng(0), 101, runs, 0.15, NM, 5 * NM, of_stage, lambda x, run: 5e-3 * x)
    _, _, u = world.measured(Stage(5 * NM, 1e-3), camera=camera_with_scale_uncertainty(5e-3))
    assert u[-1] == pytest.approx(10e6 / np.hypot(1 / 1e-3, 1 / 5e-3), rel=0.02)
