"""The part of a plan that concerns the scale: its runs, their uncertainty and their time, and its supports."""

from dataclasses import dataclass, field
from typing import Self

import numpy as np
from pydantic import model_validator

from calibration.camera_trials import Camera
from calibration.errors import InputError
from calibration.scale.influences import AIRY_SPACING
from calibration.scale.stage import Stage
from pipeline.declaration import Millimetres, Relative, SignedMillimetres, option
from pipeline.readers.toml_files import Settings
from stages.plan import Pass
from stages.run_plan import OUT_AND_BACK, SHIFT_SHARE, Bench, expected_budget, recommended_passes, stops
from stages.scale.runs import MAX_FIELDS

MAX_RUNS = 8
# The uncertainty is given at the graduations nearest to these shares of the scale's length.
LENGTH_SHARES = (0.01, 0.1, 0.5, 1.0)


class RunOptions(Settings):
    scale_length: Millimetres | None = option(
        None, "L", "Also plan the runs of a scale this long, along x.", '"100 mm"'
    )
    scale_pitch: Millimetres | None = option(None, "L", "That scale's pitch.", '"0.1 mm"')
    scale_x: SignedMillimetres = option(0.0, "L", "The counter's x on its graduation 0.", '"10 mm"')
    scale_y: SignedMillimetres = option(0.0, "L", "And its y.", '"10 mm"')
    substrate_length: Millimetres | None = option(
        None, "L", "Its whole length, for the Airy points, if longer than the graduations.", '"120 mm"'
    )
    runs: int = option(4, "N", "Out and back; then the same, turned and shifted.", "4", ge=1, le=MAX_RUNS)
    shift: SignedMillimetres | None = option(
        None, "L", "Of the turned runs along the stage; about a tenth of the length, unless given.", '"9.7 mm"'
    )
    frames: int = option(3, "N", "Frames of the scale at each position.", "3", ge=1, le=1000)
    refocusing: Relative = option(
        0.0, "R", "Standard deviation of the magnification from run to run, such as 100um/m.", '"100 um/m"'
    )
    reference_uncertainty: Millimetres | None = option(
        None, "L", "Map the stage first, against a scale of the same pitch with this U (k = 2).", '"40 nm"'
    )
    seconds_a_field: float = option(5.0, "S", "To move, settle and take a position's frames.", "5", gt=0, le=3600)
    minutes_to_lay: float = option(
        20.0, "MIN", "To lay or turn a scale, align it and let it settle.", "20", ge=0, le=10_000
    )

    @model_validator(mode="after")
    def _check_runs(self) -> Self:
        length, pitch = self.scale_length, self.scale_pitch
        if bool(length) != bool(pitch):
            raise ValueError("To plan the scale too, give both --scale-length and --scale-pitch.")
        if not length or not pitch:
            if stray := sorted(
                name for name in ("substrate_length", "shift", "reference_uncertainty") if getattr(self, name)
            ):
                raise ValueError(f"The {stray[0].replace('_', ' ')} needs --scale-length and --scale-pitch.")
            return self
        if length < pitch:
            raise ValueError("The scale is shorter than its pitch. Check their units.")
        if self.substrate_length is not None and self.substrate_length < length:
            raise ValueError("The substrate is shorter than its graduations. Give its whole length.")
        if self.reference_uncertainty is not None and not 0 < self.reference_uncertainty < pitch / 5:
            raise ValueError("The reference uncertainty must be above zero and below a fifth of the pitch.")
        return self


@dataclass(frozen=True)
class PlannedRun:
    name: str  # its positions are saved as NAME-positions.csv
    back: bool
    turned: bool
    graduation_0_x_mm: float
    positions_mm: list[list[float]]  # in the order of taking
    seconds: float  # with laying the scale, where this run needs that


@dataclass(frozen=True)
class RunsPlan:
    runs: list[PlannedRun]
    lengths_mm: list[float]
    expected_uncertainty_mm: list[float]
    largest_terms: list[str]
    airy_points_mm: list[float]  # from one end of the substrate
    reference_length_mm: float | None = None  # that the certified scale must span
    mapping_runs: list[PlannedRun] = field(default_factory=list)


def plan_runs(options: RunOptions, camera: Camera, stage: Stage) -> RunsPlan | None:
    """None where the options name no scale."""
    length, pitch = options.scale_length, options.scale_pitch
    if not length or not pitch:
        return None
    bench = Bench(camera, stage, pitch, options.frames, options.refocusing)
    if length > MAX_FIELDS * bench.field_mm / 2:
        raise InputError(f"The scale would take more than {MAX_FIELDS:,} fields, which is the limit.")
    travels = len(stops(bench.field_mm, pitch, length, Pass())) > 1
    if options.reference_uncertainty and not travels:
        raise InputError("The scale fits in one field, so the stage needs no map. Leave out --reference-uncertainty.")
    shift = float(f"{SHIFT_SHARE * length:.2g}") * travels if options.shift is None else options.shift
    passes = recommended_passes(options.runs, shift, travels=travels)

    reference, mapping = None, []
    if options.reference_uncertainty:
        shifts = [how.shift_mm for how in passes]
        span = round(float(np.ceil(round((length + np.ptp(shifts)) / pitch, 6))) * pitch, 9)
        if span > MAX_FIELDS * bench.field_mm / 2:
            raise InputError(f"The map would take more than {MAX_FIELDS:,} fields, which is the limit.")
        reference = (span, options.reference_uncertainty / 2)
        there = [Pass(how.back, shift_mm=min(shifts)) for how in OUT_AND_BACK]
        mapping = _laid_out("stage", there, span, bench, options)
    nominal, budget = expected_budget(bench, length, passes, reference)
    shown = sorted({int(np.abs(nominal - share * length).argmin()) for share in LENGTH_SHARES})
    whole = options.substrate_length or length
    return RunsPlan(
        runs=_laid_out("scale", passes, length, bench, options),
        lengths_mm=nominal[shown].round(9).tolist(),
        expected_uncertainty_mm=np.linalg.norm(list(budget.values()), axis=0)[shown].tolist(),
        largest_terms=[max(budget, key=lambda name: budget[name][place]) for place in shown],
        airy_points_mm=[round(whole * (1 + side * AIRY_SPACING) / 2, 3) for side in (-1, 1)],
        reference_length_mm=reference[0] if reference else None,
        mapping_runs=mapping,
    )


def _laid_out(part: str, passes: list[Pass], length_mm: float, bench: Bench, options: RunOptions) -> list[PlannedRun]:
    runs = []
    for number, how in enumerate(passes):
        along = options.scale_x + stops(bench.field_mm, bench.pitch_mm, length_mm, how)
        laid_anew = number == 0 or how.turned != passes[number - 1].turned
        runs.append(
            PlannedRun(
                name=f"{part}{number + 1 if number else ''}",
                back=how.back,
                turned=how.turned,
                graduation_0_x_mm=round(options.scale_x + how.shift_mm + how.turned * length_mm, 4),
                positions_mm=[[round(x, 4), options.scale_y] for x in along.tolist()],
                seconds=len(along) * options.seconds_a_field + 60 * options.minutes_to_lay * laid_anew,
            )
        )
    return runs
