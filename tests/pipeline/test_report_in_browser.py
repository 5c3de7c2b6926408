import io
from datetime import datetime

import numpy as np
from playwright.sync_api import expect
from pypdf import PdfReader

from pipeline import measure
from pipeline.report.frame import render_page
from pipeline.report.plots import Plot, Series

X_RANGE = "() => { const { start, end } = Object.values(Bokeh.index)[0].model.x_range; return end - start }"


def test_the_report_shows_offline_and_prints(shoot, paper_camera, tmp_path, tab):
    result = measure(shoot(scale={}).frame(0), "0.1 mm", calibration=paper_camera, trials=2000)
    result.save(tmp_path)
    requests = []
    tab.on("request", lambda request: requests.append(request.url))
    tab.goto((tmp_path / "report.html").as_uri())
    expect(tab.locator(".drawn")).to_have_count(tab.locator("figure > script").count())
    pictures = tab.evaluate("[...document.images].map(image => image.naturalWidth)")
    assert len(pictures) >= 9
    assert min(pictures) >= 1000
    assert [url for url in requests if not url.startswith("data:")] == [tab.url]
    assert tab.evaluate("document.documentElement.scrollWidth - document.documentElement.clientWidth") == 0
    assert tab.locator(".warnings").bounding_box()["y"] < tab.locator(".table").first.bounding_box()["y"]
    assert (tmp_path / "report.html").stat().st_size < 2_000_000

    last = result.record.distances["trials"][-1]
    tab.locator(".plot").first.press("End")
    expect(tab.locator(".reading").first).to_contain_text(f"{1e6 * (last.estimate_mm - last.nominal_mm):.6g} nm")
    printed = PdfReader(io.BytesIO(tab.pdf()))
    assert "Distances from graduation 0" in "".join(page.extract_text() for page in printed.pages[:2])
    assert printed.pages[0].images
    assert not any("Drag to zoom" in page.extract_text() for page in printed.pages)


def test_a_thousand_points_can_each_be_read(paper_camera, tmp_path, tab):
    x, odd = np.arange(1000.0), '</script><img src=x onerror="alert(1)"> $$x$$'
    many = Series(odd, x, 2 * x, low=2 * x - 1, high=2 * x + 1, notes=[f"line {each:.0f}" for each in x])
    dated = Series("", [datetime(2025, 3, day) for day in (1, 2, 3)], [1, np.nan, 3], "marked")
    plots = [Plot([many], "x / mm", "y / nm", "Many"), Plot([dated], "day", "y / nm", "Dated")]
    (tmp_path / "plots.html").write_text(render_page("Plots", paper_camera.record, plots, []), encoding="utf-8")
    tab.goto((tmp_path / "plots.html").as_uri())
    expect(tab.locator(".drawn")).to_have_count(2)
    plot, reading = tab.locator(".plot").first, tab.locator(".reading").first
    plot.scroll_into_view_if_needed()
    tab.wait_for_function("Bokeh.documents.every((each) => each.is_idle)")  # a drag before that is lost
    box = plot.bounding_box()
    left, middle = box["x"] + box["width"] / 2, box["y"] + box["height"] / 2
    tab.mouse.move(left, middle)
    tab.mouse.down()
    tab.mouse.move(left + 20, middle + 1, steps=4)
    tab.mouse.up()
    tab.wait_for_function(f"({X_RANGE})() < 40")
    tab.mouse.move(left + 1, middle)
    line = int(reading.inner_text().split()[1])
    assert 450 < line < 550
    plot.press("ArrowRight")
    y = 2 * line + 2
    expect(reading).to_have_text(f"line {line + 1} · x {line + 1} mm · {odd}: {y} nm, from {y - 1} to {y + 1}")
    plot.press("0")
    tab.wait_for_function(f"({X_RANGE})() > 999")
    tab.locator(".plot").last.press("End")
    expect(tab.locator(".reading").last).to_have_text("2025-03-03 00:00 UTC · y: 3 nm")
    assert tab.locator("img").count() == 2
