"""A hardness result in memory and on disk."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

from calibration.arrays import Floats
from pipeline.hardness.corrections import GroupKey, correct, find_group
from pipeline.output import npz_bytes, write_files
from pipeline.records.hardness import FILE_NAME, Correction, Group, HardnessRecord
from pipeline.records.store import record_json
from pipeline.report import hardness_tables

TRIALS_FILE = "hardness.npz"
SUMMARY_FILE = "hardness.csv"
COEFFICIENTS_FILE = "hardness-coefficients.csv"
CORRECTIONS_FILE = "hardness-corrections.csv"
REPORT_FILE = "hardness-report.html"
OUTPUTS = (FILE_NAME, TRIALS_FILE, SUMMARY_FILE, COEFFICIENTS_FILE, CORRECTIONS_FILE, REPORT_FILE)


@dataclass(frozen=True)
class HardnessResult:
    """The sensitivity coefficients of each group, as `fit_hardness` and `load_hardness` return them.

    Attributes
    ----------
    record : HardnessRecord
        What hardness.json holds: `groups`, `corrections`, `warnings`, `findings` and `provenance`.
    trials : ndarray (trials, groups, coefficients), or None
        Draws of the headline distribution, each coefficient in its own unit. None if loaded without hardness.npz.

    Examples
    --------
    >>> from opticmm import fit_hardness
    >>> table = {"time": [1, 1, 2, 2, 3, 3], "hardness": [60.0, 60.1, 59.8, 59.9, 59.7, 59.6]}
    >>> fit = fit_hardness(table, "hardness", "time", trials=1000)
    >>> fit.trials.shape
    (1000, 1, 2)
    """

    record: HardnessRecord
    trials: Floats | None

    def group(self, key: GroupKey = None) -> Group:
        """The fit of one group.

        Parameters
        ----------
        key : str, int or mapping
            Its name, such as "HR30N/low"; its position from 0; or its labels by column. None for the only group.

        Returns
        -------
        Group
            Its `coefficients` by name, their `covariance`, and the residuals, in the units of the table.

        Raises
        ------
        InputError
            If `key` names no group, or several.

        Examples
        --------
        >>> from opticmm import fit_hardness
        >>> table = {"time": [1, 1, 2, 2, 3, 3], "hardness": [60.0, 60.1, 59.8, 59.9, 59.7, 59.6]}
        >>> fit = fit_hardness(table, "hardness", "time", trials=1000)
        >>> list(fit.group().coefficients)
        ['intercept', 'time']
        """
        return self.record.groups[find_group(self.record, key)]

    def correct(
        self,
        reading: float,
        conditions: Mapping[str, float],
        reference: Mapping[str, float],
        *,
        group: GroupKey = None,
        uncertainty: float | None = None,
        condition_uncertainties: Mapping[str, float] | None = None,
    ) -> Correction:
        """What a reading would have been at the reference conditions: reading + Σ B (reference − condition).

        Parameters
        ----------
        reading : float
            In the unit of the response. It must not be one of the fitted rows.
        conditions, reference : mapping of str to float
            The value of every factor, in the unit of its column: as the reading was taken, and as it is wanted.
        group : str, int or mapping
            Whose coefficients to use, as for `group`.
        uncertainty : float
            Standard uncertainty of the reading, in its unit. Without it only the correction's is stated.
        condition_uncertainties : mapping of str to float
            Standard uncertainties of the conditions, in their units. Zero for those left out.

        Returns
        -------
        Correction
            `corrected`, with its `standard_uncertainty` and `interval`, in the unit of the response; and `warnings`.

        Raises
        ------
        InputError
            If a factor is missing or unknown, a value is not finite, or an uncertainty is negative.

        Examples
        --------
        >>> from opticmm import fit_hardness
        >>> table = {"time": [1, 1, 2, 2, 3, 3], "hardness": [60.0, 60.1, 59.8, 59.9, 59.7, 59.6]}
        >>> fit = fit_hardness(table, "hardness", "time", trials=1000)
        >>> round(fit.correct(59.9, {"time": 3}, {"time": 2}, uncertainty=0.05).corrected, 2)
        60.1
        """
        spreads = condition_uncertainties or {}
        return correct(self.record, self.group(group), reading, conditions, reference, uncertainty, spreads)

    def save(self, folder: str | Path, *, report: bool = True, force: bool = False) -> list[Path]:
        """Write the record, its tables, the trials and the report.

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
        >>> from opticmm import fit_hardness
        >>> table = {"time": [1, 1, 2, 2, 3, 3], "hardness": [60.0, 60.1, 59.8, 59.9, 59.7, 59.6]}
        >>> fit = fit_hardness(table, "hardness", "time", trials=1000)
        >>> "hardness.json" in [path.name for path in fit.save("hardness", report=False)]
        True
        """
        folder, record = Path(folder), self.record
        files: dict[str, str | bytes] = {
            FILE_NAME: record_json(record, folder),
            SUMMARY_FILE: hardness_tables.summary_csv(record),
            COEFFICIENTS_FILE: hardness_tables.coefficients_csv(record),
        }
        if self.trials is not None:
            files[TRIALS_FILE] = trials_bytes(self.trials)
        if record.corrections:
            files[CORRECTIONS_FILE] = hardness_tables.corrections_csv(record)
        if report:
            from pipeline.report.hardness import hardness_report

            files[REPORT_FILE] = hardness_report(record)
        inputs = [Path(entry.path) for entry in record.provenance.inputs]
        # An earlier run's report or corrections would pass for this one's.
        stale = (CORRECTIONS_FILE, REPORT_FILE) if force else ()
        return write_files(folder, files, force=force, inputs=inputs, stale=stale)


def trials_bytes(trials: Floats) -> bytes:
    return npz_bytes({"trials": trials})
