"""How a finding's wording is written: a template over its figures, or a function of them."""

from collections.abc import Callable, Mapping, Sequence
from string import Formatter
from typing import Any

from calibration.findings import Code

Wording = Mapping[Code, str | Callable[..., str]]

NAMES_SHOWN = 5
# From the figures' own units, which are mm and plain ratios.
_FACTORS = {"um": 1e3, "nm": 1e6, "ppm": 1e6, "percent": 100}


def listed(names: Sequence[object]) -> str:
    more = f" and {len(names) - NAMES_SHOWN} more" if len(names) > NAMES_SHOWN else ""
    return ", ".join(map(str, names[:NAMES_SHOWN])) + more


class _Figures(Formatter):
    """As `str.format`. A list is shortened, and `{size_mm:um .2g}` converts the unit first."""

    def format_field(self, value: Any, format_spec: str) -> str:
        if isinstance(value, list):
            return listed([self.format_field(each, format_spec) for each in value])
        unit, _, rest = format_spec.partition(" ")
        return format(value * _FACTORS[unit], rest) if unit in _FACTORS else format(value, format_spec)


def filled(template: str, figures: Mapping[str, Any]) -> str:
    return _Figures().vformat(template, (), figures)
