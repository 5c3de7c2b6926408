"""One run of several: [[scale.runs]]."""

import re
from typing import ClassVar

from pipeline.declaration import option
from pipeline.optical.options.inputs import FrameInputs

# A run's role in a record says all that replay needs to know of it.
ROLE = re.compile(r"(turned )?run (\d+)")


class RunInputs(FrameInputs):
    """The scale, laid and focused once."""

    part: ClassVar[str] = "run"

    turned: bool = option(False, "", "The scale lies turned by 180°; graduation 0 stays the same line.", "true")

    def role_as(self, number: int) -> str:
        return f"{'turned ' * self.turned}run {number}"
