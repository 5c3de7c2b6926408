import io
import json
import os
import subprocess
import sys

import pytest

from pipeline.cli import console


def printed(monkeypatch, encoding, action):
    stream = io.TextIOWrapper(io.BytesIO(), encoding, newline="\n")
    monkeypatch.setattr(sys, "stdout", stream)
    action()
    stream.flush()
    return stream.buffer.getvalue().decode(encoding)


def test_a_table_is_neither_cut_nor_read_as_markup(monkeypatch, capsys):
    monkeypatch.setenv("COLUMNS", "10")
    console.print_table("[/b] :smile:", ["name", "x [mm]"], [["[red]a", "0.123456789012"], ["b", -1.5]])
    assert capsys.readouterr().out.splitlines() == [
        "[/b] :smile:",
        "name            x [mm]",
        "------  --------------",
        "[red]a  0.123456789012",
        "b                 -1.5",
        "",
    ]


@pytest.mark.parametrize(
    ("encoding", "shown"),
    [
        ("cp1252", "-1 ± 2 µm <= r \\u4e2d"),
        ("cp437", "-1 ± 2 µm ≤ r \\u4e2d"),
        ("ascii", "-1 +/- 2 um <= r \\u4e2d"),
    ],
)
def test_small_character_sets_keep_the_meaning(monkeypatch, encoding, shown):
    text = "−1 ± 2 µm ≤ ř 中"
    assert printed(monkeypatch, encoding, lambda: console.say(text)) == shown + "\n"
    assert printed(monkeypatch, encoding, lambda: (console.prepare_streams(), print(text))) == shown + "\n"
    record = {"text": text + "𝛼\x7f"}
    dumped = json.dumps(record, ensure_ascii=False)
    assert json.loads(printed(monkeypatch, encoding, lambda: console.print_json(dumped))) == record


def test_warnings_go_to_standard_error_without_control_codes(capsys):
    console.warn("a\x1b[2J")
    console.note("b")
    assert capsys.readouterr() == ("", "Warning: a\\x1b[2J\nb\n")


def test_progress_in_a_pipe_is_sparse(monkeypatch, capsys):
    now = 0
    monkeypatch.setattr(console, "monotonic", lambda: now)
    with console.progress() as report:
        for now in range(12):
            report("Trials", now, 12)
    assert capsys.readouterr() == ("", "Trials: 5 of 12\nTrials: 10 of 12\n")


def test_progress_on_a_terminal_is_a_bar(monkeypatch, capsys):
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    monkeypatch.setattr(console, "QUIET_SECONDS", 0)
    with console.progress() as report:
        report("[/b]Frames", 3, 4)
    out, err = capsys.readouterr()
    assert (out, "[/b]Frames" in err, "3/4" in err) == ("", True, True)


def test_a_closed_pipe_does_not_stop_the_work():
    reading, writing = os.pipe()
    os.close(reading)
    script = "from pipeline.cli.console import *; say('a'); say('b' * 99999); note('finished')"
    done = subprocess.run([sys.executable, "-c", script], stdout=writing, stderr=subprocess.PIPE, text=True)
    os.close(writing)
    assert (done.returncode, done.stderr) == (0, "finished\n")
