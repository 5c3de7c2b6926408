"""The files that `init` and `demo` start a job with."""

from pipeline.certificate import job as certificate_job
from pipeline.declaration import starter_lines
from pipeline.hardness import section as hardness
from pipeline.optical.options import (
    CalibrationOptions,
    MeasurementOptions,
    MonteCarlo,
    RunInputs,
    ScaleInputs,
    TargetInputs,
    Term,
)
from pipeline.output import csv_text
from pipeline.rosenblatt import section as rosenblatt
from pipeline.synthesis.folder import job_text
from pipeline.synthesis.scene import Scene

_OPTICAL = f"""\
# A job of opticmm. Run it with: opticmm run THIS_FOLDER
# Paths count from this file. Every length needs its unit. Remove the # before a line to use it.

{starter_lines(MonteCarlo, active=("trials", "seed"))}
# Calibrate the camera from frames of a dot-grid target.
[target]
{starter_lines(TargetInputs, CalibrationOptions).replace("{part}", "target")}
# Measure a line scale.
[scale]
{starter_lines(ScaleInputs, MeasurementOptions, active=("images",)).replace("{part}", "scale")}
# Several runs, instead of images and positions above; repeat the section for each.
# [[scale.runs]]
{starter_lines(RunInputs, repeated=True).replace("{part}", "out")}
# A further term of the budget; repeat the section for each.
# [[scale.terms]]
{starter_lines(Term, repeated=True)}"""

_DEMO_SCALE = """\
reference = "reference.csv"
temperature = 20.0
temperature_uncertainty = 0.06
expansion = 0.5e-6
expansion_uncertainty = 0.1e-6
"""
DEMO_PITCH_UNCERTAINTY = "2 nm"
# The expanded uncertainty of the paper's Table 2.
DEMO_REFERENCE_UNCERTAINTY_UM = 0.08


def new_job_files() -> dict[str, str]:
    sections = (_OPTICAL, certificate_job.TEMPLATE, hardness.TEMPLATE, rosenblatt.TEMPLATE)
    return {"job.toml": "\n".join(sections), "laboratory.toml": certificate_job.LABORATORY_TEMPLATE}


def demo_files(scene: Scene) -> dict[str, str]:
    """What the demo has beyond a rendered scene: reference values and a certificate's details."""
    shoots = scene.shoots()
    rows = [(index, mm, DEMO_REFERENCE_UNCERTAINTY_UM) for index, mm in enumerate(shoots[1].truth()["distances_mm"], 1)]
    job = job_text(scene, shoots, pitch_uncertainty=DEMO_PITCH_UNCERTAINTY) + _DEMO_SCALE
    return {
        "job.toml": f"{job}\n{certificate_job.SPECIMEN_SECTION}",
        "laboratory.toml": certificate_job.SPECIMEN_LABORATORY,
        "reference.csv": csv_text(["index", "reference_mm", "U_um"], rows),
    }
