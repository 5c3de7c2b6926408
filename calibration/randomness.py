"""Independent random streams from the one seed of a run."""

import zlib

import numpy as np

from calibration.codes import TrialCode
from calibration.findings import Refusal


def stream(seed: int, *labels: str | int) -> np.random.Generator:
    """The generator for one named purpose, such as `stream(seed, "camera", block)`.

    A stream depends on its labels alone, so the order of the work and the number of cores change nothing.
    """
    if seed < 0:
        raise Refusal(TrialCode.NEGATIVE_SEED, seed=seed)
    key = [zlib.crc32(label.encode()) if isinstance(label, str) else label for label in labels]
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=key))
