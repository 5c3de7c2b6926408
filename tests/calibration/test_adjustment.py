from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import least_squares

from calibration import hypotheses
from calibration.adjustment import DotImages, Spread, UndeterminedError, adjust, first_guess
from calibration.camera_model import MODELS, ideal_camera, tie_origin, to_pixels, to_world, turned
from calibration.camera_trials import CameraUncertainty
from calibration.errors import InputError
from calibration.kinds import Kind, Scope
from calibration.outliers import reject_outliers
from calibration.randomness import stream
from calibration.residuals import dot_correlation, left_out_errors, reweighted
from calibration.sources import Source

PITCH, FREE = 0.125, MODELS["full"]
IDEAL = ideal_camera(0.001, (640, 480))
TRUE = tie_origin(IDEAL + np.array([2e-6, 1e-6, 0, 1e-6, 0, 0, 0, 3e-8, -2e-14, 8e-7, -5e-7, 6e-7, 9e-7]))


def dot_images(seed, dot=0.0005, noise=2e-6, shifts=((0, 0),), columns=5, rows=4, pitch=PITCH):
    rng = stream(seed)
    errors = dot * rng.standard_normal((200, 200, 2))
    local = np.mgrid[:columns, :rows].reshape(2, -1).T
    indices = np.vstack([local + np.rint(shift).astype(int) for shift in shifts])
    view = np.repeat(np.arange(len(shifts)), len(local))
    places = indices * pitch + errors[tuple(indices.T)] - (np.array(shifts)[view] + local.mean(0)) * pitch
    world = turned(places, 0.01) + noise * rng.standard_normal(places.shape)
    pixels = to_pixels(TRUE, world, world * [1000, -1000] + [320, 240])
    return DotImages.on_grid(pixels, indices, pitch, np.full(len(view), max(noise, 1e-9)), view, one_grid=True)


def start(seen, dot=0.0005):
    return first_guess(seen, Spread(dot), FREE, IDEAL)


def uncertainty(fit, shape="normal"):
    return CameraUncertainty(
        fit.camera,
        FREE,
        fit.dots.pixels,
        (Source(Kind.DOT_POSITIONS, Scope.JOB, fit.gain * fit.spread.dot, shape),),
    )


def test_exact_dots_give_the_camera_back():
    np.testing.assert_allclose(adjust(start(dot_images(1, 0, 0), 0)).camera, TRUE, rtol=1e-3)


@pytest.mark.parametrize("shifts", [[(0, 0)], [(0, 0), (2.3, 0.1), (4.6, 0), (2.2, 1.7)]])
def test_the_covariance_is_the_scatter_of_repeated_calibrations(shifts):
    fits = [adjust(start(dot_images(seed, shifts=shifts))) for seed in range(150)]
    scores = [(fit.camera - TRUE)[FREE] / np.sqrt(np.diag(fit.covariance)[: len(FREE)]) for fit in fits]
    np.testing.assert_allclose(np.sqrt(np.mean(np.square(scores), axis=0)), 1, atol=0.2)


def test_the_residuals_show_the_dot_errors_and_the_noise_apart():
    shifts = [(2.3 * k, 0.1 * (k % 3)) for k in range(12)]
    seen = dot_images(2, noise=2e-5, shifts=shifts)
    spread = reweighted(start(replace(seen, noise=seen.noise / 10), 0.002), 0.0).spread
    assert (spread.dot, spread.extra_noise) == pytest.approx((0.0005, 2e-5), rel=0.15)


def test_a_batched_refit_is_the_least_squares_fit():
    fit = adjust(start(dot_images(3)))
    moves = 0.0005 * stream(4).standard_normal((5, 40))
    batched, settled = uncertainty(fit).refit(moves @ fit.gain.T)
    deviations = np.sqrt(np.diag(fit.covariance))
    for camera, move in zip(batched, moves, strict=True):
        places = fit.dots.nominal + fit.residuals + move.reshape(-1, 2)

        def residuals(steps, places=places):
            values = fit.camera.copy()
            values[FREE] += (steps * deviations)[:9]
            angle, *shift = fit.poses[0] + (steps * deviations)[9:]
            world = to_world(tie_origin(values), fit.dots.pixels)
            return 1e3 * (turned(world, -angle) - shift - places).ravel()

        expected = least_squares(residuals, np.zeros(12)).x[:9]
        np.testing.assert_allclose((camera - fit.camera)[FREE] / deviations[:9], expected, atol=0.02)
    assert settled.all()


def test_a_longer_run_begins_with_the_shorter_one():
    camera = uncertainty(adjust(start(dot_images(3))))
    np.testing.assert_allclose(camera.draw(7, 2500).parameters[:1500], camera.draw(7, 1500).parameters)


def test_failed_trials_are_counted_and_too_many_are_refused():
    camera = uncertainty(adjust(start(dot_images(3))))

    def wilder(factor, dof):
        return replace(
            camera, sources=(Source(Kind.DOT_POSITIONS, Scope.JOB, camera.sources[0].loading * factor, dof=dof),)
        )

    some = wilder(25, 5).draw(1, 10_000)
    assert 0 < some.failed == 10_000 - len(some.parameters)
    with pytest.raises(InputError, match="failed in"):
        wilder(500, 5).draw(1, 1000)


def test_leaving_a_dot_out_in_closed_form_is_a_refit_without_it():
    seen = dot_images(5)
    fit = adjust(start(seen))
    without = adjust(replace(fit, dots=seen.only(np.arange(20) != 7)))
    np.testing.assert_allclose(left_out_errors(fit)[0][7], replace(without, dots=seen).residuals[7], atol=1e-5)


@pytest.mark.parametrize(("grid", "wrong"), [((5, 4), [6]), ((5, 4), [1, 8, 12]), ((20, 15), [3, 50, 51, 200])])
def test_outliers_are_rejected_even_where_they_mask_each_other(grid, wrong):
    seen = dot_images(6, dot=2e-5, columns=grid[0], rows=grid[1], pitch=0.6 / grid[0])
    seen.pixels[wrong] += [0.6, -0.4]
    assert np.flatnonzero(~reject_outliers(start(seen), 0.0)[1]).tolist() == wrong


def test_sound_dots_are_kept():
    assert sum(not reject_outliers(start(dot_images(seed)), 0.0)[1].all() for seed in range(60)) <= 1


def test_errors_shared_along_rows_are_noticed():
    seen = dot_images(7, dot=2e-5, columns=20, rows=15, pitch=0.03)
    assert not dot_correlation(adjust(start(seen))).any()
    seen.pixels[:, 0] += np.tile(0.1 * stream(8).standard_normal(15), 20)
    along_rows, _ = dot_correlation(adjust(start(seen)))
    assert along_rows > 0.8


def test_one_row_of_dots_is_refused():
    with pytest.raises(UndeterminedError, match="rows and columns"):
        adjust(start(dot_images(1, 0, 0, columns=20, rows=1, pitch=0.03), 0))


@pytest.mark.parametrize("name", ["kde", "parametric", "normal"])
def test_each_hypothesis_keeps_the_mean_and_covariance(name):
    trials = uncertainty(adjust(start(dot_images(3))), "rectangular").draw(1, 10_000)
    given, drawn = (
        trials.parameters[:, FREE],
        hypotheses.copula_sampler(trials, hypotheses.MARGINALS[name])(slice(None))[:, FREE],
    )
    np.testing.assert_allclose((drawn.mean(0) - given.mean(0)) / given.std(0), 0, atol=0.01)
    np.testing.assert_allclose(drawn.std(0), given.std(0), rtol=0.01)
    np.testing.assert_allclose(np.corrcoef(drawn.T), np.corrcoef(given.T), atol=0.01)
    # The same random numbers: each draw lies close to its own trial.
    assert np.corrcoef(drawn[:, 0], given[:, 0])[0, 1] > 0.95


def test_the_parametric_families_are_recognised():
    rng = stream(9)
    samples = (rng.standard_normal(50_000), rng.uniform(-1, 1, 50_000), rng.standard_t(10, 50_000))
    families = [hypotheses.fitted_family(values / values.std()) for values in samples]
    assert [family for family, _ in families] == ["normal", "rectangular", "t"]
    assert families[2][1] == pytest.approx(10, abs=2)
