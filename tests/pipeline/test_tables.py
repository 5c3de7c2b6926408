import csv
import io

import numpy as np
import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from calibration.errors import InputError
from pipeline import limits
from pipeline.findings import words
from pipeline.readers.tables import read_table

CLEAN = "name,x_µm,force_N\nMüller,1.5,10\nb,-2.25,20\n"


@pytest.fixture
def read(tmp_path):
    def saved_and_read(content, **options):
        path = tmp_path / "table.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_table(path, **options)

    return saved_and_read


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    buffer = io.BytesIO()
    book.save(buffer)
    return buffer.getvalue()


ORDINARY = {
    "clean": CLEAN,
    **{code: CLEAN.encode(code) for code in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252")},
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "tabs": CLEAN.replace(",", "\t"),
    "spaces": CLEAN.replace(",", " "),
    "semicolons": CLEAN.replace(",", ";").replace(".", ","),
    "declared separator": "sep=;\n" + CLEAN.replace(",", ";"),
    "quoted decimal commas": 'name,x_µm,force_N\nMüller,"1,5",10\nb,"-2,25",20\n',
    "title": "Scale 12, measured 2026-01-05\nOperator,Ada\nTemperature,20.1\n\n" + CLEAN,
    "empty rows": CLEAN.replace("\n", "\n,,\n\n"),
    "trailing separators": CLEAN.replace("\n", ",\n"),
    "empty first column": "".join(f",{line}\n" for line in CLEAN.splitlines()),
    "capitals": CLEAN.replace("name,x_µm,force_N", "name,x_µm,force_N".upper()),
    "minus sign": CLEAN.replace("-", "−"),
    "unit row": CLEAN.replace("x_µm,force_N", "x,force\n,[µm],N"),
    "units in cells": "name,x,force\nMüller,1.5 µm,10 N\nb,-0.00225mm,20 N\n",
    "comment header": "# made by a script\n# name x (µm) force / N\nMüller 1.5 10\n# pause\nb -2.25 20\n",
    "lined up": "Name      X in um    Force\nMüller    1,5        10\nb         -2,25      20\n",
    "xlsx": workbook(
        notes=[["nothing here"]],
        data=[["Title"], [], ["name", "x (µm)", "force"], ["Müller", 1.5, 10], [], ["b", -2.25, "20"]],
    ),
}


@pytest.mark.parametrize("expect", [(), ("name", "x")])
@pytest.mark.parametrize("kind", ORDINARY)
def test_an_ordinary_file_reads_like_a_clean_one(read, kind, expect):
    table = read(ORDINARY[kind], expect=expect)
    assert len(table) == 2
    assert table.texts("Name") == ["Müller", "b"]
    assert table.lengths_mm("x") == pytest.approx([0.0015, -0.00225], rel=1e-15)
    assert table.numbers("force").tolist() == [10, 20]


@pytest.mark.parametrize(
    ("header", "unit"),
    [
        *[(header, "mm") for header in ("x_mm", "x [mm]", "x / mm", "X/MM", "x mm", "x (in mm)", "x [millimetres]")],
        *[(header, "µm") for header in ("x (µm)", "x(\u03bcm)", "x_um", "x in um")],
        ("x (HRC)", "HRC"),
        ("x_um/s", "µm/s"),
        ("x", None),
    ],
)
def test_units_in_headers(read, header, unit):
    assert read(f"{header},y\n1.5,2\n").unit("x") == unit


def test_a_name_with_a_unit_never_finds_another_unit(read):
    table = read("x (mm),y_um,U_mm,u_mm\n1.5,2,3,4\n")
    assert table.has("x_mm")
    assert not table.has("y_mm")
    assert (table.numbers("U")[0], table.numbers("u")[0]) == (3, 4)


@pytest.mark.parametrize("text", ["1.5,2\n3,4\n", "1,5;2\n3;4\n", "1,5 2\n3 4\n", "Trials\n1.5\t2\n3\t4\n"])
def test_numbers_alone_get_names(read, text):
    table = read(text)
    assert table.names == ["x1", "x2"]
    assert [table.numbers(name).tolist() for name in table.names] == [[1.5, 3], [2, 4]]


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("x,y\n1.234,1\n", [1.234]),
        ("x;y\n1,234;1\n", [1.234]),
        ("x\ty\n1,234\t0,5\n", [1.234]),
        ("x;y\n1.234;0.5\n", [1.234]),
        ("x;y\n1.234;1\n2.345,5;2\n", [1234, 2345.5]),
        ('x,y\n"1,234",1\n"2,345.5",2\n', [1234, 2345.5]),
        ("x;y\n1 234,5;1\n0,100 02;2\n", [1234.5, 0.10002]),
        ("x\n1,5\n2,25\n", [1.5, 2.25]),
        ("x, mm\n1,5\n2,25\n", [1.5, 2.25]),
    ],
)
def test_the_table_settles_what_a_mark_means(read, text, values):
    assert read(text).numbers("x").tolist() == values


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("x;y\n1.234;1\n", r'row 2, column "x": "1.234" may mean 1.234 or 1234'),
        ("x\ty\n1,234\t1\n", "may mean 1.234 or 1234"),
        ("x\ty\n1.234\t1\n", "may mean 1.234 or 1234"),
        ('x,y\n"1,234",0.5\n', "may mean 1.234 or 1234"),
        ("x;y\n1.234;1\n0,5;2\n", "may mean 1.234 or 1234"),
        ("1,5\n2,7\n", "two numbers, or one with a decimal comma"),
        ("0,1\n0.12345,0.54321\n0.22345,0.64321\n", "values or column numbers"),
        ("x,y\n1,5,2,5\n3,5,4,5\n", "row 2 has 4 cells.*semicolons"),
        ("x y z\n1 2 3\n4 5\n6 7 8\n", "row 3 has 2 cells"),
        ("x,y\n1,2\n\n1O,3\n", 'row 4, column "x": "1O" is not a number'),
        ("x,y\n1,2\n,3\n", 'row 3, column "x": the cell is empty'),
        *[(f"x,y\n1,2\n{bad},3\n", "not a number") for bad in ("nan", "inf", "1e999", "#N/A", "1_0", "1.2.3")],
        ("x,y\n1,2\nx,y\n3,4\n5,6\n", 'row 3, column "x": "x" is not a number'),
        ("x,y\n1 mm,2\n1 um,3\n", "is not in mm"),
        ("x,X,x\n1,2,3\n", "several columns"),
        ("xx,y\n1,2\n", 'no column "x".*Did you mean "xx"'),
        ('x,y\n1,a\n2,"b\n3,c\n', "row 3.*never closed"),
        ("name,x\na,1\nb,2\nMean:,1.5\n", 'row 4: "Mean:" looks like a summary'),
        (CLEAN.encode() + "é,1,2".encode("cp1252"), "Save it as UTF-8"),
        ("x\n100 200\n", "several numbers, or one with spaces"),
        ("", "empty"),
        ("x,y\n", "no table"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR" + bytes(range(256)), "not text"),
        (b"\xd0\xcf\x11\xe0 old", "xlsx"),
        (workbook(a=[["x"], [1]])[:900], "damaged"),
        (workbook(a=[["x"], [1]], b=[["x"], [2]]), r"several sheets \(a, b\)"),
        (workbook(a=[["x", "y"], [1, 1], ["=A2*2", 2]]), "row 3.*empty"),
    ],
    ids=lambda value: value[:30] if isinstance(value, str) else "bytes",
)
def test_refusals_name_the_file_and_the_cause(read, content, message):
    with pytest.raises(InputError, match=f"table.csv.*{message}"):
        read(content).numbers("x")


@pytest.mark.parametrize(
    ("text", "message"),
    [("x,y\n1,2\n", "no unit"), ("x_px,y\n1,2\n", "no length"), ("x,y\n1 mm,2\n3,4\n", "row 3.*no unit")],
)
def test_a_length_needs_its_unit(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text).lengths_mm("x")


def test_what_is_passed_over_is_reported(read):
    table = read(",x\n0,1.5\n# 1,2.5\n2,3.5\n")
    assert table.names == ["x"]
    assert table.numbers("x").tolist() == [1.5, 3.5]
    assert ["row 3" in words(table.findings[0]), "column 1" in words(table.findings[1])] == [True, True]


@pytest.mark.parametrize(
    ("text", "first"),
    [("421\t-246\n280\t731\n", [421, 280]), ("595 -373\n765 568\n", [595, 765]), ("3,412 156,9\n", [3.412])],
)
def test_neighbouring_numbers_are_not_joined_as_thousands(read, text, first):
    assert read(text).numbers("x1").tolist() == first


def test_a_row_of_sums_is_reported(read):
    assert "row 5 is the sum" in words(read("a,b\n1,2.5\n2,2\n4,1\n7,5.5\n").findings[0])
    assert read("a,b\n1,0.1\n2,0.2\n3,0.3\n").findings == []


def test_labels_that_look_alike_are_alike(read):
    assert set(read("name,x\né a,1\ne\u0301\u00a0a ,2\n").texts("name")) == {"é a"}


def test_a_row_of_units(read):
    table = read("x_mm,y_mm\nmm,um\n1,2\n")
    assert table.lengths_mm("x").tolist() == [1]
    with pytest.raises(InputError, match="mm or um"):
        table.lengths_mm("y")
    assert read("name,x\nc,1\nd,2\n").texts("name") == ["c", "d"]


@pytest.mark.parametrize("separator", [",", ";", "\t", " "])
@pytest.mark.parametrize("dash", ["-", "–"])
def test_a_row_of_dashes_says_that_there_are_no_units(read, separator, dash):
    table = read(f"a,b,y\n{dash},{dash},{dash}\n1.5,2,3\n4,5,6\n".replace(",", separator))
    assert list(table.names) == ["a", "b", "y"]
    assert table.numbers("a").tolist() == [1.5, 4]
    assert table.unit("a") is None


def test_labels_that_begin_with_a_hash_are_data(read):
    assert read("#,x\n#1,1.5\n#2,2.5\n").texts("#") == ["#1", "#2"]


def test_a_long_table_keeps_every_row(read):
    trials = np.random.default_rng(1).normal(size=(20_001, 2))
    table = read("a,b\n" + "".join(f"{a!r},{b!r}\n" for a, b in trials.tolist()))
    assert np.array_equal(np.column_stack([table.numbers("a"), table.numbers("b")]), trials)


def test_limits_and_missing_files(read, tmp_path, monkeypatch):
    with pytest.raises(InputError, match="does not exist"):
        read_table(tmp_path / "none.csv")
    monkeypatch.setattr(limits, "MAX_TABLE_ROWS", 2)
    assert len(read("x\n1\n2\n")) == 2
    with pytest.raises(InputError, match="more than 2 rows"):
        read("x\n1\n2\n3\n")


FLOATS = st.floats(allow_nan=False, allow_infinity=False) | st.integers(-(10**6), 10**6).map(lambda n: n / 1000)


@given(
    rows=st.lists(st.tuples(FLOATS, FLOATS), min_size=1, max_size=6),
    dialect=st.sampled_from([",.", ",,", ";,", ";.", "\t.", "\t,", " .", " ,"]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
    title=st.sampled_from(["", "Run 7 of 12\n", "Glass scale; 20,1 °C\n\n"]),
)
def test_any_table_is_read_exactly_or_refused_as_ambiguous(tmp_path_factory, rows, dialect, encoding, title):
    separator, mark = dialect
    buffer = io.StringIO()
    cells = [[repr(value).replace(".", mark) for value in row] for row in rows]
    csv.writer(buffer, delimiter=separator).writerows([["a_µm", "b"], *cells])
    path = tmp_path_factory.getbasetemp() / "any.csv"
    path.write_bytes((title + buffer.getvalue()).encode(encoding))
    try:
        table = read_table(path)
        assert list(zip(table.numbers("a"), table.numbers("b"), strict=True)) == rows
    except InputError as error:
        assert "may mean" in str(error)
        assert dialect not in (",.", ";,", " .")


@given(st.binary(max_size=60) | st.text('ab#"1234.,;\t \n-e()', max_size=60).map(str.encode))
def test_any_file_is_a_table_or_a_refusal(tmp_path_factory, content):
    path = tmp_path_factory.getbasetemp() / "noise.csv"
    path.write_bytes(content)
    try:
        table = read_table(path)
        for name in table.names:
            assert np.isfinite(table.numbers(name)).sum() == len(table)
    except InputError as error:
        assert "noise.csv" in str(error)
