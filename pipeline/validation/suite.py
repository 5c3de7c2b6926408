"""The whole validation, and its files."""

from pipeline.records.store import provenance
from pipeline.records.validation import Check, NotRun, ValidationRecord
from pipeline.report.frame import Chapter, Text, render_page
from pipeline.report.table import Table
from pipeline.validation import many_fields, one_field, real_optics, smooth_targets
from pipeline.validation.closed_loop import loop_checks
from pipeline.validation.published import jcgm_checks, paper_checks
from stages.exposures import Progress, no_progress

LOOPS = (*one_field.LOOPS, *real_optics.LOOPS, *smooth_targets.LOOPS, *many_fields.LOOPS)


def validate(*, full: bool, seed: int, jobs: int | None = None, progress: Progress = no_progress) -> ValidationRecord:
    counts = [jobs or (loop.full_jobs if full else loop.quick_jobs) for loop in LOOPS]
    lines: list[Check | NotRun] = [*jcgm_checks(seed), *paper_checks(seed)]
    for loop, count in zip(LOOPS, counts, strict=True):
        lines += loop_checks(loop, count, seed, progress)
    checks = [line for line in lines if isinstance(line, Check)]
    is_full = all(count >= loop.full_jobs for loop, count in zip(LOOPS, counts, strict=True))
    few = "This is the quick form: its few closed-loop jobs show only a gross fault of coverage. File --full."
    return ValidationRecord(
        warnings=[] if is_full else [few],
        provenance=provenance([], {"jobs": counts}, seed),
        form="full" if is_full else "quick",
        passed=all(check.passed for check in checks),
        checks=checks,
        not_run=[line for line in lines if isinstance(line, NotRun)],
    )


def tables(record: ValidationRecord) -> list[Table]:
    rows: dict[str, list[list[str]]] = {}
    for each in record.checks:
        rows.setdefault(each.group, []).append(
            [each.name, each.expected, each.obtained, "pass" if each.passed else "MISS"]
        )
    for left in record.not_run:
        rows.setdefault(left.group, []).append([left.name, left.reason, "", "not run"])
    return [Table(["Check", "Expected", "Obtained", "Result"], own, group) for group, own in rows.items()]


def conclusion(record: ValidationRecord) -> str:
    passed = sum(check.passed for check in record.checks)
    left = f" {len(record.not_run)} more were not run." * bool(record.not_run)
    return f"Validation {'passed' if record.passed else 'FAILED'}: {passed} of {len(record.checks)} checks hold.{left}"


def page(record: ValidationRecord) -> str:
    sections = [Chapter(table.caption, [Table(table.header, table.rows)]) for table in tables(record)]
    return render_page("Software validation", record, [Text(conclusion(record))], sections)
