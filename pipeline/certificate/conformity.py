"""Verdicts against a tolerance, under the decision rules of ILAC G8."""

from collections import Counter
from decimal import Decimal

from pipeline.certificate.language import Language, english
from pipeline.records.certificate import Conformity, Result, Rule, Verdict

BEST_TO_WORST: tuple[Verdict, ...] = ("pass", "conditional pass", "conditional fail", "fail")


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
    return Conformity(rule=rule, verdict=max(verdicts, key=BEST_TO_WORST.index), summary=tally(english(), verdicts))


def tally(say: Language, verdicts: list[Verdict]) -> str:
    counts = Counter(verdicts)
    outcomes = (
        say("conformity.outcome", verdict=say(f"verdict.{verdict}"), count=counts[verdict], total=len(verdicts))
        for verdict in BEST_TO_WORST
        if counts[verdict]
    )
    return say("conformity.tally", outcomes=", ".join(outcomes))
