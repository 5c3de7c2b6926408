"""From a table of indentations to one experiment a group."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace

import numpy as np

from calibration.arrays import Floats, Ints
from calibration.errors import InputError
from calibration.findings import Finding
from pipeline.hardness.columns import Columns, labels, title_of
from pipeline.hardness.uncertainties import as_standard, own_uncertainty_column
from pipeline.readers.column_names import matching_columns, narrow, plain_name, split_heading
from pipeline.records.hardness import INTERCEPT
from stages.hardness.codes import HardnessCode
from stages.hardness.experiment import Experiment, uncertainty_from_weight


@dataclass(frozen=True)
class Roles:
    """What each column of the table is for."""

    response: str
    factors: tuple[str, ...]
    group: tuple[str, ...]
    point: str | None
    sector: str | None
    uncertainties: Mapping[str, str | float]  # by variable: a column, or one value for every row
    weights: Mapping[str, str]  # by variable: a column of 1 / u²

    @property
    def variables(self) -> tuple[str, ...]:
        return (*self.factors, self.response)

    def for_readings(self, readings: Columns) -> "Roles":
        """Further readings have their own columns, such as u_<name>, or else the uncertainties of the table."""
        stated = {
            variable_named(key, self.variables, "An uncertainty"): source
            for key, source in self.uncertainties.items()
            if not isinstance(source, str) or readings.has(source)
        }
        stated |= {name: column for name in self.variables if (column := own_uncertainty_column(readings, name))}
        return replace(self, uncertainties=stated, weights={})


@dataclass(frozen=True)
class GroupRows:
    labels: dict[str, str]
    experiment: Experiment
    rows: list[int]
    sector_names: list[str]

    @property
    def name(self) -> str:
        return "/".join(self.labels.values())


def read_groups(
    table: Columns, roles: Roles, findings: list[Finding], *, intercept: bool, repeats: bool
) -> list[GroupRows]:
    """The groups in the order in which the table first names them."""
    _check_roles(table, roles, repeats)
    factors = np.column_stack([table.numbers(name) for name in roles.factors])
    response = table.numbers(roles.response)
    stated = stated_uncertainties(table, roles, findings)
    if roles.response in stated and not stated[roles.response].all():
        row = table.row_number(int(np.argmin(stated[roles.response])))
        raise InputError(
            f'{title_of(table)}, row {row}: the uncertainty of "{roles.response}" is zero, which would give '
            "that reading infinite weight. State at least its resolution."
        )
    factor_uncertainty = np.column_stack([stated.get(name, 0 * response) for name in roles.factors])
    points = np.array(labels(table, roles.point)) if roles.point else None if repeats else np.arange(len(table))
    sectors = np.array(labels(table, roles.sector)) if roles.sector else None

    groups = []
    for key, positions in _positions_by_group(table, roles).items():
        rows = [table.row_number(position) for position in positions]
        sector_names, sector_index = _numbered(sectors, positions)
        experiment = Experiment(
            factors=factors[positions],
            response=response[positions],
            factor_names=roles.factors,
            response_name=roles.response,
            factor_uncertainty=factor_uncertainty[positions] if factor_uncertainty[positions].any() else None,
            response_uncertainty=stated[roles.response][positions] if roles.response in stated else None,
            points=_numbered(points, positions)[1],
            sectors=sector_index,
            intercept=intercept,
            row_numbers=tuple(rows),
        )
        groups.append(GroupRows(dict(zip(roles.group, key, strict=True)), experiment, rows, sector_names))
    return groups


def stated_uncertainties(table: Columns, roles: Roles, findings: list[Finding]) -> dict[str, Floats]:
    """The standard uncertainty of every row, for each variable that has one."""
    stated: dict[str, Floats] = {}
    for given, is_weight in ((roles.uncertainties, False), (roles.weights, True)):
        for key, source in given.items():
            name = variable_named(key, roles.variables, "An uncertainty or weight")
            if name in stated:
                raise InputError(f'"{name}" has two uncertainties or weights. Give one.')
            stated[name] = _uncertainty_column(table, name, source, is_weight, findings)
    return stated


def variable_named(key: str, variables: tuple[str, ...] | list[str], what: str) -> str:
    found = matching_columns(key, variables)
    if len(found) != 1:
        raise InputError(f'{what} is given for "{key}". Name one of: {", ".join(variables)}.')
    return variables[found[0]]


def unused_columns(table: Columns, roles: Roles) -> Iterator[Finding]:
    """Columns that look as if they were meant to be used."""
    used: list[object] = [*roles.variables, *roles.group, roles.point, roles.sector]
    used += (*roles.uncertainties.values(), *roles.weights.values())
    taken = {at for name in used if isinstance(name, str) for at in matching_columns(name, table.names)}
    options = {"sector": "sector"} if roles.sector is None else {}
    options |= {f"weight{plain_name(split_heading(name).name)}": "weights" for name in roles.variables}
    keys = [key for key, source in roles.uncertainties.items() if isinstance(source, str)]
    with_column = {variable_named(key, roles.variables, "An uncertainty") for key in keys}
    own = {own_uncertainty_column(table, name) for name in roles.variables if name not in with_column}
    for at, header in enumerate(table.names):
        stem = plain_name(split_heading(header).name)
        if at not in taken and (header in own or stem in options):
            yield Finding(HardnessCode.UNUSED_COLUMN, column=header, option=options.get(stem, "uncertainties"))
        elif at not in taken and stem in ("scale", "block") and len(set(table.texts(header))) > 1:
            yield Finding(HardnessCode.UNGROUPED_COLUMN, column=header)


def _uncertainty_column(
    table: Columns, name: str, source: str | float, is_weight: bool, findings: list[Finding]
) -> Floats:
    if not isinstance(source, str):
        if not 0 <= source < math.inf:
            raise InputError(f'The uncertainty of "{name}" must be zero or more, not {source:g}.')
        return np.full(len(table), float(source))
    values = table.numbers(source)
    refused = values <= 0 if is_weight else values < 0
    if refused.any():
        rule = "is no weight. Give 1/u², above zero" if is_weight else "is negative. Give a standard uncertainty"
        raise table.refusal(source, int(np.argmax(refused)), rule)
    if is_weight:
        return uncertainty_from_weight(values)
    own, wanted = table.unit(source), table.unit(name)
    # In u(hardness) the brackets hold no unit.
    if own and wanted and plain_name(own) not in (plain_name(wanted), plain_name(split_heading(name).name)):
        raise InputError(
            f'{title_of(table)}: column "{source}" is in {own}, but "{name}" is in {wanted}. Use one unit.'
        )
    return as_standard(table, source, values, findings)


def _check_roles(table: Columns, roles: Roles, repeats: bool) -> None:
    if not roles.factors:
        raise InputError("No factors are named. Name at least one column, such as velocity,time.")
    if INTERCEPT in roles.factors:
        raise InputError(f'A factor may not be called "{INTERCEPT}", like the constant term. Rename it.')
    if roles.point and not repeats:
        raise InputError("A column of design points and 'no repeats' contradict each other. Give one.")
    seen = set()
    for name in (*roles.variables, *roles.group, *filter(None, (roles.point, roles.sector))):
        table.unit(name)  # refuses a column that is missing
        column = matching_columns(name, table.names)[0]
        if column in seen:
            raise InputError(f'{title_of(table)}: column "{name}" is named twice. Give each column one role.')
        seen.add(column)


def _positions_by_group(table: Columns, roles: Roles) -> dict[tuple[str, ...], list[int]]:
    columns = [_checked_spelling(table, name) for name in roles.group]
    positions: dict[tuple[str, ...], list[int]] = {}
    for position in range(len(table)):
        positions.setdefault(tuple(column[position] for column in columns), []).append(position)
    return positions


def _checked_spelling(table: Columns, name: str) -> list[str]:
    """The labels, unless one has two spellings: that would split a block in two without a word."""
    texts = labels(table, name)
    spellings: dict[str, str] = {}
    for position, text in enumerate(texts):
        first = spellings.setdefault("".join(narrow(text).casefold().split()), text)
        if first != text:
            raise table.refusal(name, position, f'is spelt "{first}" above. Use one spelling')
    return texts


def _numbered(values: Ints | None, positions: list[int]) -> tuple[list[str], Ints | None]:
    if values is None:
        return [], None
    names, index = np.unique(values[positions], return_inverse=True)
    return [str(name) for name in names], index
