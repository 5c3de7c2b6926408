"""Distances beside the truth of the synthetic frames that they were measured in."""

import json
import tempfile
from pathlib import Path

from pipeline.job import run
from pipeline.readers.text_files import decode_text, read_bytes
from pipeline.records.measurement import Distance, MeasurementRecord
from pipeline.replay.outcome import Replay
from pipeline.synthesis.folder import TRUTH_FILE, render_scene
from pipeline.synthesis.scene import read_scene
from stages.exposures import Progress, no_progress
from stages.scale.codes import FieldCode


def replay_scene(path: Path, progress: Progress = no_progress) -> Replay:
    """Render a scene, run it, and set the distances beside their truth."""
    scene = read_scene(path)
    with tempfile.TemporaryDirectory() as scratch:
        frames = render_scene(scene, Path(scratch), progress=progress)
        result = run(scratch, report=False, progress=progress)
        if result.measurement is None:
            return Replay(str(path), notes=["The scene has no scale, so there are no distances to score."])
        record = result.measurement.record
        return Replay(str(path), notes=record.warnings, against_truth=against_truth(record, frames[0]))


def against_truth(record: MeasurementRecord, frame: Path) -> list[tuple[Distance, float]]:
    path = next((home / TRUTH_FILE for home in frame.parents[:2] if (home / TRUTH_FILE).is_file()), None)
    try:
        truth = [0.0, *map(float, json.loads(decode_text(read_bytes(path), path))["distances_mm"])] if path else []
    except (ValueError, KeyError, TypeError):
        return []
    moved = (
        each.figures["lines"]
        for each in record.findings
        if each.code == FieldCode.ZERO_MOVED and "stage" not in each.figures
    )
    zero = next(moved, record.provenance.settings.get("zero", 0))
    rows = [row for row in record.distances[record.hypothesis] if max(zero, zero + row.index) < len(truth)]
    return [(row, truth[zero + row.index] - truth[zero]) for row in rows]
