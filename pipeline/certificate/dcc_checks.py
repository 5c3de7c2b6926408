"""Faults that the DCC's schema lets through: unequal lists, NaN, unknown units and reversed intervals."""

import math
from collections.abc import Iterator

from lxml import etree

from pipeline.certificate.dcc_elements import NAMESPACES, UNITS, Element

_OF_WORDS = {"labelXMLList", "unitXMLList", "distributionXMLList"}
# One entry of these may stand for the whole list.
_MAY_BE_SHARED = {"unitXMLList", "coverageFactorXMLList", "coverageProbabilityXMLList", "distributionXMLList"}
_UNCERTAINTIES = ("valueExpandedMUXMLList", "valueStandardMUXMLList")


def faults(root: Element) -> list[str]:
    found = list(_bad_entries(root))
    if found:
        return found  # the remaining checks read the entries as numbers
    for values in _all(root, ".//si:realListXMLList"):
        found += [*_unequal_lists(values), *_bad_uncertainties(values), *_bad_covariance(values)]
    for table in _all(root, ".//dcc:list"):
        columns = _all(table, ".//si:realListXMLList/si:valueXMLList") + _all(table, ".//dcc:conformityXMLList")
        if len({len(_entries(column)) for column in columns}) > 1:
            found.append("The columns of a table differ in length.")
    return found


def _bad_entries(root: Element) -> Iterator[str]:
    for leaf in (element for element in _all(root, ".//si:*") if len(element) == 0):
        name, entries = _name(leaf), _entries(leaf)
        if not entries:
            yield f"{name} is empty."
        elif name == "unitXMLList" and not UNITS.issuperset(entries):
            yield f"Unknown unit: {' '.join(sorted(set(entries) - UNITS))}."
        elif name not in _OF_WORDS and not all(math.isfinite(float(entry)) for entry in entries):
            yield f"{name} holds an entry that is not a number."


def _unequal_lists(values: Element) -> Iterator[str]:
    count = len(_numbers(values, "valueXMLList"))
    leaves = [child for child in values if len(child) == 0]
    for leaf in leaves + _all(values, "si:measurementUncertaintyUnivariateXMLList/*/*"):
        length = len(_entries(leaf))
        if length != count and not (length == 1 and _name(leaf) in _MAY_BE_SHARED):
            yield f"{_name(leaf)} has {length} entries for {count} values."


def _bad_uncertainties(values: Element) -> Iterator[str]:
    if any(number <= 0 for name in _UNCERTAINTIES for number in _numbers(values, name)):
        yield "An uncertainty is not positive."
    if not all(0 < probability < 1 for probability in _numbers(values, "coverageProbabilityXMLList")):
        yield "A coverage probability is not between 0 and 1."
    ends = zip(_numbers(values, "intervalMinXMLList"), _numbers(values, "intervalMaxXMLList"), strict=False)
    if any(low >= high for low, high in ends):
        yield "An interval is reversed."


def _bad_covariance(values: Element) -> Iterator[str]:
    count = len(_numbers(values, "valueXMLList"))
    columns = _all(values, ".//si:columnXMLList")
    if columns and {len(columns), *(len(column) for column in columns)} != {count}:
        yield f"The covariance matrix is not {count} by {count}."


def _all(element: Element, path: str) -> list[Element]:
    return element.findall(path, NAMESPACES)


def _name(element: Element) -> str:
    return etree.QName(element).localname


def _entries(element: Element) -> list[str]:
    return (element.text or "").split()


def _numbers(values: Element, name: str) -> list[float]:
    """The entries of the first list of this name, or none where there is no such list."""
    return [float(entry) for leaf in _all(values, f".//si:{name}")[:1] for entry in _entries(leaf)]
