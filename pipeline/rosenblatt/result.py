"""A Rosenblatt result in memory and on disk."""

from collections.abc import Callable, Sequence
from functools import cached_property
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from calibration.arrays import Floats
from pipeline.output import write_files
from pipeline.records.rosenblatt import FILE_NAME, RosenblattRecord
from pipeline.records.store import record_json
from pipeline.rosenblatt import presentation
from pipeline.rosenblatt.model_files import KERNELS_FILE, kernels_bytes
from pipeline.rosenblatt.variables import Given, Names, find_all, known_values
from stages.rosenblatt.conditionals import density_curve
from stages.rosenblatt.model import RosenblattModel

SUMMARIES_FILE = "rosenblatt.csv"
DENSITIES_FILE = "rosenblatt-densities.csv"
REPORT_FILE = "rosenblatt-report.html"
OUTPUTS = (FILE_NAME, KERNELS_FILE, SUMMARIES_FILE, DENSITIES_FILE, REPORT_FILE)


class RosenblattResult:
    """A fitted density and its transformation. Arrays are (m, d), with the columns in `names`."""

    def __init__(
        self,
        model: RosenblattModel,
        units: Sequence[str | None],
        trials: Floats | None,
        make_record: Callable[[], RosenblattRecord],
    ) -> None:
        self.model = model
        self.names = list(model.names)
        self.units = list(units)
        self.trials = trials  # None for a loaded result: the model stands in for them
        self._make_record = make_record

    @cached_property
    def record(self) -> RosenblattRecord:
        """The tests and summaries. They take a second fit, so they are made when first asked for."""
        return self._make_record()

    def in_order(self, order: Names | None) -> RosenblattModel:
        """The model that transforms these variables first."""
        return self.model.reordered(find_all(order, self.names)) if order else self.model

    def forward(self, x: ArrayLike, *, order: Names | None = None, uniform: bool = False) -> Floats:
        """To independent standard normal variables, or to uniform ones."""
        model = self.in_order(order)
        return model.forward_uniform(x) if uniform else model.forward(x)

    def inverse(self, z: ArrayLike, *, order: Names | None = None, uniform: bool = False) -> Floats:
        """From independent standard normal variables, or from uniform ones."""
        model = self.in_order(order)
        return model.inverse_uniform(z) if uniform else model.inverse(z)

    def logpdf(self, x: ArrayLike) -> Floats:
        """The natural logarithm of the joint density of the variables that are not constant or dependent."""
        return self.model.logpdf(x)

    def sample(self, n: int, rng: np.random.Generator | int | None = None, *, given: Given | None = None) -> Floats:
        """`n` draws, optionally with the variables in `given` held at known values."""
        return self.model.sample(n, rng, given=known_values(given or {}, self.names, self.units))

    def save(self, folder: str | Path, *, report: bool = True, force: bool = False) -> list[Path]:
        """Write the record with its model, its tables and the report. Returns their paths."""
        folder, record = Path(folder), self.record
        curves = [
            (entry, *density_curve(self.model, entry.variable, entry.given))
            for entry in (*record.marginals, *record.conditionals)
        ]
        files: dict[str, str | bytes] = {
            FILE_NAME: record_json(record, folder),
            SUMMARIES_FILE: presentation.summaries_csv(record),
            DENSITIES_FILE: presentation.densities_csv(curves),
        }
        if record.arrays_sha256:
            files[KERNELS_FILE] = kernels_bytes(self.model)
        if report:
            from pipeline.report.rosenblatt import rosenblatt_report

            files[REPORT_FILE] = rosenblatt_report(record, self.model, curves, self.trials)
        inputs = [Path(entry.path) for entry in record.provenance.inputs]
        # What an earlier fit left would pass for this one's.
        return write_files(folder, files, force=force, inputs=inputs, stale=OUTPUTS if force else ())
