import json
import os
import re
import shutil
import subprocess

import pytest
from pypdf import PdfReader

BROWSER = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
PROBE = """<script>addEventListener("load", () => { document.title = JSON.stringify({
  pictures: [...document.images].map(image => image.naturalWidth),
  requests: performance.getEntriesByType("resource").length,
  overflow: document.documentElement.scrollWidth - document.documentElement.clientWidth,
  warningsFirst: document.querySelector(".warnings").offsetTop < document.querySelector(".table").offsetTop,
}) })</script>"""


def browse(page, profile, *options):
    flags = [
        "--headless",
        "--disable-gpu",
        "--no-first-run",
        "--disable-background-networking",
        "--disable-component-update",
        "--disable-sync",
        "--disable-quic",
    ]
    as_root = ["--no-sandbox"] if hasattr(os, "geteuid") and os.geteuid() == 0 else []
    command = [BROWSER, *flags, *as_root, f"--user-data-dir={profile}", *options, page.as_uri()]
    return subprocess.run(command, capture_output=True, encoding="utf-8", timeout=120, check=True).stdout


def test_the_report_shows_offline_and_prints(shoot, paper_camera, tmp_path):
    if BROWSER is None:
        (pytest.fail if os.environ.get("CI") else pytest.skip)("no Chromium or Chrome on the PATH")
    from pipeline import measure

    measure(shoot(scale={}).frame(0), "0.1 mm", calibration=paper_camera, trials=2000).save(tmp_path)
    report, probed = tmp_path / "report.html", tmp_path / "probed.html"
    probed.write_text(report.read_text(encoding="utf-8").replace("</body>", PROBE + "</body>"), encoding="utf-8")
    seen = json.loads(re.search("<title>(.*?)</title>", browse(probed, tmp_path / "profile", "--dump-dom"))[1])
    assert len(seen["pictures"]) == 9
    assert min(seen["pictures"]) >= 1000
    assert (seen["requests"], seen["overflow"], seen["warningsFirst"]) == (0, 0, True)
    browse(report, tmp_path / "profile", f"--print-to-pdf={tmp_path / 'report.pdf'}")
    assert "Distances from graduation 0" in PdfReader(tmp_path / "report.pdf").pages[0].extract_text()
