"""The frames of a target or a scale, with their dark and flat frames and stage positions, ready for the stages."""

from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from calibration.arrays import Floats
from calibration.errors import InputError
from calibration.findings import Finding
from pipeline.optical.options import FrameInputs
from pipeline.readers.frames import Frame, open_frames
from pipeline.readers.positions import read_positions
from pipeline.records.base import InputFile
from pipeline.records.store import input_file
from stages.corrections import Corrections, mean_frame
from stages.exposures import Exposure
from stages.luminance import is_clipped


@dataclass(frozen=True)
class Footage:
    exposures: list[Exposure]
    size: tuple[int, int]
    synthetic: bool
    inputs: list[InputFile]
    warnings: list[Finding | str]
    paths: list[Path]
    rows: list[int]  # each frame's place in the positions' table, which is taken as the order of taking
    timed: bool


def open_footage(role: str, sources: FrameInputs, encoding: str | None = None) -> Footage:
    """`role` is that of the frames in the record, such as "target"."""
    frames = open_frames(sources.images)
    inputs, means = [input_file(role, path) for path in frames.paths], {}
    for kind, source in (("dark", sources.dark), ("flat", sources.flat)):
        if source is not None:
            extra = open_frames(source)
            if extra.size != frames.size:
                raise InputError(
                    f"The {kind} frame {extra.frames[0].name} is {size_text(extra.size)}, but the {role}'s frames "
                    f"are {size_text(frames.size)}. Take them with the same camera settings."
                )
            means[kind] = mean_frame(frame.read().pixels for frame in extra.frames)
            inputs += [input_file(f"{role} {kind}", path) for path in extra.paths]
    places: list[tuple[float, float] | None] = [None] * len(frames.frames)
    found: list[Finding] = []
    rows, times, temperatures = list(range(len(places))), None, None
    if isinstance(sources.positions, str | Path):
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
        corrections.check(frames.frames[0].read().pixels)
    exposures = [
        Exposure(frame.name, partial(_read, frame, corrections), place, time, temperature)
        for frame, place, time, temperature in zip(
            frames.frames, places, _or(times, 0.0, rows), _or(temperatures, np.nan, rows), strict=True
        )
    ]
    return Footage(
        exposures,
        frames.size,
        frames.synthetic,
        inputs,
        [*frames.warnings, *found],
        frames.paths,
        rows,
        times is not None,
    )


def _or(column: Floats | None, default: float, rows: list[int]) -> list[Any]:
    return [default] * len(rows) if column is None else column.tolist()


def _read(frame: Frame, corrections: Corrections) -> tuple[Floats, bool]:
    image = frame.read()
    return corrections.apply(image.pixels), is_clipped(image.pixels, image.full_scale)


def size_text(size: tuple[int, int]) -> str:
    return f"{size[0]} x {size[1]} pixels"
