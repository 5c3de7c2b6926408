import hashlib
import json
import sys
from importlib import metadata
from typing import Literal

import numpy as np
import pytest

from calibration.errors import InputError
from pipeline.output import npz_bytes, write_files
from pipeline.records import store
from pipeline.records.base import Record
from pipeline.records.store import file_sha256, input_file, load_arrays, load_record, provenance, record_json


class Sample(Record):
    kind: Literal["sample"] = "sample"
    value: float


@pytest.fixture
def job(tmp_path):
    folder = tmp_path / "job"
    write_files(folder, {"frames/é 1.png": b"pixels"}, force=False)
    origin = provenance([input_file("target", folder / "frames" / "é 1.png")], {"size": (1, 2)}, 7)
    record = Sample(value=0.1 + 0.2, warnings=[], provenance=origin)
    write_files(folder / "results", {"sample.json": record_json(record, folder / "results")}, force=False)
    return folder, record


def test_a_record_comes_back_as_it_was(job):
    folder, record = job
    for place in (folder, folder / "results", folder / "results" / "sample.json"):
        assert load_record(place, Sample, "sample.json") == record
    assert record.provenance.inputs[0].sha256 == hashlib.sha256(b"pixels").hexdigest()
    assert record.provenance.versions["numpy"] == np.__version__


@pytest.mark.parametrize(("library", "module"), [("tifffile",) * 2, ("pillow", "PIL"), ("scikit-image", "skimage")])
def test_a_librarys_version_is_found_without_loading_it(monkeypatch, library, module):
    monkeypatch.delitem(sys.modules, module, raising=False)
    assert store._version(library, module) == metadata.version(library)
    assert module not in sys.modules
    assert store._version("no-such-library", "no_such_library") == ""


def test_inputs_follow_a_moved_job(job, tmp_path):
    moved = job[0].rename(tmp_path / "moved").resolve()
    assert '"../frames/é 1.png"' in (moved / "results" / "sample.json").read_text("utf-8")
    assert load_record(moved, Sample, "sample.json").provenance.inputs[0].path == f"{moved.as_posix()}/frames/é 1.png"


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"format_version": 99, "new": 1}, "version 99.*Update"),
        ({"format_version": None}, "not a record"),
        ({"kind": "other"}, "kind 'other', not 'sample'"),
        ({"value": float("nan")}, "damaged at value"),
        ({"value": None}, "damaged at value"),
    ],
)
def test_a_changed_record_is_refused(job, change, message):
    path = job[0] / "results" / "sample.json"
    path.write_text(json.dumps(json.loads(path.read_bytes()) | change))
    with pytest.raises(InputError, match=f"sample.json.*{message}"):
        load_record(path, Sample, "sample.json")


@pytest.mark.parametrize("content", [b"", b'{"format_version": 1, "val', b"[1]", bytes(range(256))])
def test_a_damaged_record_is_refused(tmp_path, content):
    (tmp_path / "sample.json").write_bytes(content)
    with pytest.raises(InputError, match=r"sample\.json is (damaged|not a record)"):
        load_record(tmp_path, Sample, "sample.json")


def test_a_missing_record_is_named(tmp_path):
    with pytest.raises(InputError, match=r"holds no sample\.json"):
        load_record(tmp_path, Sample, "sample.json")


def test_arrays_are_checked(tmp_path):
    path = tmp_path / "trials.npz"
    with pytest.raises(InputError, match="missing"):
        load_arrays(path)
    path.write_bytes(npz_bytes({"a": np.arange(99.0)}))
    assert load_arrays(path, file_sha256(path))["a"].tolist() == list(range(99))
    with pytest.raises(InputError, match="another run"):
        load_arrays(path, "0" * 64)
    whole = path.read_bytes()
    for damaged in (whole[:500], whole[:500] + b"x" + whole[501:]):
        path.write_bytes(damaged)
        with pytest.raises(InputError, match="damaged"):
            load_arrays(path)
    np.savez(path, a=np.array([{}]))
    with pytest.raises(InputError, match="numeric arrays"):
        load_arrays(path)
