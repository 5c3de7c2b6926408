import json
import re
import shutil
import tomllib

import numpy as np
import pytest
from playwright.sync_api import expect
from pypdf import PdfReader

from pipeline import load_measurement, run
from pipeline.report.tables import distance_table

MARKUP = "<img src=x onerror=alert(1)> & 'co'"


def enter(tab, key, text, file="job"):
    field = tab.locator(f'[id="{file}:{key}"]')
    field.fill(text)
    field.press("Enter")
    expect(tab.locator("#status")).to_contain_text(key)


def go(tab, step):
    tab.get_by_role("link", name=step).first.press("Enter")


def saved(folder):
    return tomllib.loads((folder / "job.toml").read_text(encoding="utf-8"))


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def drag(tab, start, end):
    """Between two points (u, v) of a 640 x 480 frame that is shown whole."""
    box = tab.locator("#view canvas").bounding_box()
    zoom = min(box["width"] / 640, box["height"] / 480)
    middle = np.array([box["x"] + box["width"] / 2, box["y"] + box["height"] / 2])
    tab.mouse.move(*(middle + zoom * (np.array(start) - [319.5, 239.5])).tolist())
    tab.mouse.down()
    tab.mouse.move(*(middle + zoom * (np.array(end) - [319.5, 239.5])).tolist(), steps=2)
    tab.mouse.up()


def test_from_an_empty_folder_to_a_draft_past_a_refused_frame(serve, tab, tmp_path, good_frames):
    folder, requests = tmp_path / "new", []
    folder.mkdir()
    page = serve(folder)
    tab.on("request", lambda request: requests.append(request.url))
    tab.goto(page.address)
    comments = re.findall(r"# [^=#\n]+\n", (folder / "job.toml").read_text(encoding="utf-8"))
    enter(tab, "target.dot_tolerance", "1")
    expect(tab.locator('[id="job:target.dot_tolerance:mistake"]')).to_contain_text("unit")
    assert "dot_tolerance" not in saved(folder)["target"]
    enter(tab, "target.dot_tolerance", "1 um")
    enter(tab, "target.pitch_uncertainty", "2 nm")
    tab.get_by_role("button", name="Trials").press("Enter")
    enter(tab, "trials", "1000")
    tab.get_by_role("button", name="Certificate").press("Enter")
    enter(tab, "certificate.customer.name", MARKUP)

    go(tab, "Frames")
    verdicts = tab.locator("#verdicts")
    (folder / "target/1.png").write_bytes(good_frames["target"][0])
    expect(verdicts).to_contain_text("Coverage: good. 20 whole dots")
    tab.locator("#view canvas").press("n")
    tab.keyboard.press("Enter")
    expect(tab.locator("#picked")).to_contain_text("Residual")
    wrong = folder / "scale" / "&lt;b&gt; 'a' %41#.png"
    wrong.write_bytes(good_frames["target"][1])
    expect(verdicts).to_contain_text(re.compile("Refused.*dot", re.DOTALL))
    expect(verdicts.locator("h2")).to_have_text(wrong.name)
    wrong.unlink()
    for number, frame in enumerate(good_frames["scale"], 1):
        (folder / f"scale/{number}.png").write_bytes(frame)
        expect(verdicts).to_contain_text(re.compile(rf"^{number}\.png.*5 graduations are whole"))

    tab.get_by_role("button", name="Fit").click()
    tab.get_by_role("radio", name="Section").check()
    drag(tab, (320, 140), (320, 200))
    expect(tab.locator("#status")).to_contain_text("scale.section =")
    tab.get_by_role("radio", name="Region").check()
    drag(tab, (170, 40), (620, 460))
    expect(verdicts).to_contain_text("4 graduations are whole")
    assert saved(folder)["scale"]["region"] == pytest.approx([170, 40, 620, 460], abs=2)
    tab.get_by_role("radio", name="Region").press("ArrowLeft")
    for key in ("n", "n", "Enter"):
        tab.locator("#view canvas").press(key)
    expect(tab.locator("#status")).to_contain_text("scale.zero = 1")
    expect(tab.locator("#view canvas")).to_have_attribute("aria-label", re.compile("graduations -1 to 2"))
    tab.get_by_role("radio", name="Inspect").check()
    tab.locator("#view canvas").press("Enter")
    expect(tab.locator("#picked:has(.drawn) h3")).to_have_text("Graduation 0")

    go(tab, "Run")
    tab.locator("#run").press("Enter")
    expect(tab.locator("#outcome .drawn")).to_have_count(2)
    expected = run(folder, tmp_path / "by-command", report=False).measurement.record
    assert load_measurement(folder / "results").record.distances == expected.distances
    assert [each.index for each in expected.linear] == [-1, 1, 2]
    assert expected.section.length_mm == pytest.approx(0.059, abs=0.003)
    assert [each.v_px for each in expected.graduations] == pytest.approx([170] * 4, abs=3)
    shown = tab.locator("#outcome table", has_text="Distances from graduation 0").locator("td").all_inner_texts()
    assert shown == [cell for row in distance_table(expected, "trials").rows for cell in row]
    expect(tab.locator("#outcome")).to_contain_text(expected.budget[-1].advice)

    go(tab, "Certificate")
    expect(tab.locator("#certificate-state")).to_contain_text(re.compile("Draft.*open points"))
    expect(tab.locator("#issue")).to_be_disabled()
    tab.get_by_role("link", name="[certificate.item]").press("Enter")
    expect(tab.locator('[id="job:certificate.item.description"]')).to_be_focused()
    assert "onerror=alert(1)>" in PdfReader(folder / "results/certificate.pdf").pages[0].extract_text()
    text = (folder / "job.toml").read_text(encoding="utf-8")
    assert [each for each in comments if each not in text and not each.startswith("# [")] == []
    assert tab.locator("img").count() == 0
    assert tab.evaluate("document.documentElement.scrollHeight <= innerHeight")
    assert {url.split("/")[2] for url in requests if url.startswith("http")} == {f"127.0.0.1:{page.port}"}


def test_a_cancelled_run_leaves_the_results_which_are_issued_on_confirmation(serve, tab, job, fixtures):
    for name in ("laboratory.toml", "logo.svg"):
        shutil.copy(fixtures / "certificate" / name, job)
    with (job / "job.toml").open("a", encoding="utf-8") as file:
        file.write((fixtures / "certificate/details.toml").read_text(encoding="utf-8"))
    run(job, draft=True, report=False)
    before, page = contents(job / "results"), serve(job)
    page.change({"scale.method": "literal", "trials": "200000"})
    tab.goto(page.address + "#results")
    expect(tab.locator("#outcome")).to_contain_text(re.compile("Out of date.*method"))
    tab.locator("#run").press("Enter")
    expect(tab.locator("#run-state")).to_contain_text(re.compile(r"\d+ of \d+"))
    expect(tab.locator("#cancel")).to_be_focused()
    tab.keyboard.press("Enter")
    expect(tab.locator("#run-state")).to_have_text("Cancelled. Earlier results are as they were.")
    assert contents(job / "results") == before

    page.change({"scale.method": "", "trials": "1000", "certificate.draft": "true"})
    go(tab, "Certificate")
    expect(tab.locator("#certificate-state")).to_contain_text("Make a new draft")
    tab.locator("#draft").press("Enter")
    expect(tab.locator("#certificate-state")).to_contain_text("ready to issue")
    for answer, status in (("Not yet", "draft"), ("Issue it", "issued")):
        tab.locator("#issue").click()
        tab.get_by_role("button", name=answer).press("Enter")
        expect(tab.locator("#certificate-state")).to_contain_text("is issued" if status == "issued" else "Draft")
        assert json.loads((job / "results/certificate.json").read_bytes())["status"] == status
        assert saved(job)["certificate"]["draft"] is (status == "draft")


def test_an_edit_made_elsewhere_is_shown_and_is_overwritten_only_when_asked(serve, tab, job):
    tab.goto(serve(job).address)
    pitch = tab.locator('[id="job:target.pitch"]')
    for theirs, answer, kept in (("126 um", "Keep the file's", "126 um"), ("127 um", "Save mine", "250 um")):
        pitch.fill("250 um")
        text = (job / "job.toml").read_text(encoding="utf-8")
        edited = re.sub('pitch = "12. um"', f'pitch = "{theirs}"', text).replace("2 nm", "3 nm")
        (job / "new.toml").write_text(edited, encoding="utf-8")
        (job / "new.toml").replace(job / "job.toml")
        pitch.press("Enter")
        expect(tab.locator("dialog")).to_contain_text(theirs)
        assert saved(job)["target"]["pitch"] == theirs
        tab.get_by_role("button", name=answer).press("Enter")
        expect(tab.locator("#status")).to_contain_text("Kept" if kept == theirs else "Saved")
        expect(pitch).to_have_value(kept)
        assert (saved(job)["target"]["pitch"], saved(job)["target"]["pitch_uncertainty"]) == (kept, "3 nm")
    expect(tab.locator('[id="job:target.pitch_uncertainty"]')).to_have_value("3 nm")
