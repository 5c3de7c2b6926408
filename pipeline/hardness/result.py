"""A hardness result in memory and on disk."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

from calibration.arrays import Floats
from pipeline.hardness import presentation
from pipeline.hardness.corrections import GroupKey, correct, find_group
from pipeline.output import npz_bytes, write_files
from pipeline.records.hardness import FILE_NAME, Correction, Group, HardnessRecord
from pipeline.records.store import record_json

TRIALS_FILE = "hardness.npz"
SUMMARY_FILE = "hardness.csv"
COEFFICIENTS_FILE = "hardness-coefficients.csv"
CORRECTIONS_FILE = "hardness-corrections.csv"
REPORT_FILE = "hardness-report.html"
OUTPUTS = (FILE_NAME, TRIALS_FILE, SUMMARY_FILE, COEFFICIENTS_FILE, CORRECTIONS_FILE, REPORT_FILE)


@dataclass(frozen=True)
class HardnessResult:
    record: HardnessRecord
    # Draws of the headline distribution, (trials, groups, coefficients). None if loaded without hardness.npz.
    trials: Floats | None

    def group(self, key: GroupKey = None) -> Group:
        """The group called "HR30N/low", or given as a mapping of its labels, or by its position."""
        return self.record.groups[find_group(self.record, key)]

    def correct(
        self,
        reading: float,
        conditions: Mapping[str, float],
        reference: Mapping[str, float],
        *,
        group: GroupKey = None,
        uncertainty: float | None = None,
        condition_uncertainties: Mapping[str, float] | None = None,
    ) -> Correction:
        """What `reading`, taken at `conditions`, would have been at `reference`."""
        spreads = condition_uncertainties or {}
        return correct(self.record, self.group(group), reading, conditions, reference, uncertainty, spreads)

    def save(self, folder: str | Path, *, report: bool = True, force: bool = False) -> list[Path]:
        """Write the record, its tables, the trials and the report. Returns their paths."""
        folder, record = Path(folder), self.record
        files: dict[str, str | bytes] = {
            FILE_NAME: record_json(record, folder),
            SUMMARY_FILE: presentation.summary_csv(record),
            COEFFICIENTS_FILE: presentation.coefficients_csv(record),
        }
        if self.trials is not None:
            files[TRIALS_FILE] = trials_bytes(self.trials)
        if record.corrections:
            files[CORRECTIONS_FILE] = presentation.corrections_csv(record)
        if report:
            from pipeline.report.hardness import hardness_report

            files[REPORT_FILE] = hardness_report(record)
        inputs = [Path(entry.path) for entry in record.provenance.inputs]
        # An earlier run's report or corrections would pass for this one's.
        stale = (CORRECTIONS_FILE, REPORT_FILE) if force else ()
        return write_files(folder, files, force=force, inputs=inputs, stale=stale)


def trials_bytes(trials: Floats) -> bytes:
    return npz_bytes({"trials": trials})
