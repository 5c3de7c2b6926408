"""A scene file. Its defaults are the set-up of the paper's experiment."""

from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, Literal, Self

import numpy as np
from pydantic import Field, PositiveFloat, model_validator

from calibration.camera_model import CENTRE, NAMES, ideal_camera, tie_origin
from calibration.randomness import stream
from pipeline import limits
from pipeline.declaration import Millimetres, SignedMillimetres, checked
from pipeline.readers.toml_files import Settings, read_toml
from pipeline.synthesis.stage_scene import RunScene, StageScene
from stages.plan import Pass
from stages.synthetic.lens import Lens
from stages.synthetic.optics import Optics
from stages.synthetic.runs import run_shoots
from stages.synthetic.sensor import Colour, Sensor
from stages.synthetic.shoots import Flaws, Handling, Shoot, scale_shoot, target_shoot

MAX_SIDE_PX = 6000


def _length(text: str | None) -> Any:
    return Field(text, validate_default=True)


class CameraScene(Settings):
    width: int = Field(640, ge=32, le=MAX_SIDE_PX)
    height: int = Field(480, ge=32, le=MAX_SIDE_PX)
    pixel_size: Millimetres = _length("0.9855 um")  # along u
    aspect: float = Field(0.99472, gt=0.5, lt=2)  # a pixel's height over its width
    skew: float = Field(0.00098, gt=-0.5, lt=0.5)  # kinv_12 / kinv_11
    centre_offset_px: tuple[float, float] = (0.0, 0.0)
    k1: float = 1.2e-8
    k2: float = -2e-14
    p1: float = 8e-7
    p2: float = -5e-7
    s1: float = 6e-7
    s2: float = 9e-7
    blur_px: float = Field(0.8, ge=0.05, le=30)
    bright: float = Field(205.0, gt=0)
    dark: float = Field(22.0, ge=0)
    vignetting: float = Field(0.18, ge=0, lt=1)
    gradient: float = Field(0.06, gt=-2, lt=2)
    noise: float = Field(1.5, ge=0)
    bits: Literal[8, 12, 16] = 8
    dark_features: bool = True

    def optics(self) -> Optics:
        size = self.width, self.height
        camera = ideal_camera(self.pixel_size, size)
        camera[1], camera[3] = self.skew * self.pixel_size, -self.aspect * self.pixel_size
        camera[CENTRE] += self.centre_offset_px
        camera[7:] = [getattr(self, name) for name in NAMES[7:]]
        looks = {name: getattr(self, name) for name in Optics.__dataclass_fields__ if name in type(self).model_fields}
        return Optics(tie_origin(camera), size, **looks)


class LensScene(Settings):
    na: float = Field(0.28, ge=0.01, le=0.95)
    condenser: float = Field(0.7, ge=0.01, le=1)
    wavelength: Millimetres = Field("0.55 um", validate_default=True, ge=0.1e-3, le=20e-3)
    defocus: SignedMillimetres = Field("0", validate_default=True, ge=-1, le=1)
    spherical: float = Field(0.0, ge=-1, le=1)
    coma: float = Field(0.0, ge=-0.3, le=0.3)
    lateral_colour: float = Field(0.0, ge=-0.05, le=0.05)

    def lens(self) -> Lens:
        return Lens(self.na, self.condenser, self.wavelength, self.defocus, self.spherical, self.coma)


class SensorScene(Settings):
    colour: Colour = "mono"
    fill: float = Field(1.0, ge=0.05, le=1)
    column_gains: float = Field(0.0, ge=0, le=0.2)
    row_gains: float = Field(0.0, ge=0, le=0.2)
    pixel_gains: float = Field(0.0, ge=0, le=0.2)


class PartScene(Settings):
    frames: int = Field(10, ge=1)
    rotation_deg: float = 0.4
    camera_rotation_deg: float = 0.0
    offset: tuple[SignedMillimetres, SignedMillimetres] = Field(("0", "0"), validate_default=True)
    jitter: Millimetres = _length("0")
    stage_noise: Millimetres = _length("0.1 um")
    stage_length_error: float = Field(0.0, gt=-0.1, lt=0.1)
    dust_px: tuple[tuple[float, float, float], ...] = ()
    defocus: SignedMillimetres = Field("0", validate_default=True, ge=-1, le=1)
    lamp: tuple[PositiveFloat, PositiveFloat, PositiveFloat] = (1.0, 1.0, 1.0)

    def handling(self) -> Handling:
        return Handling(*(getattr(self, name) for name in PartScene.model_fields))


class TargetScene(PartScene):
    offset: tuple[SignedMillimetres, SignedMillimetres] = Field(("0", "62.5 um"), validate_default=True)
    pitch: Millimetres = _length("125 um")
    dot_diameter: Millimetres = _length("65 um")
    dot_tolerance: Millimetres = _length("1 um")
    missing: float = Field(0.0, ge=0, lt=1)
    views: int = Field(1, ge=1, le=400)
    pattern: Literal["cross", "row"] = "cross"
    wave: Millimetres = _length("0")  # the amplitude of a smooth error along each axis, beside the dots' own
    wave_length: Millimetres = _length("14 mm")
    wave_phase_deg: float = 0.0
    seam: tuple[SignedMillimetres, SignedMillimetres] = Field(("0", "0"), validate_default=True)
    tilt_deg: float = Field(0.0, ge=0, lt=45)
    tilt_direction_deg: float = 0.0  # in which it is foreshortened
    stage_gives_length: bool = False

    @property
    def stated_tolerance(self) -> float:
        return self.dot_tolerance + self.wave

    @model_validator(mode="after")
    def _check_dots(self) -> Self:
        if not 0 < self.dot_diameter + 2 * (self.stated_tolerance + max(map(abs, self.seam))) < self.pitch:
            raise ValueError("The dots, with their tolerance, must be narrower than the pitch.")
        if self.wave_length <= 0:
            raise ValueError("The wave length must be more than zero.")
        if self.stage_gives_length and self.views < 2:
            raise ValueError("The stage can give the length only from several views.")
        return self

    def shoot(self, optics: Optics, seed: int) -> Shoot:
        return target_shoot(
            optics,
            self.handling(),
            seed,
            pitch_mm=self.pitch,
            dot_diameter_mm=self.dot_diameter,
            dot_tolerance_mm=self.dot_tolerance,
            missing=self.missing,
            views=self.views,
            pattern=self.pattern,
            flaws=Flaws(*(getattr(self, name) for name in Flaws.__dataclass_fields__)),
        )


class ScaleScene(PartScene):
    pitch: Millimetres = _length("0.1 mm")
    graduations: int = Field(5, ge=2, le=3000)
    line_width: Millimetres = _length("10 um")
    line_length: Millimetres = _length("0.3 mm")
    tolerance: Millimetres = _length("0.1 um")
    deviations: list[SignedMillimetres] | None = None
    missing: tuple[int, ...] = ()
    long_ticks: bool = False
    alignment_spacing: Millimetres = _length("50 um")
    alignment_reach: Millimetres | None = None
    lean_deg: float = Field(0.0, gt=-10, lt=10)
    step: Millimetres | None = None
    follow: bool = True
    runs: list[RunScene] = Field(default_factory=list, max_length=50)

    @model_validator(mode="after")
    def _check_lines(self) -> Self:
        if not 0 < self.line_width + 2 * self.tolerance < self.pitch:
            raise ValueError("The lines, with their tolerance, must be narrower than the pitch.")
        if self.deviations is not None and len(self.deviations) != self.graduations:
            raise ValueError(f"Give one deviation for each of the {self.graduations} graduations.")
        if not all(0 < index < self.graduations for index in self.missing):
            raise ValueError(f"A missing graduation must be one of 1 to {self.graduations - 1}.")
        return self

    def shoots(self, optics: Optics, seed: int, stage: StageScene | None, name: str) -> list[Shoot]:
        """One for each run."""
        if not self.runs and not stage:
            return [replace(self._shoot(optics, self.handling(), seed), name=name)]
        stage = stage or StageScene.model_validate({})
        return run_shoots(
            partial(self._shoot, seed=seed),
            optics,
            self.handling(),
            [run.as_pass() for run in self.runs] or [Pass()],
            name=name,
            stage=stage.errors(),
            refocusing=stage.focus(),
            seconds_a_field=stage.seconds_a_field,
            seed=seed,
        )

    def _shoot(self, optics: Optics, handling: Handling, seed: int) -> Shoot:
        return scale_shoot(
            optics,
            handling,
            seed,
            pitch_mm=self.pitch,
            graduations=self.graduations,
            line_width_mm=self.line_width,
            line_length_mm=self.line_length,
            tolerance_mm=self.tolerance,
            deviations_mm=self.deviations,
            missing=self.missing,
            long_ticks=self.long_ticks,
            alignment_spacing_mm=self.alignment_spacing,
            alignment_reach_mm=self.alignment_reach,
            lean_deg=self.lean_deg,
            step_mm=self.step,
            follow=self.follow,
        )


# Of a synthetic certificate's variance at its longest distance, this share is an error of length.
COMMON_SHARE = 0.9


class ReferenceScene(ScaleScene):
    """A certified scale, against which the stage is mapped."""

    uncertainty: Millimetres = Field("20 nm", validate_default=True, gt=0)  # expanded, at k = 2

    def certified_mm(self, shoot: Shoot, seed: int) -> list[float]:
        """Its certificate's distances, which are off by an error of length and by errors of single lines."""
        true = np.array(shoot.truth()["distances_mm"])
        common, *own = stream(seed, "certificate").standard_normal(len(true) + 1)
        errors = COMMON_SHARE**0.5 * common * true / true[-1] + (1 - COMMON_SHARE) ** 0.5 * np.array(own)
        return (true + self.uncertainty / 2 * errors).round(10).tolist()


class Scene(Settings):
    seed: int = Field(1, ge=0)
    camera: CameraScene = Field(default_factory=lambda: CameraScene.model_validate({}))
    lens: LensScene | None = None
    sensor: SensorScene = Field(default_factory=lambda: SensorScene.model_validate({}))
    target: TargetScene | None = None
    stage: StageScene | None = None
    reference: ReferenceScene | None = None
    scale: ScaleScene | None = None

    @model_validator(mode="after")
    def _check_parts(self) -> Self:
        if not (self.target or self.reference or self.scale):
            raise ValueError("A scene needs a [target] or a [scale]; an empty section takes the defaults.")
        if self.camera.pixel_size <= 0:
            raise ValueError("The pixel size must be more than zero.")
        for part in (self.target, self.reference, self.scale):
            if part and part.pitch < 3 * self.camera.pixel_size:
                raise ValueError("A pitch must be at least three pixels.")
            if part and part.defocus and self.lens is None:
                raise ValueError("Only a [lens] can be defocused; an empty section takes the defaults.")
        if self.sensor.colour in ("rgb", "bayer") and self.camera.bits != 8:
            raise ValueError('Colour frames are written with 8 bits. For more, take colour = "raw".')
        return self

    def optics(self) -> Optics:
        optics = replace(self.camera.optics(), sensor=Sensor(**self.sensor.model_dump(), seed=self.seed))
        return replace(optics, lens=self.lens.lens(), lateral_colour=self.lens.lateral_colour) if self.lens else optics

    def shoots(self) -> list[Shoot]:
        optics = self.optics()
        shoots = [self.target.shoot(optics, self.seed)] if self.target else []
        # The certified scale has other errors than the one that is measured.
        for part, seed, name in ((self.reference, self.seed + 2**32, "reference"), (self.scale, self.seed, "scale")):
            shoots += part.shoots(optics, seed, self.stage, name) if part else []
        for shoot in shoots:
            limits.check_frame_count(f"The scene's {shoot.name}", len(shoot))
        return shoots


def read_scene(path: str | Path) -> Scene:
    return read_toml(path, Scene)


def paper_scene(seed: int = 1) -> Scene:
    """The paper's experiment, with the deviations of its Table 2."""
    deviations = ["0 nm", "30 nm", "60 nm", "10 nm", "-10 nm"]
    return checked(Scene, {"seed": seed, "target": {}, "scale": {"deviations": deviations}})
