"""The operator's page in Chromium: from a frame's saving until its verdicts are on the screen."""

import re
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from playwright.sync_api import expect, sync_playwright

from benchmarks.measuring import SCENES, at_most, opticmm

COMMAND = [sys.executable, str(Path(__file__).parents[1] / "run_pipeline.py"), "serve", "--no-browser"]
QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--disable-gpu"]


def main() -> bool:
    with tempfile.TemporaryDirectory() as scratch:
        rendered, job = Path(scratch, "rendered"), Path(scratch, "job")
        opticmm("synth", SCENES / "paper.toml", "--out", rendered)
        with subprocess.Popen([*COMMAND, str(job)], stdout=subprocess.PIPE, text=True) as server:
            try:
                seconds = _watched(server.stdout.readline().strip(), rendered, job)
            finally:
                server.terminate()
    return at_most(f"the slowest of {len(seconds)} new frames, the first one included", max(seconds), 2, "s")


def _watched(address: str, rendered: Path, job: Path) -> list[float]:
    seconds = []
    with sync_playwright() as driver:
        tab = driver.chromium.launch(executable_path=shutil.which("chromium"), args=QUIET).new_page()
        tab.goto(address + "#frames")
        expect(tab.locator("#empty")).to_contain_text("Waiting for frames")
        for part in ("target", "scale"):
            for frame in sorted((rendered / part).glob("*.png")):
                name, start = f"{part}-{frame.name}", time.perf_counter()
                shutil.copy(frame, job / part / name)
                while not re.match(rf"{name}.*Coverage", tab.locator("#verdicts").inner_text(), re.DOTALL):
                    if time.perf_counter() > start + 60:
                        raise TimeoutError(name)
                    tab.wait_for_timeout(20)
                seconds.append(time.perf_counter() - start)
    return seconds
