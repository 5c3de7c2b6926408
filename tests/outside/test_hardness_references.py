import json
import re

import numpy as np
import pytest

from pipeline import fit_hardness

# Filip and the later Wampler sets lose digits to the rounding of their powers and responses.
DIGITS = {"Norris": 12, "Pontius": 11, "Longley": 11, "NoInt1": 13, "NoInt2": 13, "Filip": 7}
DIGITS |= {"Wampler1": 9, "Wampler2": 11, "Wampler3": 9, "Wampler4": 7, "Wampler5": 5}


def nist_set(data, name):
    text = (data / "reference/nist_strd" / f"{name}.dat").read_text()
    certified = np.array(re.findall(r"^\s+B\d+\s+(\S+)\s+(\S+)\s*$", text, re.MULTILINE), dtype=float)
    response, *factors = np.loadtxt(text.splitlines()[60:]).T
    intercept = not name.startswith("NoInt")
    if len(factors) == 1:
        factors = [factors[0] ** power for power in range(1, len(certified) + 1 - intercept)]
    return {"y": response} | {f"x{n}": column for n, column in enumerate(factors, 1)}, certified, intercept


@pytest.mark.parametrize("name", DIGITS)
def test_nist_certified_values(data, name):
    columns, certified, intercept = nist_set(data, name)
    result = fit_hardness(columns, "y", list(columns)[1:], intercept=intercept, trials=1000)
    entries = result.group().coefficients.values()
    assert [c.estimate for c in entries] == pytest.approx(certified[:, 0], rel=10 ** -DIGITS[name], abs=0)
    if certified[:, 1].all():
        assert [c.ols.standard_uncertainty for c in entries] == pytest.approx(certified[:, 1], rel=1e-7, abs=0)


def test_longley_through_the_command(data, opticmm, tmp_path):
    columns, certified, _ = nist_set(data, "Longley")
    table = tmp_path / "longley.csv"
    np.savetxt(table, np.column_stack(list(columns.values())), "%.10g", ",", header=",".join(columns), comments="")
    factors = ",".join(list(columns)[1:])
    done = opticmm("hardness", table, "--response", "y", "--factors", factors, "--json", "--no-report", cwd=tmp_path)
    entries = json.loads(done.stdout)["groups"][0]["coefficients"].values()
    assert [c["estimate"] for c in entries] == pytest.approx(certified[:, 0], rel=1e-9, abs=0)


def test_pearson_york(data):
    expected = json.loads((data / "reference/other_reference.json").read_text())["pearson_york"]
    weights = {"x": "weight_x", "y": "weight_y"}
    group = fit_hardness(data / "reference/pearson_york.csv", "y", "x", weights=weights, trials=10_000).group()
    for name, key, last_digit in (("intercept", "intercept", 1e-5), ("x", "slope", 1e-6)):
        entry = group.coefficients[name]
        assert entry.estimate == entry.wtls.estimate == pytest.approx(expected[key], rel=1e-9)
        assert entry.wtls.standard_uncertainty == pytest.approx(expected[f"u_{key}"], abs=last_digit / 2)
        assert entry.standard_uncertainty >= entry.wtls.standard_uncertainty * expected["chi2_per_dof"] ** 0.5
    assert group.wtls_chi_squared_per_dof == pytest.approx(expected["chi2_per_dof"], abs=5e-5)
