"""The kinds of source that a budget lists, and how widely a source's random input is shared."""

from enum import Enum, StrEnum, auto


class Scope(StrEnum):
    """Which sightings share one random input, and so what averages it away."""

    FRAME = auto()  # more frames
    SIGHTING = auto()  # more fields
    GRADUATION = auto()  # nothing
    PLACE = auto()  # in the image: seeing the line elsewhere in the frame
    FIELD = auto()  # more fields
    RUN = auto()  # more runs
    JOB = auto()  # nothing


class Kind(Enum):
    """In the budget's order. `key` is the name in the budget and in records; `advice` says what would reduce it.

    Every member has a test that injects its error: see tests/sources.
    """

    TARGET_PITCH = "Use a target whose mean pitch is certified more tightly; no number of frames helps."
    DOT_POSITIONS = (
        "Calibrate from many overlapping views (opticmm plan), or use a better target; repeated frames do not help."
    )
    TARGET_SMOOTH = (
        "Let the stage give the length (calibrate --stage-uncertainty), or state a tighter tolerance if the target "
        "has one; no pattern of views reveals a slow error."
    )
    TARGET_TILT = "State the pixels' skew too (--pixel-skew), or let the stage give the length."
    TARGET_TEMPERATURE = "Calibrate nearer to 20 °C, or know the target's temperature and expansion better."
    VIEW_POSITIONS = "Take more views of the target, further apart, or read the stage more finely."
    STAGE_STANDARD = "The stage gave the camera its length: calibrate the stage's length more tightly."
    MAGNIFICATION_DRIFT = "Keep focus, zoom and temperature steady from the target's first frames to its last."
    DOT_LOCATION = "Take more frames of the target, with more light and sharper focus."
    DISTORTION_CENTRE = "Calibrate with more dots or views, so that the centre can be estimated."
    CAMERA_MODEL = (
        "The lens or the target has a smooth error that the model does not follow. Use the full model, or calibrate "
        "from many overlapping views (opticmm plan) to tell which."
    )

    PIXEL_SIZE = "Calibrate the camera on a dot target, or take the pixel size from a certified micrometer."
    FIELD_VARIATION = "Keep to the middle of the field (--region), or calibrate the camera on a dot target."
    MICROMETER_LINES = "Use a micrometer with more lines in view, or one that is better ruled."

    EDGE_NOISE = "Take more frames of the scale, with more light, or measure a longer section."
    REPEATABILITY = "Take more frames, and look for vibration, draughts or a drifting focus."
    LINE_FORM = "Clean the scale, or measure a longer section."
    EDGE_MODEL = "Keep the lines clear of the frame's border, or use a higher magnification: it is a share of a pixel."
    CRITERION = "The lines image lopsidedly. Level the scale, centre the light, or use --region or the green channel."
    FIXED_PATTERN = "Give flat frames (--flat), which measure the sensor's gains."

    STAGE_READINGS = "Take more runs, let the fields overlap further, or use a better stage."
    STAGE_LENGTH = "Calibrate the stage's length more tightly."
    STAGE_ERROR = "Map the stage (opticmm stage), or add runs with the scale shifted along it."
    STAGE_MAP = "Map the stage in more runs, or against a scale that is certified more tightly."
    ABBE = "Bring the graduations nearer to the height and line of the stage's own scale, or map the stage there."
    ALIGNMENT = "Lay the scale along the stage's travel, and include the fields that show the alignment lines."
    REPRODUCIBILITY = "Take more runs, and focus and align each in the same way."
    REFERENCE = "Use a scale that is certified more tightly."
    DISAGREEMENT = "Find out why the fields and the stage disagree; see the warnings."
    TEMPERATURE = "Measure nearer to 20 °C, or know the scale's temperature and expansion better."
    BENDING = "Support the scale at its Airy points (opticmm plan)."
    LABORATORY = "This term was added in the job file; review its size."

    @property
    def key(self) -> str:
        return self.name.lower()

    @property
    def advice(self) -> str:
        return self.value
