"""Saved results built by hand, and jobs that hold them, for the certificate's tests."""

import hashlib

import numpy as np

from pipeline.certificate.issue import gather_details, issue
from pipeline.certificate.job import SPECIMEN_LABORATORY, SPECIMEN_SECTION, find_section
from pipeline.output import npz_bytes
from pipeline.records.calibration import CalibrationRecord
from pipeline.records.measurement import MeasurementRecord
from pipeline.records.store import record_json

COMMON = {
    "warnings": [],
    "provenance": {
        "inputs": [],
        "settings": {},
        "seed": 1,
        "versions": {},
        "created": "2025-03-14T10:00:00+00:00",
    },
    "coverage_probability": 0.95,
    "trials": 10_000,
    "failed_trials": 0,
    "traceable": True,
    "not_traceable_because": [],
    "synthetic": False,
    "assumptions": ["The errors of the target's dots are independent of one another."],
}
# Estimate and standard uncertainty, in mm.
FOUR_DISTANCES = [(0.1001234, 0.000265), (0.1996543, 0.000275), (0.3007891, 0.000440), (0.3989876, 0.000520)]
PARAMETERS = {
    "kinv_11": (9.80123e-4, 3.5e-6, "mm/px"),
    "kinv_12": (1.234e-7, 2.4e-6, "mm/px"),
    "kinv_13": (-0.313456, 1.1e-3, "mm"),
    "kinv_22": (-9.80456e-4, 3.6e-6, "mm/px"),
    "kinv_23": (0.234567, 9e-4, "mm"),
    "ur": (319.5, 2.0, "px"),
    "vr": (239.5, 2.0, "px"),
    "k1": (-2.3456e-7, 1.1e-7, "px^-2"),
    "k2": (4.567e-13, 8e-13, "px^-4"),
    "p1": (1.2345e-6, 2.3e-6, "px^-1"),
    "p2": (-3.456e-6, 2.3e-6, "px^-1"),
    "s1": (5.678e-6, 7e-6, "px^-1"),
    "s2": (0.0, 0.0, "px^-1"),
}
OVERALL = {
    "formula": {"a_mm": 0.0005, "b": 0.002},
    "largest_error": {
        "between": (1, 4),
        "too_long": False,
        "estimate_mm": 402.3e-6,
        "standard_uncertainty_mm": 29.8e-6,
        "interval_mm": (322.3e-6, 452.3e-6),
    },
    "mean_length_error": {
        "estimate": -12.34e-6,
        "standard_uncertainty": 0.8e-6,
        "interval": (-13.9e-6, -10.8e-6),
        "length_mm": 0.4,
    },
    "table_step_mm": None,
    "state_widths": False,
}


def widths(count):
    return [
        {"index": index, "u_px": 1, "v_px": 1, "width_mm": 0.01 + 1e-6 * index, "width_uncertainty_mm": 3e-5}
        for index in range(count)
    ]


def distance(index, estimate, uncertainty, below=1.96, above=1.96):
    return {
        "index": index,
        "nominal_mm": index * 0.1,
        "estimate_mm": estimate,
        "standard_uncertainty_mm": uncertainty,
        "interval_mm": (estimate - below * uncertainty, estimate + above * uncertainty),
    }


def long_scale(count):
    errors = np.cumsum(np.random.default_rng(1).normal(0, 2e-5, count))
    return [distance(index, index * 0.1 + error, 2e-5 + 3e-7 * index) for index, error in enumerate(errors, start=1)]


def measurement(rows=None, **changes):
    rows = rows or [distance(index, *pair) for index, pair in enumerate(FOUR_DISTANCES, start=1)]
    shares = {"camera_calibration": 0.96, "edge_location": 0.02, "Abbe offset (my own)": 0.28, "stage": 0}
    budget = [
        {
            "index": row["index"],
            "contributions_mm": {name: share * row["standard_uncertainty_mm"] for name, share in shares.items()},
            "combined_mm": row["standard_uncertainty_mm"],
            "largest": "camera_calibration",
            "advice": "",
        }
        for row in rows
    ]
    content = {
        "pitch_mm": 0.1,
        "hypothesis": "trials",
        "dark_lines": True,
        "camera": {
            "model": "full",
            "pixel_size_mm": 0.00098012,
            "target_pitch_mm": 0.125,
            "calibrated": None,
        },
        "section": {"rule": "between the alignment lines", "length_mm": 0.04123},
        "temperature": {
            "temperature_c": 20.3,
            "temperature_uncertainty_k": 0.1,
            "expansion_per_k": 0.5e-6,
            "expansion_uncertainty_per_k": 0.1e-6,
        },
        "fields": [{"files": ["a.png", "b.png"], "graduations": [0, 1]}],
        "graduations": [],
        "distances": {"trials": rows},
        "linear": [],
        "comparison": {"differences": {}, "significant_digits": 2, "normal_is_enough": True, "verdict": ""},
        "budget": budget,
        "covariance_mm2": None,
    }
    return MeasurementRecord(**{**COMMON, **content, **changes})


def calibration(**changes):
    rng = np.random.default_rng(2)
    spread = np.array([uncertainty for _, uncertainty, _ in PARAMETERS.values()])
    places = np.arange(len(spread))
    correlation = (-0.6) ** abs(places[:, None] - places)
    dots = [
        {"col": col, "row": row, "u_px": 64 + 127.5 * col, "v_px": 50 + 127.5 * row, "used": True}
        | {"residual_px": tuple(rng.normal(0, 0.5, 2))}
        for col in range(5)
        for row in range(4)
    ]
    content = {
        "image_size": (640, 480),
        "model": "full",
        "centre": "The centre of distortion was held near the middle of the frame.",
        "parameters": {
            name: {
                "estimate": x,
                "standard_uncertainty": u,
                "interval": (x - 1.96 * u, x + 1.96 * u),
                "unit": unit,
            }
            for name, (x, u, unit) in PARAMETERS.items()
        },
        "covariance": (correlation * np.outer(spread, spread)).tolist(),
        "rms_residual_px": 0.6789,
        "pixel_size_mm": 0.00098012,
        "target": {
            "pitch_mm": 0.125,
            "pitch_uncertainty_mm": 1e-5,
            "stated_dot_uncertainty_mm": 5.77e-4,
            "dot_uncertainty_mm": 5.77e-4,
            "neighbour_correlation": 0,
        },
        "leave_one_out": {"rms_px": 1.012, "expected_rms_px": 1.05, "largest_px": 2.1, "passed": True},
        "uncertainty_map": {"u_px": [0, 639], "v_px": [0], "standard_uncertainty_mm": [[8.12e-4, 7e-4]]},
        "views": [{"files": ["t.png"], "dots": dots, "pitch_px": 127.5, "dot_diameter_px": 66, "rotation_deg": 0}],
    }
    return CalibrationRecord(**{**COMMON, **content, **changes})


def save_job(folder, *records, section=SPECIMEN_SECTION, laboratory=SPECIMEN_LABORATORY):
    """Write a job with its results, and return the folder of the results."""
    results = folder / "results"
    results.mkdir(parents=True, exist_ok=True)
    (folder / "job.toml").write_text('[scale]\npitch = "0.1 mm"\n\n' + section, encoding="utf-8")
    (folder / "laboratory.toml").write_text(laboratory, encoding="utf-8")
    for record in records:
        save_record(results, record)
    return results


def save_record(folder, record):
    arrays = npz_bytes({"trials": np.zeros((1, 1))})
    (folder / f"{record.kind}.npz").write_bytes(arrays)
    record = record.model_copy(update={"arrays_sha256": hashlib.sha256(arrays).hexdigest()})
    (folder / f"{record.kind}.json").write_text(record_json(record, folder), encoding="utf-8")


def in_language(code, section=SPECIMEN_SECTION):
    return section.replace("[certificate]\n", f'[certificate]\nlanguage = "{code}"\n')


def certify(results, *, draft=False, **options):
    """What the command does, without starting a process."""
    section, source = find_section(results, None)
    if draft:
        section = section.model_copy(update={"draft": True})
    return issue(gather_details(section, source), results, **options)[0]


STAGE = """
[certificate.stage]
description = "X-Y stage"
identification = "EXAMPLE-STAGE-1"
certificate = "EXAMPLE-S-0001"
issued_by = "Example Metrology Institute (fictitious)"
valid_until = 2025-12-31
"""
REFERENCE_SCALE = STAGE.replace(".stage]", ".reference_scale]").replace("X-Y stage", "Quartz scale")
TWO_FIELDS = [{"files": [f"{k}.png"], "graduations": [k, k + 1], "stage_mm": (0.1 * k, 0)} for k in range(2)]


def in_runs(*passes, **changes):
    """A pass is (turned, back, shift in mm). The stage is mapped, and drifts."""
    fields = [
        {
            "files": ["a.png"],
            "graduations": [first, first + 1],
            "stage_mm": (3.0, 50 + shift + (-0.1 if turned else 0.1) * (first - 1.5)),
            "run": run,
            "time": 3 - first if back != turned else first,
            "temperature_c": 20.1 + 0.01 * first,
        }
        for run, (turned, back, shift) in enumerate(passes)
        for first in range(4)
    ]
    content = {
        "fields": fields,
        "runs": [{"name": "", "turned": turned, "graduations": [], "departures_mm": []} for turned, _, _ in passes],
        "drift": {"rate_mm": 1.0234e-6, "standard_uncertainty_mm": 0.121e-6, "per": "second"},
        "reproducibility": {"runs": len(passes), "dof": len(passes) - 1, "of_length": len(passes) > 2},
        "stage_map": {
            "mapped": "2025-03-01T09:00:00+00:00",
            "range_mm": (0.5, 110.25),
            "reference_length_mm": 110.0001,
            "reference_expanded_uncertainty_mm": 4e-5,
        },
    }
    return measurement(**content | changes)


BEST_PROCEDURE = [(False, False, 0), (False, True, 0), (True, False, 9.7), (True, True, 9.7)]
