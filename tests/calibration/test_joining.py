import numpy as np
import pytest

from calibration.joining import Chain, join, join_and_widen
from calibration.randomness import stream

FIELDS, LINE_NOISE, STAGE_NOISE = 20, 2e-6, 1e-4


def chain(seed, step=3, stage_noise=STAGE_NOISE):
    rng = stream(seed)
    field = np.repeat(np.arange(FIELDS), 5)
    graduation = step * field + np.tile(np.arange(5), FIELDS)
    truth = 0.1 * np.arange(graduation.max() + 1) + 1e-4 * rng.standard_normal(graduation.max() + 1)
    places = 0.1 * step * np.arange(FIELDS) + 0.2
    noise = np.r_[np.full(len(field), LINE_NOISE), np.full(FIELDS, STAGE_NOISE)]
    errors = np.r_[LINE_NOISE * rng.standard_normal(len(field)), stage_noise * rng.standard_normal(FIELDS)]
    common = np.r_[np.zeros(len(field)), 1e-5 * places][:, None]
    values = np.r_[truth[graduation] - places[field], places + 140] + errors + common[:, 0] * rng.standard_normal()
    return Chain(graduation, field, values, noise, common), truth - truth[0]


@pytest.mark.parametrize("step", [3, 5], ids=["overlapping", "stage alone"])
def test_the_errors_are_those_predicted(step):
    gain = join(chain(0, step)[0]).gain
    model = chain(0, step)[0]
    predicted = np.sqrt(np.sum((gain * model.noise) ** 2, axis=1) + (gain @ model.common)[:, 0] ** 2)
    errors = [gain @ made.values - truth for made, truth in (chain(seed, step) for seed in range(400))]
    np.testing.assert_allclose(np.sqrt(np.mean(np.square(errors), axis=0))[1:], predicted[1:], rtol=0.12)


def test_a_wrong_reading_is_named_and_does_no_harm():
    made, truth = chain(1)
    made.values[-7] += 0.01
    joined, disagreed = join_and_widen(made)
    assert np.flatnonzero(disagreed).tolist() == [len(made.values) - 7]
    np.testing.assert_allclose(joined.gain @ made.values, truth, atol=3e-5)


def test_a_stage_noisier_than_stated_is_widened():
    joined, _ = join_and_widen(chain(2, stage_noise=10 * STAGE_NOISE)[0])
    assert np.median(joined.chain.noise[-FIELDS:]) == pytest.approx(10 * STAGE_NOISE, rel=0.35)
