"""Verdicts against a tolerance, under the decision rules of ILAC G8."""

from collections import Counter
from decimal import Decimal

from pipeline.records.certificate import Conformity, Result, Rule, Verdict

BEST_TO_WORST: tuple[Verdict, ...] = ("pass", "conditional pass", "conditional fail", "fail")

RULE_IN_WORDS: dict[Rule, str] = {
    "simple": (
        "Decision rule: simple acceptance (ILAC G8). A deviation passes if it lies within the tolerance, "
        "whatever its uncertainty. At the limit, the risk of a false acceptance reaches 50 %."
    ),
    "guard-band": (
        "Decision rule: a guard band equal to the expanded uncertainty (ILAC G8). A deviation passes if its "
        "whole coverage interval lies within the tolerance, and fails otherwise."
    ),
    "four-outcomes": (
        "Decision rule: four outcomes, with a guard band equal to the expanded uncertainty (ILAC G8). "
        "Pass: the whole coverage interval lies within the tolerance. Conditional pass: the deviation does, "
        "but not all of its interval. Conditional fail: the deviation lies outside, but not all of its "
        "interval. Fail: the whole interval lies outside."
    ),
}


def judge(deviation: Result, tolerance: Decimal, rule: Rule) -> Verdict:
    """Decide on the printed figures, so that a reader can repeat the decision. A limit counts as within."""
    low, high = deviation.interval
    value_within = abs(deviation.value) <= tolerance
    if rule == "simple":
        return "pass" if value_within else "fail"
    if value_within and -tolerance <= low and high <= tolerance:
        return "pass"
    if rule == "guard-band":
        return "fail"
    if value_within:
        return "conditional pass"
    return "conditional fail" if low <= tolerance and -tolerance <= high else "fail"


def overall(verdicts: list[Verdict], rule: Rule) -> Conformity:
    counts = Counter(verdicts)
    present = [verdict for verdict in BEST_TO_WORST if counts[verdict]]
    tally = ", ".join(f"{verdict}: {counts[verdict]} of {len(verdicts)}" for verdict in present)
    return Conformity(rule=rule, verdict=present[-1], summary=f"Distances by outcome – {tally}.")
