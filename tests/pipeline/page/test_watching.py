import tomllib

import cv2
import imageio.v3 as iio
import numpy as np
import pytest

from pipeline import measure, run
from pipeline.page import watching


def test_a_file_that_is_still_being_written_is_waited_for(serve, job, good_frames, monkeypatch):
    monkeypatch.setattr(watching, "PATIENCE_SECONDS", 3600)
    page, whole = serve(job), good_frames["scale"][0]
    with (job / "scale/3.png").open("wb", buffering=0) as file:
        file.write(whole[:5000])
        shown = page.frame("scale", "3.png", ["writing"])
        assert (shown["state"], shown["refusal"]) == ("writing", "")
        monkeypatch.setattr(watching, "PATIENCE_SECONDS", 0)
        assert "cut short" in page.frame("scale", "3.png")["refusal"]
        file.write(whole[5000:])
    assert len(page.frame("scale", "3.png", ["good"])["lines"]) == 5


def test_frames_are_judged_against_each_other_and_the_jobs_camera(serve, job, shoot, png):
    (job / "scale/soft.png").write_bytes(png(shoot(scale={}, camera={"blur_px": 1.5}).frame(0)))
    (job / "scale/small.png").write_bytes(png(shoot(scale={}).frame(3)[:400]))
    iio.imwrite(job / "scale/stack.tif", np.array(shoot(scale={"frames": 2}).frames()))
    page = serve(job)
    for name in ("1.png", "2.png", "stack.tif page 1", "stack.tif page 2"):
        assert page.frame("scale", name)["state"] == "good"
    assert "in the other frames" in page.frame("scale", "soft.png")["verdicts"][1]["text"]
    assert "640 x 400 pixels" in page.frame("scale", "small.png")["refusal"]
    for name in ("2.png", "soft.png", "small.png", "stack.tif"):
        (job / "scale" / name).unlink()
    page.change({"scale.pitch": "0.2 mm"})
    assert "contradicts the pitch" in page.frame("scale", "1.png", ["refused"])["refusal"]


def test_tiles_hold_the_frames_own_pixels(serve, job):
    page, pixels = serve(job), iio.imread(job / "scale/1.png")
    frame = f"frames/{page.frame('scale', '1.png')['number']}"
    assert np.array_equal(iio.imread(page.request(f"/api/{frame}/tile/1/1/0").data), pixels[:, 512:])
    halved = cv2.resize(pixels, (320, 240), interpolation=cv2.INTER_AREA)
    assert np.array_equal(iio.imread(page.request(f"/api/{frame}/tile/2/0/0").data), halved)
    assert page.api(f"{frame}/level/600/7")["level"] == str(pixels[7, 600])
    assert page.request(f"/api/{frame}/tile/1/2/0").status == page.request(f"/api/{frame}/level/640/0").status == 404


def test_a_dot_gives_the_saved_residual_or_why_it_was_left_out(serve, job, shoot, png):
    for name, frame in zip(
        ("1.png", "2.png"), shoot(target={"frames": 2, "offset": ["45 um", "62.5 um"]}).frames(), strict=True
    ):
        (job / "target" / name).write_bytes(png(frame))
    dots, page = run(job, report=False).calibration.record.views[0].dots, serve(job)
    number = page.frame("target", "2.png")["number"]
    used, cut = (next(dot for dot in dots if dot.used is wanted) for wanted in (True, False))
    facts = [dict(page.api(f"frames/{number}/dot?u={dot.u_px}&v={dot.v_px}")["facts"]) for dot in (used, cut)]
    assert facts[0]["Residual"].startswith("u {:+.3f}, v {:+.3f} px".format(*used.residual_px))
    assert facts[1]["Left out"] == cut.reason


def test_a_plan_shows_what_is_left_and_any_field_can_give_graduation_0(serve, tmp_path, shoot, png):
    scale = shoot(scale={"graduations": 12, "frames": 1, "step": "0.35 mm"})
    names = [f"view{number}" for number in range(len(scale))]
    rows = [f"{name},{x},{y}\n" for name, (x, y) in zip(names, scale.positions().tolist(), strict=True)]
    (tmp_path / "scale-positions.csv").write_text("file,x_mm,y_mm\n" + "".join(rows), encoding="utf-8")
    page = serve(tmp_path)
    page.change({"target": False, "scale.pixel_size": "0.9855 um"})
    for number in (0, 2):
        (tmp_path / f"scale/view{number}.png").write_bytes(png(scale.frame(number)))
        page.frame("scale", f"view{number}.png")
    plan = page.api("state")["sources"][0]["plan"]
    assert [name for position in plan["positions"] for name in position["lacks"]] == [names[1], *names[3:]]

    page.change({"scale.positions": "scale-positions.csv"})
    third = page.frame("scale", "view2.png")
    zero = page.api(f"frames/{third['number']}/zero", {"line": 1})["scale.zero"]
    options = {"pixel_size": "0.9855 um", "positions": scale.positions(), "zero": int(zero), "trials": 1000}
    record = measure(scale.frames(), "0.1 mm", **options).record
    page.change({"scale.zero": zero})
    assert [line["label"] for line in page.frame("scale", "view2.png")["lines"]] == record.fields[2].graduations
    assert record.fields[2].graduations[1] == 0


def test_a_refused_run_gives_the_commands_words(serve, job):
    (job / "scale/2.png").write_bytes((job / "target/1.png").read_bytes()[:200])
    with pytest.raises(ValueError, match=r"2\.png") as error:
        run(job)
    assert serve(job).run() == {"state": "refused", "message": str(error.value), "saved": False}


def test_runs_are_kept_watched_and_within_bounds(serve, job, shoot, png):
    (job.parent / "turned").mkdir()
    (job.parent / "turned/1.png").write_bytes(png(shoot(scale={"rotation_deg": 180.4}).frame(0)))
    typed = {"scale.runs": True, "scale.runs[2].images": "../turned", "scale.runs[2].turned": "true"}
    serve(job).change(typed | {"scale.section": "30 um", "scale.section_offset": "80 um"})
    runs = tomllib.loads((job / "job.toml").read_text(encoding="utf-8"))["scale"]["runs"]
    assert runs == [{"images": "scale"}, {"images": "../turned", "turned": True}]
    page = serve(job)
    assert page.api("form")["files"]["job"]["mistakes"] == {}
    assert [each["title"] for each in page.api("state")["sources"]] == [
        "Target",
        "Scale, run 1",
        "Scale, run 2 (turned)",
    ]
    out, back = (page.frame(f"scale.runs[{number}]", "1.png") for number in (1, 2))
    heights = [np.mean(each["lines"][2]["strips"], axis=(0, 1))[1] for each in (out, back)]
    assert heights == pytest.approx([239.5 - 81, 239.5 + 81], abs=2)
    page.api(f"frames/{back['number']}/zero", {"line": 1}, 422)
    dragged = page.api(f"frames/{back['number']}/section", {"points": [[320, 310], [320, 331]]})
    assert float(dragged["scale.section_offset"].removesuffix("um")) == pytest.approx(80, abs=2)


def test_a_scale_is_checked_with_the_camera_that_the_target_shows(serve, job, shoot, png):
    """Its pixels are oblong, its target staggered, and its green so overexposed that red was chosen."""
    camera = {"aspect": 1.12}
    parts = {"target": {"pitch": "88.388 um", "dot_diameter": "40 um", "rotation_deg": 45}, "scale": {}}
    for part, scene in parts.items():
        grey = shoot(camera=camera, **{part: scene}).frame(0)
        (job / part / "2.png").unlink()
        (job / part / "1.png").write_bytes(png(np.dstack([grey, np.minimum(grey, 127) * 2 + 1, grey])))
    page = serve(job)
    page.change({"target.grid": "staggered", "target.channel": "red", "target.images_after": "target"})
    assert page.frame("target", "1.png")["state"] == page.frame("target.images_after", "1.png")["state"] == "good"
    page.until(lambda state: not page.frame("scale", "1.png")["notes"])
    shown = page.frame("scale", "1.png")
    assert (shown["state"], len(shown["lines"])) == ("good", 5)


def test_each_run_finds_its_own_plan(serve, job):
    for name, x in (("scale", 1), ("scale2", 2)):
        (job / f"{name}-positions.csv").write_text(f"file,x_mm,y_mm\na,{x},0\n", encoding="utf-8")
    page = serve(job)
    page.change({"scale.runs": True, "scale.runs[2].images": "back"})
    assert [each["plan"]["positions"][0]["x"] for each in page.api("state")["sources"][1:]] == [1, 2]
