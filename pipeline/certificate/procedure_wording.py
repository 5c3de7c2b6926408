"""What a scale's certificate says of its runs, its supports and its stage. The words are in languages/."""

from decimal import Decimal

from pipeline.certificate.language import Language
from pipeline.certificate.rounding import about, figure, round_to, round_up
from pipeline.certificate.wording import paragraphs
from pipeline.records.measurement import Drift, MeasurementRecord
from pipeline.records.procedure import abbe_of, handling_of, support_of

NM_PER_MM = MICRORADIANS_PER_RAD = 1e6
TEMPERATURE_PLACE_K = Decimal("0.01")


def reference_state(say: Language, record: MeasurementRecord) -> list[str]:
    """For the measurand: what the distances were corrected from, beyond one stated temperature."""
    logged, support = handling_of(record).logged_c, support_of(record)
    lowest, highest = (round_to(figure(each), TEMPERATURE_PLACE_K) for each in logged or (0, 0))
    return paragraphs(
        [logged and say("procedure.logged", lowest=lowest, highest=highest)],
        [
            support
            and say(
                f"procedure.{support.rests_on}",
                thickness=figure(support.thickness_mm),
                spacing=figure(support.spacing_mm),
                flatness=figure(1000 * support.flatness_mm),
            ),
            support and say("procedure.straightened" if record.bending_corrected else "procedure.not_straightened"),
        ],
    )


def runs(say: Language, record: MeasurementRecord) -> list[str]:
    """For the method."""
    handling = handling_of(record)
    return paragraphs(
        [
            handling.runs > 1 and say("procedure.runs", count=handling.runs),
            handling.back and say("procedure.back", count=handling.back),
            handling.turned and say("procedure.turned", count=handling.turned),
            handling.shift_mm and say("procedure.shifted", shift=figure(handling.shift_mm)),
            _drift(say, record.drift) if record.drift else record.uses_stage and say("procedure.no_drift"),
        ]
    )


def unseen_terms(say: Language, record: MeasurementRecord) -> list[str]:
    """For the uncertainty: what the frames of one run cannot show."""
    found = record.reproducibility
    of_runs: list[object] = [say("procedure.stated" if record.reproducibility_stated else "procedure.one_run")]
    if found:
        of_runs = [
            say("procedure.scatter", count=found.runs, dof=figure(found.dof)),
            not found.of_length and not record.reproducibility_stated and say("procedure.not_of_length"),
        ]
    abbe: list[object] = [
        say(
            f"procedure.{each.angle}", offset=figure(each.offset_mm), angle=about(MICRORADIANS_PER_RAD * each.angle_rad)
        )
        for each in abbe_of(record)
    ]
    return paragraphs(of_runs, abbe)


def stage_map(say: Language, record: MeasurementRecord) -> list[str]:
    """For the traceability."""
    if (mapped := record.stage_map) is None:
        return []
    low, high = (round_to(figure(end), Decimal("0.001")) for end in mapped.range_mm)
    return [
        say(
            "procedure.mapped",
            length=about(mapped.reference_length_mm),
            U=round_up(figure(1000 * mapped.reference_expanded_uncertainty_mm)),
            low=low,
            high=high,
        )
    ]


def _drift(say: Language, drift: Drift) -> str:
    u = round_up(figure(NM_PER_MM * drift.standard_uncertainty_mm))
    rate = say.number(round_to(figure(NM_PER_MM * drift.rate_mm), u), signed=True)
    return say(f"procedure.drift_a_{drift.per}", rate=rate, u=u)
