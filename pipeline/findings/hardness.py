"""The words for what the hardness stage finds."""

from collections.abc import Callable

from pipeline.findings.templates import Wording
from stages.hardness.codes import HardnessCode as C

_IF_NO_REPEATS = " If the rows are no repeats, use --no-repeats."


def _quoted(names: list[str]) -> str:
    """'a', 'b' and 'c'."""
    *head, last = (f"'{name}'" for name in names)
    return f"{', '.join(head)} and {last}" if head else last


def _of_factors(template: str) -> Callable[..., str]:
    """`clustered` says that the repeats were recognised from scattered values, which the user can overrule."""
    return lambda factors, clustered=False, **figures: (
        template.format(factors=_quoted(factors), **figures) + _IF_NO_REPEATS * clustered
    )


def _depends_on_trials(unbounded: bool, growth: float | None, since_trials: int) -> str:
    causes = [
        "u_MC has no limit, because Student's t has no variance with three repeats or fewer "
        "(the distribution t-pooled avoids that)"
    ] * unbounded
    if growth is not None:
        seen = f" (U95 grew up to {growth:.3g}-fold since {since_trials} trials)" * (round(growth, 2) > 1)
        causes.append(f"u_OLS is the largest of all trials, so it can only grow{seen}")
    return (
        f"The published method's figures depend on the number of trials: {'; '.join(causes)}. "
        "Quote the headline uncertainty, which does not."
    )


def _too_few_rows(rows: int, coefficients: int, sectors: int, needed: int) -> str:
    return (
        f"Too few rows: {rows}, where {coefficients} coefficients{f' and {sectors} sectors' * (sectors > 1)} need at "
        f"least {needed} to show any scatter. Add indentations, or fit fewer factors."
    )


def _only_scatter(factors: list[str], sectors: bool, clustered: bool) -> str:
    return (
        f"The design does not separate {_quoted(factors)}{' from the other factors and the sectors' * sectors}: only "
        "the scatter of the repeats tells them apart. Add points where one changes while the others stay, or leave "
        f"one out.{_IF_NO_REPEATS * clustered}"
    )


WORDING: Wording = {
    C.FACTORS_OVERLAP: _of_factors(
        "The design barely separates {factors}: the overlap multiplies their uncertainties by up to {ratio:.3g}. "
        "Use these coefficients only together, with their covariance."
    ),
    C.REPEATS_DIFFER: "Rows taken as repeats differ much in '{factor}'. Check the design points; the published "
    "method and WTLS see only their means.",
    C.NO_REPEATS: "No repeats were recognised, so the uncertainty rests on the residuals and takes the rows as "
    "independent. If there are repeats, name the column that numbers the design points.",
    C.FACTOR_NEARLY_CONSTANT: "Column '{factor}' is nearly constant ({lowest:g} to {highest:g}). If that is only "
    "scatter about one setting, leave it out of the factors.",
    C.SECTORS_USE_REPEATS: "The sector effects use up all the repeats, so lack of fit cannot be told from "
    "repeatability.",
    C.NO_SPARE_POINTS: "The plane passes through all {points} design points, so lack of fit cannot be seen and is "
    "not in the uncertainty. Add design points.",
    C.FEW_SPARE_POINTS: "{points} design points say little about lack of fit (degrees of freedom: {dof}). The "
    "interval allows for that, and is wide. Add design points.",
    C.EXACT_PLANE: "The plane fits '{response}' exactly, so the uncertainties show only rounding. State the "
    "uncertainty of the readings, at least their resolution.",
    C.VARIANCE_ADDED: "The residuals exceed what the stated uncertainties explain. A standard deviation of "
    "{deviation:.2g} was added to every '{response}'.",
    C.LACK_OF_FIT: "The design points depart from the plane by {deviation:.2g} more than their repeats explain "
    "(p = {p_value:.2g}). The uncertainty includes this; look for curvature or drift.",
    C.OUTLYING_READING: "The reading in row {row} lies {residual:+.3g} from the plane, far more than the others. It "
    "was kept: check it for a typing error or a bad indentation.",
    C.UNEQUAL_REPEATABILITY: "The repeats of the design point in row {row} scatter more than the others. Each "
    "point's own repeatability was used wherever that widens the uncertainty.",
    C.NOTHING_TO_REDRAW: "No repeats scatter and no uncertainty is stated, so there is nothing to redraw: u_MC is "
    "zero.",
    C.PUBLISHED_DEPENDS_ON_TRIALS: _depends_on_trials,
    C.CORRECTION_EXTRAPOLATES: "The correction extrapolates: {factor} = {value:g} is outside the range that was "
    "tested, {lowest:g} to {highest:g}.",
    C.READING_FAR_FROM_LEVEL: "The reading {reading:g} is far from the level of {level:.4g} at which the "
    "coefficients were found, and they may not hold there.",
    C.CORRECTION_FOLLOWS_PLANE: "The correction follows the plane. If the lack of fit is curvature, each end of it "
    "may be off by about {deviation:.2g} more.",
    C.READING_WITHOUT_UNCERTAINTY: "A reading has no uncertainty of its own, so only that of its correction is shown.",
    C.UNUSED_COLUMN: 'Column "{column}" was not used. If it should be, name it with --{option}.',
    C.UNGROUPED_COLUMN: 'Rows that differ in "{column}" may be fitted together. Name it with --group.',
    C.TOO_FEW_INDENTATIONS: _too_few_rows,
    C.VALUES_OUT_OF_RANGE: "Column '{column}' holds values of size {size:g}. Check them, or change the unit.",
    C.CONSTANT_RESPONSE: "Column '{column}' is constant at {value:g}, so it shows no effect. Check the column.",
    C.CONSTANT_FACTOR: "Column '{column}' is constant at {value:g}, so it shows no effect. Vary it, or leave it out "
    "of the factors.",
    C.FACTOR_WITHIN_UNCERTAINTY: "Column '{factor}' varies by {spread:.2g} (standard deviation), no more than its "
    "stated uncertainty of {uncertainty:.2g}. Check the uncertainty's unit, or vary the factor more.",
    C.FACTORS_MOVE_TOGETHER: _of_factors(
        "The design does not separate {factors}: they move together. Add points where one changes while the others "
        "stay, or leave one out."
    ),
    C.FACTORS_FOLLOW_SECTORS: _of_factors(
        "The design does not separate {factors} from the sectors: each sector saw one setting only. Spread the "
        "repeats of each point over several sectors, or leave the sector column out."
    ),
    C.TOO_FEW_DESIGN_POINTS: _of_factors(
        "Too few design points: {points}, where a fit to {factors} needs {needed}, and one more to show lack of fit. "
        "Add settings, or fit fewer factors."
    ),
    C.POINTS_DO_NOT_SEPARATE: "The design points do not separate '{factor}': it has no effect of its own on their "
    "means. Give each combination of the factors its own point, or leave the factor out.",
    C.ONLY_SCATTER_SEPARATES: _only_scatter,
    C.NO_TOTAL_FIT: "Weighted total least squares finds no minimum with the stated uncertainties. Check their units, "
    "and that the factors vary by much more than their uncertainties.",
}
