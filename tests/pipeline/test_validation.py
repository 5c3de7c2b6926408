import json
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
from typer.testing import CliRunner

from calibration.hypotheses import HYPOTHESES
from calibration.jcgm_examples import EXAMPLES
from pipeline.cli.app import app
from pipeline.records.validation import Check
from pipeline.validation.closed_loop import Loop, loop_checks
from pipeline.validation.suite import LOOPS
from stages.exposures import no_progress


def test_the_quick_validation_passes_and_is_filed(opticmm, tmp_path):
    done = opticmm("validate", "--out", tmp_path)
    record = json.loads((tmp_path / "validation.json").read_bytes())
    assert (record["passed"], record["form"]) == (True, "quick")
    assert f"{len(record['checks'])} of {len(record['checks'])} checks hold" in done.stdout
    assert done.stdout.count("not run") == len(record["not_run"]) + 1 > 1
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


@pytest.fixture
def verdicts(monkeypatch):
    """Of the checks that a loop runs on one distance, whose errors are `factor` times its u."""
    monkeypatch.setattr(
        "pipeline.validation.closed_loop.in_processes", lambda work, seeds, *_, **__: [*map(work, seeds)]
    )

    def of(factor, jobs):
        def job(seed):
            row = SimpleNamespace(
                index=1, nominal_mm=1, estimate_mm=1, standard_uncertainty_mm=1e-3, interval_mm=(0.99804, 1.00196)
            )
            error = factor * 1e-3 * np.random.default_rng(seed).standard_normal()
            return SimpleNamespace(distances=dict.fromkeys(HYPOTHESES, (row,))), [1 + error]

        lines = loop_checks(Loop("made up", job, 1, 1), jobs, 1, no_progress)
        return [line.passed for line in lines[1:] if isinstance(line, Check)]

    return of


@pytest.mark.parametrize("jobs", sorted({loop.quick_jobs for loop in LOOPS} - {0}))
def test_every_check_of_a_quick_loop_can_fail(verdicts, jobs):
    assert set(verdicts(1, jobs)) == {True}
    assert set(verdicts(1000, jobs)) == {False}


@pytest.mark.parametrize("factor", [0.8, 1.2])
def test_a_full_loop_fails_where_u_is_a_fifth_off(verdicts, factor):
    assert set(verdicts(factor, 1000)) == {False}
