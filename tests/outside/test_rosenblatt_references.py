"""Mardia's statistics as R's MVN publishes them, and the region factors of JCGM 102."""

import json

import numpy as np
import pytest

from pipeline import fit_rosenblatt
from stages.rosenblatt.fit import standardise
from stages.rosenblatt.normal_summary import ellipsoid, rectangle

THIRD_INPUTS = {
    "N(0,1)": lambda rng, count: rng.standard_normal(count),
    "rect sd 1": lambda rng, count: np.sqrt(3) * rng.uniform(-1, 1, count),
    "rect sd 3": lambda rng, count: 3 * np.sqrt(3) * rng.uniform(-1, 1, count),
}


def reference(data, name):
    return json.loads((data / "reference" / name).read_text(encoding="utf-8"))


def test_mardia_on_setosa(data):
    published = reference(data, "other_reference.json")["mardia_iris_setosa"]["MVN_divisor_n_published"]
    normality = fit_rosenblatt(data / "reference" / "iris_setosa.csv").record.normality
    skewness, kurtosis = normality.mardia_skewness, normality.mardia_kurtosis
    assert (skewness.value, kurtosis.value) == pytest.approx((published["b1"], published["b2"]), rel=2e-7)
    found = (skewness.statistic, skewness.p_value, kurtosis.statistic, kurtosis.p_value)
    assert found == pytest.approx([published[key] for key in ("chi2", "p_skew", "z", "p_kurt")], rel=1e-10)


@pytest.mark.parametrize("third", THIRD_INPUTS)
def test_region_factors_of_the_additive_model(data, third):
    published = reference(data, "jcgm_reference.json")[f"102 9.2 Y=(X1+X3,X2+X3), X3 {third}"]
    rng, count = np.random.default_rng(1), 1_000_000
    trials = rng.standard_normal((count, 2)) + THIRD_INPUTS[third](rng, count)[:, None]
    factors = (ellipsoid(standardise(trials)[2], 0.95).factor, rectangle(trials, 0.95).factor)
    assert [round(factor, 2) for factor in factors] == published["published_kp_kq"]
    assert factors == pytest.approx(published["ours_1e7"], abs=0.005)
