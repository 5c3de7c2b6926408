"""rosenblatt-report.html."""

from calibration.arrays import Floats
from pipeline.records.rosenblatt import RosenblattRecord
from pipeline.report import rosenblatt_figures as figures
from pipeline.report import rosenblatt_tables
from pipeline.report.frame import Block, Chapter, Text, render_page
from pipeline.report.style import plain_text
from pipeline.report.table import Table
from stages.rosenblatt.model import RosenblattModel

TESTS = (
    "With many trials a test also finds departures that are too small to matter, so the verdict weighs the "
    "size of each beside its p value. The last column is how far an end of the trials' symmetric 95 % "
    "interval lies from a normal's."
)
DIVERGENCE = (
    "A second model was fitted without the held-out trials and scored on them. Zero is a perfect fit, and "
    "chance can take an estimate below it. The first two rows estimate the true density from neighbouring "
    "trials, which understates a large divergence; their difference needs no such estimate."
)
LAMBDA = (
    "The quantile at probability p is λ1 + ((p^λ3 − 1) / λ3 − ((1 − p)^λ4 − 1) / λ4) / λ2. The KS distance "
    "is the largest gap between that distribution function and the trials'."
)
CONDITIONALS = (
    "These follow from the fitted density, and take the given values as exact. A quartile is that of its "
    "variable given those before it."
)


def _section(title: str, *blocks: Block | None) -> Chapter:
    """Without the blocks that have nothing to show."""
    return Chapter(title, [block for block in blocks if block and (not isinstance(block, Table) or block.rows)])


def rosenblatt_report(
    record: RosenblattRecord, model: RosenblattModel, curves: rosenblatt_tables.Curves, trials: Floats | None
) -> str:
    """`trials` is None for a model that was loaded without them."""
    with plain_text():
        pairs = figures.pair_plots(record, model, trials)
        marginals = figures.marginal_densities(record, curves, trials)
        chosen = figures.conditional_densities(record, curves, chosen=True)
        quartiles = figures.conditional_densities(record, curves, chosen=False)
    fitted = f"The model is a {rosenblatt_tables.model_name(record)}, with the mean and covariance of the trials."
    answer: list[Block] = [Text(record.normality.verdict), Text(fitted), rosenblatt_tables.variables_table(record)]
    sections = [
        _section(
            "Is a normal enough?",
            rosenblatt_tables.mardia_table(record),
            rosenblatt_tables.shapiro_table(record),
            Text(TESTS),
        ),
        _section(
            "The model beside the normal summary",
            rosenblatt_tables.divergence_table(record),
            Text(DIVERGENCE) if record.divergence else None,
            *pairs,
        ),
        _section(
            "The normal summary", rosenblatt_tables.correlation_table(record), rosenblatt_tables.regions_table(record)
        ),
        _section("Marginals", marginals, rosenblatt_tables.lambda_table(record), Text(LAMBDA)),
        _section(
            "Conditionals",
            Text(CONDITIONALS) if record.conditionals else None,
            rosenblatt_tables.conditionals_table(record, chosen=True),
            chosen,
            rosenblatt_tables.conditionals_table(record, chosen=False),
            quartiles,
        ),
    ]
    return render_page("Rosenblatt summary", record, answer, [part for part in sections if part.blocks])
