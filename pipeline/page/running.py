"""One run of the job at a time, with its progress, and cancelling it."""

import json
import os
import subprocess
import sys
import threading
from contextlib import suppress
from typing import Any

from calibration.errors import InputError
from pipeline.page.job_folder import JobFolder
from pipeline.page.results import results_stamp
from pipeline.page.worker import end_with_children
from pipeline.storage.transaction import settle

_FAULT = "The run ended through a fault of opticmm. The window in which `opticmm serve` runs shows more."


class Runner:
    def __init__(self, job: JobFolder) -> None:
        self._job = job
        self._process: subprocess.Popen[bytes] | None = None
        self._listener: threading.Thread | None = None
        self._cancelled = False
        # The state is idle, running, done, refused or cancelled.
        self.status: dict[str, Any] = {"state": "idle"}

    @property
    def is_running(self) -> bool:
        return self.status["state"] == "running"

    def require_idle(self) -> None:
        if self.is_running:
            raise InputError("The job is running. Wait for it, or cancel it.")

    def start(self) -> None:
        """As `opticmm run --force --draft`."""
        with self._job.lock:
            self.require_idle()
            self._job.require_within_bounds()
            before = results_stamp(self._job)
            # -P: no file in the current folder is taken for a module.
            command = [sys.executable, "-P", "-m", "pipeline.page.worker", str(self._job.path)]
            paths = {"PYTHONPATH": os.pathsep.join(filter(None, sys.path))}
            self._process = subprocess.Popen(
                command,
                stdin=subprocess.DEVNULL,
                stdout=subprocess.PIPE,
                env=os.environ | paths,
                start_new_session=True,
            )
            self._cancelled, self.status = False, {"state": "running", "label": "Starting", "done": 0, "total": 0}
            self._listener = threading.Thread(target=self._listen, args=[self._process, before], daemon=True)
            self._listener.start()

    def _listen(self, process: "subprocess.Popen[bytes]", before: str) -> None:
        outcome = None
        with process:
            for line in process.stdout or ():
                with suppress(ValueError):
                    news = json.loads(line)
                    if "state" in news:
                        outcome = news
                    else:
                        self.status = {"state": "running", **news}
        if outcome is None:
            outcome = {"state": "cancelled"} if self._cancelled else {"state": "refused", "message": _FAULT}
            try:
                settle(self._job.results)
            except InputError as error:
                outcome = {"state": "refused", "message": str(error)}
        self.status = outcome | {"saved": results_stamp(self._job) != before}

    def cancel(self) -> None:
        """Returns once the run has ended, and a save that it had begun is undone."""
        with self._job.lock:
            if self._process and self._listener and self.is_running:
                self._cancelled = True
                if self._process.poll() is None:
                    end_with_children(self._process.pid)
                self._listener.join()

    close = cancel
