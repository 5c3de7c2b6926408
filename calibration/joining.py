"""Join the fields of a long scale: shared graduations and stage readings, weighed by their uncertainties."""

from dataclasses import dataclass, replace

import numpy as np

from calibration.arrays import Floats, Ints
from calibration.residuals import excess_deviation
from calibration.sources import chance_of_excess

# A residual this many of its own standard deviations off is a disagreement.
DISAGREEMENT = 4.0
CONTRADICTION = 0.01
MAX_ROUNDS = 8


@dataclass(frozen=True)
class Chain:
    """Two kinds of observation, in mm along the scale:

        a line in its field:  graduation - field + common errors + noise
        a stage reading:      field + origin + common errors + noise

    Rows of `values`, `noise` and `common` hold all lines first, then one reading a field.
    """

    graduation: Ints  # of each line, numbered from 0 with none skipped
    field: Ints  # of each line
    values: Floats
    noise: Floats  # independent standard uncertainties
    common: Floats  # (rows, inputs): errors that many rows share, such as the camera's; inputs of unit variance


@dataclass(frozen=True)
class Joined:
    chain: Chain  # with the noise that was used in the end
    gain: Floats  # (graduations, rows): from the values to each graduation's distance from the first
    residuals: Floats
    redundancy: Floats  # of each row: 0 where nothing checks it
    common_scores: Floats  # each common input's estimate, in its own standard deviations


def join(chain: Chain) -> Joined:
    lines, rows = len(chain.graduation), len(chain.values)
    graduations, fields, inputs = chain.graduation.max() + 1, rows - lines, chain.common.shape[1]
    design = np.zeros((rows, graduations + fields + 1 + inputs))
    design[np.arange(lines), chain.graduation] = 1
    design[np.arange(lines), graduations + chain.field] = -1
    design[np.arange(lines, rows), graduations + np.arange(fields)] = 1
    design[lines:, graduations + fields] = 1
    design[:, graduations + fields + 1 :] = chain.common
    # The first graduation is the origin.
    design = design[:, 1:]
    weighted = design / chain.noise[:, None] ** 2
    normal = design.T @ weighted
    priors = np.arange(len(normal) - inputs, len(normal))
    normal[priors, priors] += 1
    scale = np.sqrt(np.diag(normal))
    covariance = np.linalg.inv(normal / np.outer(scale, scale)) / np.outer(scale, scale)
    gain = covariance @ weighted.T
    unknowns = gain @ chain.values
    return Joined(
        chain=chain,
        gain=np.vstack([np.zeros(rows), gain[: graduations - 1]]),
        residuals=chain.values - design @ unknowns,
        redundancy=np.clip(1 - np.einsum("ru,ur->r", design, gain), 0, 1),
        common_scores=unknowns[priors] / np.sqrt(np.maximum(1 - np.diag(covariance)[priors], 1e-4)),
    )


def join_and_widen(chain: Chain) -> tuple[Joined, Floats]:
    """Join, giving more noise to whatever the residuals contradict. Also which rows disagreed on their own."""
    lines = len(chain.graduation)
    disagreed = np.zeros(len(chain.values), dtype=bool)
    joined = join(chain)
    for _ in range(MAX_ROUNDS):
        noise = joined.chain.noise.copy()
        checked = joined.redundancy > 0.01
        scores = checked * np.abs(joined.residuals) / (noise * np.sqrt(np.maximum(joined.redundancy, 0.01)))
        for kind in (slice(0, lines), slice(lines, None)):
            if not checked[kind].any() or scores[kind].max() < 0.1 * scores.max():
                continue
            typical = max(1.0, 1.48 * np.median(scores[kind][checked[kind]]))
            wild = scores[kind] > max(DISAGREEMENT * typical, 0.8 * scores[kind].max())
            dof = float(joined.redundancy[kind].sum())
            ratio = np.sum((joined.residuals[kind] / noise[kind]) ** 2) / dof
            if wild.any():
                disagreed[kind] |= wild
                noise[kind] *= np.where(wild, scores[kind], 1)
            elif ratio > 1.1 and chance_of_excess(ratio, dof) < CONTRADICTION:
                extra = excess_deviation(joined.residuals[kind], noise[kind] ** 2, dof)
                noise[kind] = np.hypot(noise[kind], extra) if extra else noise[kind] * np.sqrt(ratio)
        if np.array_equal(noise, joined.chain.noise):
            break
        joined = join(replace(chain, noise=noise))
    return joined, disagreed
