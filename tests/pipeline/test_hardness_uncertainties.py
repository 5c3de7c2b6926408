"""Expanded uncertainties in a hardness table, and summaries in a table held in memory."""

import pytest

from pipeline import InputError, fit_hardness

TABLE = {"time": [1, 1, 2, 2, 3, 3, 4, 4], "hardness": [60.0, 60.1, 59.8, 59.9, 59.7, 59.6, 59.4, 59.5]}


def fitted(table, column, **more):
    record = fit_hardness(table, "hardness", "time", uncertainties={"hardness": column}, trials=200, **more).record
    said = [each.code for each in record.findings if "column" in each.figures]
    return record, record.groups[0].coefficients["time"].standard_uncertainty, said


@pytest.mark.parametrize(
    ("columns", "said"),
    [
        ({"u_hardness": 0.1}, []),
        ({"u(hardness)": 0.1}, []),
        ({"U_hardness": 0.2}, ["coverage_factor_assumed"]),
        ({"expanded_uncertainty_hardness": 0.2}, ["coverage_factor_assumed"]),
        ({"U_hardness (HRC, k=3)": 0.3}, []),
        ({"U95_hardness": 0.2}, []),
        ({"U_hardness": 0.25, "k": 2.5}, []),
        ({"u_hardness": 0.1, "U_hardness": 0.5}, []),
    ],
)
def test_an_expanded_uncertainty_is_divided_by_its_factor(columns, said):
    table = TABLE | {name: [value] * 8 for name, value in columns.items()}
    assert fitted(table, next(iter(columns)))[1:] == (pytest.approx(0.1 / 10**0.5), said)
    reading = {"time": [3], "hardness": [59.7]} | {name: [value] for name, value in columns.items()}
    record, _, of_reading = fitted(TABLE, 0.3, readings=reading, reference={"time": 2})
    assert (record.corrections[0].reading_uncertainty, of_reading) == (pytest.approx(0.1), said)


def test_a_header_in_capitals_keeps_the_larger_uncertainty_and_says_so():
    table = {name.upper(): values for name, values in (TABLE | {"u_hardness": [0.1] * 8}).items()}
    assert fitted(table, "u_hardness")[1:] == (pytest.approx(0.1 / 10**0.5), ["uncertainty_taken_as_standard"])
    with pytest.raises(InputError, match="no possible coverage factor"):
        fitted(TABLE | {"U (k=95)": [1] * 8}, "U")


def test_a_data_frame_loses_its_row_of_means():
    table = {"no": [*range(8), "平均"], "time": [*TABLE["time"], 2.5], "hardness": [*TABLE["hardness"], 59.75]}
    record = fitted(table, 0.1)[0]
    assert (len(record.groups[0].indentations), record.findings[0].figures["rows"]) == (8, [9])
