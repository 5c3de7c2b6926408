"""How each run and each field departs from the adjustment's result, for people to look at."""

import numpy as np

from calibration.arrays import Floats, Ints
from calibration.kinds import Kind
from calibration.scale.adjustment import Adjusted


def run_departures(adjusted: Adjusted) -> list[tuple[Ints, Floats]]:
    """For each run: its graduations, and by how many mm it alone puts them off the result, less the mean of that.

    What was estimated and removed is not in it: drift, the stage's errors and what a half turn cancels.
    """
    rows = adjusted.problem.rows
    misses = adjusted.solution.residuals + adjusted.fitted(Kind.REPRODUCIBILITY)
    # In a run of many fields, a line lies where its field's reading puts it.
    misses = misses - np.bincount(rows.field, misses * rows.readings)[rows.field]
    departures = []
    for number in range(len(rows.runs)):
        own = rows.sightings & (rows.run == number)
        points, which = np.unique(rows.point[own], return_inverse=True)
        means = np.bincount(which, misses[own]) / np.bincount(which)
        departures.append((rows.graduations[points], means - means.mean()))
    return departures
