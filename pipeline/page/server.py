"""Starting and stopping the page's server."""

import logging
import os
import secrets
import signal
import socket
import threading
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

from waitress.server import create_server

from calibration.errors import InputError
from pipeline import limits
from pipeline.page.guard import HOSTS, guard
from pipeline.page.job_folder import JobFolder
from pipeline.page.routes import make_app
from pipeline.page.running import Runner
from pipeline.page.watching import Watcher

# A browser opens six connections to one server.
THREADS = 8


@dataclass(frozen=True)
class Page:
    address: str
    _thread: threading.Thread

    def wait(self) -> None:
        """Until Ctrl-C, or the system asks the program to end."""
        with suppress(KeyboardInterrupt):
            signal.signal(signal.SIGTERM, signal.default_int_handler)
            while self._thread.is_alive():
                self._thread.join(0.5)  # on Windows, Ctrl-C does not break into a wait without an end


@contextmanager
def serving(folder: Path, port: int = 0) -> Iterator[Page]:
    """Serve the job in `folder` on the loopback address. A run that is under way at the end is cancelled."""
    try:
        listener = socket.create_server((HOSTS[0], port))
    except OSError as error:
        cause = os.strerror(error.errno or 0)
        raise InputError(f"Port {port} cannot be used: {cause}. Give another --port, or leave it out.") from error
    with listener:
        job, port, token = JobFolder(folder), listener.getsockname()[1], secrets.token_urlsafe(24)
        with closing(Runner(job)) as runner, closing(Watcher(job, runner)) as watcher:
            app = make_app(job, watcher, runner)
            guard(app, token, port)
            logging.getLogger("waitress.queue").setLevel(logging.ERROR)
            channels: dict = {}
            server = create_server(
                app, channels, sockets=[listener], threads=THREADS, max_request_body_size=limits.MAX_SETTINGS_BYTES
            )
            thread = threading.Thread(target=server.run, daemon=True)
            thread.start()
            try:
                yield Page(f"http://{HOSTS[0]}:{port}/?token={token}", thread)
            finally:
                server.task_dispatcher.shutdown()
                # The loop ends with its last channel, which only its own thread may close.
                server.trigger.pull_trigger(lambda: [each.close() for each in list(channels.values())])  # type: ignore[union-attr]
                thread.join()
