"""How a scale was handled, as far as its record tells. The report and the certificate each put it in words."""

from dataclasses import dataclass
from statistics import fmean, linear_regression

from pipeline.records.measurement import Field, MeasurementRecord

# The middle of a field is known only to the nearest graduation, so a smaller shift, in pitches, may be none.
MIN_SHIFT_PITCHES = 2


@dataclass(frozen=True)
class Handling:
    runs: int
    turned: int
    back: int  # runs in which the stage travelled against the first one's direction
    shift_mm: float  # between the furthest places of the scale along the stage; 0 if it stayed
    logged_c: tuple[float, float] | None  # the lowest and the highest temperature that fields were corrected from


@dataclass(frozen=True)
class Support:
    rests_on: str  # "airy", "ends", "flat" or "spaced"
    thickness_mm: float
    spacing_mm: float
    flatness_mm: float


@dataclass(frozen=True)
class Abbe:
    angle: str  # "pitch" or "yaw"
    offset_mm: float
    angle_rad: float  # a standard deviation


def handling_of(record: MeasurementRecord) -> Handling:
    count = max(len(record.runs), 1)
    by_run = [[field for field in record.fields if field.run == run and field.stage_mm] for run in range(count)]
    travels = [fields for fields in by_run if len({fmean(field.graduations) for field in fields}) > 1]
    back, shift = _travel(travels, record.pitch_mm) if len(travels) > 1 else (0, 0.0)
    logged = [field.temperature_c for field in record.fields if field.temperature_c is not None]
    return Handling(
        runs=count,
        turned=sum(run.turned for run in record.runs),
        back=back,
        shift_mm=shift,
        logged_c=(min(logged), max(logged)) if logged and record.temperature else None,
    )


def support_of(record: MeasurementRecord) -> Support | None:
    if _stated(record, "thickness") is None:
        return None
    sizes = (_stated(record, key) or 0.0 for key in ("thickness", "support_spacing", "table_flatness"))
    return Support(record.provenance.settings["supports"] or "spaced", *sizes)


def abbe_of(record: MeasurementRecord) -> list[Abbe]:
    """None of it acts where the stage did not move."""
    height, sideways = _stated(record, "abbe_offset"), _stated(record, "abbe_offset_sideways")
    offsets = {"pitch": height, "yaw": height if sideways is None else sideways}
    return [
        Abbe(name, offset, angle)
        for name, offset in offsets.items()
        if record.uses_stage and offset is not None and (angle := _stated(record, f"stage_{name}")) is not None
    ]


def _stated(record: MeasurementRecord, key: str) -> float | None:
    """A setting, which is recorded as "20.0 mm" or "1e-06 rad"."""
    text = record.provenance.settings.get(key)
    return None if text is None else float(text.split()[0])


def _travel(travels: list[list[Field]], pitch_mm: float) -> tuple[int, float]:
    """How many runs went back, and how far the scale's middle was shifted, along the stage's axis that moved most."""
    readings = [[field.stage_mm or (0.0, 0.0) for field in fields] for fields in travels]
    axis = max((0, 1), key=lambda k: max(each[k] for each in readings[0]) - min(each[k] for each in readings[0]))
    graduations = [index for fields in travels for field in fields for index in field.graduations]
    middle = (min(graduations) + max(graduations)) / 2
    forward, places = [], []
    for fields, stage in zip(travels, readings, strict=True):
        along = [each[axis] for each in stage]
        in_time = [place for _, place in sorted(zip([field.time or 0.0 for field in fields], along, strict=True))]
        forward.append(in_time[-1] > in_time[0])
        places.append(linear_regression([fmean(field.graduations) - middle for field in fields], along).intercept)
    pitches = round((max(places) - min(places)) / pitch_mm)
    return sum(each != forward[0] for each in forward), pitches * pitch_mm * (pitches >= MIN_SHIFT_PITCHES)
