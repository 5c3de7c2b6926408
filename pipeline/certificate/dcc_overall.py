"""The figures of the whole scale and its widths, as results of a Digital Calibration Certificate."""

from decimal import Decimal

from pipeline.certificate.dcc_elements import MILLIMETRE, ONE, Element, dcc, quantity, real_list, univariate, words
from pipeline.certificate.language import Language
from pipeline.certificate.overall_pages import formula_sentences, overall_sentences
from pipeline.records.certificate import OverallResults, Result, ScaleResults, StatedFormula, WidthRow


def overall_results(say: Language, scale: ScaleResults, probability: Decimal) -> list[Element | None]:
    """None of these has a refType of the table of distances, so that no reader takes it for that."""
    return [
        _formula(say, scale.formula, formula_sentences(say, scale)) if scale.formula else None,
        _overall(say, scale.overall, probability) if scale.overall else None,
        _widths(say, scale.widths, probability) if scale.widths else None,
    ]


def _formula(say: Language, formula: StatedFormula, sentences: list[str]) -> Element:
    parts = quantity("a", real_list([formula.a_mm], MILLIMETRE)), quantity("b", real_list([formula.b], ONE))
    return dcc("result", words("name", "U ≤ Q[a, bL]"), words("description", *sentences), dcc("data", *parts))


def _overall(say: Language, overall: OverallResults, probability: Decimal) -> Element:
    def measured(name: str, result: Result, unit: str) -> Element:
        return quantity(name, real_list([result.value], unit, univariate([result], probability)))

    data = dcc(
        "data",
        measured(say("overall.largest"), overall.largest_error_mm, MILLIMETRE),
        quantity(say("overall.between"), real_list(map(Decimal, overall.largest_error_between), ONE)),
        quantity(say("overall.ends"), real_list(overall.largest_error_limits_mm, MILLIMETRE)),
        measured(say("overall.mean_over", length=overall.length_mm), overall.mean_length_error_mm, MILLIMETRE),
        measured(say("overall.mean"), overall.mean_length_error, ONE),
    )
    description = words("description", *overall_sentences(say, overall, probability))
    return dcc("result", words("name", say("overall.caption")), description, data)


def _widths(say: Language, rows: list[WidthRow], probability: Decimal) -> Element:
    widths = [row.width_mm for row in rows]
    table = dcc(
        "list",
        words("name", say("overall.widths")),
        quantity(say("table.graduation"), real_list((Decimal(row.index) for row in rows), ONE)),
        quantity(
            say("overall.width"),
            real_list((each.value for each in widths), MILLIMETRE, univariate(widths, probability)),
        ),
    )
    name = words("name", say("overall.widths"))
    return dcc("result", name, words("description", say("overall.width_is")), dcc("data", table))
