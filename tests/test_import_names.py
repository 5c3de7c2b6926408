"""`import opticmm`, laid out as the wheel has it, beside a user's files that have our packages' names."""

import os
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[1]
NAMES = ["pipeline", "stages", "calibration"]
USE = "import opticmm, stages.codes, calibration.errors; print(opticmm.InputError is calibration.errors.InputError)"


@pytest.fixture(scope="module")
def python(tmp_path_factory):
    site = tmp_path_factory.mktemp("site")
    build = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["tool"]["hatch"]["build"]
    for source, installed in build["targets"]["wheel"]["force-include"].items():
        shutil.copytree(ROOT / source, site / installed)
    environment = {**os.environ, "PYTHONPATH": os.pathsep.join([str(site), str(ROOT), *sys.path])}

    def run(folder, *arguments):
        return subprocess.run([sys.executable, *arguments], cwd=folder, env=environment, capture_output=True, text=True)

    return run


def test_opticmm_is_the_public_api(python, tmp_path):
    (tmp_path / "calibration").mkdir()  # a folder of images, say
    program = "import opticmm as a, pipeline as b; print(a.__all__ == b.__all__, a.read_image is b.read_image)"
    assert python(tmp_path, "-c", program).stdout.split() == ["True", "True"]


@pytest.mark.parametrize("name", NAMES)
def test_a_script_may_have_the_name_of_one_of_our_packages(python, tmp_path, name):
    (tmp_path / "helper.py").touch()
    (tmp_path / f"{name}.py").write_text(USE + "\nimport helper")
    done = python(tmp_path, f"{name}.py")
    assert (done.stdout.strip(), done.stderr) == ("True", "")


@pytest.mark.parametrize(
    ("name", "program"),
    [*((name, USE) for name in NAMES), ("stages", "import pipeline"), ("calibration", "import calibration, opticmm")],
)
def test_a_module_that_hides_ours_is_named(python, tmp_path, name, program):
    (tmp_path / f"{name}.py").touch()
    message = python(tmp_path, "-c", program).stderr.splitlines()[-1]
    assert f"{name}.py has the same name" in message
    assert f"Rename it, for example to my_{name}.py" in message
