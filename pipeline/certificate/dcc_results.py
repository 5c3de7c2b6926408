"""The results of a Digital Calibration Certificate."""

from decimal import Decimal

from pipeline.certificate.dcc_elements import (
    MILLIMETRE,
    ONE,
    Element,
    dcc,
    multivariate,
    quantity,
    real_list,
    univariate,
    words,
)
from pipeline.records.certificate import CameraResults, CertificateRecord, Result, ScaleResults, Verdict

_VERDICT_IN_DCC: dict[Verdict, str] = {
    "pass": "pass",
    "conditional pass": "conditionalPass",
    "conditional fail": "conditionalFail",
    "fail": "fail",
}


def results(record: CertificateRecord) -> Element:
    probability = record.coverage_probability
    return dcc(
        "results",
        _distances(record.scale, probability, record.passages.conformity) if record.scale else None,
        _budget(record.scale) if record.scale and record.scale.budget else None,
        _parameters(record.camera, probability) if record.camera else None,
    )


def _distances(scale: ScaleResults, probability: Decimal, conformity_text: list[str]) -> Element:
    def measured(column: list[Result]) -> Element:
        return real_list((result.value for result in column), [MILLIMETRE], univariate(column, probability))

    rows = scale.rows
    table = dcc(
        "list",
        quantity("Graduation", real_list((Decimal(row.index) for row in rows), [ONE])),
        quantity(
            "Nominal distance",
            real_list((row.nominal_mm for row in rows), [MILLIMETRE]),
            ref_type="basic_nominalValue",
        ),
        quantity("Measured distance", measured([row.distance_mm for row in rows]), ref_type="basic_measuredValue"),
        quantity(
            "Deviation (measured minus nominal)",
            measured([row.deviation_mm for row in rows]),
            _conformity(scale, conformity_text) if scale.conformity else None,
            ref_type="basic_measurementError",
        ),
    )
    reference = "at 20 °C" if scale.corrected_to_20_c else "not corrected to 20 °C"
    raised = " ".join(str(row.index) for row in rows if row.distance_mm.raised_to_capability)
    return dcc(
        "result",
        words("name", f"Distances from graduation 0, {reference}"),
        words("description", raised and f"† Uncertainty raised to the best capability at graduations: {raised}"),
        dcc("data", table),
    )


def _conformity(scale: ScaleResults, text: list[str]) -> Element:
    limits = [row.tolerance_mm for row in scale.rows if row.tolerance_mm is not None]
    lower = real_list((-limit for limit in limits), [MILLIMETRE])
    statement = dcc(
        "metaData",
        words("declaration", *text),
        dcc("conformityXMLList", " ".join(_VERDICT_IN_DCC[row.verdict] for row in scale.rows if row.verdict)),
        dcc(
            "data",
            quantity("Lower tolerance limit", lower, ref_type="basic_toleranceLimitLower"),
            quantity("Upper tolerance limit", real_list(limits, [MILLIMETRE]), ref_type="basic_toleranceLimitUpper"),
        ),
        refType="basic_conformity",
    )
    return dcc("measurementMetaData", statement)


def _budget(scale: ScaleResults) -> Element:
    parts = (quantity(part.source, real_list([part.standard_uncertainty_mm], [MILLIMETRE])) for part in scale.budget)
    name = f"Contributions to the standard uncertainty at graduation {scale.budget_index}"
    return dcc("result", words("name", name), dcc("data", *parts))


def _parameters(camera: CameraResults, probability: Decimal) -> Element:
    estimates = [row.result for row in camera.parameters]
    units = [_si_unit(row.unit) for row in camera.parameters]
    estimated = real_list(
        (result.value for result in estimates),
        units,
        univariate(estimates, probability),
        multivariate(camera.covariance, units, camera.joint_coverage_factor, probability),
        labels=[row.name for row in camera.parameters],
    )
    held = real_list(
        (row.value for row in camera.held),
        [_si_unit(row.unit) for row in camera.held],
        labels=[row.name for row in camera.held],
    )
    in_full = ", ".join(f"{row.name} in {row.unit}" for row in camera.parameters)
    return dcc(
        "result",
        words("name", "Parameters of the camera model"),
        words("description", f"A pixel (px) is a count, of unit one: {in_full}."),
        dcc(
            "data",
            quantity("Estimated parameters", estimated, ref_type="basic_measuredValue"),
            quantity("Parameters held fixed", held) if camera.held else None,
        ),
    )


def _si_unit(unit: str) -> str:
    """A parameter is in millimetres or is a pure number, times some power of the pixel."""
    return MILLIMETRE if unit.startswith("mm") else ONE
