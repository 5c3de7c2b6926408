"""The building blocks of a Digital Calibration Certificate (DCC 3.3.0) and its quantities (D-SI 2.2.1)."""

from collections.abc import Iterable, Sequence
from decimal import Decimal

from lxml import etree

from pipeline.records.certificate import Result

Element = etree._Element

NAMESPACES = {
    "dcc": "https://ptb.de/dcc",
    "si": "https://ptb.de/si",
    "xsi": "http://www.w3.org/2001/XMLSchema-instance",
}

MILLIMETRE = r"\milli\metre"
ONE = r"\one"
CELSIUS = r"\degreecelsius"
UNITS = {MILLIMETRE, ONE, CELSIUS}


def dcc(tag: str, /, *content: Element | str | None, **attributes: str) -> Element:
    """An element with text or children. A child that is None is left out."""
    return _element("dcc", tag, content, attributes)


def si(tag: str, /, *content: Element | str | None) -> Element:
    return _element("si", tag, content, {})


def optional(tag: str, value: object | None) -> Element | None:
    return None if value is None else dcc(tag, str(value))


def words(tag: str, *paragraphs: str | None) -> Element | None:
    """An element of running text, or None where there is nothing to say."""
    # One content for all paragraphs: several stand for translations, of which a reader may show just one.
    text = "\n".join(filter(None, paragraphs))
    return dcc(tag, dcc("content", text)) if text else None


def quantity(name: str, *content: Element | None, ref_type: str | None = None) -> Element:
    return dcc("quantity", words("name", name), *content, **({"refType": ref_type} if ref_type else {}))


def real_list(values: Iterable[Decimal], unit: str, *uncertainty: Element, labels: Sequence[str] = ()) -> Element:
    """One unit for all values: PTB's rules advise against a list of mixed units."""
    return si(
        "realListXMLList",
        si("labelXMLList", " ".join(labels)) if labels else None,
        _figures("valueXMLList", values),
        si("unitXMLList", unit),
        *uncertainty,
    )


def univariate(results: Sequence[Result], probability: Decimal) -> Element:
    """U and k of each result; or, since a list takes one form only, intervals if any is asymmetric."""
    expanded = [result.expanded_uncertainty for result in results if result.expanded_uncertainty is not None]
    # Once a value: given only one, PTB's reader applies the first k to the whole list.
    coverage = _figures("coverageProbabilityXMLList", [probability] * len(results))
    if len(expanded) == len(results):
        form = si(
            "expandedMUXMLList",
            _figures("valueExpandedMUXMLList", expanded),
            _figures(
                "coverageFactorXMLList",
                (result.coverage_factor for result in results if result.coverage_factor),
            ),
            coverage,
        )
    else:
        form = si(
            "coverageIntervalMUXMLList",
            _figures("valueStandardMUXMLList", (result.standard_uncertainty for result in results)),
            _figures("intervalMinXMLList", (result.interval[0] for result in results)),
            _figures("intervalMaxXMLList", (result.interval[1] for result in results)),
            coverage,
        )
    return si("measurementUncertaintyUnivariateXMLList", form)


def multivariate(covariance: list[list[float]], factor: Decimal, probability: Decimal) -> Element:
    """The ellipsoidal region of pure numbers."""

    def entry(value: float) -> Element:
        return si("covarianceXMLList", si("valueXMLList", repr(value)), si("unitXMLList", ONE))

    columns = [si("columnXMLList", *map(entry, column)) for column in zip(*covariance, strict=True)]
    region = si(
        "ellipsoidalRegionMUXMLList",
        si("covarianceMatrixXMLList", *columns),
        _figures("coverageFactorXMLList", [factor]),
        _figures("coverageProbabilityXMLList", [probability]),
        si("distributionXMLList", "normal"),
    )
    return si("measurementUncertaintyMultivariateXMLList", region)


def si_unit(unit: str) -> str:
    """A parameter is in millimetres or is a pure number, times some power of the pixel."""
    return MILLIMETRE if unit.startswith("mm") else ONE


def _figures(tag: str, figures: Iterable[Decimal]) -> Element:
    return si(tag, " ".join(f"{figure:f}" for figure in figures))


def _element(prefix: str, tag: str, content: Iterable[Element | str | None], attributes: dict[str, str]) -> Element:
    element = etree.Element(f"{{{NAMESPACES[prefix]}}}{tag}", attributes, nsmap=NAMESPACES)
    for part in content:
        if isinstance(part, str):
            element.text = part
        elif part is not None:
            element.append(part)
    return element
