"""The command `serve`."""

from pathlib import Path
from typing import Annotated

import typer

from pipeline.cli import console


def serve(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="A job's folder. Without a job.toml, one is started.")],
    port: Annotated[int, typer.Option(metavar="N", min=0, max=65535, help="0 takes any free port.")] = 0,
    no_browser: Annotated[bool, typer.Option("--no-browser", help="Only print the page's address.")] = False,
) -> None:
    """Open a job in the browser: set it up, check frames as they are saved, run it and certify it."""
    import threading
    import webbrowser

    from pipeline.page.server import serving

    with serving(folder, port) as page:
        console.say(page.address)
        console.note("Whoever has this address on this computer can work on the job. Press Ctrl-C to stop.")
        if not no_browser:
            threading.Thread(target=webbrowser.open, args=[page.address], daemon=True).start()
        page.wait()
