"""The page's addresses. A frame is asked for by its number and a result by its listed name, never by a path."""

import json
from collections.abc import Callable
from importlib.resources import files
from io import BytesIO
from typing import Any

from flask import Flask, Response, abort, request, send_file
from flask.typing import ResponseReturnValue as Reply
from werkzeug.exceptions import HTTPException

from calibration.errors import InputError
from pipeline.page import certifying, frames, pointing
from pipeline.page.job_folder import MODELS, JobFolder
from pipeline.page.results import MEDIA_TYPES, result_files, results_shown, results_stamp
from pipeline.page.running import Runner
from pipeline.page.settings_file import ChangedElsewhere
from pipeline.page.watching import Watcher
from pipeline.report.plots import library_source

# Named here, since on Windows the registry may call a script plain text, which a browser will not run.
_ASSETS = {"js": "text/javascript", "css": "text/css", "html": "text/html"}
# A saved report runs its plots, but as a stranger to this page.
_REPORT_POLICY = (
    "sandbox allow-scripts allow-modals; default-src 'none'; script-src 'unsafe-inline'; style-src 'unsafe-inline'; "
    "img-src data:"
)


def make_app(job: JobFolder, watcher: Watcher, runner: Runner) -> Flask:
    app = Flask(__name__, static_folder=None)
    app.register_error_handler(ChangedElsewhere, lambda error: ({"error": str(error)}, 409))
    app.register_error_handler(InputError, lambda error: ({"error": str(error)}, 422))
    app.register_error_handler(HTTPException, _as_plain_text)
    _add_assets(app)
    _add_job(app, job, watcher, runner)
    _add_frames(app, job, watcher, runner)
    _add_results(app, job, runner)
    return app


def _as_plain_text(error: HTTPException) -> Response:
    return Response(error.description, error.code, mimetype="text/plain")


def _sent(name: str, kind: Callable[[Any], Any]) -> Any:
    """A value of the request's JSON, or of its query."""
    try:
        return kind((request.json if request.method == "POST" else request.args)[name])
    except (KeyError, TypeError, ValueError):
        abort(400, f"The request lacks a sound {name}.")


def _add_assets(app: Flask) -> None:
    own = {each.name: each for each in files("pipeline.page").joinpath("static").iterdir()}
    own["plots.js"] = files("pipeline.report").joinpath("plots.js")

    @app.get("/")
    @app.get("/static/<name>")
    def asset(name: str = "index.html") -> Reply:
        if name == "bokeh.js":
            return Response(library_source(), mimetype=_ASSETS["js"])
        return Response(own[name].read_bytes(), mimetype=_ASSETS[name.split(".")[-1]]) if name in own else abort(404)


def _add_job(app: Flask, job: JobFolder, watcher: Watcher, runner: Runner) -> None:
    @app.get("/api/state")
    def state() -> Reply:
        """Asked for several times a second. The frames are sent only when they differ from those `known`."""
        listed = frames.listing(job, watcher)
        stamp = str(hash(json.dumps(listed)))
        return {
            "folder": str(job.folder),
            "versions": job.versions(),
            "run": runner.status,
            "results": None if runner.is_running else results_stamp(job),
            "frames": stamp,
            "sources": None if request.args.get("known") == stamp else listed,
        }

    @app.get("/api/form")
    def form() -> Reply:
        return job.form()

    @app.post("/api/form/<name>")
    def change(name: str) -> Reply:
        if name not in MODELS:
            abort(404)
        refused = job.change(name, _sent("version", str), _sent("typed", dict))
        watcher.scan()
        return job.form() | {"refused": refused}


def _add_frames(app: Flask, job: JobFolder, watcher: Watcher, runner: Runner) -> None:
    @app.get("/api/frames/<int:number>")
    def frame(number: int) -> Reply:
        return frames.frame_shown(job, watcher, number, running=runner.is_running)

    @app.get("/api/frames/<int:number>/tile/<int(min=1):reduction>/<int:column>/<int:row>")
    def tile(number: int, reduction: int, column: int, row: int) -> Reply:
        png = frames.tile(watcher.look(*watcher.find(number)), reduction, column, row)
        return Response(png, mimetype="image/png") if png else abort(404)

    @app.get("/api/frames/<int:number>/level/<int:u>/<int:v>")
    def level(number: int, u: int, v: int) -> Reply:
        image = watcher.look(*watcher.find(number)).image
        if image is None or not image.pixels[v : v + 1, u : u + 1].size:
            abort(404)
        return {"level": f"{image.pixels[v, u]:.6g}"}

    @app.get("/api/frames/<int:number>/dot")
    def dot(number: int) -> Reply:
        shown, folder = watcher.find(number)
        if watcher.look(shown, folder).dots is None:
            abort(404)
        return pointing.dot_facts(job, shown, folder, _sent("u", float), _sent("v", float), running=runner.is_running)

    @app.get("/api/frames/<int:number>/line/<int:place>")
    def line(number: int, place: int) -> Reply:
        return pointing.line_facts(watcher.look(*watcher.find(number)), place)

    @app.post("/api/frames/<int:number>/<any(zero, region, section):tool>")
    def point(number: int, tool: str) -> Reply:
        if tool == "zero":
            return pointing.zero_at(job, watcher, number, _sent("line", int))
        return pointing.dragged(watcher, number, tool, _sent("points", pointing.two_points))


def _add_results(app: Flask, job: JobFolder, runner: Runner) -> None:
    @app.post("/api/run")
    def run() -> Reply:
        job.file().require(_sent("version", str))
        runner.start()
        return runner.status

    @app.post("/api/cancel")
    def cancel() -> Reply:
        runner.cancel()
        return runner.status

    @app.get("/api/results")
    def results() -> Reply:
        if runner.is_running:
            abort(409, "The job is running.")
        return results_shown(job) | {"certificate": certifying.certificate_shown(job)}

    @app.post("/api/<any(draft, issue):step>")
    def certify(step: str) -> Reply:
        with job.lock:
            runner.require_idle()
            if step == "draft":
                return {"warnings": certifying.make_draft(job)}
            return {"warnings": certifying.issue_draft(job, _sent("version", str))}

    @app.get("/results/<name>")
    def result(name: str) -> Reply:
        path = next((each for each in result_files(job) if each.name == name), None) or abort(404)
        shown = MEDIA_TYPES.get(path.suffix)
        # Read whole: on Windows a file that is still open could not be replaced by the next run.
        response = send_file(BytesIO(path.read_bytes()), shown or "application/octet-stream", not shown, path.name)
        response.headers["Content-Security-Policy"] = (
            "frame-ancestors 'self'" if path.suffix == ".pdf" else _REPORT_POLICY
        )
        return response
