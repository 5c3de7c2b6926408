"""Tables that were written elsewhere, each against its plain twin."""

import pytest

from pipeline import InputError, fit_hardness, fit_rosenblatt
from pipeline.readers.reference import read_reference


@pytest.fixture
def tables(data):
    return data / "tables"


@pytest.mark.parametrize("name", ["from-1", "reversed", "k-in-units", "wide-brackets", "date-line", "without-0"])
def test_reference_values(tables, name):
    found, plain = (read_reference(tables / f"reference-{each}.csv", 0.1) for each in (name, "plain"))
    for index in range(1, 5):
        assert vars(found[index]) == pytest.approx(vars(plain[index]), abs=1e-15)
    assert len(found.findings) == (name == "from-1")


@pytest.mark.parametrize(("name", "column"), [("pitch-error", "Pitch error"), ("permissible", "Max permissible")])
def test_what_is_no_deviation(tables, name, column):
    with pytest.raises(InputError, match=f'"{column}'):
        read_reference(tables / f"reference-{name}.csv", 0.1)


@pytest.mark.parametrize(
    ("name", "twin", "code"),
    [
        ("hardness-max-min.csv", "hardness-one-block.csv", "summary_left_out"),
        ("hardness-heikin.csv", "hardness-one-block.csv", "summary_left_out"),
        ("hardness-shift-jis.csv", "hardness-japanese.csv", "encoding_guessed"),
        ("hardness-units-row.csv", "hardness-plain.csv", None),
        ("hardness-rule.csv", "hardness-plain.csv", None),
        ("hardness-sheet.ods", "hardness-plain.csv", None),
        ("uncertainty-expanded.csv", "uncertainty-standard.csv", "coverage_factor_assumed"),
    ],
)
def test_hardness(tables, name, twin, code):
    stated = {"hardness": "u_hardness"} if name.startswith("uncertainty") else {}
    found, plain = (
        fit_hardness(tables / each, "hardness", "velocity,time", group="block", uncertainties=stated, trials=200).record
        for each in (name, twin)
    )
    assert [(g.labels, g.level, g.covariance) for g in found.groups] == [
        (g.labels, g.level, g.covariance) for g in plain.groups
    ]
    assert {each.code for each in found.findings} - {each.code for each in plain.findings} == {code} - {None}


@pytest.mark.parametrize("name", ["chain", "plain"])
def test_trials(tables, name):
    findings = fit_rosenblatt(tables / f"trials-{name}.csv").record.findings
    assert [each.code for each in findings[:1]] == ["serial_correlation"] * (name == "chain")
