"""The files that `init` and `demo` start a job with."""

from pipeline.certificate import job as certificate_job
from pipeline.hardness import section as hardness
from pipeline.output import csv_text
from pipeline.rosenblatt import section as rosenblatt
from pipeline.synthesis.folder import job_text
from pipeline.synthesis.scene import Scene

_OPTICAL = """\
# A job of opticmm. Run it with: opticmm run THIS_FOLDER
# Paths count from this file. Every length needs its unit. Remove the # before a line to use it.

trials = 10000                  # or "auto"
seed = 1
# coverage = 0.95

# Calibrate the camera from frames of a dot-grid target.
[target]
images = "target"
pitch = "125 um"
# dot_tolerance = "1 um"        # half-width per dot and axis; or dot_uncertainty; else the residuals tell
# pitch_uncertainty = "2 nm"    # standard, of the mean pitch, from the target's certificate: needed to be traceable
# model = "full"                # or "radial", "affine"
# positions = "target/positions.csv"   # many overlapping views: see opticmm plan
# certified_dots = "target-dots.csv"
# dark = "dark"
# flat = "flat"

# Measure a line scale.
[scale]
images = "scale"
pitch = "0.1 mm"
# calibration = "../earlier/results"   # instead of [target]; or pixel_size = "0.98 um"
# reference = "reference.csv"
# hypothesis = "trials"         # or "kde", "parametric", "normal", "rosenblatt"
# zero = 0                      # the graduation to count from
# section = "50 um"
# region = [0, 0, 640, 480]     # left, top, right, bottom in pixels
# positions = "scale/positions.csv"    # a scale that takes many fields, with:
# stage_uncertainty = "0.1 um"
# stage_length_uncertainty = "1 um/m"
# temperature = 20.1            # °C; the correction to 20 °C takes all four
# temperature_uncertainty = 0.05
# expansion = 0.5e-6            # per kelvin
# expansion_uncertainty = 0.1e-6

# A further term of the budget; repeat the section for each.
# [[scale.terms]]
# name = "Focus setting"
# distribution = "rectangular"  # or "normal", "triangular", or "t" with dof
# size = "10 nm"                # and/or relative = "0.5 um/m"
"""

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
