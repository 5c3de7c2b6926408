import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

from pipeline import InputError, run
from pipeline.page.server import serving

ROOT = Path(__file__).parents[3]
links = pytest.mark.skipif(os.name == "nt", reason="a link takes special rights on Windows")


def test_every_address_needs_the_token_and_the_pages_own_host_and_origin(serve, tmp_path):
    page, job = serve(tmp_path), tmp_path
    cookie = page.request(f"/?token={page.token}", headers={}).getheader("Set-Cookie")
    assert {"HttpOnly", "SameSite=Strict"} < set(cookie.split("; "))
    own = {"Cookie": cookie.split(";")[0]}
    before = (job / "job.toml").read_bytes()
    change = {"version": page.api("state")["versions"]["job"], "typed": {"seed": "2"}}
    for path, body in (("/", None), ("/static/main.js", None), ("/nothing", None), ("/api/form/job", change)):
        for headers in (
            {},
            {"Cookie": f"opticmm-{page.port}=wrong"},
            own | {"Host": f"other.example:{page.port}"},
            own | {"Origin": "http://other.example"},
            own | {"Origin": "null"},
            own | {"Origin": "http://127.0.0.1:1"},
            own | {"Sec-Fetch-Site": "same-site"},
        ):
            assert page.request(path, body, headers).status == 403, (path, headers)
        assert page.request(f"{path}?token=%C2%B5", body, {}).status == 403
        assert page.request(f"{path}?token={page.token}", body, {"Host": "other.example"}).status == 403
    assert (job / "job.toml").read_bytes() == before
    assert page.request("/api/form/job", change, own | {"Origin": f"http://127.0.0.1:{page.port}"}).status == 200
    for path in ("/results/..%2Fjob.toml", "/results/../job.toml", "/static/..%2Fguard.py"):
        assert page.request(path).status == 404
    assert page.request("/api/form/job", {"typed": 1}).status == 400


def test_only_folders_that_the_job_named_at_the_start_are_used(serve, job):
    outside = (job / "scale").rename(job.parent / "outside")
    page = serve(job)
    form = page.change({"scale.images": "../outside"})
    assert "start `opticmm serve` again" in form["files"]["job"]["mistakes"]["scale.images"]
    assert page.api("state")["sources"][1]["frames"] == []
    assert "outside" in page.api("run", {"version": form["files"]["job"]["version"]}, 422)["error"]
    assert not any("outside" in name for name in form["offered"]["any"])

    again = serve(job)
    assert again.frame("scale", "1.png")["state"] == "good"
    assert outside.as_posix() in again.api("form")["offered"]["folders"]


def test_a_laboratory_file_outside_is_shown_but_never_written(serve, tmp_path):
    job = tmp_path / "job"
    shared = job.parent / "shared.toml"
    shared.write_text('name = "Shared"\n', encoding="utf-8")
    page = serve(job)
    form = page.change({"certificate.laboratory": "../shared.toml"})
    assert "Shared" not in str(form)
    again = serve(job)
    assert "Shared" in str(again.api("form"))
    again.change({"name": "Other"}, "laboratory", status=422)
    assert shared.read_text(encoding="utf-8") == 'name = "Shared"\n'


@links
def test_no_link_leads_out_of_the_job(serve, job):
    outside = job.parent / "outside"
    outside.mkdir()
    (outside / "private.csv").write_text("private", encoding="utf-8")
    (job / "scale/2.png").rename(outside / "2.png")
    (job / "scale/2.png").symlink_to(outside / "2.png")
    page = serve(job)
    start = {"version": page.api("state")["versions"]["job"]}
    frame = page.frame("scale", "2.png")
    assert (frame["state"], frame["size"]) == ("refused", None)
    assert page.request(f"/api/frames/{frame['number']}/tile/1/0/0").status == 404
    assert "2.png is a link" in page.api("run", start, 422)["error"]

    (job / "scale/2.png").unlink()
    (job / "results").symlink_to(outside)
    assert "results is a link" in page.api("run", start, 422)["error"]
    assert page.request("/results/private.csv").status == 404
    (job / "results").unlink()
    (job / "results").mkdir()
    (job / "results/overlays").symlink_to(outside)
    (job / "results/private.csv").symlink_to(outside / "private.csv")
    assert "is a link" in page.api("run", start, 422)["error"]
    assert page.request("/results/private.csv").status == 404

    (job / "laboratory.toml").symlink_to(outside / "private.csv")
    assert "private" not in str(page.api("form"))
    page.change({"name": "Other"}, "laboratory", status=422)
    assert sorted(path.name for path in outside.iterdir()) == ["2.png", "private.csv"]


def test_only_the_draft_that_was_shown_is_issued(serve, job):
    run(job, report=False)
    page = serve(job)
    page.api("draft", {})
    draft, before = page.api("results")["certificate"], (job / "job.toml").read_bytes()
    assert b"draft = true" in before
    assert "cannot be issued" in page.api("issue", {"version": draft["version"]}, 422)["error"]
    assert (job / "job.toml").read_bytes() == before
    page.change({"certificate.number": "2"})
    assert "changed since that draft" in page.api("issue", {"version": draft["version"]}, 422)["error"]
    assert page.api("results")["outdated"] == ""
    (job / "scale/2.png").unlink()
    assert "scale.images" in page.api("results")["outdated"]


@pytest.mark.parametrize(
    "text",
    [
        "target = 5\n[scale]\nimages = 3\nruns = 'a'\n",
        "[scale]\nimages = 'scale'\npitch = []\npixel_size = true\nruns = [1, { images = '' }]\nregion = 'a'\n",
        f"[scale]\nimages = '{'a' * 300}'\npositions = '{'b' * 300}'\n[certificate]\nlaboratory = 1\n",
        "[scale\n",
    ],
)
def test_a_job_file_full_of_mistakes_is_shown_and_not_run(serve, tmp_path, text):
    (tmp_path / "job.toml").write_text(text, encoding="utf-8")
    page = serve(tmp_path)
    shown = page.api("form")["files"]["job"]
    assert shown["mistakes"] or shown["locked"]
    assert all(not each["frames"] for each in page.api("state")["sources"])
    assert page.api("results")["parts"] == []


def test_a_port_that_is_taken_is_refused(serve, tmp_path):
    with pytest.raises(InputError, match="Give another --port"), serving(tmp_path, serve(tmp_path).port):
        pass


def test_the_command_prints_the_address_first_and_no_other_loads_the_page(tmp_path):
    command = [sys.executable, str(ROOT / "run_pipeline.py"), "serve", str(tmp_path), "--no-browser"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
        address = server.stdout.readline()
        server.terminate()
    assert re.fullmatch(r"http://127\.0\.0\.1:\d+/\?token=[\w-]{32}\n", address)
    assert (tmp_path / "job.toml").is_file()
    probe = "import sys, pipeline.cli.app; print({'flask', 'bokeh', 'pipeline.page'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", probe], cwd=ROOT, text=True) == "set()\n"
