"""hardness-report.html."""

from dataclasses import replace

from pipeline.records.hardness import HardnessRecord
from pipeline.report import hardness_figures as figures
from pipeline.report import hardness_tables
from pipeline.report.frame import Block, Chapter, Text, render_page
from pipeline.report.numbers import rounded
from pipeline.report.style import plain_text
from pipeline.report.table import Table


def hardness_report(record: HardnessRecord) -> str:
    terms = [f"B{number} × {name}" for number, name in enumerate(record.factors, 1)]
    has_intercept = len(record.groups[0].coefficients) > len(record.factors)
    model = f"{record.response} = {' + '.join(['A'] * has_intercept + terms)}"
    answer: list[Block] = [
        Text(f"Model: {model}. The uncertainties hold repeatability and lack of fit; k is the coverage factor."),
        hardness_tables.headline_table(record),
    ]
    if record.corrections:
        answer.append(hardness_tables.corrections_table(record))
    with plain_text():
        sections = [
            Chapter("Coefficients against hardness level", [figures.coefficients_by_level(record)]),
            Chapter("Design", [hardness_tables.design_table(record), figures.designs(record), *_sectors(record)]),
            Chapter("Planes", [*figures.planes(record), *figures.effects(record)]),
            Chapter("Other methods", _other_methods(record)),
            Chapter("Correlation", [_correlations(record)]),
        ]
    return render_page("Hardness sensitivity coefficients", record, answer, sections)


def _other_methods(record: HardnessRecord) -> list[Block]:
    return [
        Text(
            "The published method (Rizza et al., Metrologia 60, 015005) redraws every design point, and "
            "combines the scatter of the fitted coefficients, u_MC, with the largest OLS standard error of "
            "any trial. That largest value grows with the number of trials, and repeatability enters both "
            "terms. Ordinary least squares (OLS) takes all rows as independent. Weighted total least squares "
            "(WTLS) carries the uncertainties of the factors and the response, but no lack of fit."
        ),
        hardness_tables.published_table(record),
        *figures.convergence(record),
        _unbroken(hardness_tables.methods_table(record)),
    ]


def _unbroken(table: Table) -> Table:
    """Keep each value on one line with its uncertainty."""
    return replace(table, rows=[[cell.replace(" ± ", "\u00a0±\u00a0") for cell in row] for row in table.rows])


def _sectors(record: HardnessRecord) -> list[Table]:
    names = sorted({name for group in record.groups for name in group.sector_effects}, key=lambda n: (len(n), n))
    if not names:
        return []
    rows = []
    for group in record.groups:
        resolution = group.repeatability or max(map(abs, group.sector_effects.values()))
        effects = {name: rounded(value, resolution) for name, value in group.sector_effects.items()}
        rows.append([*group.labels.values(), *(effects.get(name, "") for name in names)])
    return [Table([*record.group_columns, *names], rows, "Sector effects that were removed")]


def _correlations(record: HardnessRecord) -> Table:
    names = list(record.groups[0].coefficients)
    rows = [
        [*group.labels.values(), name, *(f"{value:z.3f}" for value in row)]
        for group in record.groups
        for name, row in zip(names, group.correlation, strict=True)
    ]
    caption = "Correlation of the headline coefficients; hardness.json holds their covariance"
    return Table([*record.group_columns, "coefficient", *names], rows, caption)
