"""The command, the job file, the starter file and the API all have the options that are declared."""

import inspect
import subprocess
import sys

import pytest
from typer.main import get_command

from pipeline import calibrate, map_stage, measure
from pipeline.cli.app import app
from pipeline.declaration import declared
from pipeline.job import ScaleSection, StageSection, TargetSection
from pipeline.optical import calibrating, mapping, measuring
from pipeline.optical.options import MonteCarlo
from pipeline.starter import new_job_files

each_stage = pytest.mark.parametrize(
    ("function", "section", "module"),
    [(calibrate, TargetSection, calibrating), (measure, ScaleSection, measuring), (map_stage, StageSection, mapping)],
)


@each_stage
def test_every_key_is_declared_and_reaches_the_command_and_the_starter_file(function, section, module):
    options = declared(section, MonteCarlo)
    assert {each.name for each in options} == {*section.model_fields, *MonteCarlo.model_fields}
    flags = {each.name for each in get_command(app).commands[function.__name__.removeprefix("map_")].params}
    assert flags - {"out", "as_json", "no_report", "force"} == {each.name for each in options if each.metavar}
    starter = (
        new_job_files()["job.toml"] + "reference_common = "
    )  # [stage] is a job of its own, with the keys of [scale]
    assert [
        each.name for each in options if f"{each.name} = " not in starter and f".{each.name}]]" not in starter
    ] == []


@each_stage
def test_the_api_takes_documents_and_passes_on_every_option(function, section, module, monkeypatch):
    options, arguments = declared(section, MonteCarlo), inspect.signature(function).parameters
    assert set(arguments) - {"progress"} == {each.name for each in options}
    for each in options:
        assert f"\n{each.name} : " in function.__doc__
        assert each.required or arguments[each.name].default in (each.default, None, ())
    given = {each.name: object() for each in options}
    monkeypatch.setattr(module, f"{function.__name__}_from", lambda values, progress: values)
    assert function(**given) == given


def test_help_loads_no_numerics(fixtures):
    script = (
        "import sys; from typer.testing import CliRunner; from pipeline.cli.app import app\n"
        "CliRunner().invoke(app, ['--help']); assert 'pydantic' not in sys.modules\n"
        "assert '--pitch' in CliRunner().invoke(app, ['measure', '--help']).output; assert 'numpy' not in sys.modules"
    )
    subprocess.run([sys.executable, "-c", script], cwd=fixtures.parent, check=True)
