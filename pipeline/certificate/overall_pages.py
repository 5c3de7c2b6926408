"""The figures of the whole scale and its widths, in the words and tables of the certificate's pages."""

from decimal import Decimal
from typing import Any

from pipeline.certificate.language import Language
from pipeline.certificate.tables import MM_TO_UM, Table, factor_column, figure_column, word_column
from pipeline.certificate.wording import paragraphs, percent
from pipeline.records.certificate import OverallResults, Result, ScaleResults, StatedFormula

TO_UM_PER_M = 6  # powers of ten


def formula_text(say: Language, formula: StatedFormula) -> str:
    a, b = (
        say.number(formula.a_mm.scaleb(MM_TO_UM)),
        say.number(formula.b.scaleb(TO_UM_PER_M) if formula.b else formula.b),
    )
    return f"Q[{a} µm{';' if say.decimal_sign == ',' else ','} {b} µm/m × L]"


def formula_sentences(say: Language, scale: ScaleResults) -> list[str]:
    if scale.formula is None:
        return []
    lengths = [abs(row.nominal_mm) for row in scale.rows]
    return [say("overall.formula", formula=formula_text(say, scale.formula), least=min(lengths), most=max(lengths))]


def overall_facts(say: Language, scale: ScaleResults) -> list[tuple[str, str]]:
    """For the first page."""
    facts = [(say("overall.at_most"), f"U ≤ {formula_text(say, scale.formula)}")] if scale.formula else []
    if overall := scale.overall:
        value, expanded = _shifted(overall.largest_error_mm, MM_TO_UM)
        first, last = overall.largest_error_between
        facts.append((say("overall.any_two"), say("overall.found", error=value, U=expanded, first=first, last=last)))
    return facts


def listed_only(scale: ScaleResults) -> ScaleResults:
    """With the rows that the pages list."""
    if scale.listed is None:
        return scale
    listed = {0, *scale.listed}
    rows, widths = ([row for row in each if row.index in listed] for each in (scale.rows, scale.widths))
    return scale.model_copy(update={"rows": rows, "widths": widths})


def overall_blocks(say: Language, scale: ScaleResults, probability: Decimal) -> list[dict[str, Any]]:
    """What follows the table of distances."""
    blocks: list[dict[str, Any]] = []
    if scale.listed and scale.table_step_mm:
        steps = say("overall.steps", step=scale.table_step_mm, listed=len(scale.listed), count=len(scale.rows))
        judged = any(row.verdict not in (None, "pass") for row in scale.rows) and say("overall.steps_not_passed")
        blocks += [{"paragraph": text} for text in paragraphs([steps, judged])]
    if scale.overall:
        blocks.append({"table": _overall_table(say, scale.overall)})
        blocks += [{"paragraph": text} for text in overall_sentences(say, scale.overall, probability)]
    if scale.widths:
        blocks += [{"table": _width_table(say, listed_only(scale))}, {"paragraph": say("overall.width_is")}]
    return blocks


def overall_sentences(say: Language, overall: OverallResults, probability: Decimal) -> list[str]:
    first, last = overall.largest_error_between
    low, high = (end.scaleb(MM_TO_UM) for end in overall.largest_error_limits_mm)
    return paragraphs(
        [
            say("overall.too_long" if overall.largest_error_too_long else "overall.too_short", first=first, last=last),
            say("overall.limits", low=low, high=high, percent=percent(probability)),
        ],
        [say("overall.mean_is")],
    )


def _overall_table(say: Language, overall: OverallResults) -> Table:
    results = [overall.largest_error_mm, overall.mean_length_error_mm, overall.mean_length_error]
    values, expanded = zip(*map(_shifted, results, (MM_TO_UM, MM_TO_UM, TO_UM_PER_M)), strict=True)
    names = [say("overall.largest"), say("overall.mean_over", length=overall.length_mm), say("overall.mean")]
    uncertainties = figure_column("U", "", [say.number(each) for each in expanded], symbol=True)
    if any(result.raised_to_capability for result in results):
        uncertainties["marks"] = [result.raised_to_capability for result in results]
    columns = [
        word_column("", names),
        figure_column(say("table.value"), "", [say.number(each, signed=bool(at)) for at, each in enumerate(values)]),
        uncertainties,
        word_column(say("table.unit"), ["µm", "µm", "µm/m"]),
        factor_column(say, results),
    ]
    return {"caption": say("overall.caption"), "columns": columns}


def _width_table(say: Language, scale: ScaleResults) -> Table:
    results = [row.width_mm for row in scale.widths]
    values, expanded = zip(*(_shifted(result, MM_TO_UM) for result in results), strict=True)
    columns = [
        figure_column(say("table.graduation"), "", [say.number(Decimal(row.index)) for row in scale.widths]),
        figure_column(say("overall.width"), "µm", [say.number(each) for each in values]),
        figure_column("U", "µm", [say.number(each) for each in expanded], symbol=True),
        factor_column(say, results),
    ]
    return {"caption": say("overall.widths"), "columns": columns}


def _shifted(result: Result, powers_of_ten: int) -> tuple[Decimal, Decimal]:
    """The value and U of a symmetric result."""
    return result.value.scaleb(powers_of_ten), (result.expanded_uncertainty or Decimal(0)).scaleb(powers_of_ten)
