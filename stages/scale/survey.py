"""From the frames of a scale, in any number of runs and fields, to what the adjustment takes."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from calibration.arrays import Ints
from calibration.camera_trials import Camera
from calibration.findings import Finding
from calibration.scale.observations import Observations
from stages.exposures import Progress
from stages.scale.axis import Axis
from stages.scale.field_findings import counted_from, field_findings
from stages.scale.fields import Field, ScaleSetup
from stages.scale.line_errors import line_errors
from stages.scale.run_numbering import common_numbering
from stages.scale.runs import RunFrames, measure_runs, observed_run, preview_run


@dataclass(frozen=True)
class Survey:
    """The first three lists have one entry a field: run by run, and within a run along the scale."""

    fields: list[Field]
    indices: list[Ints]  # of each field's lines, counted from graduation 0
    run_of: list[int]
    names: list[str]  # by run
    axes: list[Axis | None]  # by run; None for one field
    observed: Observations
    findings: list[Finding]

    @property
    def axis(self) -> Axis | None:
        """Of the first run that takes many fields."""
        return next(filter(None, self.axes), None)


def survey_scale(
    runs: Sequence[RunFrames], camera: Camera, setup: ScaleSetup, *, zero: int, progress: Progress
) -> Survey:
    """One frame of each field comes first, so that a run that does not belong is refused before the long work."""
    pixels = camera.image_size[0] * camera.image_size[1]
    previews = [preview_run(run, setup, pixels, progress) for run in runs]
    numberings, findings = common_numbering(previews, camera, setup.pitch_mm)
    measured = measure_runs(previews, pixels, progress)
    numbers = [
        [numbering.of(own) for _, own in run][:: numbering.direction]
        for run, numbering in zip(measured, numberings, strict=True)
    ]
    fields = [[field for field, _ in run][:: each.direction] for run, each in zip(measured, numberings, strict=True)]
    zero, moved = counted_from(np.concatenate([own for run in numbers for own in run]), zero)
    indices = [[own - zero for own in run] for run in numbers]

    observed = [observed_run(*parts) for parts in zip(previews, fields, indices, strict=True)]
    all_fields, all_indices = [field for run in fields for field in run], [own for run in indices for own in run]
    findings = [each.renumbered([0, 1], [-zero, 1 - zero]) for each in findings]
    return Survey(
        fields=all_fields,
        indices=all_indices,
        run_of=[number for number, run in enumerate(fields) for _ in run],
        names=[run.name for run in runs],
        axes=[each.axis for each in previews],
        observed=Observations(observed, line_errors(all_fields), setup.pitch_mm),
        findings=[
            *moved,
            *field_findings(all_fields, all_indices, camera, len(runs)),
            *(finding for each in previews for finding in each.findings),
            *findings,
        ],
    )
