"""A job file, and running every stage that it names."""

from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Self, TypeVar

from pydantic import Field, model_validator

from calibration.errors import InputError
from pipeline.certificate import job as certificate_job
from pipeline.declaration import documented, picked
from pipeline.hardness.section import HardnessSection
from pipeline.job_state import JobFiles, state_of
from pipeline.optical.calibrating import run_calibration
from pipeline.optical.calibration_result import CalibrationResult, load_calibration
from pipeline.optical.mapping import run_mapping
from pipeline.optical.measurement_result import MeasurementResult
from pipeline.optical.measuring import check_measurement, run_measurement
from pipeline.optical.options import (
    CalibrationOptions,
    MeasurementOptions,
    MonteCarlo,
    ScaleInputs,
    StageInputs,
    StageOptions,
    TargetInputs,
)
from pipeline.optical.saving import CALIBRATION_FILES, MEASUREMENT_FILES, STAGE_FILES, check_destination
from pipeline.optical.stage_result import StageResult
from pipeline.readers.toml_files import read_toml
from pipeline.rosenblatt.section import RosenblattSection
from pipeline.storage.transaction import NotSaved, saving_together
from stages.exposures import Progress, no_progress

if TYPE_CHECKING:
    from pipeline.hardness.result import HardnessResult
    from pipeline.rosenblatt.result import RosenblattResult

JOB_FILE = "job.toml"
RESULTS_FOLDER = "results"

R = TypeVar("R", CalibrationResult, MeasurementResult)


class TargetSection(CalibrationOptions, TargetInputs):
    pass


class ScaleSection(MeasurementOptions, ScaleInputs):
    pass


class StageSection(StageOptions, StageInputs):
    pass


class OpticalJob(MonteCarlo):
    """The part of a job on which a certificate's figures depend."""

    target: TargetSection | None = Field(
        None, description="Calibrates the camera on a dot grid. Without it, give the scale a calibration or pixel size."
    )
    stage: StageSection | None = Field(
        None, description="Optional: maps the stage's errors against a certified scale, for a scale in many fields."
    )
    scale: ScaleSection | None = Field(None, description="The line scale that is to be measured.")

    def state(self, files: JobFiles, *, camera_only: bool) -> dict[str, str]:
        names = [*MonteCarlo.model_fields, "target"] if camera_only else OpticalJob.model_fields
        return state_of(OpticalJob.model_construct(**{name: getattr(self, name) for name in names}), files)


class Job(OpticalJob):
    hardness: HardnessSection | None = None
    rosenblatt: RosenblattSection | None = None
    certificate: certificate_job.CertificateSection | None = None

    @model_validator(mode="after")
    def _check_stages(self) -> Self:
        if not (self.target or self.stage or self.scale or self.hardness or self.rosenblatt):
            raise ValueError("The job names no stage. Add [target], [scale], [hardness] or [rosenblatt].")
        for section in (self.stage, self.scale):
            if section and [self.target, section.calibration, section.pixel_size].count(None) != 2:
                raise ValueError(
                    f"[{section.part}] needs exactly one camera: a [target] section, calibration or pixel_size."
                )
        if self.stage and self.scale and self.scale.stage_map:
            raise ValueError("[scale] takes one map of the stage: a [stage] section, or stage_map.")
        if self.certificate and not (self.target or self.scale):
            raise ValueError("[certificate] needs a [scale] or a [target] to certify.")
        return self


@dataclass(frozen=True)
class JobResult:
    """What each stage of a job gave, as `run` returns it.

    Attributes
    ----------
    folder : Path
        Where the results were saved.
    files : list of Path
        All that were written, the certificate's among them.
    calibration : CalibrationResult or None
        Of [target], if the job has it.
    stage : StageResult or None
        Of [stage].
    measurement : MeasurementResult or None
        Of [scale].
    hardness : HardnessResult or None
        Of [hardness].
    rosenblatt : RosenblattResult or None
        Of [rosenblatt].

    Examples
    --------
    >>> from opticmm import run
    >>> done = run("job", "again", trials=1000, report=False)
    >>> done.folder.name, done.calibration.trials.shape, done.hardness
    ('again', (1000, 13), None)
    """

    folder: Path
    calibration: CalibrationResult | None = None
    measurement: MeasurementResult | None = None
    hardness: "HardnessResult | None" = None
    rosenblatt: "RosenblattResult | None" = None
    files: list[Path] = field(default_factory=list)
    stage: StageResult | None = None


def job_file(job: str | Path) -> Path:
    path = Path(job) / JOB_FILE if Path(job).is_dir() else Path(job)
    if not path.is_file():
        raise InputError(f"{path} does not exist. Give a job file or its folder; `opticmm init DIR` writes one.")
    return path


@documented(MonteCarlo)
def run(
    job: str | Path,
    out: str | Path | None = None,
    *,
    trials: int | str | None = None,
    seed: int | None = None,
    coverage: float | None = None,
    report: bool = True,
    force: bool = False,
    draft: bool = False,
    progress: Progress = no_progress,
) -> JobResult:
    """Run every stage that a job file names, and save the results and any certificate.

    `trials`, `seed` and `coverage` overrule the job's.

    Parameters
    ----------
    job : str or Path
        A job file, or a folder that holds job.toml.
    out : str or Path
        The folder for the results; results/ beside the job file, unless given.
    {options}
    report : bool
        Also write the HTML reports and the overlay pictures.
    force : bool
        Replace earlier results, unless an issued certificate rests on them.
    draft : bool
        Make the certificate a draft, whatever the job says.
    progress : function of (label, done, total)
        Called as the work goes on.

    Returns
    -------
    JobResult
        Each stage's result, and the files written.

    Raises
    ------
    InputError
        If the job file, a frame or a table is refused, or the folder holds earlier results. Nothing is saved then,
        unless only [rosenblatt] or [certificate] was refused; the message says so.

    Examples
    --------
    >>> from opticmm import run
    >>> record = run("job", "second", trials=1000, seed=7, report=False).measurement.record
    >>> record.provenance.seed, len(record.distances["trials"])
    (7, 4)
    """
    path = job_file(job)
    plan = read_toml(path, Job)
    folder = path.parent / RESULTS_FOLDER if out is None else Path(out)
    overruled = {
        name: value
        for name, value in {"trials": trials, "seed": seed, "coverage": coverage}.items()
        if value is not None
    }
    sampling = picked(MonteCarlo, dict(plan) | overruled)
    details = plan.certificate.model_copy(update={"draft": True}) if plan.certificate and draft else plan.certificate
    _refuse_early(plan, path, folder, sampling, force)
    target_files = TargetInputs.in_job(plan.target, path) if plan.target else None
    stage_files = StageInputs.in_job(plan.stage, path) if plan.stage else None
    scale_files = ScaleInputs.in_job(plan.scale, path) if plan.scale else None
    if details:
        several = bool(plan.scale and plan.scale.uses_stage)
        mapped = bool(plan.stage or (plan.scale and plan.scale.stage_map))
        certificate_job.check_section(
            details,
            path,
            folder,
            subject="scale" if plan.scale else "camera",
            several_fields=several,
            mapped=mapped,
            by_stage=_stage_gives_length(plan, scale_files),
        )

    calibration = stage = measurement = hardness = rosenblatt = None
    if plan.target and target_files:
        options = picked(CalibrationOptions, plan.target.model_dump())
        calibration = _from_job(run_calibration(target_files, options, sampling, progress=progress), plan, path)
    if plan.stage and stage_files:
        mapping = picked(StageOptions, plan.stage.model_dump())
        stage = run_mapping(stage_files, mapping, sampling, calibration, progress=progress)
    if plan.scale and scale_files:
        chosen = picked(MeasurementOptions, plan.scale.model_dump())
        measurement = run_measurement(scale_files, chosen, sampling, calibration, stage, progress=progress)
        measurement = _from_job(measurement, plan, path, calibration)
    if plan.hardness:
        from pipeline.hardness import job as hardness_job

        count = sampling.trials if trials is not None and sampling.trials != "auto" else None
        hardness = hardness_job.run_section(plan.hardness, path, seed=sampling.seed, trials=count, progress=progress)

    # A measurement saves its calibration and its stage map with it.
    finished = [result for result in (measurement or stage or calibration, hardness) if result]
    refusal = None
    with saving_together(folder):
        files = [file for result in finished for file in result.save(folder, report=report, force=force)]
        try:  # these two read what has just been saved
            if plan.rosenblatt:
                from pipeline.rosenblatt import job as rosenblatt_job

                rosenblatt = rosenblatt_job.run_section(plan.rosenblatt, path, folder, seed=sampling.seed)
                files += rosenblatt.save(folder, report=report, force=force)
            if details:
                files += certificate_job.run_section(details, path, folder)
        except InputError as error:
            if isinstance(error, NotSaved) or not files:
                raise
            refusal = error
    if refusal:
        raise InputError(f"{refusal}\nThe results themselves are saved in {folder}.") from refusal
    return JobResult(folder, calibration, measurement, hardness, rosenblatt, files, stage)


def _stage_gives_length(plan: Job, scale_files: ScaleInputs | None) -> bool:
    if scale_files and scale_files.calibration:
        return load_calibration(scale_files.calibration).record.length_standard == "stage"
    return bool(plan.target and plan.target.stage_uncertainty is not None)


def _from_job(result: R, plan: Job, path: Path, calibration: CalibrationResult | None = None) -> R:
    """The result with what its job asked for, by which `certificate` tells whether the job has changed since."""
    origin = result.record.provenance
    files = JobFiles(
        path, origin.inputs + (calibration.record.provenance.inputs if calibration else []), just_read=True
    )
    state = plan.state(files, camera_only=isinstance(result, CalibrationResult))
    return replace(
        result, record=result.record.model_copy(update={"provenance": origin.model_copy(update={"job": state})})
    )


def _refuse_early(plan: Job, path: Path, folder: Path, sampling: MonteCarlo, force: bool) -> None:
    outputs = (
        (plan.target, CALIBRATION_FILES),
        (plan.stage, STAGE_FILES),
        (plan.scale, MEASUREMENT_FILES),
        (plan.hardness, ("hardness.json",)),
        (plan.rosenblatt, ("rosenblatt.json",)),
    )
    check_destination(folder, [name for stage, names in outputs if stage for name in names], force)
    if plan.scale:
        check_measurement(plan.scale, sampling, has_calibration=plan.scale.pixel_size is None)
