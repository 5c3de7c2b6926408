"""Inputs that the frames do not show: temperature, and the terms that a laboratory adds."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from calibration.arrays import Floats
from calibration.kinds import Kind, Scope
from calibration.sources import Shape, Source
from stages.scale.model import DistanceModel

REFERENCE_TEMPERATURE_C = 20.0


@dataclass(frozen=True)
class Temperature:
    """Of the scale. Uncertainties are standard ones."""

    temperature_c: float
    temperature_uncertainty_k: float
    expansion_per_k: float
    expansion_uncertainty_per_k: float


@dataclass(frozen=True)
class Term:
    """One error common to all distances: `constant_mm` + `relative` x the distance, times one random input."""

    name: str
    constant_mm: float = 0.0
    relative: float = 0.0
    shape: Shape = "normal"
    dof: float = math.inf


def with_influences(
    model: DistanceModel, camera: Floats, temperature: Temperature | None, terms: Sequence[Term]
) -> DistanceModel:
    """The model corrected to 20 °C where a temperature is given, and with the added terms."""
    lengths = model.distances(camera[None]).T
    added = [
        Source(
            Kind.LABORATORY,
            Scope.JOB,
            term.constant_mm + term.relative * np.abs(lengths),
            term.shape,
            term.dof,
            term.name,
        )
        for term in terms
    ]
    if temperature:
        excess = temperature.temperature_c - REFERENCE_TEMPERATURE_C
        model = model.times(1 / (1 + temperature.expansion_per_k * excess))
        of_temperature, of_expansion = (
            temperature.temperature_uncertainty_k,
            temperature.expansion_uncertainty_per_k,
        )
        linear = np.array([temperature.expansion_per_k * of_temperature, excess * of_expansion])
        added += [
            Source(Kind.TEMPERATURE, Scope.JOB, lengths * linear),
            Source(Kind.TEMPERATURE, Scope.JOB, lengths * of_temperature * of_expansion, "product"),
        ]
    return replace(model, sources=(*model.sources, *added))
