"""Settings that make a process of our own quicker. A program that calls the API keeps its own."""

import atexit
import ctypes
import gc
import os
import sys
import threading
from types import ModuleType

from stages.deferred_imports import defer_dataclass_methods, ignore_pydantic_plugins

# The work is shared among cores frame by frame; the libraries' idle threads would only compete with that.
THREAD_LIMITS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "OPENCV_FOR_THREADS_NUM")
REUSED_BYTES = 30_000_000
# glibc's M_TRIM_THRESHOLD, M_MMAP_THRESHOLD and M_ARENA_MAX.
MALLOC_SETTINGS = {-1: 4 * REUSED_BYTES, -3: REUSED_BYTES, -8: 1}
# The search of a frame of a million pixels takes this many times REUSED_BYTES.
READIED_BLOCKS = 2


def prepare_process() -> None:
    """Before numpy is loaded."""
    for name in THREAD_LIMITS:
        os.environ.setdefault(name, "1")
    # The libraries make many objects and no garbage; looking for it, at the exit too, costs a fifth of a short run.
    gc.set_threshold(400_000)
    atexit.register(_leave_objects_to_the_system)
    ignore_pydantic_plugins()
    defer_dataclass_methods()
    # Fresh pages for every array and thread cost more than most of the sums that are made in them.
    if sys.platform == "linux" and (mallopt := getattr(ctypes.CDLL(None), "mallopt", None)):
        for setting, value in MALLOC_SETTINGS.items():
            mallopt(setting, value)


def ready_memory_meanwhile() -> None:
    """Let an idle core fetch the pages for the first frame's arrays, while this one still loads the libraries."""
    if sys.platform == "linux" and len(os.sched_getaffinity(0)) > 1:
        threading.Thread(target=_touch_pages).start()


def _touch_pages() -> None:
    # Calls through ctypes let go of the interpreter. Once freed, the pages stay with the process: see MALLOC_SETTINGS.
    library, size = ctypes.CDLL(None), REUSED_BYTES - 1_000_000
    library.malloc.restype = ctypes.c_void_p
    blocks = [ctypes.c_void_p(library.malloc(size)) for _ in range(READIED_BLOCKS)]
    for block in filter(None, blocks):
        ctypes.memset(block, 0, size)
        library.free(block)


def _leave_objects_to_the_system() -> None:
    """A frozen cycle keeps every module's objects, which Python would otherwise free one by one."""
    kept: list[object] = [vars(each).copy() for each in list(sys.modules.values()) if type(each) is ModuleType]
    kept.append(kept)
    gc.freeze()
