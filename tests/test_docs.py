"""Each page's `sh`, `python` and `pycon` blocks are run in order, in an empty folder beside the fixtures."""

import doctest
import re
import shlex
import shutil
import sys
import tomllib
from importlib import import_module
from pathlib import Path

import pytest
from typer.main import get_command
from typer.testing import CliRunner

from pipeline.cli.app import app
from pipeline.job import Job, ScaleSection, TargetSection
from pipeline.optical.options import MonteCarlo, Term
from pipeline.starter import new_job_files
from pipeline.synthesis.scene import CameraScene, ScaleScene, TargetScene

ROOT = Path(__file__).resolve().parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def text(page):
    return page.read_text(encoding="utf-8")


def blocks(page, languages="sh|python|pycon"):
    return re.findall(rf"^```({languages})\n(.*?)^```", text(page), re.MULTILINE | re.DOTALL)


def command(line):
    program, *arguments = shlex.split(line, comments=True)
    outcome = CliRunner().invoke(app, arguments, catch_exceptions=False)
    assert (program, outcome.exit_code) == ("opticmm", 0), outcome.output
    return outcome.stdout


@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page)], ids=lambda page: page.name)
def test_the_examples_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setitem(sys.modules, "opticmm", import_module("pipeline.opticmm_package"))  # as the wheel has it
    shutil.copytree(ROOT / "fixtures", "fixtures")
    if page.name in ("README.md", "certificates.md"):
        command("opticmm demo --no-report --trials 1000")
    printed = ""
    for language, code in blocks(page):
        if language == "python":
            exec(code, {})
        elif language == "pycon":
            example = doctest.DocTestParser().get_doctest(code, {}, page.name, str(page), 0)
            assert doctest.DocTestRunner().run(example).failed == 0
        else:
            printed += "".join(map(command, code.replace("\\\n", " ").splitlines()))
    if page.name == "method.md":
        assert "The normal hypothesis is not enough" in printed


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\(([^)#:]*)#?([^):]*)\)", text(page)):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.*)", text(target), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", each).lower().replace(" ", "-") for each in headings]


def test_every_command_and_key_is_described():
    described = {
        "commands.md": [
            *get_command(app).commands,
            *(k for m in (MonteCarlo, TargetSection, ScaleSection) for k in m.model_fields),
        ],
        "scenes.md": [key for model in (CameraScene, TargetScene, ScaleScene) for key in model.model_fields],
    }
    for page, names in described.items():
        assert [name for name in names if not re.search(rf"[`.]{name}\b", text(ROOT / "docs" / page))] == []


def test_the_job_file_examples_are_valid():
    ((_, example),) = blocks(ROOT / "docs/commands.md", "toml")
    assert Term.model_validate(tomllib.loads(example)["scale"]["terms"][0]).relative == pytest.approx(5e-7)
    starter = new_job_files()["job.toml"]
    assert Job.model_validate(tomllib.loads(starter)).target.pitch == 0.125
    optical = starter[: starter.index("[[scale.runs]]")]
    everything = tomllib.loads(
        re.sub(
            r"^# (?!calibration|pixel_size|dot_uncertainty|support_spacing|table_flatness|pitch_tolerance)(\w+ = )",
            r"\1",
            optical,
            flags=re.MULTILINE,
        )
    )
    assert Job.model_validate(everything).scale.stage_length_uncertainty == pytest.approx(1e-6)
