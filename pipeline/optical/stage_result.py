"""A map of the stage: its record and its trials, saved and loaded."""

from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from calibration.arrays import Floats
from calibration.errors import InputError
from calibration.scale.stage_shapes import StageMap, StageShapes
from pipeline.optical.calibration_result import CalibrationResult, resting_on
from pipeline.optical.saving import Unsaved, save_files
from pipeline.output import csv_text
from pipeline.records.alterations import edits
from pipeline.records.stage import StageRecord
from pipeline.records.store import find_record, load_arrays, load_record

RECORD_FILE, ARRAYS_FILE = "stage.json", "stage.npz"


@dataclass(frozen=True)
class StageResult:
    """The stage's errors along one axis.

    Attributes
    ----------
    record : StageRecord
        What stage.json holds: `errors` from place to place, `length_error`, `periodic` and `range_mm`, among others.
    trials : array (trials, coefficients)
        Of `record.coefficients`: the first is a ratio, and the others are in mm.

    Examples
    --------
    >>> from opticmm import load_stage_map
    >>> load_stage_map("mapped/results").trials.shape[0]
    1000
    """

    record: StageRecord
    trials: Floats = field(repr=False)
    _calibration: CalibrationResult | None = field(default=None, repr=False)
    _path: Path | None = None  # of the record, once it has been loaded from one

    def save(self, folder: str | Path, *, report: bool = True, force: bool = False) -> list[Path]:
        """Write stage.json, stage.npz and stage-errors.csv, with a calibration that has not been saved yet.

        Parameters
        ----------
        folder : str or Path
            It is made if need be.
        report : bool
            Also write stage-report.html.
        force : bool
            Replace an earlier map.

        Returns
        -------
        list of Path
            The files written.

        Raises
        ------
        InputError
            If the folder holds an earlier map, or cannot be written to. Nothing is changed then.

        Examples
        --------
        >>> from opticmm import load_stage_map
        >>> [path.name for path in load_stage_map("mapped/results").save("copy-of-map", report=False)][:3]
        ['stage.json', 'stage.npz', 'stage-errors.csv']
        """
        unsaved = stage_files(self, Path(folder), report=report)
        return save_files(Path(folder), unsaved.files, force, unsaved.inputs)

    @property
    def _map(self) -> StageMap:
        record = self.record
        period = record.periodic.period_mm if record.periodic else None
        shapes = StageShapes(np.array(record.direction), record.start_mm, record.end_mm, record.smooth_terms, period)
        return StageMap(shapes, np.array(record.coefficients), np.array(record.covariance), record.sideways_mm)


def stage_files(result: StageResult, folder: Path, *, report: bool) -> Unsaved:
    unsaved = resting_on(result._calibration, folder)
    record = unsaved.add_record(RECORD_FILE, result.record, {"trials": result.trials})
    rows = [each.model_dump() for each in record.errors]
    unsaved.files["stage-errors.csv"] = csv_text(list(rows[0]), [row.values() for row in rows])
    if report:
        from pipeline.report.stage import stage_page

        unsaved.files["stage-report.html"] = stage_page(record)
    return unsaved


def load_stage_map(path: str | Path) -> StageResult:
    """Open a saved map of the stage.

    Parameters
    ----------
    path : str or Path
        stage.json, or the folder that holds it.

    Returns
    -------
    StageResult
        As it was saved.

    Raises
    ------
    InputError
        If a file is missing, damaged or edited, or comes from a later release.

    Examples
    --------
    >>> from opticmm import load_stage_map
    >>> low, high = load_stage_map("mapped/results").record.range_mm
    >>> round(high - low)  # mm
    2
    """
    found = find_record(path, RECORD_FILE)
    record = load_record(found, StageRecord, RECORD_FILE)
    if edited := edits(found, record):
        raise InputError(f"{edited[0]} Restore it from a copy, or map the stage again.")
    return StageResult(record, load_arrays(found.with_name(ARRAYS_FILE), record.arrays_sha256)["trials"], None, found)
