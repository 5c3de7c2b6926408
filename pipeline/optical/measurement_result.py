"""A measurement: its record and its arrays, saved and loaded."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from calibration.arrays import Floats
from calibration.errors import InputError
from pipeline.optical.calibration_result import CalibrationResult, resting_on
from pipeline.optical.saving import save_files
from pipeline.optical.stage_result import RECORD_FILE as STAGE_FILE
from pipeline.optical.stage_result import StageResult, stage_files
from pipeline.output import csv_text
from pipeline.records.measurement import MeasurementRecord
from pipeline.records.store import find_record, load_arrays, load_record

if TYPE_CHECKING:
    from stages.scale.fields import Field

RECORD_FILE, ARRAYS_FILE = "measurement.json", "measurement.npz"


@dataclass(frozen=True)
class MeasurementResult:
    """A scale's distances from graduation 0, as `measure` and `load_measurement` return them.

    Attributes
    ----------
    record : MeasurementRecord
        What measurement.json holds: `distances` by hypothesis, `budget`, `warnings` and `provenance`, among others.
    trials : array (trials, distances)
        In mm, under the reported hypothesis, in the order of `record.distances[record.hypothesis]`. Of a long scale
        only the first trials are kept, up to 5 million values.
    covariance : array (distances, distances)
        In mm², from all the trials.

    Examples
    --------
    >>> from opticmm import load_measurement
    >>> result = load_measurement("job/results")
    >>> result.trials.mean(axis=0).round(2), result.covariance.shape
    (array([0.1, 0.2, 0.3, 0.4]), (4, 4))
    """

    record: MeasurementRecord
    trials: Floats = field(repr=False)
    covariance: Floats = field(repr=False)
    # These serve the report, and are not there once the result has been loaded from a file.
    _calibration: CalibrationResult | None = field(default=None, repr=False)
    _fields: tuple["Field", ...] = field(default=(), repr=False)
    _histograms: dict[str, Floats] = field(default_factory=dict, repr=False)
    _stage_map: StageResult | None = field(default=None, repr=False)

    def save(self, folder: str | Path, *, report: bool = True, force: bool = False) -> list[Path]:
        """Write measurement.json, measurement.npz and their tables.

        A calibration or a stage map that came from memory is saved too, since replay needs it.

        Parameters
        ----------
        folder : str or Path
            It is made if need be.
        report : bool
            Also write report.html and the overlay pictures.
        force : bool
            Replace an earlier measurement, with the report and any draft that were made from it.

        Returns
        -------
        list of Path
            The files written.

        Raises
        ------
        InputError
            If the folder holds an earlier one and `force` is false, or an issued certificate rests on that; or if
            it cannot be written to. Nothing is changed then.

        Examples
        --------
        >>> from opticmm import load_measurement
        >>> [path.name for path in load_measurement("job/results").save("scale", report=False)][:4]
        ['measurement.json', 'measurement.npz', 'distances.csv', 'budget.csv']
        """
        folder, calibration = Path(folder), self._calibration
        unsaved = resting_on(calibration, folder)
        if self._stage_map and self._stage_map._path is None:
            unsaved.rest_on("stage map", STAGE_FILE, stage_files(self._stage_map, folder, report=report))
        indices = np.array([distance.index for distance in self.record.distances[self.record.hypothesis]])
        arrays = {"trials": self.trials, "index": indices, "covariance_mm2": self.covariance}
        record = unsaved.add_record(RECORD_FILE, self.record, arrays)
        files = unsaved.files | _tables(record)
        if report:
            from pipeline.report.camera_pictures import begin_camera_pictures
            from pipeline.report.overlays import begin_scale_overlays

            pictures = begin_camera_pictures(calibration.record, calibration.trials) if calibration else list
            overlays = begin_scale_overlays(record, self._fields)
            from pipeline.report.optical import CameraShown, measurement_pages

            camera = CameraShown(calibration.record, pictures, calibration._exposures) if calibration else None
            files |= measurement_pages(record, camera, self._fields, self._histograms) | overlays()
        return save_files(folder, files, force, unsaved.inputs)


def load_measurement(path: str | Path) -> MeasurementResult:
    """Open a saved measurement.

    Parameters
    ----------
    path : str or Path
        measurement.json, or the folder that holds it. The .npz file must be beside it.

    Returns
    -------
    MeasurementResult
        As it was saved. A report made from it lacks the camera and the pictures of the frames.

    Raises
    ------
    InputError
        If a file is missing or damaged, the two do not belong together, or they come from a later release.

    Examples
    --------
    >>> from opticmm import load_measurement
    >>> load_measurement("job/results").record.pitch_mm
    0.1
    """
    found = find_record(path, RECORD_FILE)
    record = load_record(found, MeasurementRecord, RECORD_FILE)
    arrays = load_arrays(found.with_name(ARRAYS_FILE), record.arrays_sha256)
    if not {"trials", "covariance_mm2"} <= set(arrays):
        raise InputError(f"{found.with_name(ARRAYS_FILE)} is damaged: it lacks the trials. Measure again.")
    return MeasurementResult(record, arrays["trials"], arrays["covariance_mm2"])


def _tables(record: MeasurementRecord) -> dict[str, str]:
    names = [record.hypothesis, *(name for name in record.distances if name != record.hypothesis)]
    distances = [
        (
            name,
            d.index,
            d.nominal_mm,
            d.estimate_mm,
            d.standard_uncertainty_mm,
            *d.interval_mm,
            d.deviation_mm,
            d.en,
        )
        for name in names
        for d in record.distances[name]
    ]
    header = [
        "hypothesis",
        "index",
        "nominal_mm",
        "estimate_mm",
        "standard_uncertainty_mm",
        "low_mm",
        "high_mm",
    ]
    sources = list(record.budget[0].contributions_mm)
    budget = [
        (each.index, *each.contributions_mm.values(), each.combined_mm, each.largest, each.remainder_mm)
        for each in record.budget
    ]
    return {
        "distances.csv": csv_text([*header, "deviation_mm", "en"], distances),
        "budget.csv": csv_text(
            ["index", *(f"{name}_mm" for name in sources), "combined_mm", "largest", "remainder_mm"], budget
        ),
    }
