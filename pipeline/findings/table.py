"""The words for what the readers of tables find."""

from pipeline.findings.templates import Wording, listed
from pipeline.readers.codes import TableCode as C

_ROLES = {
    "index": "the graduation's number",
    "nominal": "the nominal distance from graduation 0",
    "distance": "the distance from graduation 0",
    "deviation": "the deviation from graduation 0, measured minus nominal",
    "uncertainty": "the uncertainty of the reference value",
}
_UNREADABLE = {
    "time": "Write times as 2026-03-14T10:15:00, or in seconds, on every row",
    "temperature": "Name it temperature_c, and give degrees Celsius on every row",
}


def _not_understood(file: str, column: str, words: list[str], role: str) -> str:
    remedy = "If it holds something else, rename it."
    if role in ("distance", "deviation"):
        remedy = "Confirm or correct that with --reference-column, --reference-meaning and --reference-sign."
    doubt = f"its header is ambiguous (not understood: {listed(words)})" if words else "its header is ambiguous"
    return f'{file}: "{column}" was read as {_ROLES[role]}, but {doubt}. {remedy}'


def _left_out(file: str, rows: list[int], labels: list[str], statistics: list[str]) -> str:
    each = [
        f"row {row} ({', '.join(filter(None, [label and f'{label!r}', statistic])) or 'no label'})"
        for row, label, statistic in zip(rows, labels, statistics, strict=True)
    ]
    return f"{file}: left out as a summary of the rows above, and no measurement: {listed(each)}."


WORDING: Wording = {
    C.ENCODING_GUESSED: '{file} is not UTF-8. Its encoding was taken to be {encoding}, in which it holds "{example}". '
    "If that is garbled, give the right one with --encoding, or save the file as UTF-8.",
    C.COMMENT_ROWS: "{file}: rows that begin with # were passed over ({count}, from row {row}).",
    C.UNNAMED_COLUMN: "{file}: column {column} has no name and was passed over.",
    C.SUMMARY_LEFT_OUT: _left_out,
    C.SUMMARY_SUSPECTED: "{file}: row {row} is the {statistic} of the rows above, and was kept. If it is a summary "
    "and no measurement, remove it.",
    C.HEADER_NOT_UNDERSTOOD: _not_understood,
    C.COLUMN_PREFERRED: '{file}: the {what} is "{column}", not "{other}".',
    C.COLUMN_UNREADABLE: lambda file, column, row, text, kind: (
        f'{file}: the column "{column}" was passed over, because "{text}" in row {row} is no {kind}. '
        f"{_UNREADABLE[kind]}."
    ),
    C.UNCERTAINTY_TAKEN_AS_EXPANDED: '{file}: "{column}" may be a standard or an expanded uncertainty, and was taken '
    "as expanded (k = 2). Name it standard_uncertainty or expanded_uncertainty, with its unit.",
    C.UNCERTAINTY_TAKEN_AS_STANDARD: '{file}: "{column}" may be an expanded uncertainty, but a header in capitals '
    'cannot tell U from u. It was taken as a standard one. State the coverage factor, as in "{column} (k=1)".',
    C.COVERAGE_FACTOR_ASSUMED: '{file}: "{column}" was taken as an expanded uncertainty, and divided by k = 2. State '
    'the coverage factor, as in "{column} (k=2)"; a standard uncertainty is written with a small u.',
    C.REFERENCE_WITHOUT_UNCERTAINTY: "{file} states no uncertainty; not understood: {columns}.",
    C.REFERENCE_BLANK: "{file} has no value for graduation {indices}.",
    C.REFERENCE_PLACED_BY_NOMINAL: '{file}: "{index}" does not count pitches of {pitch_mm:g} mm from 0, so the rows '
    'were placed by "{nominal}".',
    C.REFERENCE_NUMBERED_FROM_ONE: '{file}: "{column}" starts at 1 with no deviation, so the table was taken to be '
    "numbered from 1: its 1 is graduation 0. Confirm that numbering with --reference-zero 1, or give "
    "--reference-zero 0 if its 1 is graduation 1.",
    C.REFERENCE_MAY_COUNT_FROM_ONE: '{file}: "{column}" starts at 1 with no deviation, so the table may be numbered '
    "from 1. Its 1 was taken as graduation 1. Confirm that numbering with --reference-zero 0, or give "
    "--reference-zero 1 if its 1 is graduation 0.",
    C.REFERENCE_MAY_COUNT_FROM_END: "{file} was taken to count from the graduation that `zero` names, but it has no "
    "negative numbers and goes beyond those measured. If it counts from the first line, give --reference-zero "
    "{zero}; if not, --reference-zero 0.",
    C.REFERENCE_SIGN_FROM_TITLE: '{file}: the title says nominal minus measured, so the sign of "{column}" was '
    "reversed. Confirm or correct that with --reference-sign.",
    C.REFERENCE_INTERVALS_SUMMED: '{file}: the intervals in "{column}" were summed from graduation 0. Each sum was '
    "given the uncertainty in its own row, since the table does not say how they are correlated.",
    C.REFERENCE_ZERO_MOVED: "{file}: the values were referred to its graduation {zero}. Each was given the larger "
    "of the uncertainties at its two ends, since the table does not say how they are correlated.",
}
