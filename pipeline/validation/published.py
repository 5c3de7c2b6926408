"""Checks against published figures: the examples of JCGM 101, and the paper's experiment on synthetic frames."""

from calibration.jcgm_examples import EXAMPLES
from pipeline.records.validation import Check
from pipeline.report.numbers import NM_PER_MM
from pipeline.synthesis.scene import paper_scene
from pipeline.validation.checks import near, within
from pipeline.validation.one_field import run_scene

JCGM_TRIALS = 1_000_000
# The published ends of a shortest interval are one Monte Carlo run's, and scatter by about 0.01 u themselves.
END_TOLERANCE_IN_U = 0.04
# The paper's own finding on its three hypotheses.
PAPER_ESTIMATES_NM = 22.0
PAPER_UNCERTAINTY_PERCENT = 8.0
# From Table 5. It does not state the target's errors; with ±1 µm the two agree to within a third.
PAPER_UNCERTAINTIES_NM = (200, 380, 370, 500)
PAPER_UNCERTAINTY_FACTOR = 1.6


def jcgm_checks(seed: int) -> list[Check]:
    checks = []
    for example in EXAMPLES:
        obtained = example.evaluate(JCGM_TRIALS, seed)
        at_ends = max(example.tolerance, END_TOLERANCE_IN_U * example.published[1])
        tolerances = (example.tolerance, example.tolerance, at_ends, at_ends)
        for figure, value, published, tolerance in zip(
            ("estimate", "u", "low", "high"), obtained, example.published, tolerances, strict=True
        ):
            checks.append(near("JCGM 101", f"Example {example.name}: {figure}", value, published, tolerance))
    return checks


def paper_checks(seed: int) -> list[Check]:
    group = "The paper's experiment, on synthetic frames"
    record, truth = run_scene(paper_scene(seed), trials=10_000)
    checks = []
    for row, true, published in zip(record.distances["trials"], truth, PAPER_UNCERTAINTIES_NM, strict=True):
        u, error = NM_PER_MM * row.standard_uncertainty_mm, NM_PER_MM * (row.estimate_mm - true)
        low, high = published / PAPER_UNCERTAINTY_FACTOR, published * PAPER_UNCERTAINTY_FACTOR
        checks.append(within(group, f"d{row.index}: u, beside the paper's {published} nm", u, low, high, "nm"))
        checks.append(near(group, f"d{row.index}: error, within 3 u", error, 0, 3 * u, "nm"))
    for name, apart in record.comparison.differences.items():
        estimate = NM_PER_MM * apart.estimate_mm
        checks.append(within(group, f"{name} against trials: estimate", estimate, 0, PAPER_ESTIMATES_NM, "nm"))
        checks.append(
            within(
                group,
                f"{name} against trials: u",
                apart.standard_uncertainty_percent,
                0,
                PAPER_UNCERTAINTY_PERCENT,
                "%",
            )
        )
    enough = record.comparison.normal_is_enough
    obtained = {True: "yes", False: "no", None: "undecided"}[enough]
    return [
        *checks,
        Check(group=group, name="normal is enough", expected="yes", obtained=obtained, passed=bool(enough)),
    ]
