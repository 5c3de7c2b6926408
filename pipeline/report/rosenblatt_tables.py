"""The record as tables: rounded for the console and the report, with every digit for CSV."""

from decimal import Decimal

from calibration.arrays import Floats
from pipeline.output import csv_text
from pipeline.readers.column_names import split_heading
from pipeline.records.rosenblatt import Conditional, RosenblattRecord, RowsRecord, Variable
from pipeline.report.numbers import plus_minus, rounded, two_digits
from pipeline.report.table import Table

QUARTILE_NAMES = {0.25: "Q1", 0.5: "median", 0.75: "Q3"}
# The tests' approximations do not hold for smaller p values.
SMALLEST_P = 1e-4
# More given values than this are too wide for a table's cell. The record and the CSV file have them all.
SHOWN_GIVEN = 3

# Each marginal and conditional of a record, with values of its variable and the density there.
Curves = list[tuple[Conditional, Floats, Floats]]


def title(variable: Variable) -> str:
    """The name, with the unit unless it shows one already."""
    shown = variable.unit is None or split_heading(variable.name).unit is not None
    return variable.name if shown else f"{variable.name} [{variable.unit}]"


def model_name(record: RosenblattRecord) -> str:
    if record.density == "mixture":
        warped = f" ({', '.join(record.model.warps)} warped)" if record.model.warps else ""
        return f"mixture of {record.components} normal{'s' * (record.components > 1)}{warped}"
    return f"kernel estimate of {record.components} kernels"


def _percent(share: float) -> str:
    return f"{100 * share:g} %"


def _p(value: float) -> str:
    return f"< {SMALLEST_P:g}" if value < SMALLEST_P else f"{value:.2g}"


def _summary_cells(entry: Variable | Conditional) -> list[str]:
    spread = entry.standard_uncertainty
    cells = [rounded(value, spread) for value in (entry.estimate, spread, *entry.interval)]
    if any("e" in cell for cell in cells):  # one notation for the whole row
        cells = [f"{Decimal(cell):e}" if Decimal(cell) else "0" for cell in cells]
    estimate, uncertainty, low, high = cells
    return [estimate, uncertainty, f"[{low}, {high}]"]


def _summary_header(record: RosenblattRecord) -> list[str]:
    return ["estimate", "u", f"shortest {_percent(record.coverage_probability)} interval"]


def _with_notes(header: list[str], rows: list[list[str]], caption: str) -> Table:
    """The last cell of each row is a note. The column is left out if none has anything to say."""
    if any(row[-1] for row in rows):
        return Table([*header, "note"], rows, caption)
    return Table(header, [row[:-1] for row in rows], caption)


def mardia_table(record: RosenblattRecord) -> Table:
    tests = {"skewness b1": record.normality.mardia_skewness, "kurtosis b2": record.normality.mardia_kurtosis}
    rows = [
        [name, f"{test.value:.4f}", f"{test.if_normal:.4f}", f"{test.statistic:.2f}", _p(test.p_value)]
        for name, test in tests.items()
    ]
    return Table(["", "trials", "if normal", "χ² or z", "p"], rows, "Mardia's tests of joint normality")


def shapiro_table(record: RosenblattRecord) -> Table:
    rows = [
        [
            name,
            f"{test.shapiro_w:.4f}",
            _p(test.p_value),
            *(f"{size:z.2f}" for size in (test.skewness, test.excess_kurtosis, test.end_shift)),
        ]
        for name, test in record.normality.marginals.items()
    ]
    header = ["variable", "W", "p", "skewness", "excess kurtosis", "95 % ends off by / u"]
    return Table(header, rows, "Shapiro-Wilk test of each marginal, and the size of its departure")


def variables_table(record: RosenblattRecord) -> Table:
    notes = {entry.variable: entry.note for entry in record.marginals}
    rows = [
        [
            title(entry),
            *_summary_cells(entry),
            "; ".join(filter(None, [entry.role if entry.role != "free" else "", notes.get(entry.name)])),
        ]
        for entry in record.variables
    ]
    return _with_notes(["variable", *_summary_header(record)], rows, _trials_caption(record))


def _trials_caption(record: RosenblattRecord) -> str:
    caption = f"The {record.trials} {'weighted ' * record.weighted}trials"
    effective = round(record.effective_trials or record.trials)
    return caption if effective == record.trials else f"{caption}, worth {effective} independent ones"


def correlation_table(record: RosenblattRecord) -> Table:
    covariance = record.normal_summary.covariance
    spreads = {at: entry.standard_uncertainty for at, entry in enumerate(record.variables) if covariance[at][at]}
    names = [record.variables[at].name for at in spreads]
    rows = [
        [name, *(f"{covariance[row][column] / spreads[row] / spreads[column]:z.3f}" for column in spreads)]
        for name, row in zip(names, spreads, strict=True)
    ]
    return Table(["", *names], rows, "Correlation coefficients")


def regions_table(record: RosenblattRecord) -> Table:
    regions = {
        "ellipsoid, kp": record.normal_summary.ellipsoid,
        "rectangle, kq": record.normal_summary.rectangle,
    }
    rows = [
        [name, f"{region.factor:.2f}", f"{region.normal_factor:.2f}", f"{100 * region.normal_coverage:.1f} %"]
        for name, region in regions.items()
        if region
    ]
    caption = f"Coverage factors of the {_percent(record.coverage_probability)} regions (JCGM 102)"
    return Table(["region", "from the trials", "if normal", "the normal's holds"], rows, caption)


def divergence_table(record: RosenblattRecord) -> Table:
    found = record.divergence
    entries = (
        {model_name(record): found.model, "normal summary": found.normal, "normal less model": found.gain}
        if found
        else {}
    )
    rows = [[name, plus_minus(entry.value, entry.standard_error)] for name, entry in entries.items() if entry]
    caption = f"Kullback-Leibler divergence on {found.held_out if found else 0} held-out trials"
    return Table(["density", "nats ± standard error"], rows, caption)


def lambda_table(record: RosenblattRecord) -> Table:
    spreads = {entry.name: entry.standard_uncertainty for entry in record.variables}
    rows = [
        [
            name,
            rounded(fit.lambdas[0], spreads[name] / 100),
            *(f"{value:.5g}" for value in fit.lambdas[1:]),
            f"{fit.distance:.3f}",
            f"{fit.normal_distance:.3f}",
            f"{fit.end_error:.2f}",
            "good" if fit.good else "poor",
        ]
        for name, fit in record.lambda_distributions.items()
    ]
    header = ["variable", "λ1", "λ2", "λ3", "λ4", "KS distance", "a normal's", "ends off by / u", "fit"]
    return Table(header, rows, "Generalised lambda distributions (FKML) of the marginals")


def given_text(entry: Conditional, record: RosenblattRecord) -> str:
    if entry.quartile is None:
        return ", ".join(f"{name} = {value:.10g}" for name, value in entry.given.items())
    level, names = QUARTILE_NAMES[entry.quartile], list(entry.given)
    if len(names) > SHOWN_GIVEN:
        return f"{level}: {names[0]} to {names[-1]}"
    spreads = {variable.name: variable.standard_uncertainty for variable in record.variables}
    return f"{level}: " + ", ".join(f"{name} = {rounded(entry.given[name], spreads[name])}" for name in names)


def conditionals_table(record: RosenblattRecord, *, chosen: bool) -> Table:
    """Those at the values that the user chose, or else those at the quartiles."""
    titles = {variable.name: title(variable) for variable in record.variables}
    rows = [
        [titles[entry.variable], given_text(entry, record), *_summary_cells(entry), entry.note]
        for entry in record.conditionals
        if (entry.quartile is None) == chosen
    ]
    caption = "At the given values" if chosen else "Each variable with those before it at their quartiles"
    return _with_notes(["variable", "given", *_summary_header(record)], rows, caption)


def summaries_csv(record: RosenblattRecord) -> str:
    """Each variable from the trials, then each conditional, with a column for each given value."""
    names = [variable.name for variable in record.variables]
    units = {variable.name: variable.unit for variable in record.variables}
    entries: list[tuple[str, Variable | Conditional, dict[str, float], str]] = [
        *((entry.name, entry, {}, "" if entry.role == "free" else entry.role) for entry in record.variables),
        *((entry.variable, entry, entry.given, entry.note) for entry in record.conditionals),
    ]
    header = ["variable", "unit", "estimate", "standard_uncertainty", "interval_low", "interval_high", "note"]
    rows = [
        [
            name,
            units[name],
            entry.estimate,
            entry.standard_uncertainty,
            *entry.interval,
            note,
            *map(given.get, names),
        ]
        for name, entry, given, note in entries
    ]
    return csv_text([*header, *(f"given {name}" for name in names)], rows)


def densities_csv(curves: Curves) -> str:
    rows = (
        [entry.variable, ", ".join(f"{name} = {known!r}" for name, known in entry.given.items()), *point]
        for entry, values, density in curves
        for point in zip(values.tolist(), density.tolist(), strict=True)
    )
    return csv_text(["variable", "given", "value", "density"], rows)


def rows_table(record: RowsRecord) -> Table:
    spreads = record.standard_deviation or [0.0] * len(record.columns)
    rows = [
        [name, rounded(mean, spread), two_digits(spread)]
        for name, mean, spread in zip(record.columns, record.mean, spreads, strict=True)
    ]
    return Table(["column", "mean", "standard deviation"], rows, f"{record.file}, rows: {record.rows}")
