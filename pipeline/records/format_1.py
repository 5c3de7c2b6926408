"""Format 1 has no seal, so its records are held against their trials, their settings and their frames."""

import math
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING

from pipeline.readers.lengths import parse_length
from pipeline.records.calibration import CalibrationRecord
from pipeline.records.measurement import MeasurementRecord
from pipeline.records.store import load_arrays

if TYPE_CHECKING:
    from calibration.arrays import Floats

# In standard uncertainties: what summing in another order, or in single precision, can change.
ROUNDING = 1e-4
# Of a long scale only the first trials were saved. Figures of those differ by chance, by less than this many
# standard errors even among thousands of distances.
CHANCE = 6
NAMED = 5

Figures = tuple[float, float, tuple[float, float]]  # estimate, standard uncertainty, interval


def contradictions(
    path: Path, record: MeasurementRecord | CalibrationRecord, calibration: CalibrationRecord | None
) -> list[str]:
    arrays = load_arrays(path.with_suffix(".npz"))
    try:
        if isinstance(record, MeasurementRecord):
            found = [*_of_distances(record, arrays), *_of_measuring(record, calibration)]
        else:
            found = list(_of_camera(record, arrays["trials"]))
        found += _of_any(record)
    except (KeyError, ValueError, IndexError):
        found = ["its parts do not fit together"]
    return [f"{path} was edited after it was saved: {'; '.join(found[:NAMED])}."] if found else []


def _of_any(record: MeasurementRecord | CalibrationRecord) -> Iterator[str]:
    settings = record.provenance.settings
    if record.coverage_probability != settings["coverage"]:
        yield "coverage_probability is not that of its settings"
    if settings["trials"] not in ("auto", record.trials):
        yield "trials is not that of its settings"
    warned = any("Not traceable" in warning for warning in record.warnings)
    if record.traceable == bool(record.not_traceable_because) or record.traceable == warned:
        yield "traceable contradicts not_traceable_because or the warnings"
    if not record.synthetic and _has_synthetic_frames(record):
        yield "synthetic is false, but the frames are synthetic"


def _has_synthetic_frames(record: MeasurementRecord | CalibrationRecord) -> bool:
    from pipeline.readers.frames import open_frames

    frames = (Path(each.path) for each in record.provenance.inputs if each.role in ("target", "scale"))
    first = next((frame for frame in frames if frame.is_file()), None)
    return first is not None and open_frames(first).synthetic


def _of_distances(record: MeasurementRecord, arrays: dict[str, "Floats"]) -> Iterator[str]:
    rows = record.distances[record.hypothesis]
    if [row.index for row in rows] != arrays["index"].tolist():
        yield "the distances are not those of its trials"
        return
    columns = zip(rows, record.budget, arrays["trials"].T, arrays["covariance_mm2"].diagonal(), strict=True)
    for row, budget, trials, variance in columns:
        u = row.standard_uncertainty_mm
        agrees = _agrees((row.estimate_mm, u, row.interval_mm), trials, record) and _close(u, math.sqrt(variance))
        if not agrees:
            yield f"the distance of graduation {row.index} is not that of its trials"
        if not _close(row.nominal_mm, row.index * record.pitch_mm, 1e-9):
            yield f"the nominal distance of graduation {row.index} is not that of the pitch"
        if not _close(math.hypot(*budget.contributions_mm.values()), u):
            yield f"the budget of graduation {row.index} does not add up to its uncertainty"


def _of_measuring(record: MeasurementRecord, calibration: CalibrationRecord | None) -> Iterator[str]:
    settings = record.provenance.settings
    thermal = [
        settings[key] for key in ("temperature", "temperature_uncertainty", "expansion", "expansion_uncertainty")
    ]
    stated = list(record.temperature.model_dump().values()) if record.temperature else [None] * len(thermal)
    as_set = {
        "pitch_mm": _close(record.pitch_mm, parse_length(settings["pitch"]), 1e-12),
        "hypothesis": record.hypothesis == settings["hypothesis"],
        "temperature": stated == thermal,
    }
    yield from (f"{key} is not that of its settings" for key, same in as_set.items() if not same)
    stage_unknown = len(record.fields) > 1 and None in (
        settings["stage_uncertainty"],
        settings["stage_length_uncertainty"],
    )
    if record.traceable and (settings["pixel_size"] or stage_unknown or (calibration and not calibration.traceable)):
        yield "traceable is true, against its settings or its calibration"
    if calibration and calibration.synthetic and not record.synthetic:
        yield "synthetic is false, but its calibration is synthetic"
    if calibration and not {f"Calibration: {each}" for each in calibration.warnings} <= set(record.warnings):
        yield "warnings lacks those of its calibration"


def _of_camera(record: CalibrationRecord, trials: "Floats") -> Iterator[str]:
    import numpy as np

    for (name, each), column in zip(record.parameters.items(), trials.T, strict=True):
        if not _agrees((each.estimate, each.standard_uncertainty, each.interval), column, record):
            yield f"the parameter {name} is not that of its trials"
    covariance = np.cov((trials - trials[0]).T)
    spread = np.sqrt(covariance.diagonal())
    varying = np.ix_(spread > 0, spread > 0)
    if np.any((np.abs(record.covariance - covariance) > ROUNDING * np.outer(spread, spread))[varying]):
        yield "the covariance is not that of its trials"
    if record.traceable != (record.target.pitch_uncertainty_mm is not None):
        yield "traceable contradicts the uncertainty of the target's pitch"
    if not _close(record.target.pitch_mm, parse_length(record.provenance.settings["pitch"]), 1e-12):
        yield "target.pitch_mm is not that of its settings"


def _agrees(figures: Figures, trials: "Floats", record: MeasurementRecord | CalibrationRecord) -> bool:
    """An interval's ends were two of the trials, with the coverage probability's share of them between."""
    (estimate, u, (low, high)), count, probability = figures, len(trials), record.coverage_probability
    offsets = trials - trials[0]
    spread = float(offsets.std(ddof=1))
    if spread == 0:
        return (estimate, u, low, high) == (trials[0], 0, trials[0], trials[0])
    off = abs(trials[0] + offsets.mean() - estimate) / spread
    inside = float(((low - ROUNDING * spread <= trials) & (trials <= high + ROUNDING * spread)).mean())
    if count < record.trials - record.failed_trials:
        scatter = math.sqrt(probability * (1 - probability))
        return max(off, abs(inside - probability) / scatter) < CHANCE / math.sqrt(count)
    ends = max(float(abs(trials - end).min()) for end in (low, high)) / spread
    return max(off, ends) < ROUNDING and _close(u, spread) and abs(inside - probability) < 2 / count + 10 * ROUNDING


def _close(one: float, other: float, share: float = ROUNDING) -> bool:
    return math.isclose(one, other, rel_tol=share)
