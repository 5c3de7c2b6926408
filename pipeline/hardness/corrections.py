"""Readings corrected to the reference conditions, with the coefficients of a record."""

import math
from collections.abc import Iterator, Mapping

import numpy as np

from calibration.errors import InputError
from calibration.findings import Finding
from pipeline.findings import noted
from pipeline.hardness.columns import Columns, labels, title_of
from pipeline.hardness.groups import Roles, stated_uncertainties, variable_named
from pipeline.records.hardness import Correction, Group, HardnessRecord
from stages.hardness.codes import HardnessCode as C
from stages.hardness.correction import correct_reading
from stages.hardness.headline import TEST_LEVEL

GroupKey = str | int | Mapping[str, str] | None

# Coefficients change with the hardness level. Blocks of one scale lie 10 HR or more apart, so a reading
# further than half of that from a block belongs to another.
LEVEL_REACH = 5.0


def find_group(record: HardnessRecord, key: GroupKey) -> int:
    """The position of the group given as "HR30N/low", as a mapping of its labels, or by position from 0."""
    if key is None:
        found = list(range(len(record.groups)))
    elif isinstance(key, int):
        found = [key] if 0 <= key < len(record.groups) else []
    else:
        if isinstance(key, Mapping):
            given = {variable_named(k, record.group_columns, "A label"): str(v) for k, v in key.items()}
            key = "/".join(given.get(column, "") for column in record.group_columns)
        found = [at for at, group in enumerate(record.groups) if _plain(group.name) == _plain(key)]
    if len(found) != 1:
        problem = "There are several groups" if key is None else f'No one group is called "{key}"'
        names = ", ".join(group.name for group in record.groups)
        raise InputError(f"{problem}. " + (f"Name one of: {names}." if names else "The table was not grouped."))
    return found[0]


def by_factor(record_factors: list[str], given: Mapping[str, float], what: str, *, complete: bool) -> dict[str, float]:
    """`given` under the record's names and in their order. Unless it must be `complete`, the rest is zero."""
    values = {variable_named(key, record_factors, what): float(value) for key, value in given.items()}
    for name in record_factors:
        if complete and name not in values:
            raise InputError(f'{what} is missing for "{name}". Give one for every factor.')
        if not math.isfinite(values.get(name, 0)):
            raise InputError(f'{what} for "{name}" is {values[name]}. Give a finite number.')
    return {name: values.get(name, 0.0) for name in record_factors}


def correct(
    record: HardnessRecord,
    group: Group,
    reading: float,
    conditions: Mapping[str, float],
    reference: Mapping[str, float],
    uncertainty: float | None,
    condition_uncertainties: Mapping[str, float],
) -> Correction:
    conditions = by_factor(record.factors, conditions, "A condition", complete=True)
    reference = by_factor(record.factors, reference, "A reference value", complete=True)
    spreads = list(by_factor(record.factors, condition_uncertainties, "An uncertainty", complete=False).values())
    if not math.isfinite(reading) or not all(0 <= value < math.inf for value in (uncertainty or 0, *spreads)):
        raise InputError("A reading must be a finite number, and its uncertainties zero or more.")
    count = len(record.factors)
    corrected = correct_reading(
        reading,
        np.array(list(conditions.values())),
        np.array(list(reference.values())),
        slopes=np.array([group.coefficients[name].estimate for name in record.factors]),
        covariance=np.array(group.covariance)[-count:, -count:],
        coverage_factor=group.coverage_factor,
        probability=record.coverage_probability,
        reading_uncertainty=uncertainty or 0.0,
        condition_uncertainty=np.array(spreads),
    )
    return Correction(
        labels=group.labels,
        reading=reading,
        conditions=conditions,
        reference=reference,
        correction=corrected.correction,
        correction_uncertainty=corrected.correction_uncertainty,
        reading_uncertainty=uncertainty,
        corrected=corrected.value,
        standard_uncertainty=corrected.standard_uncertainty,
        interval=(corrected.low, corrected.high),
        **noted(_findings(group, reading, conditions, reference, uncertainty)),
    )


def correct_table(
    record: HardnessRecord, table: Columns, roles: Roles, reference: Mapping[str, float], findings: list[Finding]
) -> list[Correction]:
    """Each row of a table with the columns of the fitted one. A column `u_<name>` is an uncertainty."""
    for name in roles.variables:
        if (unit := table.unit(name)) and unit != record.units.get(name, unit):
            raise InputError(
                f'{title_of(table)}: column "{name}" is in {unit}, but was fitted in {record.units[name]}. '
                "Use one unit."
            )
    values = {name: table.numbers(name) for name in roles.variables}
    stated = stated_uncertainties(table, roles.for_readings(table), findings)
    group_labels = {name: labels(table, name) for name in roles.group}
    corrections = []
    for at in range(len(table)):
        try:
            group = find_group(record, {name: column[at] for name, column in group_labels.items()})
        except InputError as error:
            raise InputError(f"{title_of(table)}, row {table.row_number(at)}: {error}") from error
        conditions = {name: values[name][at] for name in roles.factors}
        spreads = {name: float(column[at]) for name, column in stated.items()}
        reading, own = float(values[roles.response][at]), spreads.pop(roles.response, None)
        corrections.append(correct(record, record.groups[group], reading, conditions, reference, own, spreads))
    return corrections


def _findings(
    group: Group, reading: float, conditions: dict[str, float], reference: dict[str, float], uncertainty: float | None
) -> Iterator[Finding]:
    for at, name in enumerate(conditions):
        tested = [indentation.factors[at] for indentation in group.indentations]
        for value in dict.fromkeys((conditions[name], reference[name])):
            if not min(tested) <= value <= max(tested):
                yield Finding(
                    C.CORRECTION_EXTRAPOLATES, factor=name, value=value, lowest=min(tested), highest=max(tested)
                )
    responses = [indentation.response for indentation in group.indentations]
    if not min(responses) - LEVEL_REACH <= reading <= max(responses) + LEVEL_REACH:
        yield Finding(C.READING_FAR_FROM_LEVEL, reading=reading, level=group.level)
    if group.lack_of_fit and group.lack_of_fit.p_value < TEST_LEVEL:
        yield Finding(C.CORRECTION_FOLLOWS_PLANE, deviation=group.lack_of_fit.standard_deviation)
    if uncertainty is None:
        yield Finding(C.READING_WITHOUT_UNCERTAINTY)


def _plain(name: str) -> list[str]:
    return [part.strip().casefold() for part in name.replace(",", "/").split("/")]
