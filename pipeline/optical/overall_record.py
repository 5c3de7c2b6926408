"""The figures of the whole scale, for a measurement's record."""

import numpy as np

from calibration.propagation import Evaluation, Sampling
from calibration.scale.overall import Errors, largest_error, mean_length_error
from pipeline.certificate.formula import formula_of_distances
from pipeline.optical.options import MeasurementOptions
from pipeline.records.measurement import Distance
from pipeline.records.overall import LargestError, MeanLengthError, Overall


def overall_of(
    rows: list[Distance], evaluation: Evaluation, sampling: Sampling, options: MeasurementOptions
) -> Overall:
    """`rows` are those of the reported hypothesis."""
    nominal, estimates = np.array([(row.nominal_mm, row.estimate_mm) for row in rows]).T
    errors = Errors.of_distances(nominal, estimates, evaluation.trials, evaluation.interval_trials)
    largest, places = largest_error(errors, sampling.probability)
    indices = [0, *(row.index for row in rows)]
    highest, lowest = (indices[place] for place in places)
    return Overall(
        formula=formula_of_distances(rows, sampling.trials - evaluation.failed),
        largest_error=LargestError(
            between=(min(highest, lowest), max(highest, lowest)),
            too_long=highest > lowest,
            estimate_mm=largest.estimate,
            standard_uncertainty_mm=largest.standard_uncertainty,
            interval_mm=largest.interval,
        ),
        mean_length_error=MeanLengthError(
            **vars(mean_length_error(errors, sampling.probability)), length_mm=round(np.ptp(errors.nominal), 12)
        ),
        table_step_mm=options.table_step,
        state_widths=options.widths,
    )
