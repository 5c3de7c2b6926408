import json
from dataclasses import replace

from typer.testing import CliRunner

from calibration.jcgm_examples import EXAMPLES
from pipeline.cli.app import app


def test_the_quick_validation_passes_and_is_filed(opticmm, tmp_path):
    done = opticmm("validate", "--out", tmp_path)
    record = json.loads((tmp_path / "validation.json").read_bytes())
    assert (record["passed"], record["form"]) == (True, "quick")
    assert f"{len(record['checks'])} of {len(record['checks'])} checks hold" in done.stdout
    assert "Validation passed" in (tmp_path / "validation-report.html").read_text(encoding="utf-8")


def test_a_miss_ends_with_status_1(monkeypatch):
    monkeypatch.setattr(
        "pipeline.validation.published.EXAMPLES", [replace(EXAMPLES[0], published=(0, 2.2, -3.92, 3.92))]
    )
    monkeypatch.setattr("pipeline.validation.suite.paper_checks", lambda seed: [])
    monkeypatch.setattr("pipeline.validation.suite.loop_checks", lambda *_: [])
    outcome = CliRunner().invoke(app, ["validate"])
    assert outcome.exit_code == 1
    assert outcome.stdout.count("MISS") == 1
