"""The commands that work on whole jobs: `demo`, `init`, `run` and `synth`."""

import json
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from calibration.errors import InputError
from pipeline.cli import console
from pipeline.cli.optical import finish, show_calibration, show_measurement, show_stage
from pipeline.cli.options import DEFAULT_SEED, EXIT_REFUSED, Force, Json, NoReport, Seed, Trials

if TYPE_CHECKING:
    from pipeline.job import JobResult

_STAGES = ("calibration", "stage", "measurement", "hardness", "rosenblatt")

JobSeed = Annotated[int | None, typer.Option("--seed", metavar="N", min=0, help="Overrules the file's seed.")]


def demo(
    folder: Annotated[Path | None, typer.Argument(metavar="[DIR]", help="The same as --out.")] = None,
    out: Annotated[Path, typer.Option(metavar="DIR", help="Folder for the job and its results.")] = Path("demo"),
    trials: Trials = "10000",
    seed: Seed = DEFAULT_SEED,
    as_json: Json = False,
    no_report: NoReport = False,
    force: Force = False,
) -> None:
    """Render a synthetic job like the paper's, and run it to its certificate."""
    from pipeline.job import RESULTS_FOLDER
    from pipeline.job import run as run_job
    from pipeline.optical.options import MonteCarlo, checked
    from pipeline.optical.saving import MEASUREMENT_FILES, check_destination
    from pipeline.starter import demo_files
    from pipeline.synthesis.folder import render_scene
    from pipeline.synthesis.scene import paper_scene

    out, scene = folder or out, paper_scene(seed)
    checked(MonteCarlo, {"trials": trials})
    check_destination(out / RESULTS_FOLDER, MEASUREMENT_FILES, force)
    with console.progress() as progress:
        render_scene(scene, out, force=force, extra=demo_files(scene), progress=progress)
        result = run_job(out, trials=trials, report=not no_report, force=force, progress=progress)
    _show(result, as_json)


def init(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="The job's folder; it is made if need be.")],
    force: Force = False,
) -> None:
    """Write a commented job.toml."""
    from pipeline.output import write_files
    from pipeline.starter import new_job_files

    files = new_job_files()
    # A laboratory's own details outlive any job.
    kept = {name: text for name, text in files.items() if name == "job.toml" or not (folder / name).exists()}
    write_files(folder, kept, force=force)
    console.say(
        f"Wrote {folder / 'job.toml'}. Put the frames in {folder / 'target'} and {folder / 'scale'}, set the two "
        f"pitches in the job file, and then: opticmm run {folder}"
    )


def run(
    jobs: Annotated[
        list[Path], typer.Argument(metavar="JOB...", help="A job file or its folder; several make a batch.")
    ],
    out: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Folder for the results.  [default: results/ beside the job]"),
    ] = None,
    trials: Annotated[str | None, typer.Option(metavar="N", help="Overrules the job's: a number, or auto.")] = None,
    seed: JobSeed = None,
    coverage: Annotated[float | None, typer.Option(metavar="P", help="Overrules the job's.")] = None,
    draft: Annotated[bool, typer.Option("--draft", help="Make the certificate a draft.")] = False,
    as_json: Json = False,
    no_report: NoReport = False,
    force: Force = False,
) -> None:
    """Run every stage that a job file names."""
    from pipeline.job import run as run_job

    def run_one(job: Path, folder: Path | None) -> "JobResult":
        with console.progress() as progress:
            return run_job(
                job,
                folder,
                trials=trials,
                seed=seed,
                coverage=coverage,
                report=not no_report,
                force=force,
                draft=draft,
                progress=progress,
            )

    if len(jobs) == 1:
        _show(run_one(jobs[0], out), as_json)
        return
    outcomes: list[dict[str, Any]] = []
    for job, folder in zip(jobs, _batch_folders(jobs, out), strict=True):
        console.note(f"Job {len(outcomes) + 1} of {len(jobs)}: {job}")
        try:
            result = run_one(job, folder)
        except Exception as error:  # whatever is wrong with one job, the others still run
            cause = str(error) if isinstance(error, InputError) else f"a fault of opticmm: {error!r}"
            console.note(f"Error: {cause}")
            outcomes.append({"job": str(job), "status": "failed", "error": cause})
        else:
            finish(_warnings(result), result.files, None)
            outcomes.append(
                {
                    "job": str(job),
                    "status": "done",
                    "results": str(result.folder),
                    "warnings": _warnings(result),
                }
            )
    _show_batch(outcomes, as_json)


def synth(
    scene: Annotated[Path, typer.Argument(metavar="SCENE", help="A scene file.")],
    out: Annotated[Path | None, typer.Option(metavar="DIR", help="[default: the scene's name]")] = None,
    seed: JobSeed = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print the truth.")] = False,
    no_report: Annotated[bool, typer.Option("--no-report", hidden=True)] = False,
    force: Force = False,
) -> None:
    """Render synthetic frames, their truth and a job file from a scene file."""
    from pipeline.synthesis.folder import TRUTH_FILE, render_scene
    from pipeline.synthesis.scene import read_scene

    described, folder = read_scene(scene), out or Path(scene.stem)
    if (folder / "job.toml").resolve() == scene.resolve():
        raise InputError(f"{scene} would be replaced by the job file. Rename it, or choose another --out.")
    with console.progress() as progress:
        chosen = described if seed is None else described.model_copy(update={"seed": seed})
        files = render_scene(chosen, folder, force=force, progress=progress)
    if as_json:
        console.print_json((folder / TRUTH_FILE).read_text(encoding="utf-8"))
    frames = sum(path.suffix == ".png" for path in files)
    console.note(f"Rendered {frames:,} synthetic frames into {folder}. Next: opticmm run {folder}")


def _batch_folders(jobs: list[Path], out: Path | None) -> list[Path | None]:
    """A folder of its own for each job's results, also where jobs share a name or a folder."""
    files = [job / "job.toml" if job.is_dir() else job for job in jobs]
    names = [file.resolve().parent.name if file.name == "job.toml" else file.stem for file in files]
    names = [name if names.count(name) == 1 else f"{name}-{place + 1}" for place, name in enumerate(names)]
    if out:
        return [out / name for name in names]
    homes = [file.resolve().parent for file in files]
    return [
        None if homes.count(home) == 1 else file.parent / "results" / name
        for file, home, name in zip(files, homes, names, strict=True)
    ]


def _warnings(result: "JobResult") -> list[str]:
    """A measurement repeats its calibration's."""
    stages = (result.measurement or result.stage or result.calibration, result.hardness, result.rosenblatt)
    return [warning for stage in stages if stage for warning in stage.record.warnings]


def _show(result: "JobResult", as_json: bool) -> None:
    from pipeline.cli import hardness, rosenblatt

    if as_json:
        # One record, as the single commands print: the measurement's, else that of the job's last stage.
        stage = "measurement" if result.measurement else [name for name in _STAGES if getattr(result, name)][-1]
        finish(_warnings(result), result.files, result.folder / f"{stage}.json")
        return
    if result.calibration:
        show_calibration(result.calibration.record)
    if result.stage:
        show_stage(result.stage.record)
    if result.measurement:
        show_measurement(result.measurement.record)
    if result.hardness:
        hardness.show(result.hardness)
    if result.rosenblatt:
        rosenblatt.show(result.rosenblatt)
    finish(_warnings(result), result.files, None)


def _show_batch(outcomes: list[dict[str, Any]], as_json: bool) -> None:
    if as_json:
        console.print_json(json.dumps({"jobs": outcomes}, indent=2))
    else:
        rows = [
            (
                each["job"],
                each["status"],
                each.get("error") or f"{each['results']} ({len(each['warnings'])} warnings)",
            )
            for each in outcomes
        ]
        console.print_table("Batch", ["Job", "Status", "Results, or what went wrong"], rows)
    if any(each["status"] == "failed" for each in outcomes):
        raise typer.Exit(EXIT_REFUSED)
