"""`fit_rosenblatt`, its files, its table in a job file and its commands."""

import json
import tomllib
from contextlib import chdir

import numpy as np
import pytest
from scipy import integrate
from typer.testing import CliRunner

from pipeline import InputError, fit_hardness, fit_rosenblatt, load_rosenblatt
from pipeline.cli.rosenblatt import app
from pipeline.output import csv_text
from pipeline.readers.tables import read_table
from pipeline.rosenblatt.job import run_section
from pipeline.rosenblatt.section import TEMPLATE, RosenblattSection
from pipeline.rosenblatt.variables import find_all, known_values
from stages.rosenblatt.examples import PRESSURE_BALANCE, TwoPeaks

DISTANCES = ["d-1_mm", "d1_mm", "d2_mm", "d3_mm"]


def invoke(*arguments):
    return CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)


def values_of(path):
    table = read_table(path)
    return np.column_stack([table.numbers(name) for name in table.names])


@pytest.fixture(scope="module")
def balance(fixtures):
    return fixtures / "rosenblatt" / "pressure-balance.csv"


@pytest.fixture(scope="module")
def saved(balance, tmp_path_factory):
    """The folder that the command saved the pressure balance in, and what it printed."""
    folder = tmp_path_factory.mktemp("balance")
    return folder, invoke("fit", balance, "--given", "A0=1,96105", "--out", folder)


@pytest.fixture
def small():
    return TwoPeaks((6.0, 0.0)).sample(300, np.random.default_rng(1))


def test_the_fixture_is_the_stated_skew_normal(balance):
    drawn = PRESSURE_BALANCE.sample(15_000, np.random.default_rng(1))
    assert (np.abs(values_of(balance) - drawn) <= [5.1e-8, 5.1e-5, 5.1e-5]).all()


def test_fit_says_that_the_balance_is_not_normal_and_saves_a_compact_true_model(saved):
    folder, done = saved
    assert done.stdout.startswith("A normal summary is not enough")
    assert "Warning" not in done.stderr
    assert (folder / "rosenblatt.json").stat().st_size < 20_000
    assert (folder / "rosenblatt-report.html").read_text(encoding="utf-8").count("<img") == 4
    result = load_rosenblatt(folder)
    fresh = PRESSURE_BALANCE.sample(50_000, np.random.default_rng(2))
    assert np.mean(PRESSURE_BALANCE.logpdf(fresh) - result.logpdf(fresh)) < 0.008
    normal = result.record.divergence.normal
    true = np.mean(PRESSURE_BALANCE.logpdf(fresh) - result.model.as_normal().logpdf(fresh))
    assert normal.value == pytest.approx(true, abs=2 * normal.standard_error)


def test_a_conditional_and_its_samples_match_the_true_density(saved, tmp_path):
    first, second = np.meshgrid(np.linspace(0.4, 1.0, 201), np.linspace(-0.3, 0.1, 201))
    grid = np.column_stack([np.full(first.size, 1.96105), first.ravel(), second.ravel()])
    weights = np.exp(PRESSURE_BALANCE.logpdf(grid))
    mean = np.average(grid[:, 1], weights=weights)
    spread = np.sqrt(np.average((grid[:, 1] - mean) ** 2, weights=weights))
    entry = load_rosenblatt(saved[0]).record.conditionals[0]
    assert (entry.estimate, entry.standard_uncertainty) == pytest.approx((mean, spread), abs=0.03 * spread)
    printed = invoke("sample", saved[0], "--given", "a0=1.96105", "--out", tmp_path, "--json").stdout
    drawn = values_of(tmp_path / "rosenblatt-samples.csv")
    assert json.loads(printed)["rows"] == len(drawn) == 10_000
    assert (drawn[:, 0] == 1.96105).all()
    assert (drawn[:, 1].mean(), drawn[:, 1].std()) == pytest.approx((mean, spread), abs=0.05 * spread)


def test_each_saved_curve_is_a_density(saved):
    table = read_table(saved[0] / "rosenblatt-densities.csv")
    curves = np.char.add(table.texts("variable"), table.texts("given"))
    values, density = table.numbers("value"), table.numbers("density")
    areas = [integrate.trapezoid(density[curves == name], values[curves == name]) for name in set(curves)]
    assert areas == pytest.approx([1] * 11, abs=0.002)


def test_known_values_far_from_the_trials_are_warned_of(saved, tmp_path):
    assert "Hardly any trials" in invoke("sample", saved[0], "--given", "A0=1.97", "--out", tmp_path).stderr


@pytest.mark.parametrize("options", [[], ["--uniform", "--order", "lambda2,A0"]])
def test_the_inverse_reads_order_and_kind_from_the_header(saved, balance, tmp_path, options):
    points = values_of(balance)[:200]
    (tmp_path / "points.csv").write_text(csv_text(read_table(balance).names[::-1], points[:, ::-1]))
    with chdir(tmp_path):
        invoke("transform", saved[0], "points.csv", *options)
        invoke("transform", saved[0], "results/rosenblatt-forward.csv", "--inverse", "--format", "npy")
        with pytest.raises(InputError, match="another order"):
            invoke("transform", saved[0], "results/rosenblatt-forward.csv", "--inverse", "--order", "lambda1")
    back = np.load(tmp_path / "results" / "rosenblatt-inverse.npy")
    assert (np.abs(back - points) / points.std(axis=0)).max() < 1e-6


def test_points_in_another_unit_are_refused(saved, tmp_path):
    (tmp_path / "points.csv").write_text("A0 (m^2),lambda1 (1e-6/MPa),lambda2 (1e-9/MPa^2)\n2e-6,0.7,-0.1\n")
    with pytest.raises(InputError, match=r"points\.csv has no column .* in mm\^2"):
        invoke("transform", saved[0], tmp_path / "points.csv", "--out", tmp_path)


def test_a_model_of_format_1_still_opens(fixtures):
    result = load_rosenblatt(fixtures / "formats" / "v1")
    point = np.array([[1.96105, 0.7, -0.1]])
    assert result.forward(point)[0] == pytest.approx([0.25450589, -0.42866246, 0.12901965], abs=1e-7)
    assert result.logpdf(point) == pytest.approx(PRESSURE_BALANCE.logpdf(point), abs=0.05)


@pytest.mark.parametrize("density", ["mixture", "kde"])
def test_a_loaded_model_is_the_saved_one(small, tmp_path, density):
    result = fit_rosenblatt(small, density, order="x2")
    result.save(tmp_path, report=False)
    loaded = load_rosenblatt(tmp_path)
    assert loaded.record == result.record
    np.testing.assert_allclose(loaded.forward(small), result.forward(small), atol=1e-12)
    np.testing.assert_allclose(loaded.sample(5, 1), result.sample(5, 1), atol=1e-12)
    assert "two peaks" in result.record.marginals[1].note
    with pytest.raises(InputError, match="--force"):
        result.save(tmp_path, report=False)


def test_a_warped_model_is_saved_whole_and_recommended(tmp_path):
    x = np.random.default_rng(1).lognormal(0, 0.6, (1500, 2))
    result = fit_rosenblatt(x, order="x2")
    result.save(tmp_path, report=False)
    loaded = load_rosenblatt(tmp_path)
    np.testing.assert_allclose(loaded.forward(x), result.forward(x), atol=1e-12)
    assert loaded.record.normality.verdict.endswith("Use the Rosenblatt model.")
    # The formula that the record states is enough to use it.
    saved, warp = loaded.record.model, loaded.record.model.warps["x2"]
    median = warp.centre + warp.scale * np.sinh((np.arcsinh(saved.offset[1]) + warp.skew) / warp.power)
    assert median == pytest.approx(1, abs=0.05)


@pytest.mark.parametrize(
    "damage",
    [
        *({"offset": [0.0]}, {"order": ["x1", "x1"]}, {"weights": [0.5, 0.1]}, {"means": None}, {"loading": [[]]}),
        {"warps": {"absent": {"centre": 0, "scale": 1, "power": 1, "skew": 0}}},
        {"warps": {"A0 (mm^2)": {"centre": 0, "scale": -1, "power": 1, "skew": 0}}},
    ],
    ids=str,
)
def test_a_damaged_model_is_refused(fixtures, tmp_path, damage):
    content = json.loads((fixtures / "formats" / "v1" / "rosenblatt.json").read_text(encoding="utf-8"))
    content["model"] |= damage
    (tmp_path / "rosenblatt.json").write_text(json.dumps(content))
    with pytest.raises(InputError, match=r"rosenblatt\.json holds a damaged model"):
        load_rosenblatt(tmp_path)


def test_odd_columns_are_reported_and_their_names_drawn_as_typed(small, tmp_path):
    rows = [[count, "ok", a, b, a - b, 5.5] for count, (a, b) in enumerate(small)]
    names = ["trial", "state", "$\\oops$", "<b>長さ", "gap", "fixed"]
    (tmp_path / "trials.csv").write_text(csv_text(names, rows), encoding="utf-8")
    result = fit_rosenblatt(tmp_path / "trials.csv")
    assert [variable.role for variable in result.record.variables] == [
        "free",
        "free",
        "dependent",
        "constant",
    ]
    for name in ('"trial" only counts', '"state" holds no numbers', "density: gap", "density: fixed"):
        assert any(name in warning for warning in result.record.warnings)
    result.save(tmp_path)
    assert "&lt;b&gt;長さ" in (tmp_path / "rosenblatt-report.html").read_text(encoding="utf-8")
    np.save(tmp_path / "points.npy", [[1, 2, -1, 5.5], [1, 2, 0, 5.5]])
    with pytest.raises(InputError, match=r"points\.npy: in data row 2, gap is 0"):
        invoke("transform", tmp_path, tmp_path / "points.npy", "--out", tmp_path)
    fit_rosenblatt(small).save(tmp_path, report=False, force=True)
    assert not (tmp_path / "rosenblatt-report.html").exists()


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (np.full((50, 2), np.nan), "NaN or infinity"),
        (np.ones((50, 2)), "Every column is constant"),
        (np.zeros((50, 2, 2)), "one trial a row"),
        (np.array([{"a": 1}]), "no array of numbers"),
    ],
)
def test_a_refusal_names_the_file(tmp_path, content, message):
    np.save(tmp_path / "trials.npy", content)
    with pytest.raises(InputError, match=rf"trials\.npy.*{message}"):
        fit_rosenblatt(tmp_path / "trials.npy")


def test_a_column_of_bracketed_negatives_is_refused_rather_than_passed_over(small, tmp_path):
    (tmp_path / "trials.csv").write_text(csv_text(["a", "b"], [[a, f"({abs(b)})"] for a, b in small]))
    with pytest.raises(InputError, match='row 2, column "b"'):
        fit_rosenblatt(tmp_path / "trials.csv")


def test_distances_are_picked_by_graduation_and_given_with_their_unit():
    assert find_all("-1, 2-3", DISTANCES) == find_all([-1, "d2", "d3_mm"], DISTANCES) == [0, 2, 3]
    units = ["mm"] * 4
    assert known_values({"d1": "100,2 um", "d2_mm": "0.2"}, DISTANCES, units) == {
        "d1_mm": 0.1002,
        "d2_mm": 0.2,
    }
    for given, message in [
        ({"d1": "0.1"}, "with its unit"),
        ({"d1": "1,002mm"}, "thousands"),
        ({0: 1}, "no var"),
    ]:
        with pytest.raises(InputError, match=message):
            known_values(given, DISTANCES, units)


def test_a_job_takes_its_own_hardness_result(fixtures, tmp_path):
    table = fixtures / "hardness" / "synthetic-indentations.csv"
    hardness = fit_hardness(table, "hardness", "velocity,time", group="scale,block", trials=2000)
    section = RosenblattSection(source="hardness", group=hardness.record.groups[1].name)
    with pytest.raises(InputError, match=r"made no hardness\.json"):
        run_section(section, tmp_path, tmp_path, seed=1)
    hardness.save(tmp_path, report=False)
    result = run_section(section, tmp_path, tmp_path, seed=1)
    assert result.names == list(hardness.record.groups[1].coefficients)
    np.testing.assert_allclose(result.model.mean, hardness.trials[:, 1].mean(axis=0))


def test_the_template_runs_on_a_jobs_distances_and_calibration(opticmm, tmp_path):
    opticmm("demo", tmp_path, "--trials", 1000, "--no-report")
    results = tmp_path / "results"
    settings = tomllib.loads("\n".join(line.removeprefix("# ") for line in TEMPLATE.splitlines()[1:]))
    section = RosenblattSection(**settings["rosenblatt"] | {"group": None, "weights": None})  # distances have neither
    record = run_section(section, tmp_path, results, seed=1).record
    measured = json.loads((results / "measurement.json").read_text(encoding="utf-8"))["distances"]["trials"]
    for variable, distance in zip(record.variables, measured[:3], strict=True):
        assert variable.name == f"d{distance['index']}_mm"
        assert variable.standard_uncertainty == pytest.approx(distance["standard_uncertainty_mm"], rel=1e-4)
    assert record.conditionals[0].given == {"d1_mm": 0.1}
    assert any("synthetic" in warning for warning in record.warnings)
    camera = run_section(RosenblattSection(source="calibration"), tmp_path, results, seed=1)
    parameters = json.loads((results / "calibration.json").read_text(encoding="utf-8"))["parameters"]
    stated = [parameters[name]["standard_uncertainty"] for name in camera.names]
    np.testing.assert_allclose(np.sqrt(np.diag(camera.model.covariance)), stated, rtol=1e-4)
