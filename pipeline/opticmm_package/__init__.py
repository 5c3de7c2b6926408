"""The public API of opticmm, under the project's own name. The wheel installs this folder as the package `opticmm`."""

import runpy
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Any

# A user's own pipeline.py would be imported in place of ours, so the check for that is found by its path.
for _place in (str(Path(__file__).parents[1]), *sys.path):
    if (_check := Path(_place, "pipeline", "name_clashes.py")).is_file():
        runpy.run_path(str(_check))["settle_name_clashes"]()
        break

import pipeline  # noqa: E402
from pipeline.version import __version__ as __version__  # noqa: E402

if TYPE_CHECKING:
    from pipeline import *  # noqa: F403
else:
    __all__ = pipeline.__all__


def __getattr__(name: str) -> Any:
    if name not in pipeline.__all__:
        raise AttributeError(f"module 'opticmm' has no attribute {name!r}")
    return getattr(pipeline, name)


def __dir__() -> list[str]:
    return [*pipeline.__all__, "__version__"]
