"""The pixel size from rendered frames of an imperfect micrometer, through a lens that distorts."""

import inspect
import json
import re

import numpy as np
import pytest

from calibration.camera_model import by_pixel
from pipeline import InputError, measure, measure_pixel_size
from pipeline.declaration import declared
from pipeline.pixel_size import options, sizing

MICROMETER = {
    "pitch": "20 um",
    "graduations": 29,
    "line_width": "5 um",
    "line_length": "60 um",
    "tolerance": "0.2 um",
    "alignment_spacing": "0",
    "frames": 1,
}
STRIP = {"height": 96}


def true_sizes(micrometer, record):
    """At each place of `across_field`, which lie on the middle row."""
    places = np.array([(319.5 + each.place_px, 47.5) for each in record.across_field])
    return np.linalg.norm(by_pixel(micrometer.optics.camera, places)[..., 0], axis=1)


def test_the_figures_cover_the_truth(shoot):
    rng, anywhere, local, mean = np.random.default_rng(1), [], [], []
    for seed in range(20):
        camera = STRIP | {"k1": rng.uniform(-8e-8, 8e-8), "p1": rng.uniform(-3e-6, 3e-6)}
        micrometer = shoot(camera=camera, scale=MICROMETER, seed=seed)
        # The micrometer is longer or shorter than it says, as its certificate allows.
        said = f"{20 + 0.002 * rng.standard_normal()} um"
        record = measure_pixel_size(micrometer.frames(), said, pitch_uncertainty="2 nm", trials=1000).record
        truth = true_sizes(micrometer, record)
        anywhere += [(record.interval_mm[0] < truth) & (truth < record.interval_mm[1])]
        weights = 1 - np.linspace(-1, 1, len(truth)) ** 2  # as a straight line weighs its slopes
        mean += [(record.pixel_size_mm - np.average(truth, weights=weights)) / record.mean_uncertainty_mm]
        sizes, u = np.array([(each.pixel_size_mm, each.standard_uncertainty_mm) for each in record.across_field]).T
        local += [(sizes - truth) / np.hypot(u, 1e-4 * truth)]
    assert 0.9 < np.mean(anywhere) < 0.99
    assert 0.6 < np.sqrt(np.mean(np.square(mean))) < 1.3
    assert 0.6 < np.sqrt(np.mean(np.square(local))) < 1.3


def test_the_command_gives_the_figures_that_measure_takes_on(opticmm, shoot, tmp_path):
    import imageio.v3 as iio

    iio.imwrite(tmp_path / "10x.png", shoot(camera=STRIP | {"k1": 6e-8}, scale=MICROMETER).frames()[0])
    done = opticmm("pixel-size", "10x.png", "--pitch", "20um", cwd=tmp_path)
    assert "assumed good to 0.1 %" in done.stderr
    assert "pixel size / µm" in (tmp_path / "results/pixel-size-report.html").read_text(encoding="utf-8").replace(
        "\\u00b5", "µ"
    )
    assert (
        json.loads((tmp_path / "results/pixel-size.json").read_text(encoding="utf-8"))["pitch_uncertainty_mm"] == 2e-5
    )
    size, u = re.search(r"--pixel-size (\S+) --pixel-size-uncertainty (\S+)", done.stdout).groups()
    opticmm("replay", "results", cwd=tmp_path)

    scale = shoot(camera=STRIP | {"k1": 6e-8}, scale=MICROMETER | {"pitch": "0.1 mm", "graduations": 5}, seed=2)
    record = measure(scale.frames(), "0.1 mm", pixel_size=size, pixel_size_uncertainty=u, trials=2000).record
    relative = float(u[:-2]) / float(size[:-2])
    assert record.budget[-1].contributions_mm["pixel_size"] == pytest.approx(0.4 * relative, rel=0.01)
    for rows in record.distances.values():
        assert rows[-1].standard_uncertainty_mm == pytest.approx(0.4 * relative, rel=0.1)
        assert all(
            r.interval_mm[0] < true < r.interval_mm[1]
            for r, true in zip(rows, scale.truth()["distances_mm"], strict=True)
        )
    assert not record.traceable
    assert "stated_pixel_size" in [each.code for each in record.findings]


def test_a_turned_micrometer_gives_the_size_in_its_own_direction(shoot):
    upright = shoot(camera={"width": 96, "aspect": 1.02}, scale=MICROMETER | {"graduations": 21, "rotation_deg": 90.4})
    record = measure_pixel_size(upright.frames(), "20 um", pitch_uncertainty="0", trials=1000).record
    assert record.pixel_size_mm == pytest.approx(1.02 * 0.9855e-3, abs=3 * record.standard_uncertainty_mm)
    assert (abs(record.direction_deg), record.covered_share) == pytest.approx((90, 400 / 1.005 / 480), rel=0.01)
    assert record.across_field[0].place_px == pytest.approx(-199, abs=2)


def test_few_lines_in_a_part_of_the_field_are_named(shoot):
    frames = shoot(camera=STRIP, scale=MICROMETER | {"graduations": 3}).frames()
    record = measure_pixel_size(frames, "20 um", pitch_uncertainty="0", trials=1000).record
    assert {"too_few_for_variation", "part_of_field"} <= {each.code for each in record.findings}
    assert record.interval_mm[0] < 0.9855e-3 < record.interval_mm[1]


def test_what_is_refused(shoot):
    one, moved = (shoot(camera=STRIP, scale=MICROMETER | {"offset": (x, "0")}).frames()[0] for x in ("0", "9 um"))
    with pytest.raises(InputError, match="The micrometer moved"):
        measure_pixel_size([one, moved], "20 um")
    with pytest.raises(InputError, match=r"Only 2 lines|No row"):
        measure_pixel_size(shoot(camera=STRIP, scale=MICROMETER | {"graduations": 2}).frames(), "20 um")
    with pytest.raises(InputError, match="divide"):
        measure_pixel_size(one, "20 um", pitch_uncertainty="2 um")
    with pytest.raises(InputError, match="goes with a pixel size"):
        measure(one, "20 um", calibration="results", pixel_size_uncertainty="1 nm")


def test_the_function_takes_and_passes_on_every_option(monkeypatch):
    names = {each.name for each in declared(options.MicrometerInputs, options.PixelSizeOptions, options.MonteCarlo)}
    assert set(inspect.signature(measure_pixel_size).parameters) == {*names, "progress"}
    monkeypatch.setattr(sizing, "measure_pixel_size_from", lambda values, progress: values)
    given = {name: object() for name in names}
    assert measure_pixel_size(**given) == given
