"""A term that a laboratory adds to the budget: [[scale.terms]]."""

import math
from typing import Literal, Self

from pydantic import model_validator

from pipeline.declaration import REQUIRED, Millimetres, Relative, option
from pipeline.readers.toml_files import Settings

# Shapes whose standard deviation is their half-width over this.
DIVISORS = {"rectangular": math.sqrt(3), "triangular": math.sqrt(6)}


class Term(Settings):
    """`size` and `relative` are half-widths of a rectangular or triangular distribution, standard uncertainties of a
    normal one, and the scale of a t."""

    name: str = option(REQUIRED, "NAME", "Its name in the budget.", '"Focus setting"', min_length=1)
    distribution: Literal["normal", "rectangular", "triangular", "t"] = option(
        "normal", "NAME", "Its distribution.", '"rectangular"'
    )
    size: Millimetres = option("0", "L", "The part that is the same at any distance.", '"10 nm"', validate_default=True)
    relative: Relative = option(0.0, "R", "The part that grows with the distance.", '"0.5 um/m"')
    dof: float | None = option(None, "N", "Degrees of freedom, for t only.", "9", ge=1)

    @model_validator(mode="after")
    def _check_term(self) -> Self:
        if not self.size and not self.relative:
            raise ValueError('Give the term a size, such as "20 nm", or a relative size, such as "1 um/m".')
        if (self.distribution == "t") != (self.dof is not None):
            raise ValueError('dof goes with distribution = "t", and only with that.')
        return self
