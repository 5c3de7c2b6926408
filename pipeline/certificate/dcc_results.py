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
    si_unit,
    univariate,
    words,
)
from pipeline.certificate.dcc_overall import overall_results
from pipeline.certificate.language import Language
from pipeline.certificate.tables import distances_caption
from pipeline.records.certificate import CameraResults, CertificateRecord, Result, ScaleResults, Verdict

_VERDICT_IN_DCC: dict[Verdict, str] = {
    "pass": "pass",
    "conditional pass": "conditionalPass",
    "conditional fail": "conditionalFail",
    "fail": "fail",
}


def results(say: Language, record: CertificateRecord) -> Element:
    probability = record.coverage_probability
    return dcc(
        "results",
        _distances(say, record.scale, probability, record.passages.conformity) if record.scale else None,
        *(overall_results(say, record.scale, probability) if record.scale else []),
        _budget(say, record.scale) if record.scale and record.scale.budget else None,
        _parameters(say, record.camera, probability) if record.camera else None,
    )


def _distances(say: Language, scale: ScaleResults, probability: Decimal, conformity_text: list[str]) -> Element:
    def measured(column: list[Result]) -> Element:
        return real_list((result.value for result in column), MILLIMETRE, univariate(column, probability))

    rows = scale.rows
    table = dcc(
        "list",
        words("name", distances_caption(say, scale)),
        quantity(
            say("table.graduation"),
            real_list((Decimal(row.index) for row in rows), ONE),
            ref_type="basic_tableIndex0",
        ),
        quantity(
            say("plot.nominal"),
            real_list((row.nominal_mm for row in rows), MILLIMETRE),
            ref_type="basic_nominalValue",
        ),
        quantity(say("dcc.measured"), measured([row.distance_mm for row in rows]), ref_type="basic_measuredValue"),
        quantity(
            say("dcc.deviation"),
            measured([row.deviation_mm for row in rows]),
            _conformity(say, scale, conformity_text) if scale.conformity else None,
            ref_type="basic_measurementError",
        ),
        refType="basic_1IndexTable",
    )
    raised = " ".join(str(row.index) for row in rows if row.distance_mm.raised_to_capability)
    return dcc(
        "result",
        words("name", distances_caption(say, scale)),
        words("description", raised and say("dcc.raised", graduations=raised)),
        dcc("data", table),
    )


def _conformity(say: Language, scale: ScaleResults, text: list[str]) -> Element:
    limits = [row.tolerance_mm for row in scale.rows if row.tolerance_mm is not None]
    lower = real_list((-limit for limit in limits), MILLIMETRE)
    statement = dcc(
        "metaData",
        words("declaration", *text),
        dcc("conformityXMLList", " ".join(_VERDICT_IN_DCC[row.verdict] for row in scale.rows if row.verdict)),
        dcc(
            "data",
            quantity(say("dcc.lower_limit"), lower, ref_type="basic_toleranceLimitLower"),
            quantity(say("dcc.upper_limit"), real_list(limits, MILLIMETRE), ref_type="basic_toleranceLimitUpper"),
        ),
        refType="basic_conformity",
    )
    return dcc("measurementMetaData", statement)


def _budget(say: Language, scale: ScaleResults) -> Element:
    parts = (quantity(part.source, real_list([part.standard_uncertainty_mm], MILLIMETRE)) for part in scale.budget)
    name = say("dcc.budget", index=scale.budget_index)
    return dcc("result", words("name", name), dcc("data", *parts))


def _parameters(say: Language, camera: CameraResults, probability: Decimal) -> Element:
    rows = camera.parameters
    each = [
        quantity(
            row.name,
            real_list([row.result.value], si_unit(row.unit), univariate([row.result], probability), labels=[row.name]),
            ref_type="basic_measuredValue",
        )
        for row in rows
    ]
    region = multivariate(camera.covariance, camera.joint_coverage_factor, probability)
    together = real_list((row.result.value for row in rows), ONE, region, labels=[row.name for row in rows])
    return dcc(
        "result",
        words("name", say("table.parameters")),
        words("description", say("dcc.pixel_unit", units=", ".join(f"{row.name} ({row.unit})" for row in rows))),
        dcc("data", *each, quantity(say("dcc.covariance"), together)),
    )
