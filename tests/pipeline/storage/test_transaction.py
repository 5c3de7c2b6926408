"""A save that fails or is killed at any step leaves the whole earlier or the whole later result."""

import errno
import itertools
import json
import os
import shutil
import signal
import subprocess
import sys
import threading
from pathlib import Path

import pytest

from calibration.errors import InputError
from pipeline.output import refuse_overwrite, write_files
from pipeline.storage import lock
from pipeline.storage.checksums import read_checksums
from pipeline.storage.transaction import saving_together, settle

ROOT = Path(__file__).resolve().parents[3]
STEPS = ("replace", "fsync", "mkdir", "unlink", "rmdir")


def save_earlier(folder):
    files = dict.fromkeys(("a.json", "certificate.pdf", "report.html", "overlays/1.png"), "old")
    write_files(folder, files, force=False, listed=True)


def save_later(folder):
    """As a job does: the results, which take the old certificate away, and then the new certificate."""
    with saving_together(folder):
        stale = ["certificate.*", "report.html", "overlays/*.png"]
        write_files(folder, {"a.json": "new", "sub/b.csv": "new"}, force=True, stale=stale, listed=True)
        write_files(folder, {"certificate.pdf": "new"}, force=True)


def contents(folder):
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in folder.rglob("*") if path.is_file()}


@pytest.fixture(scope="module")
def whole(tmp_path_factory):
    folder = tmp_path_factory.mktemp("whole")
    save_earlier(folder)
    earlier = contents(folder)
    save_later(folder)
    assert set(read_checksums(folder)) == {"a.json", "sub/b.csv", "certificate.pdf"}
    assert set(contents(folder)) == {*read_checksums(folder), "checksums.sha256"}
    return earlier, contents(folder)


def before_each_step(patch, action):
    for name, function in [(name, getattr(os, name)) for name in STEPS]:

        def step(*arguments, real=function, **options):
            action(*arguments)
            return real(*arguments, **options)

        patch.setattr(os, name, step)


def states_left_by_a_kill(folder, work, copies):
    """A copy of `folder` from before each step that `work` takes in it."""
    states, copying = [], False

    def copy(*_):
        nonlocal copying
        if not copying:
            copying = True
            states.append(shutil.copytree(folder, copies / str(len(states)), ignore=lambda *_: [lock.LOCK_FILE]))
            copying = False

    with pytest.MonkeyPatch.context() as patch:
        before_each_step(patch, copy)
        work(folder)
    return states


@pytest.mark.parametrize("error", [OSError(errno.ENOSPC, "No space left"), KeyboardInterrupt()], ids=["full", "ctrl-c"])
def test_a_failure_at_any_step_changes_everything_or_nothing(tmp_path, whole, error):
    refused = 0
    for failing in itertools.count():
        folder, steps = tmp_path / str(failing), itertools.count()
        save_earlier(folder)

        def fail(*_, steps=steps, failing=failing):
            if next(steps) == failing:
                raise error

        with pytest.MonkeyPatch.context() as patch:
            before_each_step(patch, fail)
            try:
                save_later(folder)
                outcome = [whole[1]]
            except InputError:
                outcome, refused = [whole[0]], refused + 1
                assert contents(folder) == whole[0]
            except KeyboardInterrupt:
                outcome, refused = whole, refused + 1
        settle(folder)
        assert contents(folder) in outcome
        if next(steps) <= failing:
            break
    assert refused > 15


def test_the_next_command_recovers_from_a_kill_at_any_step_and_says_so(tmp_path, whole, caplog):
    save_earlier(tmp_path / "results")
    outcomes = []
    for state in states_left_by_a_kill(tmp_path / "results", save_later, tmp_path / "killed"):
        caplog.clear()
        was_whole = contents(state) in whole
        refuse_overwrite(state, ["a.json"], force=True)
        outcomes.append(whole.index(contents(state)))
        assert was_whole or "was interrupted" in caplog.text
    assert outcomes == sorted(outcomes)
    assert set(outcomes) == {0, 1}


def test_a_kill_during_the_recovery_loses_nothing(tmp_path, whole):
    save_earlier(tmp_path / "results")
    states = states_left_by_a_kill(tmp_path / "results", save_later, tmp_path / "killed")
    last = [state for state in states if (state / ".opticmm-saving/journal").exists()][-1]
    for state in states_left_by_a_kill(last, settle, tmp_path / "again"):
        settle(state)
        assert contents(state) == whole[0]


def test_a_process_that_dies_leaves_no_lock_in_the_way(tmp_path, whole):
    save_earlier(tmp_path)
    program = (
        "import os, pathlib, sys; from pipeline.output import *; folder = pathlib.Path(sys.argv[1])\n"
        "with saving_together(folder): write_files(folder, {'a.json': 'new'}, force=True); os._exit(9)"
    )
    assert subprocess.run([sys.executable, "-c", program, tmp_path], cwd=ROOT, capture_output=True).returncode == 9
    assert (tmp_path / "a.json").read_text() == "new"
    settle(tmp_path)
    assert contents(tmp_path) == whole[0]


def test_a_file_that_is_open_elsewhere_is_named(tmp_path, whole):
    def as_windows_does(path, *_):
        if os.name != "nt" and str(path).endswith(os.sep + "certificate.pdf"):
            raise PermissionError(errno.EACCES, "The file is being used by another process")

    save_earlier(tmp_path)
    with pytest.MonkeyPatch.context() as patch, (tmp_path / "certificate.pdf").open("rb"):
        before_each_step(patch, as_windows_does)
        with pytest.raises(InputError, match=r"certificate\.pdf cannot be written.*close it"):
            save_later(tmp_path)
    assert contents(tmp_path) == whole[0]


def test_ctrl_c_cannot_stop_the_undoing(tmp_path, whole):
    save_earlier(tmp_path)
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.MonkeyPatch.context() as patch, pytest.raises(KeyboardInterrupt):
            real = Path.replace
            patch.setattr(Path, "replace", lambda *paths: (real(*paths), signal.raise_signal(signal.SIGINT)))
            save_later(tmp_path)
    finally:
        signal.signal(signal.SIGINT, previous)
    assert contents(tmp_path) == whole[0]


@pytest.mark.parametrize("force", [True, False])
def test_saves_at_the_same_time_do_not_mix(tmp_path, force):
    names, start, refused = [f"{number}.csv" for number in range(10)], threading.Barrier(4), []

    def save(text):
        start.wait()
        try:
            write_files(tmp_path, dict.fromkeys(names, text), force=force)
        except InputError as error:
            refused.append("--force" in str(error))

    threads = [threading.Thread(target=save, args=(text,)) for text in "abcd"]
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join()
    assert (sorted(contents(tmp_path)), len(set(contents(tmp_path).values()))) == (names, 1)
    assert refused == ([] if force else [True] * 3)


def test_waiting_for_another_command_has_an_end(tmp_path, monkeypatch):
    monkeypatch.setattr(lock, "PATIENCE_S", 0)
    with lock.locked(tmp_path), pytest.raises(InputError, match="Another command is saving"):
        write_files(tmp_path, {"a": "new"}, force=True)


@pytest.mark.parametrize("line", [json.dumps({"../mine.txt": None}), "[1", "3"])
def test_a_damaged_journal_is_not_acted_on(tmp_path, line):
    work = tmp_path / "results/.opticmm-saving"
    work.mkdir(parents=True)
    (work / "journal").write_text(line + "\n")
    (tmp_path / "mine.txt").touch()
    with pytest.raises(InputError, match="journal is damaged"):
        settle(work.parent)
    assert (tmp_path / "mine.txt").exists()
