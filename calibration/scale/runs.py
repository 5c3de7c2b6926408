"""What only several runs can show: drift, what a half turn cancels, and reproducibility."""

import numpy as np

from calibration.arrays import Floats
from calibration.kinds import Kind, Scope
from calibration.scale.components import LIKELY, Component
from calibration.scale.rows import Rows
from calibration.scale.scopes import smooth_in_image
from calibration.scale.stage import Readings
from calibration.sources import Source

# A run goes out or back if its time and its place correlate this well.
ORDERLY = 0.3


def drift(readings: Readings) -> Floats | None:
    """(rows,): what a drift of 1 mm in each unit of time does; None unless the runs go both out and back."""
    travels = readings.rows.travels
    times = [travel.time - travel.time.mean() for travel in travels]
    places = [(travel.stage_mm - travel.stage_mm.mean(0)) @ readings.direction for travel in travels]
    headings = [
        time @ place / max(np.linalg.norm(time) * np.linalg.norm(place), 1e-300)
        for time, place in zip(times, places, strict=True)
    ]
    if min(headings) > -ORDERLY or max(headings) < ORDERLY:
        return None
    return readings.loading(np.concatenate(times)[:, None])[:, 0]


def half_turn(rows: Rows, image_size: tuple[int, int]) -> list[Component]:
    """The camera's error that is even about the middle of the frame changes its sign on a turned scale."""
    if len({run.turned for run in rows.runs}) == 1:
        return []
    loading = smooth_in_image(rows, image_size, only_even=True) * np.sign(rows.factor)[:, None]
    return [Component(Source(Kind.CAMERA_MODEL, Scope.PLACE, loading), [np.eye(loading.shape[1])], LIKELY)]


def magnification(rows: Rows) -> list[Component]:
    """Each run is focused anew. The size is that of the error at the line furthest from the camera's origin."""
    return _by_run(rows, [rows.in_field_mm / np.abs(rows.in_field_mm).max()])


def length_and_bow(readings: Readings) -> list[Component]:
    """Each run is laid anew, and has its own tilt, warmth and drift."""
    rows = readings.rows
    along = np.concatenate([each.along_mm * np.sign(each.direction @ readings.direction) for each in rows.travels])
    _, length, bow, wave = readings.loading(np.polynomial.legendre.legvander(along / np.abs(along).max(), 3)).T
    return _by_run(rows, [length]) + _by_run(rows, [bow, wave / 2])


def _by_run(rows: Rows, shapes: list[Floats]) -> list[Component]:
    runs = np.unique(rows.run[shapes[0] != 0])
    if len(runs) < 2:
        return []
    loading = np.column_stack([shape * (rows.run == run) for shape in shapes for run in runs])
    return [
        Component(Source(Kind.REPRODUCIBILITY, Scope.RUN, loading), [np.eye(loading.shape[1])], 0.0, runs=len(runs))
    ]
