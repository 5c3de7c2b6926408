import os
import shutil
import subprocess
import sys
from importlib.util import find_spec
from pathlib import Path

import pytest
from hypothesis import settings

import pipeline  # noqa: F401 (it gives the stages' refusals their words)
from stages.process_setup import prepare_process

prepare_process()

ROOT = Path(__file__).resolve().parents[1]

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=50, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def fixtures():
    return ROOT / "fixtures"


@pytest.fixture(scope="session")
def needs():
    """Skip a test that lacks an optional module or program; in CI, fail it."""

    def check(*modules, program=None):
        missing = [name for name in modules if not find_spec(name)]
        if missing := missing + ([program] if program and not shutil.which(program) else []):
            (pytest.fail if os.environ.get("CI") else pytest.skip)(f"not installed: {', '.join(missing)}")

    return check


@pytest.fixture(scope="session")
def opticmm():
    """Run the command in a process of its own, and check its exit status."""

    def run(*arguments, status=0, cwd=None, env=None):
        done = subprocess.run(
            [sys.executable, str(ROOT / "run_pipeline.py"), *map(str, arguments)],
            capture_output=True,
            encoding="utf-8",
            cwd=cwd,
            env={**os.environ, "PYTHONIOENCODING": "utf-8", **(env or {})},
        )
        assert done.returncode == status, done.stdout + done.stderr
        assert "Traceback" not in done.stderr
        return done

    return run


@pytest.fixture(scope="session")
def shoot():
    """Synthetic frames of one part: shoot(target={...}) or shoot(scale={...}), with the keys of a scene file."""
    from pipeline.optical.options import checked
    from pipeline.synthesis.scene import Scene

    return lambda **scene: checked(Scene, scene).shoots()[0]


@pytest.fixture(scope="session")
def exact_camera(shoot):
    """The default synthetic camera, calibrated on a perfect target."""
    from pipeline import calibrate

    frames = shoot(target={"frames": 2, "dot_tolerance": "0"}).frames()
    pixels = {"pixel_aspect": 0.99472, "pixel_skew": 0.00098}  # its own, which would otherwise pass for a tilt
    return calibrate(frames, "125 um", dot_tolerance="0", pitch_uncertainty="0", trials=2000, **pixels)


@pytest.fixture(scope="session")
def paper_camera(shoot):
    """The same camera, calibrated on the paper's ±1 µm target."""
    from pipeline import calibrate

    return calibrate(shoot(target={"frames": 2}).frames(), "125 um", dot_tolerance="1 um", pitch_uncertainty="0")


@pytest.fixture(scope="session")
def errors_of():
    """Errors and standard uncertainties in nm of a measurement of a synthetic scale."""
    import numpy as np

    def errors(record, scale):
        truth = [0.0, *scale.truth()["distances_mm"]]
        zero = record.provenance.settings["zero"]
        rows = record.distances[record.hypothesis]
        pairs = [(r.estimate_mm - truth[r.index + zero] + truth[zero], r.standard_uncertainty_mm) for r in rows]
        return 1e6 * np.array(pairs).T

    return errors


# Not for the session: while Playwright runs, no other test could start an event loop.
@pytest.fixture(scope="module")
def chromium():
    """The Chromium or Chrome on the PATH, driven by Playwright, with its own use of the network turned off."""
    import shutil

    from playwright.sync_api import sync_playwright

    found = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    if found is None:
        (pytest.fail if os.environ.get("CI") else pytest.skip)("no Chromium or Chrome on the PATH")
    quiet = ["background-networking", "component-update", "sync", "quic", "gpu"]
    with sync_playwright() as driver:
        browser = driver.chromium.launch(executable_path=found, args=[f"--disable-{each}" for each in quiet])
        yield browser
        browser.close()


@pytest.fixture
def tab(chromium):
    """A laptop's window. Any error of a script fails the test. Waits are long, since they end on a condition."""
    from playwright.sync_api import expect

    context = chromium.new_context(viewport={"width": 1366, "height": 768})
    context.set_default_timeout(180_000)
    expect.set_options(timeout=180_000)
    page, errors = context.new_page(), []
    page.on("pageerror", lambda error: errors.append(error.stack))
    yield page
    context.close()
    assert not errors
