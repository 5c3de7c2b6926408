"""The frames of a target or a scale, with their dark and flat frames and stage positions, ready for the stages."""

from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from calibration.arrays import Floats, Mask
from calibration.errors import InputError
from calibration.findings import Finding
from pipeline.optical.channels import Plane, choose_plane
from pipeline.optical.options import FrameInputs
from pipeline.readers.frames import Frame, open_frames
from pipeline.readers.image_pages import Channel
from pipeline.records.base import InputFile
from pipeline.records.store import input_file
from stages.codes import SensorCode
from stages.corrections import Corrections, mean_frame
from stages.exposures import Exposure, start_processes
from stages.stripes import FixedPattern, find_fixed_pattern

# Gains that differ by this share would move a line by 1/200 px.
STRIPES_WORTH_A_WORD = 0.005


@dataclass(frozen=True)
class Footage:
    exposures: list[Exposure]
    size: tuple[int, int]
    synthetic: bool
    inputs: list[InputFile]
    warnings: list[Finding]
    paths: list[Path]
    rows: list[int]  # each frame's place in the positions' table, which is taken as the order of taking
    timed: bool
    channel: Channel | None  # None for grey frames


def open_footage(
    role: str,
    sources: FrameInputs,
    encoding: str | None = None,
    channel: Channel | None = None,
    calibrated: FixedPattern | None = None,
) -> Footage:
    """`role` is that of the frames in the record, such as "target". `calibrated` is what the target's frames showed."""
    frames = open_frames(sources.images).decoded_once()
    if sources.positions is not None and not role.startswith("target"):
        start_processes([__name__, "stages.scale.runs"], len(frames.frames), frames.size[0] * frames.size[1])
    plane, of_colour = choose_plane(frames.frames[0], channel)
    inputs, means = [input_file(role, path) for path in frames.paths], {}
    for kind, source in (("dark", sources.dark), ("flat", sources.flat)):
        if source is not None:
            extra = open_frames(source)
            if extra.size != frames.size:
                raise InputError(
                    f"The {kind} frame {extra.frames[0].name} is {size_text(extra.size)}, but the {role}'s frames "
                    f"are {size_text(frames.size)}. Take them with the same camera settings."
                )
            means[kind] = mean_frame(plane.read(frame)[0] for frame in extra.frames)
            inputs += [input_file(f"{role} {kind}", path) for path in extra.paths]
    places: list[tuple[float, float] | None] = [None] * len(frames.frames)
    found: list[Finding] = []
    rows, times, temperatures = list(range(len(places))), None, None
    if isinstance(sources.positions, str | Path):
        from pipeline.readers.positions import read_positions

        positions = read_positions(sources.positions, frames, encoding)
        places, found = [(x, y) for x, y in positions.places_mm.tolist()], positions.findings
        rows, times, temperatures = positions.rows, positions.times_s, positions.temperatures_c
        inputs.append(input_file(f"{role} positions", sources.positions))
    elif sources.positions is not None:
        table = np.asarray(sources.positions, dtype=float)
        if table.shape != (len(places), 2) or not np.isfinite(table).all():
            raise InputError(f"The positions must be {len(places)} finite rows of x and y in mm, one a frame.")
        places = [(x, y) for x, y in table.tolist()]
    corrections = Corrections(**means)
    if means:
        corrections.check(plane.read(frames.frames[0])[0])
    pattern = FixedPattern()
    if corrections.flat is None:
        pattern = find_fixed_pattern([partial(_corrected, frame, plane, corrections) for frame in frames.frames])
        pattern = pattern.or_better(calibrated or pattern)
    exposures = [
        Exposure(frame.name, partial(_read, frame, plane, corrections, pattern), place, time, temperature, pattern)
        for frame, place, time, temperature in zip(
            frames.frames, places, _or(times, 0.0, rows), _or(temperatures, np.nan, rows), strict=True
        )
    ]
    return Footage(
        exposures,
        frames.size,
        frames.synthetic,
        inputs,
        [*frames.warnings, *found, *of_colour, *_stripe_findings(pattern)],
        frames.paths,
        rows,
        times is not None,
        plane.channel,
    )


def _or(column: Floats | None, default: float, rows: list[int]) -> list[Any]:
    return [default] * len(rows) if column is None else column.tolist()


def _corrected(frame: Frame, plane: Plane, corrections: Corrections) -> Floats:
    return corrections.apply(plane.read(frame)[0])


def _read(frame: Frame, plane: Plane, corrections: Corrections, pattern: FixedPattern) -> tuple[Floats, Mask]:
    pixels, clipped = plane.read(frame)
    return pattern.removed_from(corrections.apply(pixels)), clipped


def _stripe_findings(pattern: FixedPattern) -> list[Finding]:
    worst = max(filter(None, vars(pattern).values()), key=lambda each: each.spread, default=None)
    if worst is None or worst.spread < STRIPES_WORTH_A_WORD:
        return []
    code = SensorCode.STRIPES_COUNTED if np.all(worst.gains == 1) else SensorCode.STRIPES_REMOVED
    return [Finding(code, spread=worst.spread)]


def size_text(size: tuple[int, int]) -> str:
    return f"{size[0]} x {size[1]} pixels"
