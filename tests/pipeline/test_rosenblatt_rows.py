"""Rows that are weighted, serially correlated or tied."""

import numpy as np
import pytest
from scipy import signal, stats

from pipeline import InputError, fit_rosenblatt, load_rosenblatt
from pipeline.output import csv_text
from stages.rosenblatt.divergence import held_out_divergence
from stages.rosenblatt.fit import standardise
from stages.rosenblatt.normality import mardia
from stages.rosenblatt.sample import make_sample


@pytest.fixture
def rng():
    return np.random.default_rng(1)


def chain(rng, rows, correlation, width=2):
    """Standard normal at every step. Its autocorrelation time is (1 + ρ) / (1 - ρ)."""
    noise = rng.standard_normal((rows + 1000, width)) * np.sqrt(1 - correlation**2)
    return signal.lfilter([1], [1, -correlation], noise, axis=0)[1000:]


def codes(result):
    return [finding.code for finding in result.record.findings]


@pytest.mark.parametrize("correlation", [0.3, 0.9])
def test_the_effective_rows_of_a_chain(rng, correlation):
    truth = 40_000 * (1 - correlation) / (1 + correlation)
    assert make_sample(chain(rng, 40_000, correlation)).effective_rows == pytest.approx(truth, rel=0.2)


def test_chains_written_in_turn_and_a_slow_direction_are_found(rng):
    walkers = np.stack([chain(rng, 1000, 0.8) for _ in range(24)], axis=1).reshape(-1, 2)
    sample = make_sample(walkers)
    assert (sample.serial.chains, sample.effective_rows) == (24, pytest.approx(24_000 / 9, rel=0.2))
    fast = rng.standard_normal(5000)
    hidden = np.column_stack([fast, fast + 0.01 * chain(rng, 5000, 0.9, 1)[:, 0]])
    assert make_sample(hidden).effective_rows < 500
    counted = np.column_stack([10 * np.arange(5000), chain(rng, 5000, 0.9)])
    assert make_sample(counted).effective_rows < 500


def test_independent_rows_are_not_called_a_chain_however_they_are_sorted(rng):
    assert not any(make_sample(rng.lognormal(size=(rows, 3))).serial for rows in (20, 50, 300, 3000) * 10)
    x = rng.standard_normal(3000)
    curved = np.column_stack([x, x**2 + rng.standard_normal(3000)])
    assert make_sample(curved[np.argsort(x)]).serial is None
    grid = np.stack(np.meshgrid(*[np.linspace(-4, 4, 41)] * 2), axis=-1).reshape(-1, 2)
    assert make_sample(grid, np.exp(-(grid**2).sum(axis=1) / 2)).serial is None


def test_nested_sampling_gives_its_posterior(rng):
    """An exponential likelihood on a flat prior, whose rows come in the order of the likelihood."""
    volume = np.exp(-np.cumsum(rng.exponential(1 / 1000, 12_000)))
    radius, angle = 15 * np.sqrt(volume), rng.uniform(0, np.pi / 2, len(volume))
    rows = np.column_stack([radius * np.cos(angle), radius * np.sin(angle)])
    sample = make_sample(rows, np.exp(-(radius**2) / 2 - np.arange(len(rows)) / 1000))
    assert sample.serial is None
    assert sample.moments[0] == pytest.approx([np.sqrt(2 / np.pi)] * 2, abs=0.05)  # two half-normals


@pytest.mark.parametrize("kind", ["chain", "weights"])
def test_the_normality_test_keeps_its_level(rng, kind):
    def p_value():
        rows = chain(rng, 4000, 0.9) if kind == "chain" else rng.normal(0.5, 1.6, (1000, 2))
        ratios = np.exp((stats.norm.logpdf(rows) - stats.norm.logpdf(rows, 0.5, 1.6)).sum(axis=1))
        sample = make_sample(rows, None if kind == "chain" else ratios)
        return mardia(standardise(sample.independent)[2])[0].p_value

    assert np.mean([p_value() < 0.2 for _ in range(100)]) == pytest.approx(0.2, abs=0.12)


def test_a_chain_is_held_out_in_blocks(rng):
    rows = chain(rng, 20_000, 0.9)
    held, kept = make_sample(np.column_stack([np.arange(20_000) * 2.0, rows])).split(4000, rng)
    assert np.abs(held.values[::50, :1] - kept.values[:, 0]).min() / 2 >= 15
    # A kernel on each row would predict its neighbours in the chain, and so seem better than the true normal.
    gain = held_out_divergence(make_sample(chain(rng, 6000, 0.9)), "kde-scott", 1).gain
    assert gain.value < 2 * gain.standard_error


def test_a_short_chain_is_named_and_left_undecided(rng):
    result = fit_rosenblatt(chain(rng, 1500, 0.99))
    assert "autocorrelation of successive rows is 0.9" in result.record.warnings[0]
    assert result.record.effective_trials < 30
    assert (result.record.normality.normal_is_enough, result.record.components) == (None, 1)


def test_whole_weights_are_repeated_rows(rng):
    rows, weights = rng.gamma(4, size=(500, 2)), rng.integers(0, 5, 500)
    weighted, repeated = fit_rosenblatt(rows, weights=weights), fit_rosenblatt(np.repeat(rows, weights, axis=0))
    assert weighted.record.model == repeated.record.model
    assert weighted.record.variables == repeated.record.variables
    np.testing.assert_allclose(weighted.model.covariance, np.cov(rows.T, fweights=weights), rtol=1e-9)
    assert ("serial_correlation" in codes(weighted), "serial_correlation" in codes(repeated)) == (False, True)


def test_shuffled_copies_are_not_fitted_as_peaks(rng):
    rows, counts = rng.standard_normal((300, 2)), rng.integers(1, 40, 300)
    result = fit_rosenblatt(rng.permutation(np.repeat(rows, counts, axis=0)), given={"x1": rows[counts.argmax(), 0]})
    assert (result.record.components, codes(result)[0]) == (1, "copied_rows")
    assert result.record.conditionals[0].standard_uncertainty == pytest.approx(1, abs=0.15)
    assert make_sample(rng.standard_normal((5000, 2)).round(1)).is_plain


def test_importance_weights_give_their_target(rng, opticmm, tmp_path):
    rows = rng.exponential(4, (8000, 2))
    weights = (stats.gamma.pdf(rows, 4) / stats.expon.pdf(rows, scale=4)).prod(axis=1)
    (tmp_path / "trials.csv").write_text(csv_text(["a", "b", "w"], np.column_stack([rows, weights]).tolist()))
    opticmm("rosenblatt", "fit", tmp_path / "trials.csv", "--weights", "w", "--no-report", "--out", tmp_path)
    result = load_rosenblatt(tmp_path)
    np.testing.assert_allclose(result.model.mean, np.average(rows, 0, weights), rtol=1e-9)
    np.testing.assert_allclose(result.model.covariance, np.cov(rows.T, aweights=weights), rtol=1e-8)
    fresh = rng.gamma(4, size=(5000, 2))
    assert np.mean(stats.gamma.logpdf(fresh, 4).sum(axis=1) - result.logpdf(fresh)) < 0.015
    assert result.record.effective_trials == pytest.approx(weights.sum() ** 2 / (weights @ weights))
    assert (result.names, result.record.normality.normal_is_enough, codes(result)) == (["a", "b"], False, [])


@pytest.mark.parametrize(
    ("weights", "message"),
    [
        ([1] * 99, "100 rows"),
        ([-1.5] + [1] * 99, "row 1 is -1.5.*logarithms"),
        ([0] * 100, "Every weight is zero"),
        ([np.nan] * 100, "NaN"),
        ([1] + [1e-9] * 99, "worth only 1.0"),
        ("w", 'no variable "w"'),
    ],
)
def test_bad_weights_are_refused(rng, weights, message):
    with pytest.raises(InputError, match=message):
        fit_rosenblatt(rng.standard_normal((100, 2)), weights=weights)


def test_a_tied_value_is_conditioned_on_by_its_own_rows(rng, opticmm, tmp_path):
    """x is clipped at 0, where y keeps all that x would have explained."""
    x = rng.standard_normal(3000)
    y = x + 0.2 * rng.standard_normal(3000)
    result = fit_rosenblatt({"x": np.maximum(x, 0), "y": y}, given=[{"x": 0}, {"x": 0.001}, {"x": 1}])
    at_tie, beside, away = result.record.conditionals[:3]
    assert (at_tie.estimate, at_tie.standard_uncertainty) == pytest.approx((y[x <= 0].mean(), y[x <= 0].std(ddof=1)))
    assert ("tied" in beside.note, away.note) == (True, "")
    assert {"given_from_tied_rows", "given_at_tie"} <= set(codes(result))
    assert result.sample(5000, 1, given={"x": 0})[:, 1].std() == pytest.approx(y[x <= 0].std(), rel=0.05)
    result.save(tmp_path, report=False)
    with pytest.warns(UserWarning, match="tied at x = 0"):
        load_rosenblatt(tmp_path).sample(5, given={"x": 0})


def test_copies_of_one_row_are_named_and_rounding_is_not(rng):
    rows = rng.standard_normal((2000, 2)).round(2)
    assert codes(fit_rosenblatt(rows, given={"x1": 0.25})) == []
    rows[rng.choice(2000, 30, replace=False)] = (2.5, 0.1)
    assert "given_at_tie" in codes(fit_rosenblatt(rows, given={"x1": 2.5}))
