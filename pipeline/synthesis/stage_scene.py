"""The parts of a scene file that describe the stage, and the runs that a scale is taken in."""

from pydantic import Field

from pipeline.declaration import Millimetres, SignedMillimetres
from pipeline.readers.toml_files import Settings
from stages.plan import Pass
from stages.synthetic.runs import Refocusing, StageErrors


class RunScene(Settings):
    back: bool = False
    turned: bool = False
    shift: SignedMillimetres = 0.0

    def as_pass(self) -> Pass:
        return Pass(self.back, self.turned, self.shift)


class StageScene(Settings):
    wave: Millimetres = 0.0
    period: Millimetres = Field(2.0, gt=0)
    bow: SignedMillimetres = 0.0
    bow_length: Millimetres = Field(100.0, gt=0)
    drift: SignedMillimetres = 0.0  # in a second
    seconds_a_field: float = Field(10.0, gt=0)
    refocusing: float = Field(0.0, ge=0, lt=0.01)
    refocusing_defocus: Millimetres = Field(0.0, le=0.1)

    def errors(self) -> StageErrors:
        return StageErrors(self.wave, self.period, self.bow, self.bow_length, self.drift)

    def focus(self) -> Refocusing:
        return Refocusing(self.refocusing, self.refocusing_defocus)
