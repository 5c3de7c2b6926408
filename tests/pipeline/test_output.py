import csv
import errno
import io
import os
import zipfile

import numpy as np
import pytest

from calibration.errors import InputError
from pipeline import limits
from pipeline.output import csv_text, npz_bytes, refuse_overwrite, write_files

NEW = {"a.json": "new µ\n", "sub/b.bin": b"new", "c.csv": "new"}


def contents(folder):
    return {path.relative_to(folder).as_posix(): path.is_file() and path.read_bytes() for path in folder.rglob("*")}


def fail_at(monkeypatch, owner, name, call, error):
    real, calls = getattr(owner, name), []

    def failing(*arguments):
        calls.append(arguments)
        if len(calls) == call:
            raise error
        return real(*arguments)

    monkeypatch.setattr(owner, name, failing)


def test_files_appear_and_nothing_else(tmp_path):
    assert write_files(tmp_path, NEW, force=False) == [tmp_path / name for name in NEW]
    assert contents(tmp_path) == {
        "a.json": "new µ\n".encode(),
        "sub": False,
        "sub/b.bin": b"new",
        "c.csv": b"new",
    }


def test_earlier_results_need_force(tmp_path):
    write_files(tmp_path, {"c.csv": "old"}, force=False)
    with pytest.raises(InputError, match=r"c\.csv.*--force"):
        write_files(tmp_path, NEW, force=False)
    assert contents(tmp_path) == {"c.csv": b"old"}
    write_files(tmp_path, {"c.csv": "new"}, force=True)
    assert contents(tmp_path) == {"c.csv": b"new"}


def test_force_replaces_no_input_and_no_folder(tmp_path):
    write_files(tmp_path, NEW, force=False)
    with pytest.raises(InputError, match="is an input"):
        write_files(tmp_path, NEW, force=True, inputs=[tmp_path / "sub" / ".." / "c.csv"])
    with pytest.raises(InputError, match="is a folder"):
        refuse_overwrite(tmp_path, ["sub"], True)
    for folder in (tmp_path / "c.csv", tmp_path / "c.csv" / "deeper"):
        with pytest.raises(InputError, match=r"c\.csv is a file"):
            refuse_overwrite(folder, ["a"], True)


def test_a_failure_leaves_no_new_folder(tmp_path, monkeypatch):
    fail_at(monkeypatch, os, "fsync", 2, OSError(errno.ENOSPC, "No space left"))
    with pytest.raises(InputError, match="No space left"):
        write_files(tmp_path / "new" / "results", NEW, force=False)
    assert contents(tmp_path) == {}


def test_csv_text_cannot_become_a_formula():
    texts = ["=1+1", "+A1", "-A1", "@SUM(A1)", " =1", "a;=1", "plain, too", "-5"]
    rows = list(csv.reader(io.StringIO(csv_text(["=h"], [[text] for text in texts]))))
    assert [row[0] for row in rows] == [
        *("'=h", "'=1+1", "'+A1", "'-A1", "'@SUM(A1)", "' =1", "a;'=1", "plain, too", "-5")
    ]


def test_csv_numbers_keep_every_digit():
    row = [np.float64(-0.1) - 0.2, np.float32(0.5), np.int64(-3), None, float("nan"), -1e-20]
    assert csv_text(list("abcdef"), [row]) == "a,b,c,d,e,f\r\n-0.30000000000000004,0.5,-3,,,-1e-20\r\n"
    assert csv_text(["µm"], []) == "\ufeffµm\r\n"


def test_npz_bytes_depend_on_the_values_alone():
    a = np.arange(6.0).reshape(2, 3)
    data = npz_bytes({"a": a, "b": np.array(2)})
    assert data == npz_bytes({"b": np.array(2), "a": np.asfortranarray(a)})
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        assert {(entry.date_time[0], entry.compress_type) for entry in archive.infolist()} == {(1980, 0)}
    with np.load(io.BytesIO(data)) as loaded:
        assert np.array_equal(loaded["a"], a)
        assert loaded["b"].shape == ()
    with pytest.raises(ValueError, match="pickle"):
        npz_bytes({"a": np.array([{}])})


def test_trial_limit():
    limits.check_trial_count(100, 100)
    for trials, message in ((101, "limit of 100"), (0, "positive")):
        with pytest.raises(InputError, match=message):
            limits.check_trial_count(trials, 100)
