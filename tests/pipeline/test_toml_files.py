import os

import pytest

from calibration.errors import InputError
from pipeline.readers.toml_files import Length, Settings, read_toml, resolve_path


class Lamp(Settings):
    power: float


class Target(Settings):
    pitch: Length
    images: str | list[str] = ""
    lamps: tuple[Lamp, ...] = ()


class Job(Settings):
    trials: int = 1
    note: str = ""
    target: Target | None = None


TARGET = '[target]\npitch = "125 µm"\n'


@pytest.fixture
def read(tmp_path):
    def saved_and_read(text, encoding="utf-8"):
        (tmp_path / "job.toml").write_bytes(text.encode(encoding))
        return read_toml(tmp_path / "job.toml", Job)

    return saved_and_read


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
def test_notepad_encodings(read, encoding):
    job = read(f'note = "Müller’s “best”"\n{TARGET}'.replace("\n", "\r\n"), encoding)
    assert (job.note, job.target.pitch) == ("Müller’s “best”", 0.125)


@pytest.mark.parametrize(
    "path",
    [
        r"C:\new\target",
        r"C:\Users\ada",
        r"C:\new",
        r"\\server\new",
        r"frames\target",
        r"..\new",
        "C:\\a\\",
        "a\\",
    ],
)
def test_windows_paths_with_single_backslashes(read, path):
    assert read(f'{TARGET}images = "{path}"  # it\'s here\n').target.images == path
    assert read(f'{TARGET}images = ["{path}", "{path}"]\n').target.images == [path, path]
    assert read(f"{TARGET}images = '{path}'\n").target.images == path


@pytest.mark.parametrize(
    ("typed", "meant"),
    [
        (r'"C:\\new\\target"', r"C:\new\target"),
        (r'"Lab\nStreet 1"', "Lab\nStreet 1"),
        (r'"the \"best\", 5 \u00b5m"', 'the "best", 5 µm'),
        (r'"scale 4\""', 'scale 4"'),
        ('"""a\\tb\n"c\\td" """', 'a\tb\n"c\td" '),
    ],
)
def test_proper_escapes_keep_their_meaning(read, typed, meant):
    assert read(f"note = {typed}\n").note == meant


def test_paths_are_relative_to_the_job_file(read, tmp_path):
    images = read(TARGET + r'images = "frames\new"').target.images
    assert resolve_path(tmp_path, images) == tmp_path / "frames" / "new"
    assert resolve_path(tmp_path / "job.toml", r"a b\c") == tmp_path / "a b" / "c"
    assert resolve_path(tmp_path / "elsewhere", str(tmp_path)) == tmp_path


@pytest.mark.skipif(os.name == "nt", reason="Windows has drives")
def test_a_windows_drive_elsewhere_is_named(tmp_path):
    with pytest.raises(InputError, match="Windows drive"):
        resolve_path(tmp_path, r"C:\frames")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("trails = 5", '"trails" is unknown. Did you mean "trials"'),
        ('[target]\npich = "1mm"', '"target.pich" is unknown. Did you mean "pitch"'),
        (TARGET + "[[target.lamps]]\nPOWR = 1", r'"target.lamps\[1\].POWR" is unknown. Did you mean "power"'),
        (TARGET + "trials = 5", "belongs at the top"),
        ('pitch = "1mm"', r"belongs under \[target\]"),
        ("zzz = 1", "trials, note, target"),
        ("[target]", '"target.pitch" is missing'),
        ("target = 3", "must be a section"),
        ("[target]\npitch = 125", "target.pitch: .*no unit"),
        ("[target]\npitch = 125um", "line 2.*in quotes"),
        ("[target]\npitch = “125um”", "line 2.*curly quotes"),
        (TARGET + "[[target.lamps]]\npower = 1,5", "line 4.*decimal point"),
        (TARGET + "[[target.lamps]]\npower = nan", "power = nan.*finite"),
        ("trials = true", "Give a number"),
        ("trials = 100.000", "whole number"),
        ('trials = "100.000"', "whole number"),
        ("trials = 1\ntrials = 2\n", "line 2.*repeats"),
    ],
)
def test_refusals_name_the_file_and_the_key(read, text, message):
    with pytest.raises(InputError, match=f"(?s)job.toml.*{message}"):
        read(text)
