"""Settings that make a process of our own quicker. A program that calls the API keeps its own."""

import atexit
import gc

REUSED_BYTES = 30_000_000


def prepare_process() -> None:
    # The libraries make many objects and no garbage; looking for it, at the exit too, costs a fifth of a short run.
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)
    # Once it has freed a block this large, glibc reuses the memory of smaller arrays instead of mapping fresh pages.
    bytes(REUSED_BYTES)
