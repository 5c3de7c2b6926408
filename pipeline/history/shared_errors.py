"""Which terms of their budgets saved results share. What their records cannot show to be shared is not."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from calibration.arrays import Floats
from calibration.control import Results, SharedError
from calibration.kinds import Kind
from calibration.sharing import ALIKE_SHARE, alike_in_place, mean_pixel_size, same_dots
from pipeline.history.saved import Calibrated, Measured
from pipeline.records.calibration import CalibrationRecord, Dot
from pipeline.records.measurement import MeasurementRecord

# Terms that come from the calibration alone: those that stretch all lengths alike, and those that vary over the frame.
OF_MAGNIFICATION = (Kind.TARGET_TEMPERATURE.key, Kind.MAGNIFICATION_DRIFT.key, Kind.PIXEL_SIZE.key)
OF_DISTORTION = (Kind.DOT_LOCATION.key, Kind.DISTORTION_CENTRE.key, Kind.TARGET_TILT.key, Kind.VIEW_POSITIONS.key)
OF_DOTS = (Kind.DOT_POSITIONS.key, Kind.TARGET_SMOOTH.key)
# A stage map's error is alike over at least this travel: half the step between fields, its finest detail.
MAP_DETAIL_MM = 0.15
# No two results agree better than this share of their uncertainty, which keeps their covariance regular.
LEAST_OWN_SHARE = 1e-3


@dataclass(frozen=True)
class Series:
    results: Results
    shared_names: list[str]  # of `results.shared`
    uncertainty: Floats  # (results, quantities): standard, as each result states it
    indices: list[int | None]


def distance_series(measured: Sequence[Measured], calibrated: Sequence[Calibrated], independent: bool) -> Series:
    records = [each.record for each in measured]
    tables = [record.distances[record.hypothesis] for record in records]
    indices = sorted({row.index for table in tables for row in table})

    def by_index(figures: Sequence[Mapping[int, float]], columns: list[int] = indices) -> Floats:
        return np.array([[each.get(index, np.nan) for index in columns] for each in figures])

    values = by_index([{row.index: row.estimate_mm for row in table} for table in tables])
    uncertainty = by_index([{row.index: row.standard_uncertainty_mm for row in table} for table in tables])
    budget = {
        name: by_index([{row.index: row.contributions_mm.get(name, 0) for row in each.budget} for each in records])
        for name in dict.fromkeys(name for each in records for row in each.budget[:1] for name in row.contributions_mm)
    }
    lines = [0, *indices]
    places = np.stack(
        [
            by_index([{line.index: getattr(line, axis) for line in each.graduations} for each in records], lines)
            for axis in ("u_px", "v_px")
        ],
        axis=-1,
    )
    correlations = {} if independent else _of_measurements(measured, calibrated, places)
    # An estimate is the mean of its trials, and so has their sampling error.
    sampling = uncertainty / np.sqrt([[each.trials] for each in records])
    return Series(*_split(values, budget, correlations, sampling), uncertainty, list(indices))


def magnification_series(calibrated: Sequence[Calibrated], independent: bool) -> Series:
    sizes, budgets = zip(*(mean_pixel_size(each.camera, each.record.image_size) for each in calibrated), strict=True)
    names = dict.fromkeys(name for each in budgets for name in each)
    budget = {name: np.array([[each.get(name, 0.0)] for each in budgets]) for name in names}
    uncertainty = np.sqrt(sum(term**2 for term in budget.values()))
    correlations = {} if independent else _of_calibrations([each.record for each in calibrated])
    found = _split(np.array(sizes)[:, None], budget, correlations, LEAST_OWN_SHARE * uncertainty)
    return Series(*found, uncertainty, [None])


def _split(
    values: Floats, budget: Mapping[str, Floats], correlations: Mapping[str, Floats], least: Floats
) -> tuple[Results, list[str]]:
    shared = {name: SharedError(sizes, correlations[name]) for name, sizes in budget.items() if name in correlations}
    own = np.sqrt(least**2 + sum(sizes**2 for name, sizes in budget.items() if name not in shared))
    return Results(values, own, list(shared.values())), list(shared)


def _of_measurements(
    measured: Sequence[Measured], calibrated: Sequence[Calibrated], places: Floats
) -> dict[str, Floats]:
    """The correlation (results, results) of each term that may be shared."""
    at_hand = {each.identity: each.record for each in calibrated}
    one_camera = _same([each.camera_identity for each in measured])
    of_cameras = _of_calibrations([at_hand.get(each.camera_identity) for each in measured])
    of_cameras = {name: np.maximum(correlation, one_camera) for name, correlation in of_cameras.items()}
    extent = np.linalg.norm(np.nanmax(places, axis=1) - np.nanmin(places, axis=1), axis=1).min()
    in_place = alike_in_place(places, float(extent)) * _same([len(each.record.fields) for each in measured])
    return (
        of_cameras
        | dict.fromkeys(OF_MAGNIFICATION, one_camera)
        | dict.fromkeys(OF_DISTORTION, one_camera * in_place)
        | {name: of_cameras[name] * in_place for name in OF_DOTS}
        | _of_stages([each.record for each in measured])
    )


def _of_stages(records: Sequence[MeasurementRecord]) -> dict[str, Floats]:
    """With a map, the stated uncertainty of the stage's length is that of its change since, which is not shared."""
    lengths = [None if each.stage_map else each.provenance.settings.get("stage_length_uncertainty") for each in records]
    maps = [each.stage_map and (each.stage_map.mapped, len(each.fields)) for each in records]
    ends = np.array([[each.fields[end].stage_mm or (0, 0) for end in (0, -1)] for each in records])
    in_place = alike_in_place(ends, MAP_DETAIL_MM / ALIKE_SHARE)
    return {Kind.STAGE_LENGTH.key: _same(lengths), Kind.STAGE_MAP.key: _same(maps) * in_place}


def _of_calibrations(records: Sequence[CalibrationRecord | None]) -> dict[str, Floats]:
    """A standard is taken as the same one where the same figures were stated for it."""
    targets = [each and (each.target.pitch_mm, each.target.pitch_uncertainty_mm) for each in records]
    stages = [each and each.provenance.settings.get("stage_length_uncertainty") for each in records]
    return {Kind.TARGET_PITCH.key: _same(targets), Kind.STAGE_STANDARD.key: _same(stages)} | dict.fromkeys(
        OF_DOTS, _of_dots(records)
    )


def _of_dots(records: Sequence[CalibrationRecord | None]) -> Floats:
    """Two calibrations share the dots' errors if they saw the same dots, at about the same places."""
    patterns: list[tuple[str, Floats]] = []
    labels: list[int | None] = []
    middles = np.zeros((len(records), 1, 2))
    for number, record in enumerate(records):
        views = record.views if record else []
        dots = [dot for view in views for dot in sorted(view.dots, key=_on_grid) if dot.used and dot.residual_px]
        if not record or not dots:
            labels.append(None)
            continue
        residuals = np.array([dot.residual_px for dot in dots])
        middles[number] = np.mean([(dot.u_px, dot.v_px) for dot in dots], axis=0)
        alike = (
            at for at, (model, seen) in enumerate(patterns) if model == record.model and same_dots(seen, residuals)
        )
        labels.append(next(alike, len(patterns)))
        if labels[-1] == len(patterns):
            patterns.append((record.model, residuals))
    side = min((min(each.image_size) for each in records if each), default=1)
    return _same(labels) * alike_in_place(middles, side)


def _on_grid(dot: Dot) -> tuple[int, int]:
    return dot.row or 0, dot.col or 0


def _same(labels: Sequence[Hashable]) -> Floats:
    """None is like nothing else."""
    equal = [[one is not None and one == other for other in labels] for one in labels]
    return np.maximum(equal, np.eye(len(labels)))
