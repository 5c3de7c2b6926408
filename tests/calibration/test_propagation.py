"""Propagation, on measurands that have nothing to do with scales."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from calibration.camera_model import NAMES, ideal_camera
from calibration.camera_trials import CameraUncertainty
from calibration.kinds import Kind, Scope
from calibration.propagation import Measurand, Sampling, propagate
from calibration.sources import Source
from pipeline.optical.evaluating import mixture_system

ESTIMATE = ideal_camera(0.001, (640, 480))
A, B = NAMES.index("kinv_11"), NAMES.index("kinv_12")
SIZE = 1e-6


class GivenCamera(CameraUncertainty):
    """Its trials are `shape` of two normal scores, in the parameters A and B."""

    shape = None

    def refit(self, first_steps):
        cameras = np.tile(ESTIMATE, (len(first_steps), 1))
        cameras[:, [A, B]] += SIZE * np.column_stack(self.shape(*first_steps[:, [A, B]].T / SIZE))
        return cameras, np.ones(len(cameras), dtype=bool)


def evaluated(shape, output, hypothesis):
    source = Source(Kind.DOT_POSITIONS, Scope.JOB, SIZE * np.eye(13)[:, [A, B]])
    camera = type("Camera", (GivenCamera,), {"shape": staticmethod(shape)})(
        ESTIMATE, [A, B], np.zeros((0, 2)), (source,)
    )
    measurand = Measurand(
        np.zeros(1), camera, lambda cameras: output(*(cameras - ESTIMATE)[:, [A, B]].T / SIZE)[:, None], ()
    )
    found = propagate(measurand, Sampling(20_000, 1, 0.95, hypothesis, (), fit_system=mixture_system))
    return found.trials[:, 0]


def skewed(a, b):
    return np.exp(0.6 * a), b


def bent(a, b):
    return a, 0.3 * b + (a * a - 1) / np.sqrt(2)


def off_the_bend(a, b):
    return b - (a * a - 1) / np.sqrt(2) + 1e-3 * a


def test_trials_keep_a_dependence_that_no_correlation_shows():
    assert evaluated(bent, off_the_bend, "trials").std() == pytest.approx(0.3, rel=0.02)


def test_kde_keeps_each_parameters_shape_and_loses_that_dependence():
    assert evaluated(bent, off_the_bend, "kde").std() == pytest.approx(np.sqrt(1.09 + 1), rel=0.04)
    drawn = evaluated(skewed, lambda a, b: a, "kde")
    assert np.quantile(drawn, [0.25, 0.5, 0.9]) == pytest.approx(stats.lognorm(0.6).ppf([0.25, 0.5, 0.9]), abs=0.04)


def test_parametric_takes_a_skewed_parameter_for_a_symmetric_one_with_heavy_tails():
    drawn, true = evaluated(skewed, lambda a, b: a, "parametric"), stats.lognorm(0.6)
    dof = 4 + 6 / stats.kurtosis(evaluated(skewed, lambda a, b: a, "trials"))
    student = stats.t(dof, true.mean(), true.std() * np.sqrt(1 - 2 / dof))
    assert np.quantile(drawn, [0.16, 0.5, 0.84]) == pytest.approx(student.ppf([0.16, 0.5, 0.84]), abs=0.03)


def test_normal_keeps_only_the_mean_and_the_covariance():
    drawn, true = evaluated(skewed, lambda a, b: a, "normal"), stats.lognorm(0.6)
    normal = stats.norm(true.mean(), true.std())
    assert np.quantile(drawn, [0.025, 0.16, 0.5, 0.84]) == pytest.approx(normal.ppf([0.025, 0.16, 0.5, 0.84]), abs=0.04)


def test_rosenblatt_keeps_that_dependence():
    assert evaluated(bent, off_the_bend, "rosenblatt").std() == pytest.approx(0.3, rel=0.15)


def test_rosenblatt_draws_each_parameter_given_those_before_it():
    """So it undoes a swap of the normal scores, which leaves the distribution as it is and every trial another."""

    def swapped(a, b):
        return b, a

    drawn, trials = (evaluated(swapped, lambda a, b: a, name) for name in ("rosenblatt", "trials"))
    scores = evaluated(lambda a, b: (a, b), lambda a, b: a, "trials")
    assert np.corrcoef(drawn, scores)[0, 1] > 0.999
    assert abs(np.corrcoef(drawn, trials)[0, 1]) < 0.03


def test_rosenblatt_smooths_the_sharp_ends_of_a_rectangular_parameter():
    def rectangular(a, b):
        return 2 * stats.norm.cdf(a) - 1, b

    drawn, trials = (evaluated(rectangular, lambda a, b: a, name) for name in ("rosenblatt", "trials"))
    assert np.abs(trials).max() <= 1 < np.abs(drawn).max()
    assert (drawn.std(), np.quantile(drawn, 0.9)) == pytest.approx((1 / np.sqrt(3), 0.8), abs=0.02)


def plain(*sources):
    camera = CameraUncertainty(ESTIMATE, [], np.zeros((0, 2)), ())
    return Measurand(np.array([5.0]), camera, lambda cameras: np.zeros((len(cameras), 1)), sources)


@pytest.mark.parametrize("in_camera", [False, True])
@pytest.mark.parametrize("dof", [1, 3])
def test_u_is_the_same_at_any_coverage_probability_and_each_interval_is_students(dof, in_camera):
    measurand = plain(Source(Kind.REPEATABILITY, Scope.FIELD, np.ones((1, 1)), dof=dof))
    if in_camera:
        camera = replace(
            measurand.camera, sources=(Source(Kind.DOT_POSITIONS, Scope.JOB, SIZE * np.eye(13)[:, [A]], dof=dof),)
        )
        measurand = Measurand(np.array([5.0]), camera, lambda cameras: (cameras - ESTIMATE)[:, [A]] / SIZE, ())
    found = {
        p: propagate(measurand, Sampling(40_000, 1, p, compared=())).summaries["trials"] for p in (0.68, 0.95, 0.99)
    }
    assert len({float(each.standard_uncertainty[0]) for each in found.values()}) == 1
    for probability, each in found.items():
        assert (each.high - each.low)[0] / 2 == pytest.approx(stats.t(dof).ppf((1 + probability) / 2), rel=0.04)


def test_the_budget_is_not_rescaled_to_hide_what_linear_propagation_misses():
    source = Source(Kind.DOT_POSITIONS, Scope.JOB, SIZE * np.eye(13)[:, [A]])
    measurand = replace(
        plain(Source(Kind.TEMPERATURE, Scope.JOB, np.array([[0.5]]))),
        camera=CameraUncertainty(ESTIMATE, [], np.zeros((0, 2)), (source,)),
        of_camera=lambda cameras: ((cameras - ESTIMATE)[:, [A]] / SIZE) ** 2,
    )
    found = propagate(measurand, Sampling(40_000, 1, 0.95, compared=()))
    assert [found.budget[name][0] for name in ("temperature", "dot_positions")] == pytest.approx([0.5, 0], abs=1e-6)
    assert found.summaries["trials"].standard_uncertainty == pytest.approx(np.sqrt(2.25), rel=0.03)
