"""Saves into one folder that take effect together or not at all, and the recovery of one that was cut short."""

import contextlib
import hashlib
import logging
import os
import signal
import threading
from collections.abc import Iterable, Iterator, Mapping
from contextvars import ContextVar
from pathlib import Path

from calibration.errors import InputError
from pipeline.storage.checksums import CHECKSUMS_FILE, checksums_bytes, read_checksums
from pipeline.storage.journal import WORK_FOLDER, Journal
from pipeline.storage.lock import LOCK_FILE, locked

_log = logging.getLogger("opticmm")


class NotSaved(InputError):
    """The system refused a step of saving, and the whole transaction is undone."""


class Transaction:
    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.journal = Journal(folder)
        self.lists_checksums = False
        self._digests: dict[str, str | None] = {}  # None for a file removed

    def write(self, files: Mapping[str, bytes | str], removed: Iterable[str] = ()) -> None:
        """The files can be read at once, but are final only when the transaction ends."""
        digests: dict[str, str | None] = dict.fromkeys(removed)
        gone, staged = list(digests), {}
        try:
            for name, content in files.items():
                data = content.encode("utf-8", "backslashreplace") if isinstance(content, str) else content
                staged[name], digests[name] = self.journal.stage(data), hashlib.sha256(data).hexdigest()
            self.journal.apply(staged, gone)
        except OSError as error:
            raise not_saved(self.folder, error) from error
        self._digests |= digests

    def commit(self) -> None:
        listed = read_checksums(self.folder)
        changed = {name: digest for name, digest in self._digests.items() if self.lists_checksums or name in listed}
        if changed:
            digests = {name: digest for name, digest in {**listed, **changed}.items() if digest}
            self.write({CHECKSUMS_FILE: checksums_bytes(digests)})
        self.journal.commit()


_OPEN: ContextVar[tuple[Transaction, ...]] = ContextVar("transactions", default=())


@contextlib.contextmanager
def saving_together(folder: Path) -> Iterator[Transaction]:
    """Hold `folder` against other commands. Whatever is saved there meanwhile is undone by any exception."""
    if enclosing := _enclosing(folder):
        yield enclosing
        return
    transaction = Transaction(folder)
    token = _OPEN.set((*_OPEN.get(), transaction))
    try:
        with _made(folder), locked(folder):
            _recover(folder)
            try:
                yield transaction
                with _interrupt_deferred():
                    transaction.commit()
            except BaseException:
                with _interrupt_deferred():
                    transaction.journal.undo()
                raise
    except OSError as error:
        raise not_saved(folder, error) from error
    finally:
        _OPEN.reset(token)


def settle(folder: Path) -> None:
    """Before reading `folder`: wait for a save that is under way there, or undo one that was cut short."""
    if _enclosing(folder) or not any(os.path.lexists(folder / name) for name in (WORK_FOLDER, LOCK_FILE)):
        return
    try:
        with locked(folder):
            _recover(folder)
    except OSError as error:
        if os.path.lexists(folder / WORK_FOLDER):
            raise InputError(
                f"A save in {folder} did not finish, and cannot be undone: {error.strerror or error}. "
                "Copy the folder to a place that may be written to, and repeat the command there."
            ) from error


def not_saved(folder: Path, error: OSError) -> NotSaved:
    cause = error.strerror or str(error)
    if isinstance(error.filename, str) and not Path(error.filename).is_relative_to(folder / WORK_FOLDER):
        return NotSaved(
            f"{error.filename} cannot be written: {cause.rstrip('.')}. If it is open in another program, close it "
            f"and repeat the command. Nothing in {folder} was changed."
        )
    return NotSaved(
        f"The results could not be saved in {folder}: {cause}. Nothing there was changed. "
        "Check the free space and the permissions, or choose another --out."
    )


def _enclosing(folder: Path) -> Transaction | None:
    return next((each for each in _OPEN.get() if each.folder.resolve() == folder.resolve()), None)


def _recover(folder: Path) -> None:
    journal = Journal(folder)
    if not journal.work.exists():
        return
    if journal.is_committed():
        journal.clear()
        outcome = "It had saved everything, so the folder holds the new results, whole."
    elif journal.undo():
        outcome = "It has been undone: the folder is restored to what it held before."
    else:
        outcome = "The results there are whole, and what it left behind has been removed."
    _log.warning("A save in %s was interrupted. %s", folder, outcome)


@contextlib.contextmanager
def _made(folder: Path) -> Iterator[None]:
    """Make the folder, and take it away again after a failure."""
    missing = [path for path in (folder, *folder.parents) if not path.is_dir()]
    try:
        folder.mkdir(parents=True, exist_ok=True)
        yield
    except BaseException:
        for path in missing:
            with contextlib.suppress(OSError):
                path.rmdir()
        raise


@contextlib.contextmanager
def _interrupt_deferred() -> Iterator[None]:
    """Hold Ctrl-C back for the moment that ending or undoing takes."""
    previous = signal.getsignal(signal.SIGINT)
    if threading.current_thread() is not threading.main_thread() or previous is None:
        yield
        return
    pressed = []
    signal.signal(signal.SIGINT, lambda *_: pressed.append(True))
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, previous)
    if pressed:
        signal.raise_signal(signal.SIGINT)
