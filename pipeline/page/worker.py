"""The process in which the page runs a job, so that cancelling can end it at any point. It reports as lines of JSON."""

import json
import os
import signal
import subprocess
import sys
import threading
from contextlib import suppress
from typing import Any

from calibration.errors import InputError


def end_with_children(pid: int) -> None:
    """`pid` leads a group of its own, with the workers that it started."""
    if sys.platform == "win32":
        subprocess.run(["taskkill", "/T", "/F", "/PID", str(pid)], capture_output=True)
    else:
        with suppress(ProcessLookupError, PermissionError):
            os.killpg(pid, signal.SIGKILL)


def _report(**news: Any) -> None:
    print(json.dumps(news), flush=True)


def _keep_in_touch() -> None:
    """A server that was killed leaves no run behind: its end of the pipe closes, and the next word fails."""
    with suppress(OSError):
        while not threading.Event().wait(1):
            os.write(sys.stdout.fileno(), b"\n")
    end_with_children(os.getpid())


def main(job: str) -> None:
    from pipeline.job import run

    def progress(label: str, done: int, total: int) -> None:
        _report(label=label, done=done, total=total)

    threading.Thread(target=_keep_in_touch, daemon=True).start()
    try:
        run(job, force=True, draft=True, progress=progress)
    except InputError as error:
        _report(state="refused", message=str(error))
    else:
        _report(state="done")


if __name__ == "__main__":
    main(sys.argv[1])
