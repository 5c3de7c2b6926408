"""One line of a validation: what was expected, and what was obtained."""

from pipeline.records.validation import Check


def within(group: str, name: str, obtained: float, low: float, high: float, unit: str = "") -> Check:
    expected = f"at most {high:.4g}" if low == 0 else f"{low:.4g} to {high:.4g}"
    return Check(
        group=group,
        name=name,
        expected=f"{expected} {unit}".strip(),
        obtained=f"{obtained:.4g} {unit}".strip(),
        passed=bool(low <= obtained <= high),
    )


def near(group: str, name: str, obtained: float, expected: float, tolerance: float, unit: str = "") -> Check:
    return Check(
        group=group,
        name=name,
        expected=f"{expected:.5g} ± {float(f'{tolerance:.3g}'):g} {unit}".strip(),
        obtained=f"{obtained:.5g} {unit}".strip(),
        passed=bool(abs(obtained - expected) <= tolerance),
    )
