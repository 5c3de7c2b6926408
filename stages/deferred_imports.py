"""Put off until its use what imports would do along the way. Together it takes a quarter of a short run."""

import dataclasses
import importlib.util
import sys
from collections.abc import Callable
from contextlib import suppress
from functools import cache, partial
from importlib import import_module
from types import ModuleType
from typing import Any

from calibration.special import COMPILED


def defer_unused_libraries() -> None:
    """Those parts of numpy, scipy and Pillow that the work on frames does not need."""
    parts: dict[str, dict[str, Any]] = {
        "numpy.f2py": {},
        "numpy.testing": {},
        # `median` and `unique` ask these of every array.
        "numpy.ma": {test: partial(_test_mask, test) for test in ("isMaskedArray", "is_masked")},
        "scipy.ndimage": {},
        "PIL.ExifTags": {},
    }
    for name, ready in parts.items():
        package, _, part = name.partition(".")
        # As an attribute alone, so that an import by its full name goes the usual way and replaces it.
        vars(import_module(package)).setdefault(part, _stand_in(name, ready))
    if "scipy.special" not in sys.modules and (spec := importlib.util.find_spec("scipy.special")):
        # An empty package stands in meanwhile, so that the real one can still be imported as usual.
        sys.modules[spec.name] = importlib.util.module_from_spec(spec)
        with suppress(ImportError):
            import_module(COMPILED)
        del sys.modules[spec.name]


def ignore_pydantic_plugins() -> None:
    """Looking for them reads every installed package, and pydantic's own switch still imports the means to do so."""
    name = "pydantic.plugin._loader"
    sys.modules.setdefault(name, _stand_in(name, {"get_plugins": tuple, "__path__": [], "__file__": None}))


def defer_dataclass_methods() -> None:
    """Python 3.11 and 3.12 compile up to six methods for each dataclass, one by one, and most are never called."""
    if sys.version_info >= (3, 13) or not (compiled := vars(dataclasses).get("_create_fn")):
        return

    def compiled_on_use(name: str, *source: Any, **scope: Any) -> Callable[..., Any]:
        real = cache(partial(compiled, name, *source, **scope))
        if name == "__init__":  # others read its signature
            return real()

        def method(*arguments: Any) -> Any:
            return real()(*arguments)

        method.__name__ = name
        return method

    vars(dataclasses)["_create_fn"] = compiled_on_use


def _test_mask(test: str, array: object) -> bool:
    return hasattr(array, "mask") and getattr(import_module("numpy.ma"), test)(array)


def _stand_in(name: str, ready: dict[str, Any]) -> ModuleType:
    """A module that has the `ready` attributes, and loads the real one for any other."""
    module = ModuleType(name)

    def of_the_real_one(attribute: str) -> Any:
        if sys.modules.get(name) is module:
            sys.modules.pop(name, None)
        return getattr(import_module(name), attribute)

    vars(module).update(ready, __getattr__=of_the_real_one)
    return module
