"""A calibration: its record and its arrays, saved and loaded."""

import hashlib
from dataclasses import dataclass, field
from pathlib import Path
from typing import cast

import numpy as np

from calibration.arrays import Floats
from calibration.camera_model import NAMES
from calibration.camera_trials import Camera, CameraUncertainty
from calibration.errors import InputError
from calibration.kinds import Kind, Scope
from calibration.sources import Shape, Source
from pipeline.optical.saving import Unsaved, save_files
from pipeline.output import csv_text, npz_bytes
from pipeline.records.calibration import CalibrationRecord
from pipeline.records.store import find_record, load_arrays, load_record, record_json
from stages.exposures import Exposure
from stages.stripes import FixedPattern, Stripes

RECORD_FILE, ARRAYS_FILE = "calibration.json", "calibration.npz"


@dataclass(frozen=True)
class CalibrationResult:
    """A calibrated camera, as `calibrate` and `load_calibration` return it. `measure` takes it as `calibration`.

    Attributes
    ----------
    record : CalibrationRecord
        What calibration.json holds: `parameters`, `pixel_size_mm`, `views`, `warnings` and `provenance`, among others.
    trials : array (trials, 13)
        The camera's parameters in each trial, in the order and the units of `record.parameters`.

    Examples
    --------
    >>> from opticmm import load_calibration
    >>> camera = load_calibration("job/results")
    >>> camera.trials.shape, list(camera.record.parameters)[0], camera.record.parameters["kinv_11"].unit
    ((1000, 13), 'kinv_11', 'mm/px')
    """

    record: CalibrationRecord
    trials: Floats = field(repr=False)
    _camera: Camera = field(repr=False)
    _path: Path | None = None  # of the record, once it has been loaded from one
    _exposures: tuple[Exposure, ...] = field(default=(), repr=False)  # for pictures; empty once loaded
    _pattern: FixedPattern = field(default_factory=FixedPattern, repr=False)  # of the sensor, in the target's frames

    def save(self, folder: str | Path, *, report: bool = True, force: bool = False) -> list[Path]:
        """Write calibration.json, calibration.npz and their tables.

        Parameters
        ----------
        folder : str or Path
            It is made if need be.
        report : bool
            Also write calibration-report.html and the overlay pictures.
        force : bool
            Replace an earlier calibration, with the report and any draft that were made from it.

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
        >>> from opticmm import load_calibration
        >>> [path.name for path in load_calibration("job/results").save("camera", report=False)][:2]
        ['calibration.json', 'calibration.npz']
        """
        files = calibration_files(self, Path(folder))
        if report:
            from pipeline.report.optical import calibration_pages

            files |= calibration_pages(self.record, self.trials, self._exposures)
        return save_files(Path(folder), files, force, self.record.provenance.inputs)


def calibration_files(result: CalibrationResult, folder: Path) -> dict[str, bytes | str]:
    arrays = npz_bytes(_to_arrays(result))
    record = result.record.model_copy(update={"arrays_sha256": hashlib.sha256(arrays).hexdigest()})
    parameters = [
        (name, each.unit, each.estimate, each.standard_uncertainty, *each.interval)
        for name, each in record.parameters.items()
    ]
    files: dict[str, bytes | str] = {
        RECORD_FILE: record_json(record, folder),
        ARRAYS_FILE: arrays,
        "parameters.csv": csv_text(
            ["parameter", "unit", "estimate", "standard_uncertainty", "low", "high"], parameters
        ),
    }
    if record.target_errors:
        rows = [each.model_dump() for each in record.target_errors]
        files["target-errors.csv"] = csv_text(list(rows[0]), [row.values() for row in rows])
    return files


def resting_on(calibration: CalibrationResult | None, folder: Path) -> Unsaved:
    """A calibration that came from memory is saved too, since what rests on it cannot be replayed without it."""
    unsaved = Unsaved(folder, inputs=list(calibration.record.provenance.inputs) if calibration else [])
    if calibration and calibration._path is None:
        unsaved.rest_on("calibration", RECORD_FILE, Unsaved(folder, calibration_files(calibration, folder)))
    return unsaved


def load_calibration(path: str | Path) -> CalibrationResult:
    """Open a saved calibration.

    Parameters
    ----------
    path : str or Path
        calibration.json, or the folder that holds it. The .npz file must be beside it.

    Returns
    -------
    CalibrationResult
        As it was saved. A report made from it lacks the pictures of the frames.

    Raises
    ------
    InputError
        If a file is missing or damaged, the two do not belong together, or they come from a later release.

    Examples
    --------
    >>> from opticmm import load_calibration
    >>> load_calibration("job/results").record.image_size
    (640, 480)
    """
    found = find_record(path, RECORD_FILE)
    record = load_record(found, CalibrationRecord, RECORD_FILE)
    arrays = load_arrays(found.with_name(ARRAYS_FILE), record.arrays_sha256)
    try:
        sources = tuple(
            Source(Kind[name.upper()], Scope.JOB, arrays[f"loading_{number}"], cast(Shape, str(shape)), float(dof))
            for number, (name, shape, dof) in enumerate(
                zip(arrays["source_names"], arrays["source_shapes"], arrays["source_dofs"], strict=True)
            )
        )
        uncertainty = CameraUncertainty(arrays["estimate"], arrays["free"].tolist(), arrays["support_px"], sources)
        camera = Camera(uncertainty, record.image_size, arrays["area_px"], float(arrays["unmodelled_mm"]))
        trials = arrays["trials"]
    except KeyError as error:
        raise InputError(f"{found.with_name(ARRAYS_FILE)} is damaged: it lacks {error}. Calibrate again.") from None
    # Measurements draw on the arrays, so a record that no longer describes them must not pass for them.
    stated = [record.parameters[name].estimate for name in NAMES if name in record.parameters]
    if len(stated) != len(NAMES) or np.any(
        np.abs(stated - trials.mean(0)) > 1e-6 * trials.std(0) + 1e-9 * np.abs(stated)
    ):
        raise InputError(f"{found} is damaged or was edited: its parameters are not those of {ARRAYS_FILE}.")
    return CalibrationResult(record, trials, camera, found, _pattern=_pattern_of(arrays))


def _pattern_of(arrays: dict[str, Floats]) -> FixedPattern:
    stored = (arrays.get(f"gains_of_{axis}") for axis in vars(FixedPattern()))
    return FixedPattern(
        *(None if each is None else Stripes(each[0, 0], each[1].astype(np.float32), each[2]) for each in stored)
    )


def _to_arrays(result: CalibrationResult) -> dict[str, Floats]:
    camera, uncertainty = result._camera, result._camera.uncertainty
    return {
        "trials": result.trials,
        "names": np.array(NAMES),
        "estimate": uncertainty.estimate,
        "free": np.array(uncertainty.free),
        "support_px": uncertainty.support,
        "area_px": np.asarray(camera.area),
        "unmodelled_mm": np.array(camera.unmodelled_mm),
        "source_names": np.array([source.name for source in uncertainty.sources]),
        "source_shapes": np.array([source.shape for source in uncertainty.sources]),
        "source_dofs": np.array([source.dof for source in uncertainty.sources]),
        **{
            f"gains_of_{axis}": np.array(np.broadcast_arrays(each.spread, each.gains, each.doubt))
            for axis, each in vars(result._pattern).items()
            if each
        },
        **{f"loading_{number}": source.loading for number, source in enumerate(uncertainty.sources)},
    }
