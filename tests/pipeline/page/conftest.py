import http.client
import json
import time
from contextlib import ExitStack
from urllib.parse import urlsplit

import imageio.v3 as iio
import pytest

from pipeline.page.server import serving

JOB = """\
trials = 1000

[target]
images = "target"  # the dots
pitch = "125 um"
dot_tolerance = "1 um"
pitch_uncertainty = "2 nm"

[scale]
images = "scale"
pitch = "0.1 mm"
"""


class Client:
    """Talks to a page that the test has started, as its script does."""

    def __init__(self, address):
        self.address, parts = address, urlsplit(address)
        self.port, self.token = parts.port, parts.query.removeprefix("token=")

    def request(self, path, body=None, headers=None):
        headers = {"Cookie": f"opticmm-{self.port}={self.token}"} if headers is None else headers
        connection = http.client.HTTPConnection("127.0.0.1", self.port)
        try:
            sent = (
                (None, headers) if body is None else (json.dumps(body), {"Content-Type": "application/json"} | headers)
            )
            connection.request("GET" if body is None else "POST", path, *sent)
            response = connection.getresponse()
            response.data = response.read()
            return response
        finally:
            connection.close()

    def api(self, path, body=None, status=200):
        response = self.request(f"/api/{path}", body)
        assert response.status == status, response.data
        return json.loads(response.data)

    def change(self, typed, file="job", status=200):
        return self.api(f"form/{file}", {"version": self.api("state")["versions"][file], "typed": typed}, status)

    def until(self, condition):
        """The first truthy value of `condition(state)`."""
        for _ in range(3600):
            if found := condition(self.api("state")):
                return found
            time.sleep(0.05)
        raise AssertionError(self.api("state"))

    def frame(self, source, name, states=("good", "advice", "fault", "refused")):
        def number(state):
            frames = [each for listed in state["sources"] if listed["key"] == source for each in listed["frames"]]
            return next((each[0] for each in frames if each[1] == name and each[2] in states), None)

        return self.api(f"frames/{self.until(number)}")

    def run(self):
        self.api("run", {"version": self.api("state")["versions"]["job"]})
        return self.until(lambda state: state["run"]["state"] != "running" and state["run"])


@pytest.fixture
def serve():
    with ExitStack() as stack:
        yield lambda folder: Client(stack.enter_context(serving(folder)).address)


@pytest.fixture(scope="session")
def png():
    """Without the mark of a synthetic frame, so that a certificate can be issued."""
    return lambda frame: iio.imwrite("<bytes>", frame, extension=".png")


@pytest.fixture(scope="session")
def good_frames(shoot, png):
    return {part: list(map(png, shoot(**{part: {"frames": 2}}).frames())) for part in ("target", "scale")}


@pytest.fixture
def job(tmp_path, good_frames):
    for part, frames in good_frames.items():
        (tmp_path / "job" / part).mkdir(parents=True)
        for number, frame in enumerate(frames, 1):
            (tmp_path / "job" / part / f"{number}.png").write_bytes(frame)
    (tmp_path / "job/job.toml").write_text(JOB, encoding="utf-8", newline="\n")
    return tmp_path / "job"
