"""What measuring a scale and mapping the stage share: from the files to the graduations that the frames show."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from calibration.arrays import Floats
from calibration.camera_model import pixel_size
from calibration.camera_trials import Camera, stated_camera
from calibration.errors import InputError
from calibration.findings import Finding
from calibration.scale.influences import Bending, Temperature
from pipeline.findings.result import ResultCode
from pipeline.optical.calibration_result import CalibrationResult, load_calibration
from pipeline.optical.channels import channel_findings, followed_channel
from pipeline.optical.footage import Footage, open_footage, size_text
from pipeline.optical.options import SurveyInputs, SurveyOptions
from pipeline.readers.image_pages import Channel
from pipeline.readers.reference import Reading, References, read_reference
from pipeline.records.base import InputFile
from pipeline.records.store import input_file
from stages.exposures import Progress
from stages.graduations import SectionRequest
from stages.scale.fields import ScaleSetup
from stages.scale.runs import RunFrames
from stages.scale.survey import Survey, survey_scale


@dataclass(frozen=True)
class Surveyed:
    survey: Survey
    runs: list[RunFrames]
    timed: bool  # the frames' times are seconds, and not only their order
    camera: Camera
    calibration: CalibrationResult | None
    references: References | None
    temperature: Temperature | None
    bending: Bending | None
    synthetic: bool
    inputs: list[InputFile]
    channel: Channel | None
    findings: list[Finding]

    @property
    def influences(self) -> list[Temperature | Bending]:
        return [each for each in (self.temperature, self.bending) if each]


def survey_files(
    files: SurveyInputs,
    options: SurveyOptions,
    calibration: CalibrationResult | None,
    progress: Progress,
    check: Callable[[list[RunFrames], References | None], None],
) -> Surveyed:
    """`calibration`, where it is at hand already, stands for the one that `files` name.

    `check` may refuse the runs before any frame is measured.
    """
    given = calibration or files.calibration
    calibration = load_calibration(given) if isinstance(given, str | Path) else given
    check_camera(options, has_calibration=calibration is not None)
    references = read_reference(files.reference, options.pitch, _reading(options)) if files.reference else None
    footages, of_frames = _footages(files, options, calibration)
    timed = all(each.timed for each in footages if each.exposures[0].stage_mm)
    runs = _named_runs(files, footages, timed)
    camera = _camera(runs, footages, options, calibration)
    temperature, of_temperature = _temperature(options, runs)
    check(runs, references)
    setup = scale_setup(options, camera.uncertainty.estimate)
    survey = survey_scale(runs, camera, setup, zero=options.zero, progress=progress)

    inputs = [entry for each in footages for entry in each.inputs]
    inputs += [input_file("reference", files.reference)] if files.reference else []
    inputs += [input_file("calibration", calibration._path)] if calibration and calibration._path else []
    return Surveyed(
        survey=survey,
        runs=runs,
        timed=timed,
        camera=camera,
        calibration=calibration,
        references=references,
        temperature=temperature,
        bending=_bending(options),
        synthetic=any(each.synthetic for each in footages) or bool(calibration and calibration.record.synthetic),
        inputs=inputs,
        channel=footages[0].channel,
        findings=[*of_frames, *survey.findings, *of_temperature],
    )


def scale_setup(options: SurveyOptions, camera: Floats) -> ScaleSetup:
    size = pixel_size(camera)
    section = SectionRequest(options.section and options.section / size, (options.section_offset or 0) / size)
    return ScaleSetup(camera, options.pitch, section, options.region, options.dark_lines, options.direction)


def check_camera(options: SurveyOptions, *, has_calibration: bool) -> None:
    if has_calibration == (options.pixel_size is not None):
        raise InputError("Give either a calibration (--calibration) or a pixel size (--pixel-size), and only one.")


def _footages(
    files: SurveyInputs, options: SurveyOptions, calibration: CalibrationResult | None
) -> tuple[list[Footage], list[Finding]]:
    """All runs in one channel: the calibration's, or else the first run's."""
    calibrated = calibration.record.channel if calibration else None
    channel, footages, findings = followed_channel(options.channel, calibrated), [], list[Finding]()
    for role, run in files.by_run():
        footages.append(
            open_footage(role, run, options.encoding, channel, calibration._pattern if calibration else None)
        )
        channel = channel or footages[-1].channel
        found = footages[-1].warnings + (channel_findings(footages[-1].channel, calibrated) if calibration else [])
        findings += [each for each in found if each not in findings]
    return footages, findings


def without_calibration(options: SurveyOptions) -> list[Finding]:
    """Why a result that rests on a stated pixel size is not traceable."""
    code = ResultCode.STATED_PIXEL_SIZE if options.pixel_size_uncertainty else ResultCode.IDEAL_CAMERA
    return [Finding(code)] * bool(options.pixel_size)


def _reading(options: SurveyOptions) -> Reading:
    meant = (options.reference_column, options.reference_meaning, options.reference_sign, options.reference_zero)
    return Reading(*meant, options.encoding)


def _named_runs(files: SurveyInputs, footages: list[Footage], timed: bool) -> list[RunFrames]:
    """Where there are several runs, their frames' names begin with their folders'."""
    folders = [{path.parent.name for path in each.paths} for each in footages]
    names = [next(iter(each)) if len(each) == 1 else "" for each in folders]
    runs = []
    for number, (footage, (_, run), folder) in enumerate(zip(footages, files.by_run(), names, strict=True), 1):
        distinct = folder and names.count(folder) == 1
        prefix = f"{folder if distinct else f'run {number}'}/" * (len(footages) > 1)
        exposures = [
            replace(each, name=prefix + each.name, time=time)
            for each, time in zip(footage.exposures, _times(footage, timed), strict=True)
        ]
        runs.append(RunFrames(exposures, run.turned, f"run {number}" + f" ({folder})" * bool(distinct)))
    return runs


def _times(footage: Footage, in_seconds: bool) -> list[float]:
    """Beside a run without times, one that has them gives only its frames' order, whatever that of its rows."""
    times = [each.time for each in footage.exposures]
    if in_seconds:
        return times
    return np.argsort(np.lexsort(np.array([footage.rows, times]))).tolist() if footage.timed else list(footage.rows)


def _camera(
    runs: list[RunFrames], footages: list[Footage], options: SurveyOptions, calibration: CalibrationResult | None
) -> Camera:
    size = calibration.record.image_size if calibration else footages[0].size
    for run, footage in zip(runs, footages, strict=True):
        if footage.size != size:
            other = "the calibration is for" if calibration else f"{runs[0].name} has"
            raise InputError(
                f"{run.exposures[0].name} is {size_text(footage.size)}, but {other} frames of {size_text(size)}. "
                "Take both with the same camera settings, uncropped."
            )
    if calibration is None:
        return stated_camera(options.pixel_size or math.nan, size, options.pixel_size_uncertainty or 0.0)
    return calibration._camera


def _temperature(options: SurveyOptions, runs: list[RunFrames]) -> tuple[Temperature | None, list[Finding]]:
    """A run's logged temperatures go before the one that is stated."""
    unlogged = [run for run in runs if math.isnan(run.exposures[0].temperature_c)]
    if options.expansion is None:
        return None, [Finding(ResultCode.TEMPERATURES_UNUSED)] * (len(unlogged) < len(runs))
    if unlogged and options.temperature is None:
        where = f" for {unlogged[0].name}" * (len(runs) > 1)
        raise InputError(f"The correction to 20 °C also needs: temperature, or a column temperature_c{where}.")
    stated = math.nan if options.temperature is None else options.temperature
    uncertainties = (options.temperature_uncertainty or 0.0, options.expansion, options.expansion_uncertainty or 0.0)
    return Temperature(stated, *uncertainties), []


def _bending(options: SurveyOptions) -> Bending | None:
    if options.thickness is None:
        return None
    spacing = math.inf if options.supports == "ends" else options.support_spacing
    return Bending(options.thickness, options.substrate_length, spacing, options.table_flatness)
