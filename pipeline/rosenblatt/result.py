"""A Rosenblatt result in memory and on disk."""

import warnings
from collections.abc import Callable, Sequence
from functools import cached_property
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from calibration.arrays import Floats
from calibration.findings import Finding
from pipeline.findings import words
from pipeline.output import write_files
from pipeline.records.rosenblatt import FILE_NAME, RosenblattRecord
from pipeline.records.store import record_json
from pipeline.report import rosenblatt_tables
from pipeline.rosenblatt.model_files import KERNELS_FILE, kernels_bytes, recorded_ties
from pipeline.rosenblatt.variables import Given, Names, find_all, known_values
from stages.rosenblatt.conditionals import density_curve
from stages.rosenblatt.model import RosenblattModel
from stages.rosenblatt.sample import Sample
from stages.rosenblatt.ties import Tie, find_ties, model_at

SUMMARIES_FILE = "rosenblatt.csv"
DENSITIES_FILE = "rosenblatt-densities.csv"
REPORT_FILE = "rosenblatt-report.html"
OUTPUTS = (FILE_NAME, KERNELS_FILE, SUMMARIES_FILE, DENSITIES_FILE, REPORT_FILE)


class RosenblattResult:
    """A fitted density and its transformation, as `fit_rosenblatt` and `load_rosenblatt` return them.

    Attributes
    ----------
    names : list of str
        Of the d variables, in the order of the columns of every array.
    units : list of str or None
        Of each variable, where its name or its source states one.
    trials : ndarray (n, d), or None
        The rows that were fitted, in `units` and without their weights. None for a loaded result.
    model : RosenblattModel
        The density, with its `mean` (d,) and `covariance` (d, d).
    record : RosenblattRecord
        What rosenblatt.json holds: the tests, the summaries, `warnings` and `findings`.

    Examples
    --------
    >>> import numpy as np
    >>> from opticmm import fit_rosenblatt
    >>> fit = fit_rosenblatt(np.random.default_rng(1).normal(size=(200, 2)), names=["a", "b"])
    >>> fit.model.covariance.shape, fit.record.effective_trials
    ((2, 2), 200.0)
    """

    def __init__(
        self,
        model: RosenblattModel,
        units: Sequence[str | None],
        trials: Floats | None,
        make_record: Callable[[], RosenblattRecord],
        sample: Sample | None = None,
        seed: int = 1,
    ) -> None:
        self.model = model
        self.names = list(model.names)
        self.units = list(units)
        self.trials = trials
        self._make_record, self._sample, self._seed = make_record, sample, seed

    @cached_property
    def record(self) -> RosenblattRecord:
        """The tests and summaries. They take a second fit, so they are made when first asked for."""
        return self._make_record()

    def in_order(self, order: Names | None) -> RosenblattModel:
        """The same density, transformed in another order.

        Parameters
        ----------
        order : list of str or int, or one str with commas
            The variables to transform first; each is conditioned on those before it.

        Returns
        -------
        RosenblattModel
            Its `order` holds the columns, from 0, as they are transformed.

        Raises
        ------
        InputError
            If a variable is unknown, or is named twice.

        Examples
        --------
        >>> import numpy as np
        >>> from opticmm import fit_rosenblatt
        >>> fit = fit_rosenblatt(np.random.default_rng(1).normal(size=(200, 2)), names=["a", "b"])
        >>> fit.in_order("b").order
        (1, 0)
        """
        return self.model.reordered(find_all(order, self.names)) if order else self.model

    def forward(self, x: ArrayLike, *, order: Names | None = None, uniform: bool = False) -> Floats:
        """Transform points to independent standard normal scores: the paper's equation 2.

        Parameters
        ----------
        x : array (m, d)
            Points, with the columns in `names` and `units`.
        order : list of str or int, or one str with commas
            The variables to transform first; each is conditioned on those before it.
        uniform : bool
            Whether the scores are uniform on (0, 1), as in the paper's equation 3, and not standard normal.

        Returns
        -------
        ndarray (m, d)
            The scores, without unit, in the columns of `names`. A constant or dependent variable has the middle score.

        Raises
        ------
        InputError
            If the points are not finite or have another width, or `order` names an unknown variable.

        Examples
        --------
        >>> import numpy as np
        >>> from opticmm import fit_rosenblatt
        >>> fit = fit_rosenblatt(np.random.default_rng(1).normal(size=(200, 2)), names=["a", "b"])
        >>> fit.forward(fit.trials).std(axis=0).round(1)
        array([1., 1.])
        """
        model = self.in_order(order)
        return model.forward_uniform(x) if uniform else model.forward(x)

    def inverse(self, z: ArrayLike, *, order: Names | None = None, uniform: bool = False) -> Floats:
        """Transform independent scores back to the variables: the paper's equations 18 to 20.

        Parameters
        ----------
        z : array (m, d)
            Scores, without unit, in the columns of `names`.
        order : list of str or int, or one str with commas
            The variables to transform first; each is conditioned on those before it.
        uniform : bool
            Whether the scores are uniform on (0, 1), as in the paper's equation 3, and not standard normal.

        Returns
        -------
        ndarray (m, d)
            The points, in `units`.

        Raises
        ------
        InputError
            If the scores are not finite or have another width, or a uniform one is not strictly between 0 and 1.

        Examples
        --------
        >>> import numpy as np
        >>> from opticmm import fit_rosenblatt
        >>> fit = fit_rosenblatt(np.random.default_rng(1).normal(size=(200, 2)), names=["a", "b"])
        >>> np.allclose(fit.inverse(fit.forward(fit.trials)), fit.trials)
        True
        """
        model = self.in_order(order)
        return model.inverse_uniform(z) if uniform else model.inverse(z)

    def logpdf(self, x: ArrayLike) -> Floats:
        """The joint density of the variables that are not constant or dependent: the paper's equation 4.

        Parameters
        ----------
        x : array (m, d)
            Points, with the columns in `names` and `units`.

        Returns
        -------
        ndarray (m,)
            Its natural logarithm, the density being in the inverse of those variables' units.

        Raises
        ------
        InputError
            If the points are not finite, or have another width.

        Examples
        --------
        >>> import numpy as np
        >>> from opticmm import fit_rosenblatt
        >>> fit = fit_rosenblatt(np.random.default_rng(1).normal(size=(200, 2)), names=["a", "b"])
        >>> bool(fit.logpdf([0, 0])[0] > fit.logpdf([3, 3])[0])
        True
        """
        return self.model.logpdf(x)

    def sample(self, n: int, rng: np.random.Generator | int | None = None, *, given: Given | None = None) -> Floats:
        """Draw from the density, or from its conditional at known values: the paper's equations 12 to 14.

        Where many trials share a given value, the draws follow those trials. If that cannot be done, as with a
        loaded result, a UserWarning names the tie.

        Parameters
        ----------
        n : int
            The number of draws.
        rng : numpy.random.Generator or int
            The random numbers, or their seed.
        given : mapping of str to float or str
            Known values by variable: numbers in `units`, or lengths with a unit such as "0.1 mm".

        Returns
        -------
        ndarray (n, d)
            The draws, in `units`.

        Raises
        ------
        InputError
            If `n` is negative, or the given values are impossible or fix every variable.

        Examples
        --------
        >>> import numpy as np
        >>> from opticmm import fit_rosenblatt
        >>> fit = fit_rosenblatt(np.random.default_rng(1).normal(size=(200, 2)), names=["a", "b"])
        >>> fit.sample(3, rng=1, given={"a": 0.5})[:, 0]
        array([0.5, 0.5, 0.5])
        """
        known = known_values(given or {}, self.names, self.units)
        model, findings = self._model_at(known)
        for finding in findings if model is self.model else ():
            warnings.warn(words(finding), stacklevel=2)
        return model.sample(n, rng, given=known)

    @cached_property
    def _ties(self) -> list[Tie]:
        return find_ties(self._sample, self.names) if self._sample else recorded_ties(self.record)

    def _model_at(self, given: dict[str, float]) -> tuple[RosenblattModel, list[Finding]]:
        return model_at(self._sample, self.model, self._ties, given, self._seed) if given else (self.model, [])

    def save(self, folder: str | Path, *, report: bool = True, force: bool = False) -> list[Path]:
        """Write the record with its model, its tables and the report.

        Parameters
        ----------
        folder : str or Path
            Made if it does not exist.
        report : bool
            Whether to write the HTML report.
        force : bool
            Whether to replace an earlier result.

        Returns
        -------
        list of Path
            The files that were written.

        Raises
        ------
        InputError
            If the folder cannot be written to, or holds a result and `force` is false. Nothing is then changed.

        Examples
        --------
        >>> import numpy as np
        >>> from opticmm import fit_rosenblatt
        >>> fit = fit_rosenblatt(np.random.default_rng(1).normal(size=(200, 2)), names=["a", "b"])
        >>> "rosenblatt.json" in [path.name for path in fit.save("model", report=False)]
        True
        """
        folder, record = Path(folder), self.record
        curves = []
        for entry in (*record.marginals, *record.conditionals):
            model = self.model if entry.quartile else self._model_at(entry.given)[0]
            curves.append((entry, *density_curve(model, entry.variable, entry.given)))
        files: dict[str, str | bytes] = {
            FILE_NAME: record_json(record, folder),
            SUMMARIES_FILE: rosenblatt_tables.summaries_csv(record),
            DENSITIES_FILE: rosenblatt_tables.densities_csv(curves),
        }
        if record.arrays_sha256:
            files[KERNELS_FILE] = kernels_bytes(self.model)
        if report:
            from pipeline.report.rosenblatt import rosenblatt_report

            shown = self._sample.levelled if self._sample else None
            files[REPORT_FILE] = rosenblatt_report(record, self.model, curves, shown)
        inputs = [Path(entry.path) for entry in record.provenance.inputs]
        # What an earlier fit left would pass for this one's.
        return write_files(folder, files, force=force, inputs=inputs, stale=OUTPUTS if force else ())
