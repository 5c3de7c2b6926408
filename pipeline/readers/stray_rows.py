"""Rows that read as numbers but are not data: column numbers above, and summaries of the rows before them."""

import math
import re
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from calibration.arrays import Floats, Ints, Mask
from calibration.errors import InputError
from calibration.findings import Finding
from pipeline.readers.cell_numbers import last_place, parse_cell
from pipeline.readers.codes import TableCode

FOOT_ROWS = 8  # how far from the end a summary without a telling label is looked for
MAX_CELLS_SUMMED = 100_000  # a larger table was written by a program, which adds no summaries
MAX_ODD_ROWS = 100  # with more rows than this unlike the rest, their labels tell nothing
MIN_ROWS_ABOVE = 3  # 1 + 2 = 3 is just counting
MIN_ROWS_ONE_COLUMN = 8  # with fewer, one of the many statistics is often met by chance
# A row with an ordinary label is suspected only if a measurement would agree so well less often than this.
CHANCE_WITHOUT_LABEL = 0.01
# A row with an unusual label is left out below this chance, and above it only named.
CHANCE_WITH_LABEL = 0.1

_SUMMARY = re.compile(
    r"((grand )?total|sum|mean|average|avg|median|st(an)?d(ard)?[ .]*dev(iation)?|summe|gesamt|mittelwert|moyenne"
    r"|promedio|gemiddelde|średnia|průměr|átlag|среднее|итого|平均[値值]?|合[計计]|평균|합계)[.:]?",
    re.IGNORECASE,
)
_EXTREME = re.compile(r"(max|min)(imum)?[.:]?|最[大小][値值]?", re.IGNORECASE)
_STATISTICS: dict[str, Callable[[Floats], float]] = {
    "mean": np.mean,
    "maximum": np.max,
    "minimum": np.min,
    "sum": np.sum,
    "median": np.median,
    "range": np.ptp,
    "standard deviation": lambda values: values.std(ddof=1),
    "population standard deviation": np.std,
    "standard error": lambda values: values.std(ddof=1) / math.sqrt(len(values)),
    "variance": lambda values: values.var(ddof=1),
    "count": len,
}


@dataclass(frozen=True)
class _Match:
    statistic: str
    chance: float  # that a measurement agrees as well
    is_repeat: bool  # it could as well be the next reading of the design

    @property
    def is_sure(self) -> bool:
        return not self.is_repeat and self.chance < CHANCE_WITH_LABEL


@dataclass(frozen=True)
class _Column:
    """One cell of the row in question, and the numbers above it."""

    known: Floats
    value: float
    room: float  # what rounding the cell can explain
    same: Mask  # the rows above that have its value

    @property
    def is_measured(self) -> bool:
        """Settings repeat, and often equal a statistic: only a measured column is evidence."""
        return 2 * len(np.unique(self.known)) > len(self.known) or not self.same.any()

    @property
    def chance(self) -> float:
        """That one more value like the known ones falls as near to this one."""
        score = min(abs(self.value - self.known.mean()) / self.known.std(), 30)
        smooth = 2 * self.room / self.known.std() * math.exp(-0.5 * score**2) / math.sqrt(2 * math.pi)
        return min(1.0, max(smooth, float(np.mean(np.abs(self.known - self.value) <= self.room))))


def refuse_numbered_header(path: Path, columns: Sequence[Sequence[str]], row: int) -> None:
    """Data frames are saved with 0, 1, 2, ... for names, which would pass for one more sample."""
    first = [column[0].strip() for column in columns]
    counted = any(first == [str(start + at) for at in range(len(first))] for start in (0, 1))
    fine_below = all(any(re.search(r"\d[.,]\d{4}", cell) for cell in column) for column in columns)
    if counted and len(first) > 1 and fine_below:
        raise InputError(
            f"{path}, row {row}: {', '.join(first[:4])} may be values or column numbers. "
            "Give the columns names that are not numbers."
        )


def refuse_summary(title: object, columns: Sequence[Sequence[str]], rows: Sequence[int]) -> None:
    """`columns` and `rows` are the end of the table. A label that repeats there names a group instead."""
    for column in columns:
        for cell, row in list(zip(column, rows, strict=True))[1:][-FOOT_ROWS:]:
            if _SUMMARY.fullmatch(cell.strip()) and column.count(cell) == 1:
                raise InputError(
                    f'{title}, row {row}: "{cell.strip()}" looks like a summary of the rows above, but would '
                    "count as one more measurement. Remove the row, or give it another label."
                )


def find_summaries(
    file: str, columns: Sequence[Sequence[str]], rows: Sequence[int], *, places: bool = False
) -> tuple[list[int], list[Finding]]:
    """The positions of the rows to leave out, and what was found.

    A row that equals a statistic of those above it is left out if its label is unlike theirs too, and else only
    named. In a table of `places` the label must tell, since the last corner of a grid is its maximum.
    """
    cells = _Cells(columns)
    foot = range(max(0, len(rows) - FOOT_ROWS), len(rows))
    left_out: dict[int, str] = {}
    suspects: dict[int, _Match] = {}
    for at in sorted({*cells.odd, *foot}):
        # A suspect just above may be a summary too, or the last reading.
        match = cells.match(at, list(left_out)) or cells.match(at, [*left_out, *suspects])
        label = cells.odd.get(at)
        is_named = bool(label and (_SUMMARY.fullmatch(label) or _EXTREME.fullmatch(label)))
        if label is not None and (at - 1 in left_out or (match and (is_named or match.is_sure))):
            if match or at in foot:
                left_out[at] = match.statistic if match else ""
        elif match and (label is not None or (not places and match.chance < CHANCE_WITH_LABEL)):
            suspects[at] = match
    findings = []
    for at, match in suspects.items():
        beside = [suspects[near] for near in (at - 1, at + 1) if near in suspects]
        # Repeats of a design's centre point equal the mean and the median by turns.
        alike = {"mean", "median"} if match.statistic in ("mean", "median") else {match.statistic}
        beside = [other for other in beside if other.statistic not in alike]
        closes = all(later in suspects or later in left_out for later in range(at + 1, len(rows)))
        if at in cells.odd and (beside or at + 1 in left_out):
            left_out[at] = match.statistic
        elif at in cells.odd or (closes and _is_unlikely([match, *beside])):
            findings.append(Finding(TableCode.SUMMARY_SUSPECTED, file=file, row=rows[at], statistic=match.statistic))
    if gone := sorted(left_out):
        figures = {"labels": [cells.odd[at][:30] for at in gone], "statistics": [left_out[at] for at in gone]}
        findings.append(Finding(TableCode.SUMMARY_LEFT_OUT, file=file, rows=[rows[at] for at in gone], **figures))
    return gone, findings


def _is_unlikely(matches: list[_Match]) -> bool:
    """Of a row with an ordinary label, and of its neighbours that equal other statistics."""
    may_repeat = len(matches) == 1 and matches[0].is_repeat
    return not may_repeat and math.prod(match.chance for match in matches) < CHANCE_WITHOUT_LABEL


class _Cells:
    def __init__(self, columns: Sequence[Sequence[str]]) -> None:
        self.texts = [[cell.strip() for cell in column] for column in columns]
        self.values = np.array([_numbers(column) for column in self.texts])
        self.is_numeric = np.isfinite(self.values).mean(axis=1) > 0.5
        self.odd = self._odd_labels()

    def _odd_labels(self) -> dict[int, str]:
        """By position: text among numbers, a gap among labels, or a label of another form than nearly all."""
        odd: dict[int, str] = {}
        for texts, values, numeric in zip(self.texts, self.values, self.is_numeric, strict=True):
            if numeric:
                is_counter = len(values) > 1 and np.mean(values[1:] == values[:-1] + 1) > 0.5
                found = [at for at in np.flatnonzero(np.isnan(values)).tolist() if texts[at] or is_counter]
            else:
                forms = [re.sub(r"\d+", "0", text) for text in texts]
                counts = Counter(forms)
                found = [at for at, form in enumerate(forms) if counts[form] == 1]
                found = found if 2 * len(found) < len(forms) and forms.count("") < len(forms) / 2 else []
                found += [
                    at for at, text in enumerate(texts) if _SUMMARY.fullmatch(text) and counts[text] < len(texts) / 4
                ]
                found += [at for at, text in enumerate(texts) if _EXTREME.fullmatch(text) and counts[text] == 1]
            odd |= {at: odd.get(at) or texts[at] for at in found if len(found) <= MAX_ODD_ROWS}
        return odd

    def match(self, at: int, summaries: list[int]) -> _Match | None:
        """The statistic that the row equals: of all data above it, of the last block, or of its own group."""
        above = np.delete(np.arange(at), summaries)
        if len(above) < MIN_ROWS_ABOVE:
            return None
        start = max((row for row in summaries if row < above[-1]), default=-1)
        scopes = [above, above[above > start]]
        for texts in (texts for texts, numeric in zip(self.texts, self.is_numeric, strict=True) if not numeric):
            label = texts[at] if texts[at] in texts[:at] else texts[above[-1]]
            scopes.append(above[[texts[row] == label for row in above]])
        for scope in {scope.tobytes(): scope for scope in scopes if len(scope) >= MIN_ROWS_ABOVE}.values():
            if match := self._match_in(at, scope):
                return match
        return None

    def _match_in(self, at: int, scope: Ints) -> _Match | None:
        compared = []
        for texts, values in zip(self.texts, self.values, strict=True):
            known = values[scope][np.isfinite(values[scope])]
            counts_on = (np.diff(known) == 1).all() and values[at] == values[at - 1] + 1
            if np.isfinite(values[at]) and len(known) >= MIN_ROWS_ABOVE and np.ptp(known) and not counts_on:
                room = last_place(texts[at]) * 0.501 + 1e-12 * abs(values[at])
                compared.append(_Column(known, values[at], room, values[scope] == values[at]))
        for name, statistic in _STATISTICS.items() if compared else ():
            if all(abs(statistic(column.known) - column.value) <= column.room for column in compared):
                is_enough = len(compared) > 1 or len(scope) >= MIN_ROWS_ONE_COLUMN
                is_evidence = is_enough and any(column.is_measured for column in compared)
                chance = math.prod(column.chance for column in compared) if is_evidence else 1.0
                if at in self.odd:
                    return _Match(name, chance, name in ("maximum", "minimum") and _occurs_above(compared))
                return _Match(name, chance, _continues_design(compared))
        return None


def _occurs_above(columns: list[_Column]) -> bool:
    return bool(np.all([column.same for column in columns], axis=0).any())


def _continues_design(columns: list[_Column]) -> bool:
    """Designs end at their highest, lowest or middle settings: with a repeat, or with the one point still missing."""
    settings = [column for column in columns if not column.is_measured]
    is_repeat = len(columns) > 1 and sum(column.same[-1] for column in columns) >= len(columns) - 1
    return is_repeat or _occurs_above(columns) or (len(settings) > 1 and not _occurs_above(settings))


def _numbers(texts: list[str]) -> Floats:
    try:
        values = np.array(texts, dtype=np.float64)
    except ValueError:
        values = np.array([cell.value if cell else math.nan for cell in map(parse_cell, texts)])
    # Beyond this size squares overflow, or vanish. Such a number is compared with nothing, but is no label either.
    return np.where((abs(values) > 1e100) | ((abs(values) < 1e-100) & (values != 0)), math.inf, values)
