"""Columns of uncertainties: which belongs to a variable, and its values as standard uncertainties."""

import numpy as np

from calibration.arrays import Floats
from calibration.errors import InputError
from calibration.findings import Finding
from pipeline.hardness.columns import Columns, short_title, title_of
from pipeline.readers import uncertainty_columns as uncertainty
from pipeline.readers.codes import TableCode
from pipeline.readers.column_names import plain_name, split_coverage, split_heading

_PREFIXES = ("u", "uc", "u95", "u99", "uncertainty", "standarduncertainty", "expandeduncertainty")


def own_uncertainty_column(table: Columns, variable: str) -> str | None:
    """Such as u_hardness, u(hardness) or "U_hardness (k=2)". A standard uncertainty goes before an expanded one."""
    stem = plain_name(split_heading(variable).name)
    names = {name for prefix in _PREFIXES for name in (prefix + stem, stem + prefix, f"{prefix}({stem})")}

    def spellings(header: str) -> set[str]:
        return {plain_name(split_coverage(text)[0]) for text in (header, split_heading(header).name)}

    found = [header for header in table.names if spellings(header) & names and uncertainty.is_uncertainty(header)]
    return min(found, key=lambda header: uncertainty.kind_of(header) not in ("small", "standard"), default=None)


def as_standard(table: Columns, column: str, values: Floats, findings: list[Finding]) -> Floats:
    """`values` of `column`, divided by the coverage factor if its header says that they are expanded."""
    header, (least, most) = table.header(column), uncertainty.POSSIBLE_FACTORS
    factor = uncertainty.stated_factor(header)
    if factor is not None and not least <= factor <= most:
        raise InputError(f'{title_of(table)}: "{header}" states no possible coverage factor. Correct the header.')
    kind = uncertainty.kind_of(header) if uncertainty.is_uncertainty(header) or factor else "unclear"
    if kind not in ("expanded", "capital"):
        return values
    factor_columns = [name for name in table.names if uncertainty.is_coverage_factor(name)]
    if factor_columns and not uncertainty.states_k(header):
        factors = table.numbers(factor_columns[0])
        if (impossible := (factors < least) | (factors > most)).any():
            raise table.refusal(
                factor_columns[0], int(np.argmax(impossible)), "is no coverage factor. Give k, usually 2"
            )
        return values / factors
    if factor is not None:
        return values / factor
    # Where the letter case says nothing, the larger of the two uncertainties is kept.
    is_doubtful = kind == "capital" and not uncertainty.case_tells(table.names)
    code = TableCode.UNCERTAINTY_TAKEN_AS_STANDARD if is_doubtful else TableCode.COVERAGE_FACTOR_ASSUMED
    findings.append(Finding(code, file=short_title(table), column=header))
    return values if is_doubtful else values / 2
