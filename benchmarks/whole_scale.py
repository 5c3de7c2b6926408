"""The whole 100 mm scale, 3,500 synthetic frames, from self-calibration to the report."""

import json
import tempfile
from pathlib import Path

import numpy as np

from benchmarks.measuring import SCENES, at_most, opticmm
from pipeline import load_measurement


def main() -> bool:
    with tempfile.TemporaryDirectory() as scratch:
        opticmm("synth", SCENES / "whole-scale.toml", "--out", scratch)
        cost = opticmm("run", scratch, show_progress=True)
        record = load_measurement(scratch).record
        truth = json.loads(Path(scratch, "truth.json").read_text())["distances_mm"]
    rows = record.distances["trials"]
    errors = np.array([row.estimate_mm for row in rows]) - truth
    scores = np.abs(errors) / [row.standard_uncertainty_mm for row in rows]
    frames = sum(len(field.files) for field in record.fields)
    print(f"{len(record.graduations)} graduations, {len(record.fields)} fields, {frames} frames")
    print(f"At 100 mm: error {1e6 * errors[-1]:+.0f} nm, u {1e6 * rows[-1].standard_uncertainty_mm:.0f} nm")
    return all(
        [
            at_most("time", cost.seconds, 180, "s"),
            at_most("memory", cost.megabytes, 2000, "MB"),
            at_most("largest error over its u", float(scores.max()), 4, "x"),
        ]
    )
