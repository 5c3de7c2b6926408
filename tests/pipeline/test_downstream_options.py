"""The hardness and Rosenblatt options are the same in the command, the job file, the starter file and the API."""

import inspect
import re
import tomllib
from pathlib import Path

import pytest
from typer.main import get_command

from pipeline import fit_hardness, fit_rosenblatt
from pipeline.cli.app import app
from pipeline.declaration import declared
from pipeline.hardness.section import HardnessSection
from pipeline.rosenblatt.section import RosenblattSection
from pipeline.starter import new_job_files

OF_EVERY_COMMAND = {"seed", "out", "json", "no_report", "force"}


@pytest.mark.parametrize(
    ("stage", "section", "function", "only_typed", "only_called"),
    [
        ("hardness", HardnessSection, fit_hardness, {"reading"}, {"seed", "progress"}),
        ("rosenblatt", RosenblattSection, fit_rosenblatt, set(), {"seed", "names"}),
    ],
)
def test_every_declared_option_is_everywhere(stage, section, function, only_typed, only_called):
    options = {each.name: each for each in declared(section)}
    assert set(options) == set(section.model_fields)

    command = get_command(app).commands[stage]
    typed = {each.name: each for each in getattr(command, "commands", {"fit": command})["fit"].params}
    negated = {
        name.removeprefix("no_"): not typed.pop(name).default
        for name in set(typed) - OF_EVERY_COMMAND
        if name.startswith("no_")
    }
    typed = {name: each.default for name, each in typed.items() if name not in OF_EVERY_COMMAND | only_typed} | negated
    called = {name: each.default for name, each in inspect.signature(function).parameters.items()}
    called = {name.replace("samples", "source"): default for name, default in called.items() if name not in only_called}
    assert set(typed) == set(called) == set(options)
    for name, each in options.items():
        if not each.required:
            assert (typed[name] or None) == (called[name] or None) == (each.default or None), name
        assert f"\n{name.replace('source', 'samples')} : " in function.__doc__

    starter = re.search(rf"# \[{stage}\]\n((?:# \w+ = .*\n)+)", new_job_files()["job.toml"])[1]
    assert section.model_validate(tomllib.loads(starter.replace("\n# ", "\n")[2:])).model_fields_set == set(options)
    page = (Path(__file__).parents[2] / "docs" / f"{stage}.md").read_text(encoding="utf-8")
    assert [name for name in options if not re.search(rf"`(--)?{name}\b", page)] == []
