"""Control charts of simulated processes."""

import numpy as np
import pytest

from calibration.control import Results, SharedError, judge, judge_in_turn


def process(rng, results, quantities, *, shared=0.0, unstated=0.0):
    """Own errors of 1, one shared error, and a scatter from day to day that no budget has."""
    shape = (results, quantities)
    values = rng.normal(size=shape) + shared * rng.normal(size=quantities) + unstated * rng.normal(size=(results, 1))
    return Results(values, np.ones(shape), [SharedError(np.full(shape, shared), np.ones((results, results)))])


def alarms(results):
    return [bool(each.beyond.any()) for each in judge_in_turn(results)]


def test_en_of_independent_results_is_against_their_weighted_mean():
    found = judge(Results(np.array([[10.0], [13.0], [16.0]]), np.array([[1.0], [2.0], [2.0]])), 2, [0, 1])
    assert found.expected == pytest.approx(10.6)
    assert found.en == pytest.approx(5.4 / (2 * np.sqrt(4 + 0.8)))


@pytest.mark.parametrize(("quantities", "repeats"), [(1, 1500), (1000, 100)])
def test_a_stable_process_is_almost_never_out_of_control(quantities, repeats):
    rng = np.random.default_rng(1)
    judged = [judge(process(rng, 4, quantities, shared=50), 3, [0, 1, 2]) for _ in range(repeats)]
    assert np.mean([each.beyond.any() for each in judged]) <= 0.01
    assert np.std([each.en for each in judged]) == pytest.approx(0.5, rel=0.05)


def test_a_step_far_inside_the_shared_error_is_seen_and_stays_seen():
    results = process(np.random.default_rng(2), 12, 1000, shared=50)
    results.values[8:, 700] += 12
    assert alarms(results) == [False] * 7 + [True] * 4


def test_the_limits_learn_a_scatter_that_the_budgets_lack():
    rng = np.random.default_rng(3)
    assert np.mean([alarms(process(rng, 12, 4, shared=50, unstated=8))[4:] for _ in range(40)]) <= 0.03


@pytest.mark.parametrize("bad", [0, 1, 6])
def test_one_bad_result_does_not_condemn_the_later_ones(bad):
    results = process(np.random.default_rng(4), 9, 4)
    results.values[bad] += 30
    found = alarms(results)
    assert found[max(bad - 1, 0)]
    assert not any(found[max(bad, 2) :])


def test_after_a_new_calibration_the_results_that_share_it_count_most():
    same = np.equal.outer([0, 0, 0, 1, 1], [0, 0, 0, 1, 1]) * 1.0
    values = np.array([[0.0], [1], [-1], [60], [70]])
    judged = judge_in_turn(Results(values, np.ones((5, 1)), [SharedError(np.full((5, 1), 50.0), same)]))
    assert [bool(each.beyond.any()) for each in judged] == [False, False, False, True]
    assert judged[-1].uncertainty == pytest.approx(np.sqrt(2), rel=0.01)


def test_a_quantity_that_some_results_lack_is_judged_by_the_others():
    values = np.array([[1.0, np.nan, np.nan], [3, 5, np.nan], [2, 6, 7]])
    found = judge(Results(values, np.where(np.isnan(values), np.nan, 1)), 2, [0, 1])
    assert found.difference == pytest.approx([0, 1, np.nan], nan_ok=True)
    assert found.uncertainty[:2] == pytest.approx(np.sqrt([1.5, 2]))
