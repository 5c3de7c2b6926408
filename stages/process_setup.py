"""Settings that make a process of our own quicker. A program that calls the API keeps its own."""

import atexit
import ctypes
import gc
import importlib.util
import sys
from contextlib import suppress
from types import ModuleType

from calibration.special import COMPILED

REUSED_BYTES = 30_000_000
# glibc's M_TRIM_THRESHOLD, M_MMAP_THRESHOLD and M_ARENA_MAX.
MALLOC_SETTINGS = {-1: 4 * REUSED_BYTES, -3: REUSED_BYTES, -8: 1}


def prepare_process() -> None:
    # The libraries make many objects and no garbage; looking for it, at the exit too, costs a fifth of a short run.
    gc.set_threshold(400_000)
    atexit.register(_leave_objects_to_the_system)
    # Fresh pages for every array and thread cost more than most of the sums that are made in them.
    if sys.platform == "linux" and (mallopt := getattr(ctypes.CDLL(None), "mallopt", None)):
        for setting, value in MALLOC_SETTINGS.items():
            mallopt(setting, value)


def _leave_objects_to_the_system() -> None:
    """A frozen cycle keeps every module's objects, which Python would otherwise free one by one."""
    kept: list[object] = [vars(each).copy() for each in list(sys.modules.values()) if type(each) is ModuleType]
    kept.append(kept)
    gc.freeze()


def defer_unused_libraries() -> None:
    """Load only on use what scipy and scikit-image import along the way. It takes a fifth of a short run."""
    for name in ("numpy.f2py", "numpy.testing", "scipy.ndimage"):
        if name not in sys.modules and (spec := importlib.util.find_spec(name)) and spec.loader:
            spec.loader = importlib.util.LazyLoader(spec.loader)
            module = sys.modules[name] = importlib.util.module_from_spec(spec)
            spec.loader.exec_module(module)
            package, _, attribute = name.partition(".")
            setattr(sys.modules[package], attribute, module)
    if "scipy.special" not in sys.modules and (spec := importlib.util.find_spec("scipy.special")):
        # An empty package stands in meanwhile, so that the real one can still be imported as usual.
        sys.modules[spec.name] = importlib.util.module_from_spec(spec)
        with suppress(ImportError):
            importlib.import_module(COMPILED)
        del sys.modules[spec.name]
