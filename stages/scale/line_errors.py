"""How far each measured line may be off in its field, by source. Rows run through the fields' lines in turn."""

import math
from collections.abc import Sequence

import numpy as np

from calibration.arrays import Floats
from calibration.camera_model import pixel_size
from calibration.kinds import Kind, Scope
from calibration.scale.observations import SightingError
from calibration.sources import chance_of_excess
from stages.criterion import edge_bias_px
from stages.scale.criterion_errors import criterion_errors
from stages.scale.fields import Field

# A scatter this improbable under the simpler account is real.
SIGNIFICANT = 0.01
# Lines this near in the image lie on much the same pixels.
SAME_COLUMNS_PX = 3.0
# The bias of a crowded end line, and the gap over which it fades; both in blur widths.
CROWDING_BIAS, CROWDING_FADE = 0.1, 2.4
# The fits' variance is lowered to this many times what the strips scatter, and never below this share.
STRIPS_MARGIN, LEAST_NOISE_SHARE = 1.5, 0.02


def line_errors(fields: Sequence[Field]) -> list[SightingError]:
    frames = np.concatenate([np.full(len(field.numbers), len(field.exposures)) for field in fields])
    noise = np.concatenate([field.lines.noise for field in fields])
    blur = np.concatenate([field.lines.blur_px for field in fields])
    roughness, spare = (
        np.concatenate([getattr(field.lines, name) for field in fields]) for name in ("roughness", "spare")
    )
    overstated = 1 / max(_share_shown(roughness * STRIPS_MARGIN, spare, 1.0), LEAST_NOISE_SHARE)
    # A pattern that alternates from row to row, as a colour camera's does, swells the residuals and moves no strip.
    noise, roughness = noise / np.sqrt(overstated), roughness * overstated
    form, form_dof = _excess(roughness, spare, 1.0)

    own, own_dof, size_change, arms = (np.concatenate(part) for part in zip(*map(_frame_scatter, fields), strict=True))
    expected = float(np.mean(noise**2))
    # Noise that is the same in every frame, such as a flat frame's, never averages out.
    fixed = 1 - _share_shown(own, own_dof, expected)
    repeat, repeat_dof = _excess(own, own_dof, expected)
    size_change_dof = np.array([len(field.exposures) - 1 for field in fields])
    magnifying, magnifying_dof = _excess(size_change, size_change_dof, expected + float(np.median(repeat)))
    magnifying = np.repeat(magnifying, [len(field.numbers) for field in fields])
    bias_px = np.hypot(edge_bias_px(blur), np.concatenate([_crowding_px(field) for field in fields]))
    hidden = np.concatenate([np.hypot(field.lines.aliasing, field.lines.border) for field in fields])
    own_form = np.hypot(noise * np.sqrt(form), np.concatenate([field.odd_widths for field in fields]) / 2)
    return [
        SightingError(Kind.EDGE_NOISE, Scope.FRAME, noise * np.sqrt(fixed + (1 - fixed) / frames)),
        SightingError(Kind.REPEATABILITY, Scope.FRAME, np.sqrt(repeat / frames), repeat_dof),
        SightingError(Kind.REPEATABILITY, Scope.FIELD, arms * np.sqrt(magnifying / frames), magnifying_dof),
        SightingError(Kind.EDGE_MODEL, Scope.SIGHTING, np.hypot(bias_px * pixel_size(fields[0].setup.camera), hidden)),
        SightingError(Kind.LINE_FORM, Scope.GRADUATION, own_form, form_dof),
        SightingError(
            Kind.FIXED_PATTERN,
            Scope.PLACE,
            np.concatenate([field.by_pattern for field in fields]),
            cell_px=SAME_COLUMNS_PX,
        ),
        *criterion_errors(fields),
    ]


def _crowding_px(field: Field) -> Floats:
    """A neighbour's blurred skirt biases a line that has no neighbour on its other side to balance it."""
    blur = field.lines.blur_px
    gap = (field.setup.pitch_mm - field.lines.widths) / pixel_size(field.setup.camera)
    one_sided = np.isin(field.numbers - 1, field.numbers) != np.isin(field.numbers + 1, field.numbers)
    return one_sided * CROWDING_BIAS * blur * np.exp(-0.5 * (gap / blur / CROWDING_FADE) ** 2)


def _share_shown(variances: Floats, dofs: Floats, expected: float) -> float:
    """The pooled variance as a share of the one expected; 1 unless it is significantly less."""
    total = float(dofs.sum())
    share = float(variances @ dofs) / max(total, 1e-9) / expected
    return share if total >= 2 and chance_of_excess(share, total) > 1 - 5 * SIGNIFICANT else 1.0


def _frame_scatter(field: Field) -> tuple[Floats, Floats, Floats, Floats]:
    """Split the frames' scatter, less their drift, into each line's own and a change of size of the whole.

    Returns each line's variance and its degrees of freedom, the variance of the size, and each line's share in it.
    """
    frames, lines = field.positions.shape
    arms = field.positions.mean(0) - field.positions.mean()
    arms /= np.linalg.norm(arms)
    moves = field.positions - field.positions.mean(0)
    moves -= moves.mean(1, keepdims=True)
    size_change = moves @ arms
    dof = (frames - 1) * np.maximum(1 - 1 / lines - arms**2, 0) * (lines > 2)
    own = np.sum((moves - np.outer(size_change, arms)) ** 2, axis=0) / np.maximum(dof, 1e-9) * (dof > 1e-6)
    return own, dof, np.array([size_change @ size_change / max(frames - 1, 1)]), arms


def _excess(variances: Floats, dofs: Floats, expected: float) -> tuple[Floats, float]:
    """By how much each variance exceeds `expected`, and the degrees of freedom of that.

    All share the pooled value, unless one stands out. An excess that noise could explain is still counted, but
    as normal: Student's t would blow up what is mostly chance.
    """
    total = float(dofs.sum())
    if total < 0.5:
        return np.zeros_like(variances), math.inf
    pooled = float(variances @ dofs) / total
    chance = chance_of_excess(variances / max(pooled, expected), np.maximum(dofs, 1e-9))
    stands_out = (dofs > 0.5) & (chance < SIGNIFICANT)
    excess = np.maximum(np.where(stands_out, variances, pooled) - expected, 0)
    return excess, total if chance_of_excess(pooled / expected, total) < SIGNIFICANT else math.inf
