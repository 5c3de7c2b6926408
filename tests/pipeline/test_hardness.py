import csv
import json
import re
import tomllib

import numpy as np
import pytest

from pipeline import InputError, fit_hardness, load_hardness
from pipeline.hardness.api import trials_table
from pipeline.hardness.job import OUTPUTS, run_section
from pipeline.hardness.section import TEMPLATE, HardnessSection
from pipeline.readers.tables import read_table
from pipeline.report.hardness_tables import plus_minus
from stages.hardness.synthetic import Truth, simulate

FACTORS = ["velocity", "time"]
REFERENCE = {"velocity": 30, "time": 2}


@pytest.fixture(scope="module")
def example(fixtures):
    job = fixtures / "hardness/job.toml"
    section = HardnessSection(**tomllib.loads(job.read_text())["hardness"])
    return run_section(section, job, seed=1, trials=2000)


@pytest.fixture
def columns():
    data = simulate(Truth(), np.random.default_rng(0))
    return {
        "velocity": list(data.factors[:, 0]),
        "time": list(data.factors[:, 1]),
        "hardness": list(data.response),
    }


def fit(columns, **options):
    return fit_hardness(columns, "hardness", FACTORS, **{"trials": 1000, **options})


def write_table(path, columns):
    with path.open("w", newline="", encoding="utf-8") as file:
        csv.writer(file).writerows([list(columns), *zip(*columns.values(), strict=True)])
    return path


def test_the_example_finds_its_truth(example, fixtures):
    truth = read_table(fixtures / "hardness/truth.csv")
    assert [(len(g.indentations), g.design_points) for g in example.record.groups] == [(27, 9)] * 9
    scores = [
        (group.coefficients[name].estimate - true) / group.coefficients[name].expanded_uncertainty
        for name in ("intercept", *FACTORS)
        for group, true in zip(example.record.groups, truth.numbers(name), strict=True)
    ]
    assert np.sum(np.abs(scores) > 1) <= 3  # of 27 intervals at 95 %
    assert example.group("HR15N/medium").coefficients["velocity"].significant
    assert not example.group({"block": "low", "scale": "HR15N"}).coefficients["time"].significant
    assert any("depend on the number of trials" in text for text in example.record.warnings)


def test_the_headline_is_the_same_for_any_trials_seed_and_distribution(columns):
    few = fit(columns, trials=10_000, distribution="normal").group().coefficients
    many = fit(columns, trials=1_000_000, seed=2).group().coefficients
    for name, entry in few.items():
        assert (entry.standard_uncertainty, entry.interval) == (
            many[name].standard_uncertainty,
            many[name].interval,
        )
        assert entry.published.U95 < many[name].published.U95


def test_a_file_and_columns_in_memory_give_the_same_numbers(columns, tmp_path):
    from_file = fit(write_table(tmp_path / "t.csv", columns))
    assert from_file.group().coefficients == fit(columns).group().coefficients


def test_a_correction_uses_the_slopes_and_their_covariance(example):
    entry, group = example.record.corrections[0], example.group("HR15N/medium")
    step = np.array([30 - 18.0, 2 - 2.6])
    variance = step @ np.array(group.covariance)[1:, 1:] @ step
    assert entry.corrected == pytest.approx(82.04 + step @ [group.coefficients[n].estimate for n in FACTORS])
    assert entry.standard_uncertainty == pytest.approx(np.sqrt(variance + 0.06**2))
    far = example.correct(30.0, {"velocity": 90, "time": 2}, REFERENCE, group="HR15N/medium")
    assert ["extrapolates" in far.warnings[0], "far from the level" in far.warnings[1]] == [True, True]


def test_saving_and_loading(example, tmp_path):
    example.save(tmp_path, report=False)
    assert load_hardness(tmp_path).record == example.record
    names, trials = trials_table(tmp_path, "hr30n/low")
    assert names == ["intercept", *FACTORS]
    assert np.array_equal(trials, example.trials[:, 3])
    summary = read_table(tmp_path / "hardness.csv")
    assert list(summary.numbers("U_time")) == [
        g.coefficients["time"].expanded_uncertainty for g in example.record.groups
    ]
    with pytest.raises(InputError, match="Name one of: HR45N/low"):
        trials_table(tmp_path)
    with pytest.raises(InputError, match="--force"):
        example.save(tmp_path, report=False)


def test_overwriting_leaves_no_corrections_of_the_earlier_run(example, columns, tmp_path):
    example.save(tmp_path, report=False)
    fit(columns).save(tmp_path, report=False, force=True)
    assert not (tmp_path / "hardness-corrections.csv").exists()


def test_a_record_of_format_1_opens_and_corrects(fixtures):
    result = load_hardness(fixtures / "formats/v1/hardness.json")
    assert result.group().coefficients["velocity"].estimate == pytest.approx(-0.01)
    assert result.correct(50.0, {"velocity": 20}, {"velocity": 30}).corrected == pytest.approx(49.9)


def test_the_template_is_a_valid_section():
    section = tomllib.loads(re.sub(r"(?m)^# (?=\[|\w+ = )", "", TEMPLATE))["hardness"]
    assert HardnessSection(**section).uncertainties == {"hardness": "u_hardness", "time": 0.01}


def test_the_command_with_awkward_names(columns, opticmm, tmp_path):
    columns["$\\v$"] = columns.pop("velocity")
    table = write_table(tmp_path / "t.csv", columns | {"block": ["<b>$x^$ 硬"] * 27})
    done = opticmm(
        *("hardness", table, "--response", "hardness", "--factors", "$\\v$,time", "--group", "block"),
        *("--reference", "$\\v$=30,time=2", "--reading", "block=<b>$x^$ 硬,hardness=49,1,$\\v$=20,time=2,5"),
        *("--uncertainties", "hardness=0,1", "--trials", 1000, "--out", tmp_path / "out"),
    )
    assert "Readings corrected to" in done.stdout
    assert sorted(path.name for path in (tmp_path / "out").iterdir()) == sorted(OUTPUTS)
    entry = json.loads((tmp_path / "out/hardness.json").read_text(encoding="utf-8"))["corrections"][0]
    assert (entry["reading"], entry["conditions"]["time"], entry["reading_uncertainty"]) == (49.1, 2.5, 0.1)
    page = (tmp_path / "out/hardness-report.html").read_text(encoding="utf-8")
    assert "<b>" not in page
    assert page.count("<img") == 6


def test_text_in_a_number_column_is_refused_by_file_row_and_column(columns, opticmm, tmp_path):
    columns["time"][4] = "n/a"
    table = write_table(tmp_path / "t.csv", columns)
    done = opticmm("hardness", table, "--response", "hardness", "--factors", "velocity,time", status=2, cwd=tmp_path)
    assert 't.csv, row 6, column "time"' in done.stderr
    assert not (tmp_path / "results").exists()


@pytest.mark.parametrize(
    ("extra", "options", "message"),
    [
        ({"time": [2.0] * 27}, {}, "'time' is constant"),
        ({"time": [1.0] * 26 + [np.nan]}, {}, 'row 27, column "time"'),
        ({"time": [1.0, 2.0]}, {}, "time has 2"),
        ({"block": ["a"] * 25 + ["b"] * 2}, {"group": "block"}, r"group b \(from row 26\): Too few rows"),
        ({"block": ["low"] * 26 + ["Low"]}, {"group": "block"}, "Use one spelling"),
        ({"block": ["a"] * 26 + [None]}, {"group": "block"}, "row 27.*is empty"),
        ({}, {"group": "time"}, "named twice"),
        ({}, {"sector": "zone"}, 'no column "zone"'),
        ({"u": [0.1] * 26 + [-1]}, {"uncertainties": {"time": "u"}}, "row 27.*negative"),
        ({}, {"uncertainties": {"hardness": 0}}, "infinite weight"),
        ({}, {"uncertainties": {"force": 1}}, '"force". Name one of'),
        ({}, {"readings": {"hardness": [1]}}, "needs a reference"),
        ({}, {"readings": {"hardness": [1]}, "reference": {"time": 2}}, 'missing for "velocity"'),
        ({}, {"distribution": "cauchy"}, "no distribution"),
        ({}, {"trials": 10}, "too few"),
    ],
)
def test_refusals(columns, extra, options, message):
    with pytest.raises(InputError, match=message):
        fit(columns | extra, **options)


def test_columns_that_were_probably_meant_to_be_used_are_pointed_out(columns):
    extra = {"u_hardness": [0.1] * 27, "block": ["a", "b", "c"] * 9}
    warnings = " ".join(fit(columns | extra).record.warnings)
    assert "--uncertainties" in warnings
    assert "--group" in warnings


@pytest.mark.parametrize(
    ("value", "uncertainty", "text"),
    [
        (19.9812, 0.0996, "19.98 ± 0.10"),
        (-0.00001, 0.034, "0.000 ± 0.034"),
        (-3482258.6, 890420.4, "-3480000 ± 890000"),
        (-3.1608e-15, 4.87e-17, "-3.161e-15 ± 4.9e-17"),
    ],
)
def test_rounding(value, uncertainty, text):
    assert plus_minus(value, uncertainty) == text
