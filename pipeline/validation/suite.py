"""The whole validation, and its files."""

from itertools import groupby

from pipeline.records.store import provenance
from pipeline.records.validation import ValidationRecord
from pipeline.report.frame import Chapter, Table, Text, render_page
from pipeline.validation.closed_loop import FULL_JOBS, LOOPS, loop_checks
from pipeline.validation.published import jcgm_checks, paper_checks
from stages.exposures import Progress, no_progress

# Closed-loop jobs, in the order of LOOPS.
QUICK_JOBS = (16, 8, 2)
FULL_FORM_JOBS = (1000, 500, 500)


def validate(*, full: bool, seed: int, jobs: int | None = None, progress: Progress = no_progress) -> ValidationRecord:
    counts = (jobs,) * len(LOOPS) if jobs else FULL_FORM_JOBS if full else QUICK_JOBS
    checks = jcgm_checks(seed) + paper_checks(seed)
    for loop, count in zip(LOOPS, counts, strict=True):
        checks += loop_checks(loop, count, seed, progress)
    is_full = min(counts) >= FULL_JOBS
    few = "This is the quick form: its few closed-loop jobs show only a gross fault of coverage. File --full."
    return ValidationRecord(
        warnings=[] if is_full else [few],
        provenance=provenance([], {"jobs": counts}, seed),
        form="full" if is_full else "quick",
        passed=all(check.passed for check in checks),
        checks=checks,
    )


def tables(record: ValidationRecord) -> list[Table]:
    return [
        Table(
            ["Check", "Expected", "Obtained", "Result"],
            [[each.name, each.expected, each.obtained, "pass" if each.passed else "MISS"] for each in checks],
            group,
        )
        for group, checks in groupby(record.checks, lambda check: check.group)
    ]


def conclusion(record: ValidationRecord) -> str:
    passed = sum(check.passed for check in record.checks)
    return f"Validation {'passed' if record.passed else 'FAILED'}: {passed} of {len(record.checks)} checks hold."


def page(record: ValidationRecord) -> str:
    sections = [Chapter(table.caption, [Table(table.header, table.rows)]) for table in tables(record)]
    return render_page("Software validation", record, [Text(conclusion(record))], sections)
