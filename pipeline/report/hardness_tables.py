"""The record as tables: rounded for the console and the report, with every digit for CSV."""

from pipeline.output import csv_text
from pipeline.records.hardness import INTERCEPT, Coefficient, Comparison, Group, HardnessRecord
from pipeline.report.numbers import percent, plus_minus, rounded, two_digits
from pipeline.report.table import Table


def coefficient_title(record: HardnessRecord, name: str) -> str:
    """As in the published table: A for the intercept, then B1, B2, ..."""
    symbol = "A" if name == INTERCEPT else f"B{record.factors.index(name) + 1}"
    unit = record.groups[0].coefficients[name].unit
    return f"{symbol}: {name}" + (f" [{unit}]" if unit else "")


def headline_table(record: HardnessRecord) -> Table:
    rows = [
        [
            *group.labels.values(),
            *(
                plus_minus(entry.estimate, entry.expanded_uncertainty) + (" *" if entry.significant else "  ")
                for entry in group.coefficients.values()
            ),
            f"{group.coverage_factor:.2f}",
        ]
        for group in record.groups
    ]
    caption = (
        f"Sensitivity coefficients ± expanded uncertainty, {percent(record.coverage_probability)} (* differs from zero)"
    )
    return Table([*_wide_header(record), "k"], rows, caption)


def published_table(record: HardnessRecord) -> Table:
    def cell(entry: Coefficient) -> str:
        # U95 may be a thousand times the headline's, and rounding to it would leave nothing to compare.
        published = entry.published
        return f"{rounded(published.estimate, entry.expanded_uncertainty)} ± {two_digits(published.U95)}"

    rows = [[*group.labels.values(), *map(cell, group.coefficients.values())] for group in record.groups]
    caption = f"Published method, for comparison: ± U95 at {record.trials} trials ({record.distribution})"
    return Table(_wide_header(record), rows, caption)


def methods_table(record: HardnessRecord) -> Table:
    def cell(entry: Comparison | None) -> str:
        return plus_minus(entry.estimate, entry.standard_uncertainty) if entry else "n/a"

    rows = [
        [
            *group.labels.values(),
            name,
            plus_minus(entry.estimate, entry.standard_uncertainty),
            cell(entry.ols),
            cell(entry.wtls),
            *map(two_digits, (entry.published.u_mc, entry.published.u_ols, entry.published.u_combined)),
        ]
        for group in record.groups
        for name, entry in group.coefficients.items()
    ]
    header = [
        *record.group_columns,
        "coefficient",
        "headline",
        "OLS",
        "WTLS",
        "u_MC",
        "max u_OLS",
        "combined",
    ]
    return Table(header, rows, "Each method, with standard uncertainties")


def design_table(record: HardnessRecord) -> Table:
    rows = [
        [
            *group.labels.values(),
            f"{group.level:.4g}",
            str(len(group.indentations)),
            str(group.design_points),
            group.repeats,
            "n/a" if group.repeatability is None else two_digits(group.repeatability),
            two_digits(group.lack_of_fit.standard_deviation) if group.lack_of_fit else "n/a",
            f"{group.lack_of_fit.p_value:.2g}" if group.lack_of_fit else "n/a",
        ]
        for group in record.groups
    ]
    header = ["level", "rows", "points", "repeats", "repeatability", "lack of fit", "p"]
    return Table([*record.group_columns, *header], rows, "Design and scatter (standard deviations)")


def corrections_table(record: HardnessRecord) -> Table:
    rows = [
        [
            *entry.labels.values(),
            *(f"{value:.10g}" for value in (*entry.conditions.values(), entry.reading)),
            plus_minus(entry.correction, entry.correction_uncertainty),
            plus_minus(entry.corrected, entry.standard_uncertainty),
            " to ".join(rounded(end, entry.standard_uncertainty) for end in entry.interval),
        ]
        for entry in record.corrections
    ]
    reference = ", ".join(f"{name} = {value:g}" for name, value in record.corrections[0].reference.items())
    header = [
        *record.group_columns,
        *record.factors,
        "reading",
        "correction",
        "corrected",
        f"{percent(record.coverage_probability)} interval",
    ]
    return Table(header, rows, f"Readings corrected to {reference}, with standard uncertainties")


def summary_csv(record: HardnessRecord) -> str:
    """One row a group, in the form of the published Table 1."""
    names = list(record.groups[0].coefficients)
    header = [column for name in names for column in (name, f"U_{name}")]
    header += [column for name in names for column in (f"published_{name}", f"published_U95_{name}")]

    def row(group: Group) -> list[object]:
        entries = group.coefficients.values()
        return [
            *group.labels.values(),
            *(value for entry in entries for value in (entry.estimate, entry.expanded_uncertainty)),
            *(value for entry in entries for value in (entry.published.estimate, entry.published.U95)),
            group.level,
            group.coverage_factor,
            record.coverage_probability,
        ]

    tail = ["mean_response", "coverage_factor", "coverage_probability"]
    return csv_text([*record.group_columns, *header, *tail], map(row, record.groups))


def coefficients_csv(record: HardnessRecord) -> str:
    """One row a coefficient, with every method."""
    header = ["coefficient", "unit", "estimate", "standard_uncertainty", "low", "high", "significant"]
    header += ["ols", "u_ols", "wtls", "u_wtls", "published", "published_u_mc", "published_u_ols"]
    header += ["published_u_combined", "published_U95"]
    rows = [
        [
            *(*group.labels.values(), name, entry.unit),
            *(entry.estimate, entry.standard_uncertainty, *entry.interval, str(entry.significant).lower()),
            *(entry.ols.estimate, entry.ols.standard_uncertainty),
            *((entry.wtls.estimate, entry.wtls.standard_uncertainty) if entry.wtls else (None, None)),
            *(entry.published.estimate, entry.published.u_mc, entry.published.u_ols),
            *(entry.published.u_combined, entry.published.U95),
        ]
        for group in record.groups
        for name, entry in group.coefficients.items()
    ]
    return csv_text([*record.group_columns, *header], rows)


def corrections_csv(record: HardnessRecord) -> str:
    header = [*record.group_columns, *record.factors, *(f"reference_{name}" for name in record.factors)]
    header += [
        "reading",
        "u_reading",
        "correction",
        "u_correction",
        "corrected",
        "u_corrected",
        "low",
        "high",
    ]
    rows = [
        [
            *(*entry.labels.values(), *entry.conditions.values(), *entry.reference.values()),
            *(entry.reading, entry.reading_uncertainty, entry.correction, entry.correction_uncertainty),
            *(entry.corrected, entry.standard_uncertainty, *entry.interval),
        ]
        for entry in record.corrections
    ]
    return csv_text(header, rows)


def _wide_header(record: HardnessRecord) -> list[str]:
    return [
        *record.group_columns,
        *(coefficient_title(record, name) for name in record.groups[0].coefficients),
    ]
