"""The errors of the stage, the runs and the surroundings, injected one at a time into a world without frames."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import integrate

from calibration.kinds import Kind
from calibration.propagation import Sampling, propagate
from calibration.scale.influences import Bending, Temperature, Term
from calibration.scale.mapping import Certified, stage_mapping
from calibration.scale.stage import Stage
from calibration.scale.stage_shapes import StageMap
from tests.sources.injection import assert_scatter_is_predicted, injects
from tests.sources.world import APART, EXACT, NM, PITCH, Lay, World, camera_with_scale_uncertainty

FINE = 0.02 * NM
GOOD_STAGE = Stage(3 * NM, 0.0)
ENDS = [9, 19, -1]


def check(kind, measure, repeats=120, within=0.2, outputs=ENDS):
    """`measure(rng)` injects the error, and returns what `World.measured` does."""
    outcomes = [measure(np.random.default_rng(seed)) for seed in range(repeats)]
    errors = np.array([errors[outputs] for _, errors, _ in outcomes])
    terms = np.array([found.measurand.budget().get(kind.key, 0 * u)[outputs] / NM for found, _, u in outcomes])
    assert_scatter_is_predicted(errors, terms, within)
    return outcomes


def smooth(rng, size, reach):
    """A random function of rms `size`, alike over about `reach`: a sum of waves."""
    rates, phases = rng.standard_normal(30) / reach, rng.uniform(0, 2 * np.pi, 30)
    return lambda x: size * np.sqrt(2 / 30) * np.cos(np.multiply.outer(x, rates) + phases).sum(-1)


@injects(Kind.STAGE_READINGS)
@pytest.mark.parametrize(("step", "line_noise"), [(APART, FINE), (0.29, 10 * NM)], ids=["stage alone", "overlapping"])
def test_noise_of_the_readings(step, line_noise):
    def measure(rng):
        return World(rng, step=step, line_noise=line_noise, reading_noise=100 * NM).measured(Stage(100 * NM, 0.0))

    if step == APART:
        check(Kind.STAGE_READINGS, measure)
    else:
        outcomes = [measure(np.random.default_rng(seed)) for seed in range(120)]
        assert_scatter_is_predicted(*(np.array([each[part][ENDS] for each in outcomes]) for part in (1, 2)))


@injects(Kind.STAGE_LENGTH)
def test_a_stage_that_reads_long_or_short():
    def measure(rng):
        off = 2e-5 * rng.standard_normal()
        world = World(rng, step=APART, line_noise=FINE, of_stage=lambda x, *_: off * x)
        return world.measured(Stage(3 * NM, 2e-5))

    check(Kind.STAGE_LENGTH, measure)


def test_a_camera_that_has_its_length_from_the_stage_does_not_halve_that_variance():
    def measure(rng):
        off = 2e-5 * rng.standard_normal()
        world = World(rng, 16, line_noise=FINE, of_stage=lambda x, *_: off * x, of_image=lambda x, run: off * x)
        return world.measured(Stage(3 * NM, 2e-5), camera=camera_with_scale_uncertainty(2e-5, Kind.STAGE_STANDARD))

    check(Kind.STAGE_LENGTH, measure, 80, outputs=[-1])


@injects(Kind.ALIGNMENT)
def test_a_camera_whose_angle_to_the_stage_is_not_known():
    def measure(rng):
        angle = 0.002 * rng.standard_normal()
        runs, askew = (Lay(askew=0.03),), lambda x, y, *_: np.sin(angle) * y
        return World(rng, runs=runs, step=APART, line_noise=FINE, of_stage=askew, angle_uncertainty=0.002).measured(
            GOOD_STAGE
        )

    check(Kind.ALIGNMENT, measure)


@injects(Kind.ABBE)
def test_pitch_and_yaw_through_an_abbe_offset():
    def measure(rng):
        angle = smooth(rng, 2e-6, 1.1)
        world = World(rng, step=APART, line_noise=FINE, of_stage=lambda x, *_: 40 * angle(x))
        return world.measured(replace(GOOD_STAGE, abbe_mm=40 * 2e-6))

    check(Kind.ABBE, measure)


@injects(Kind.STAGE_ERROR)
def test_a_smooth_error_of_the_stage_that_shifted_runs_cannot_wholly_separate():
    """It turns several times along the travel: a longer one is mostly an error of length, which the user states."""

    def measure(rng):
        error = smooth(rng, 300 * NM, 0.7)
        runs = (Lay(), Lay(shift=0.75), Lay(shift=1.9))
        return World(rng, 61, runs, 0.5, of_stage=lambda x, *_: error(x)).measured(GOOD_STAGE, camera=LOOSE_CAMERA)

    check(Kind.STAGE_ERROR, measure, 40, 0.35, [-1])


LOOSE_CAMERA = camera_with_scale_uncertainty(3e-3)


def mapped(rng, of_stage, reading_noise, reference_noise, common_share):
    reference = World(rng, 41, line_noise=FINE, reading_noise=reading_noise, of_stage=of_stage)
    true, (common, *own) = reference.truth, rng.standard_normal(41)
    # As on a certificate, the uncertainty grows with the length.
    u = reference_noise * true / true[-1]
    values = true + u * (np.sqrt(common_share) * common + np.sqrt(1 - common_share) * np.array(own))
    certified = Certified(np.arange(1, 41), values, u, common_share)
    return stage_mapping(reference.observed(), LOOSE_CAMERA, reading_noise, certified)


@injects(Kind.STAGE_MAP)
def test_the_error_of_a_stage_map():
    def measure(rng):
        def of_stage(x, *_):
            return 3e-5 * x + 400 * NM * np.sin(2 * np.pi * x / 1.3)

        mapping = mapped(rng, of_stage, 40 * NM, 30 * NM, 0.9)
        covariance = sum(source.covariance() for source in mapping.measurand.linear_sources())
        stage = Stage(3 * NM, None, 0.0, StageMap(mapping.shapes, mapping.measurand.estimates, covariance, 0.0))
        return World(rng, 36, step=APART, line_noise=FINE, of_stage=of_stage).measured(stage)

    check(Kind.STAGE_MAP, measure, 60, 0.3)


@injects(Kind.REFERENCE)
@pytest.mark.parametrize("common_share", [0.0, 0.9])
def test_the_errors_of_the_certified_values(common_share):
    errors, terms = [], []
    for seed in range(80):
        mapping = mapped(np.random.default_rng(seed), lambda x, *_: 3e-5 * x, FINE, 300 * NM, common_share)
        ends = np.diff(mapping.shapes.all(np.array([0.2, 3.8])), axis=0)
        length = mapping.measurand.through(ends)
        errors.append(length.estimates - 3e-5 * 3.6)
        terms.append(length.budget()[Kind.REFERENCE.key])
    assert_scatter_is_predicted(errors, terms, 0.25)


@injects(Kind.REPRODUCIBILITY)
@pytest.mark.parametrize("of", ["focus", "tilt", "single lines"])
def test_what_changes_from_run_to_run(of):
    def measure(rng):
        sizes, own = rng.standard_normal(12), 20 * NM * rng.standard_normal((12, 5))
        if of == "tilt":
            world = World(rng, 21, (Lay(),) * 12, APART, of_stage=lambda x, y, t, run: 5e-5 * sizes[run] * x)
        elif of == "focus":
            world = World(rng, 5, (Lay(),) * 12, of_image=lambda x, run: 1e-4 * sizes[run] * x)
        else:
            world = World(rng, 5, (Lay(),) * 12, of_scale=lambda x, t, run: own[run])
        return world.measured(GOOD_STAGE)

    check(Kind.REPRODUCIBILITY, measure, 150 if of == "single lines" else 60, 0.25, [-1])


@injects(Kind.CAMERA_MODEL)
@pytest.mark.parametrize("lines", [5, 61], ids=["one field", "many fields"])
def test_distortion_that_the_model_leaves_out(lines):
    """Radial, decentring and thin-prism distortion of the same rms over the dots, less what an affine fit takes up.

    Only the radial part adds up from field to field, so in many fields the budget must be that of its worst case.
    """
    dots = np.stack(np.meshgrid(np.arange(-2, 3), np.arange(-1.5, 2)), -1).reshape(-1, 2) * 0.125

    def distortion(points, k, p, s):
        squares = np.sum(points**2, axis=1, keepdims=True)
        return points * (k * squares + 2 * points @ p[:, None]) + (p + s) * squares

    def measure(rng):
        terms = rng.standard_normal() * 12, *rng.standard_normal((2, 2)) * (0.3 if lines == 5 else 0)
        affine = np.linalg.lstsq(np.c_[dots, np.ones(20)], distortion(dots, *terms))[0]
        left = distortion(dots, *terms) - np.c_[dots, np.ones(20)] @ affine
        factor = 300 * NM / np.sqrt(np.mean(np.sum(left**2, axis=1)))

        def of_image(x, run):
            return factor * (distortion(np.c_[x, 0 * x], *terms)[:, 0] - affine[0, 0] * x)

        world = World(rng, lines, reading_noise=1e-3, of_image=of_image)
        return world.measured(Stage(1e-3, 5e-3), camera=replace(EXACT, unmodelled_mm=300 * NM))

    check(Kind.CAMERA_MODEL, measure, 60, 0.4, [-1])


@injects(Kind.DISAGREEMENT)
@pytest.mark.parametrize("of", ["length", "lines"])
def test_what_the_fields_contradict(of):
    def measure(rng):
        off = 1e-3 * rng.standard_normal()
        if of == "length":  # with a stage of much the greater weight
            return World(rng, of_stage=lambda x, *_: off * x).measured(
                GOOD_STAGE, camera=camera_with_scale_uncertainty(2e-5)
            )
        return World(rng, 61, of_image=lambda x, run: 30 * NM * rng.standard_normal(len(x))).measured(GOOD_STAGE)

    check(Kind.DISAGREEMENT, measure, 80, 0.25, [-1])


@injects(Kind.TEMPERATURE)
@pytest.mark.parametrize(
    ("warmer", "of_temperature", "of_expansion", "warming"),
    [(0, 0.5, 0, 0), (4, 0, 1e-6, 0), (0, 2, 2e-5, 0), (0, 0, 0, 0.05)],
    ids=["thermometer", "expansion", "their product", "the point that stays still"],
)
def test_temperature_and_expansion(warmer, of_temperature, of_expansion, warming):
    def measure(rng):
        off, expansion = of_temperature * rng.standard_normal(), 8e-6 + of_expansion * rng.standard_normal()
        still = rng.uniform(0, 30 * PITCH)

        def logged(seconds):
            return 20.0 + warmer + warming * seconds

        def of_scale(x, seconds, run):
            return (x - still) * expansion * (logged(seconds) + off - 20)

        world = World(rng, step=APART, line_noise=FINE, of_scale=of_scale, temperature=logged)
        return world.measured(GOOD_STAGE, [Temperature(np.nan, of_temperature, 8e-6, of_expansion)])

    check(Kind.TEMPERATURE, measure, 200, 0.22)


def top_face(x, length, spacing, thickness, modulus_gpa, density):
    """How far the top of a bar on two supports has moved from its left end, in mm, by summing up its strain."""
    places = np.linspace(0, length, 4001)
    weight = density * 1e-9 * 9.81 * thickness  # N/mm, for a width of 1 mm
    supports = np.maximum(places[:, None] - (length / 2 + np.array([-spacing, spacing]) / 2), 0).sum(1)
    hogging = weight * places**2 / 2 - weight * length / 2 * supports
    strain = hogging / (1000 * modulus_gpa * thickness**2 / 6)
    return np.interp(x, places, integrate.cumulative_trapezoid(strain, places, initial=0))


def test_fused_silica_on_its_ends_is_75_nm_short_and_on_its_airy_points_not_at_all():
    assert top_face(100, 100, 100, 2, 72, 2200) == pytest.approx(-75 * NM, rel=0.02)
    ends = np.array([-50.0, 50])
    assert np.ptp(Bending(2).stretch_mm(ends, 100, 100)) == pytest.approx(75 * NM, rel=0.1)
    assert np.ptp(Bending(2).stretch_mm(ends, 100, 100 / np.sqrt(3))) < 1e-3 * NM


@injects(Kind.BENDING)
@pytest.mark.parametrize("flat", [False, True], ids=["on supports", "on a table"])
def test_bending(flat):
    def measure(rng):
        sag, modulus, spacing = rng.uniform(-0.02, 0.02), rng.uniform(56, 80), 400 + rng.uniform(-10, 10)

        def of_scale(x, *_):
            # The graduations are in the middle of a bar of 500 mm.
            return 1 * 8 * sag / 500**2 * x if flat else top_face(248.5 + x, 500, spacing, 2, modulus, 2200)

        bending = Bending(2, 500, flatness_mm=0.02) if flat else Bending(2, 500, 400)
        return World(rng, step=APART, line_noise=FINE / 10, of_scale=of_scale).measured(GOOD_STAGE, [bending])

    check(Kind.BENDING, measure, 100)


@injects(Kind.LABORATORY)
def test_a_laboratorys_term():
    def measure(rng):
        size = rng.standard_normal()
        world = World(rng, 5, line_noise=FINE, of_scale=lambda x, *_: size * (40 * NM * (x > PITCH / 2) + 2e-4 * x))
        return world.measured(GOOD_STAGE, (), [Term(Kind.LABORATORY.key, 40 * NM, 2e-4)])

    found = check(Kind.LABORATORY, measure, outputs=[0, 1, 2, 3])[0][0]
    drawn = propagate(found.measurand, Sampling(20_000, 1, 0.95, compared=())).summaries["trials"]
    assert drawn.standard_uncertainty / NM == pytest.approx([60, 80, 100, 120], rel=0.02)
