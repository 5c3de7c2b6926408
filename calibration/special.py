"""scipy.special, without its import where the compiled functions have been loaded alone.

stages/deferred_imports.py loads them so, because the rest of that package takes a tenth of a short run.
"""

import sys
from importlib import import_module
from typing import Any

COMPILED = "scipy.special._ufuncs"


def __getattr__(name: str) -> Any:
    if name.startswith("_"):
        raise AttributeError(name)
    return getattr(sys.modules.get(COMPILED), name, None) or getattr(import_module("scipy.special"), name)
