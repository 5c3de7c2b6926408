import codecs
import tomllib
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from pipeline import InputError
from pipeline.declaration import declared
from pipeline.job import Job, ScaleSection, StageSection, TargetSection
from pipeline.optical.options import MonteCarlo
from pipeline.page.form import Setting, Table, key_name
from pipeline.page.job_folder import MODELS, JobFolder
from pipeline.page.settings_file import ChangedElsewhere
from pipeline.page.toml_edit import value_at, with_table, with_value, without
from pipeline.readers.toml_files import parse_toml, read_toml

ODD = """\
# top
seed = 1  # why
target = { images = "C:\\new\\frames", pitch = "125 um" }  # inline
[scale]
region = [  # corners
  0, 0,
  64, 48,
]
notes = '''
[certificate]
# zero = 3
'''
# zero = 0   # offered
[[scale.terms]]
name = "a"  # first
[certificate]
customer.name = "b"  # dotted
customer.address = "c"
[[scale.terms]]
name = "d"  # second"""
KEYS = [
    ("seed",),
    ("trials",),
    ("target", "pitch"),
    ("target", "model"),
    ("scale", "region"),
    ("scale", "zero"),
    ("scale", "terms", 0, "size"),
    ("scale", "terms", 1, "name"),
    ("certificate", "customer", "name"),
    ("certificate", "customer", "email"),
    ("certificate", "item", "model"),
]


def change(job, typed, file="job"):
    return job.change(file, job.versions()[file], typed)


def leaves(content, key=()):
    if isinstance(content, dict) or (isinstance(content, list) and isinstance(content[0], dict)):
        parts = content.items() if isinstance(content, dict) else enumerate(content)
        return {inner: value for step, part in parts for inner, value in leaves(part, (*key, step)).items()}
    return {key: content}


@given(st.lists(st.tuples(st.sampled_from(KEYS), st.none() | st.integers(0, 9)), max_size=5))
def test_a_change_touches_one_setting_and_loses_no_comment(changes):
    text, expected = ODD, leaves(parse_toml(ODD, Path()))
    for key, value in changes:
        text = without(text, key) if value is None else with_value(text, key, str(value))
        expected = {name: each for name, each in (expected | {key: value}).items() if each is not None}
    assert leaves(parse_toml(text, Path())) == expected
    assert all(
        f"# {word}" in text for word in ("top", "why", "inline", "corners", "offered", "first", "dotted", "second")
    )


@pytest.mark.parametrize("text", [ODD, '[scale]\nterms = [{ name = "a" }, { name = "d" }]\n'])
def test_a_list_of_tables_grows_and_shrinks(text):
    text = with_value(with_table(text, ("scale", "terms", 2)), ("scale", "terms", 2, "name"), '"e"')
    terms = parse_toml(without(text, ("scale", "terms", 0)), Path())["scale"]["terms"]
    assert terms == [{"name": "d"}, {"name": "e"}]


@given(st.text(st.sampled_from("aé\\nu0C:.\"'#\n\t =[µ\u2028"), min_size=1).filter(str.strip))
def test_text_is_read_back_as_it_was_typed(typed):
    setting = next(each for each in Table((), Job, {}).everything() if each.key == ("certificate", "remarks"))
    assert value_at(parse_toml(with_value("", setting.key, setting.literal(typed)), Path()), setting.key) == typed


def test_the_form_has_every_declared_option_and_takes_each_ones_example(tmp_path):
    form = JobFolder(tmp_path).form()["files"]["job"]
    tables = {table["key"]: table for table in [form["table"], *form["table"]["tables"]]}
    assert form["mistakes"] == {}
    for key, model in (("", MonteCarlo), ("target", TargetSection), ("stage", StageSection), ("scale", ScaleSection)):
        shown = {each["key"]: each["help"] for each in tables[key]["settings"] + tables[key]["tables"]}
        for option in declared(model):
            assert shown[f"{key}.{option.name}".lstrip(".")] == option.help
    for model in MODELS.values():
        for each in Table((), model, {}).everything():
            if isinstance(each, Setting) and (each.field.examples or [""])[0]:
                literal = each.literal(each.described("{part}")["example"])
                written = tomllib.loads(f"a = {literal}\nb = {each.field.examples[0]}")
                as_shown = [Setting(each.key, each.field, value).described("")["value"] for value in written.values()]
                assert as_shown[0] == as_shown[1], key_name(each.key)


@pytest.mark.parametrize(
    ("key", "typed", "line"),
    [
        ("scale.section", "50", "section = 50"),
        ("scale.temperature", "20,1", 'temperature = "20,1"'),
        ("scale.zero", "1.000", "zero = 1.000"),
        ("scale.region", "1, 2, 3, x", 'region = "1, 2, 3, x"'),
    ],
)
def test_a_mistake_is_refused_in_the_commands_words(job, key, typed, line):
    before = (job / "job.toml").read_text(encoding="utf-8")
    refused = change(JobFolder(job), {key: typed})
    assert (job / "job.toml").read_text(encoding="utf-8") == before
    (job / "job.toml").write_text(f"{before}{line}\n", encoding="utf-8")
    with pytest.raises(InputError) as error:
        read_toml(job / "job.toml", Job)
    assert str(error.value) == f"{job / 'job.toml'}: {refused[key]}"


def test_settings_that_need_each_other_are_saved_one_by_one(job):
    folder = JobFolder(job)
    assert change(folder, {"scale.temperature": "20.1"}) == {}
    assert "also needs" in folder.form()["files"]["job"]["mistakes"]["scale"]
    change(folder, {"scale.temperature": "", "scale.terms": True})
    change(folder, {"scale.terms[1].name": "Focus", "scale.terms[1].size": "9 nm", "certificate.number": "0012"})
    plan = read_toml(job / "job.toml", Job)
    assert (plan.scale.terms[0].size, plan.certificate.number, plan.certificate.draft) == (9e-6, "0012", True)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_file_from_notepad_stays_one(job, encoding):
    text = (job / "job.toml").read_text(encoding="utf-8").replace("125 um", "125 µm").replace("\n", "\r\n")
    (job / "job.toml").write_bytes(text.encode(encoding))
    change(JobFolder(job), {"target.images": "other"})
    assert (job / "job.toml").read_bytes() == codecs.BOM_UTF8 + text.replace('"target"', '"other"').encode()


@pytest.mark.parametrize(("encoding", "comment"), [("cp1252", "Maßstab für 20 °C"), ("cp1250", "Měřítko č. 5")])
def test_a_file_in_a_code_page_keeps_its_bytes_and_takes_any_text(job, encoding, comment):
    before = f"# {comment}\n".encode(encoding) + (job / "job.toml").read_bytes()
    (job / "job.toml").write_bytes(before)
    change(JobFolder(job), {"scale.section": "50 µm", "certificate.customer.name": 'Łódź "計量" C:\\new'})
    assert (job / "job.toml").read_bytes().startswith(before + b'section = "50 \xb5m"')
    assert read_toml(job / "job.toml", Job).certificate.customer.name == 'Łódź "計量" C:\\new'


def test_a_file_that_was_changed_or_broken_elsewhere_is_left_alone(job):
    folder = JobFolder(job)
    version = folder.versions()["job"]
    (job / "job.toml").write_text("seed = = 2", encoding="utf-8")
    with pytest.raises(ChangedElsewhere):
        folder.change("job", version, {"seed": "3"})
    with pytest.raises(InputError, match="line 1 is not valid TOML"):
        change(folder, {"seed": "3"})
    assert "line 1 is not valid TOML" in folder.form()["files"]["job"]["locked"]
    assert (job / "job.toml").read_text(encoding="utf-8") == "seed = = 2"
