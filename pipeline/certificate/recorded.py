"""Recognise the English sentences that a result has recorded, so that they can be said in another language.

They are known by their wording, because assumptions, and all warnings of format 1, are saved without a code.
"""

import pkgutil
import re
from functools import cache
from importlib import import_module

from pipeline import findings

PLACEHOLDER = re.compile(r"\{(\w+)\}")
_WITH_FORMAT = re.compile(r"\{(\w+)[^{}]*\}")


def finding_templates() -> dict[str, str]:
    """The English template of each finding that has one, under the key "finding.CODE"."""
    modules = (import_module(f"{findings.__name__}.{each.name}") for each in pkgutil.iter_modules(findings.__path__))
    return {
        f"finding.{code.value}": _WITH_FORMAT.sub(r"{\1}", wording)
        for module in modules
        for code, wording in getattr(module, "WORDING", {}).items()
        if isinstance(wording, str)
    }


def match(template: str, text: str) -> dict[str, str] | None:
    """What stands in `text` for each name of `template`; None where it is another sentence."""
    found = _pattern(template).fullmatch(text)
    if found is None:
        return None
    pairs = list(zip(PLACEHOLDER.findall(template), found.groups(), strict=True))
    # One figure in two units cannot be told apart in a translation.
    return dict(pairs) if len(set(pairs)) == len(dict(pairs)) else None


@cache
def _pattern(template: str) -> re.Pattern[str]:
    return re.compile("(.+?)".join(map(re.escape, PLACEHOLDER.split(template)[::2])))
