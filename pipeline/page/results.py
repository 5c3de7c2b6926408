"""The saved results, in the report's own tables and plots, and the certificate made from them."""

from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any

from calibration.errors import InputError
from pipeline.certifying import against_job
from pipeline.page.bounds import entries
from pipeline.page.job_folder import JobFolder
from pipeline.records.base import Record
from pipeline.records.calibration import CalibrationRecord
from pipeline.records.measurement import MeasurementRecord
from pipeline.records.stage import StageRecord
from pipeline.records.store import load_record
from pipeline.report import camera_tables, overall, scale_figures, stage, tables
from pipeline.report.frame import Block, Text
from pipeline.report.plots import Plot
from pipeline.report.runs import runs_chapters

BUDGET_COLUMNS = 6
# What the browser shows, and what it only saves.
MEDIA_TYPES = {".html": "text/html", ".pdf": "application/pdf"}
SAVED_SUFFIXES = (".csv", ".json", ".xml", ".xlsx")


def result_files(job: JobFolder) -> list[Path]:
    found = map(Path, entries(job.results)) if job.bounds.allows(job.results) else ()
    return sorted(
        path
        for path in found
        if path.suffix in (*MEDIA_TYPES, *SAVED_SUFFIXES) and job.bounds.allows(path) and path.is_file()
    )


def results_stamp(job: JobFolder) -> str:
    """Changes whenever the results do."""
    try:
        return str(hash(tuple((path.name, path.stat().st_mtime_ns) for path in result_files(job))))
    except OSError:
        return "changing"


def results_shown(job: JobFolder) -> dict[str, Any]:
    files = [path.name for path in result_files(job)]
    records: list[Record] = []
    parts = []
    if "measurement.json" in files:
        records.append(measurement := load_record(job.results, MeasurementRecord, "measurement.json"))
        hypothesis = tables.distance_table(measurement, measurement.hypothesis)
        widths = overall.width_tables(measurement)
        summary = map(Text, tables.measurement_summary(measurement))
        parts.append(_part("Deviations", [scale_figures.deviations(measurement), *summary, hypothesis, *widths]))
        budget: list[Block] = [scale_figures.budget(measurement), tables.budget_table(measurement, BUDGET_COLUMNS)]
        parts.append(_part("Budget", [*_advice(measurement), *budget]))
        parts += [_part(each.title, each.blocks) for each in runs_chapters(measurement)]
    if "stage.json" in files:
        records.append(mapped := load_record(job.results, StageRecord, "stage.json"))
        errors = [*stage.error_plots(mapped), stage.error_table(mapped), stage.budget_table(mapped)]
        parts.append(_part("Stage map", [*map(Text, stage.stage_summary(mapped)), *errors]))
    if "calibration.json" in files:
        records.append(camera := load_record(job.results, CalibrationRecord, "calibration.json"))
        parts.append(
            _part(
                "Camera", [*map(Text, camera_tables.calibration_summary(camera)), camera_tables.parameter_table(camera)]
            )
        )
    return {
        "files": files,
        "parts": parts,
        "made": records[0].provenance.created if records else None,
        "findings": records[0].warnings if records else [],
        "outdated": _outdated(job, records[0]) if records else "",
    }


def _outdated(job: JobFolder, record: Record) -> str:
    """What has changed in the job since, in the words with which a certificate would be refused."""
    try:
        job.require_within_bounds()
        changed = against_job(job.results, record, [job.path])[0]
    except InputError as error:
        changed = [str(error)]
    return " ".join([*changed, "Run the job again."]) if changed else ""


def _part(title: str, blocks: Sequence[Block]) -> dict[str, Any]:
    shown = [{"kind": each.kind} | (each.described() if isinstance(each, Plot) else asdict(each)) for each in blocks]
    return {"title": title, "blocks": shown}


def _advice(record: MeasurementRecord) -> list[Block]:
    """For each source that is the largest at some line."""
    advice = {row.largest: row.advice for row in reversed(record.budget)}
    lines = {name: sum(row.largest == name for row in record.budget) for name in advice}
    return [
        Text(f"Largest at {lines[name]:,} of {len(record.budget):,} lines: {tables.source_name(name)}. {text}")
        for name, text in advice.items()
    ]
