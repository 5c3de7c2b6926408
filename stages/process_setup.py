"""Settings that make a process of our own quicker. A program that calls the API keeps its own."""

import atexit
import gc
import importlib.util
import sys

REUSED_BYTES = 30_000_000


def prepare_process() -> None:
    # The libraries make many objects and no garbage; looking for it, at the exit too, costs a fifth of a short run.
    gc.set_threshold(400_000)
    atexit.register(gc.freeze)
    # Once it has freed a block this large, glibc reuses the memory of smaller arrays instead of mapping fresh pages.
    bytes(REUSED_BYTES)


def defer_unused_parts_of_numpy() -> None:
    """scipy touches every submodule of numpy as it loads. These take a tenth of a short run, and load when used."""
    import numpy as np

    for name in ("f2py", "testing"):
        if f"numpy.{name}" not in sys.modules and (spec := importlib.util.find_spec(f"numpy.{name}")) and spec.loader:
            spec.loader = importlib.util.LazyLoader(spec.loader)
            module = sys.modules[spec.name] = importlib.util.module_from_spec(spec)
            spec.loader.exec_module(module)
            setattr(np, name, module)
