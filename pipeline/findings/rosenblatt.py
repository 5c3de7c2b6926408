"""The words for what the Rosenblatt stage finds."""

from typing import Any

from pipeline.findings.templates import Wording
from stages.rosenblatt.codes import RosenblattCode as C

_SUBJECTS = {
    "trials": "The trials",
    "columns": "The columns",
    "values": "The values",
    "points": "The points",
    "scores": "The normal scores",
    "uniform": "The uniform values",
    "given": "The given values",
    "weights": "The weights",
}


def _all(template: str) -> Any:
    """For a message that must name every variable, however many."""
    return lambda variables, **figures: template.format(variables=", ".join(map(str, variables)), **figures)


def _of(template: str) -> Any:
    return lambda subject, variables=(), **figures: _SUBJECTS[subject] + _all(template)(variables, **figures)


def _values(given: dict[str, float]) -> str:
    return ", ".join(f"{name} = {value:.10g}" for name, value in given.items())


def _serial(correlation: float, chains: int, rows: int, effective_rows: float) -> str:
    which = "successive rows" if chains == 1 else f"rows {chains} apart"
    return (
        f"The rows are serially correlated, as those of a Markov chain are: the autocorrelation of {which} is "
        f"{correlation:.2f}, so the {rows} rows are worth about {effective_rows:.0f} independent ones. The tests and "
        "the held-out divergence allow for that. If the rows were only sorted, shuffle them."
    )


WORDING: Wording = {
    C.SERIAL_CORRELATION: _serial,
    C.COPIED_ROWS: "Many rows are exact copies of others, as after resampling: of the {rows} rows {different} differ, "
    "and they are worth about {effective_rows:.0f} independent ones. The fit and the tests allow for these ties.",
    C.UNEVEN_WEIGHTS: "A few rows carry nearly all the weight: the {rows} rows are worth about {effective_rows:.0f} "
    "of equal weight, and the uncertainties may be too small. Draw more, or from a better proposal.",
    C.TOO_FEW_FOR_INTERVALS: "{trials} independent trials are too few for sound intervals, or for the regions' "
    "factors.",
    C.TOO_FEW_TO_HOLD_OUT: "{trials} independent trials are too few to hold any out, so the fit has not been checked.",
    C.CONSTANT_VARIABLES: _all("Constant, and so left out of the density: {variables}."),
    C.DEPENDENT_VARIABLES: _all(
        "Linear functions of earlier variables, recomputed from them and left out of the density: {variables}."
    ),
    C.NEARLY_DEPENDENT_VARIABLES: _all(
        "Almost linear functions of earlier variables: {variables}. The joint tests and the divergence also weigh "
        "the little that remains of them, which may be rounding."
    ),
    C.REPEATED_VALUES: _all(
        "Values repeat, which a density cannot describe, in: {variables}. If they were rounded, give more digits."
    ),
    C.MISFITTED_MARGINALS: _all(
        "The model's marginal differs from that of the trials in: {variables}. Fit fewer columns at a time, or use "
        "the trials."
    ),
    C.RIPPLED_MARGINALS: _all(
        "The fitted density has ripples that the trials do not confirm, in: {variables}. Trust neither their peaks "
        "nor their shortest intervals."
    ),
    C.POOR_JOINT_FIT: "The model misses part of the trials' joint shape (see its divergence). It keeps their mean and "
    "covariance, but its conditionals are rough. Pick fewer columns, or give more trials.",
    C.GIVEN_FAR_OUT: lambda given: (
        f"Hardly any trials lie near {_values(given)}. What follows from these values rests on the fitted tails, "
        "and its uncertainty may be too small."
    ),
    C.GIVEN_AT_TIE: "{rows} trials are tied at {variable} = {value:.10g}: they share that value, and the density has "
    "a spike there. What follows from a value at or beside it may have too small an uncertainty. Fit the tied rows "
    "and the others apart; if the values were rounded, give more digits.",
    C.GIVEN_FROM_TIED_ROWS: "{rows} trials are tied at {variable} = {value:.10g}: they share that value. What follows "
    "from it was fitted to those trials alone, which the saved model cannot repeat.",
    C.ROWS_FAR_OUT: lambda rows, uniform: (
        f"Rows far outside the trials, where only the fitted tails speak: {rows}."
        + " Their uniform values cannot be inverted exactly; leave out --uniform." * uniform
    ),
    C.LABEL_COLUMN: 'The column "{column}" holds no numbers, and was passed over.',
    C.COUNTER_COLUMN: 'The column "{column}" only counts the rows, and was passed over.',
    C.UNUSED_WEIGHTS: 'The column "{column}" was fitted as a variable. If it weights the rows, name it with --weights.',
    C.SYNTHETIC_SOURCE: "The {source} was made from synthetic frames.",
    C.NOT_REAL_NUMBERS: _of(" must be real numbers, in rows of equal length."),
    C.NOT_ROWS: _of(" have the shape {shape}. Give an array of rows, one variable a column."),
    C.NOT_FINITE: _of(" hold NaN or infinity, first in row {row}. Correct or remove such rows."),
    C.WRONG_WIDTH: _of(" have {columns} columns. Give {needed}: {variables}."),
    C.TOO_FEW_FOR_DENSITY: "{trials} trials of {columns} variables are too few to fit a density. Give at least "
    "{needed}, one trial a row and one variable a column.",
    C.NAMES_DO_NOT_FIT: _all("The {columns} columns need {columns} different names, not: {variables}."),
    C.ALL_CONSTANT: "Every column is constant, so there is no distribution. Give columns that vary.",
    C.TOO_MANY_VARIABLES: "{columns} variables are too many for a joint density. Pick at most {limit} columns.",
    C.UNKNOWN_DENSITY: "There is no density called {density!r}. Use one of: {known}.",
    C.UNKNOWN_VARIABLE: _all("There is no variable {name!r}. Use one of: {variables}."),
    C.VARIABLE_TWICE: _all("A variable is named twice in: {variables}. Name each once."),
    C.NOT_UNIFORM: "Uniform values must lie strictly between 0 and 1; row {row} does not.",
    C.NEGATIVE_DRAWS: "The number of samples cannot be negative, as {count} is.",
    C.NO_DISTRIBUTION: _all("There is no distribution of {variables}. Pick a variable that varies."),
    C.IMPOSSIBLE_GIVEN: "{variable} cannot be {value:.10g}: it is constant or follows from the other given values, "
    "as {implied:.10g}. Leave it out.",
    C.ALL_GIVEN: "The given values fix every variable, so nothing is left to vary. Give fewer.",
    C.WEIGHTS_DO_NOT_FIT: "The weights have the shape {shape}, but there are {rows} rows. Give one weight a row.",
    C.NEGATIVE_WEIGHT: "The weight of data row {row} is {weight:g}. Give weights of zero or more, and not their "
    "logarithms.",
    C.WEIGHTS_ALL_ZERO: "Every weight is zero. Give weights above zero.",
    C.WEIGHTS_TOO_UNEVEN: "The weighted rows are worth only {effective_rows:.1f} of equal weight, and a density needs "
    "at least {needed}. Draw more, or from a better proposal.",
}
