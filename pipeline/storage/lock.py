"""One command at a time in a folder. The system frees the lock of a process that dies, so none is ever stale."""

import contextlib
import errno
import os
import sys
import time
from collections.abc import Iterator
from pathlib import Path

from calibration.errors import InputError

LOCK_FILE = ".opticmm-lock"
# The longest save, a whole scale with its report and certificate, takes a fraction of this.
PATIENCE_S = 120.0
PAUSE_S = 0.05
# Windows refuses to open a file in the moment that another process deletes it.
OPENING_ATTEMPTS = 5
_HELD_BY_ANOTHER = (errno.EAGAIN, errno.EACCES, errno.EDEADLK)

if sys.platform == "win32":
    import msvcrt

    def _lock(descriptor: int) -> None:
        msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)

    def _release(descriptor: int, path: Path) -> None:
        os.close(descriptor)
        with contextlib.suppress(OSError):  # a waiting command has it open, and will remove it in its turn
            path.unlink()

else:
    import fcntl

    def _lock(descriptor: int) -> None:
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)

    def _release(descriptor: int, path: Path) -> None:
        try:
            with contextlib.suppress(OSError):
                path.unlink()
        finally:
            os.close(descriptor)


@contextlib.contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Wait until no other process or thread holds `folder`, and hold it."""
    path, deadline = folder / LOCK_FILE, time.monotonic() + PATIENCE_S
    while not _taken(descriptor := _open(path), path):
        os.close(descriptor)
        if time.monotonic() > deadline:
            raise InputError(f"Another command is saving in {folder}. Let it end, or choose another --out.")
        time.sleep(PAUSE_S)
    try:
        yield
    finally:
        _release(descriptor, path)


def _open(path: Path) -> int:
    for _ in range(OPENING_ATTEMPTS - 1):
        with contextlib.suppress(PermissionError):
            return os.open(path, os.O_RDWR | os.O_CREAT, 0o666)
        time.sleep(PAUSE_S)
    return os.open(path, os.O_RDWR | os.O_CREAT, 0o666)


def _taken(descriptor: int, path: Path) -> bool:
    try:
        _lock(descriptor)
    except OSError as error:
        # Any other error is that of a network drive without locks, where saving must still work.
        return error.errno not in _HELD_BY_ANOTHER
    try:
        return os.path.samestat(os.fstat(descriptor), path.stat())  # its last holder may just have removed it
    except FileNotFoundError:
        return False
