"""Tables as spreadsheets and other countries write them, and rows that are no data."""

import io
import zipfile

import numpy as np
import openpyxl
import pytest
import xlwt
from hypothesis import given, settings
from hypothesis import strategies as st

from pipeline import InputError
from pipeline.findings import words
from pipeline.output import csv_text
from pipeline.readers.frames import open_frames
from pipeline.readers.positions import read_positions
from pipeline.readers.tables import read_table

ROWS = [["block", "force", "x (µm)"], [3, 10, 1.5], ["b", 20, -2.25]]


@pytest.fixture
def read(tmp_path):
    def saved_and_read(content, **options):
        path = tmp_path / "table.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_table(path, **options)

    return saved_and_read


def codes(table):
    return [finding.code for finding in table.findings]


def saved(book):
    buffer = io.BytesIO()
    book.save(buffer)
    return buffer.getvalue()


def xlsx(rows, top=0):
    book = openpyxl.Workbook()
    for down, row in enumerate(rows, top + 1):
        for across, value in enumerate(row, 2):
            book.active.cell(down, across, value)
    hidden = book.create_sheet("old")
    hidden.append(rows[0]), hidden.append(rows[1])
    hidden.sheet_state = "hidden"
    return saved(book)


def xls(rows, top=0):
    book = xlwt.Workbook()
    sheet = book.add_sheet("data")
    for down, row in enumerate(rows, top):
        for across, value in enumerate(row, 1):
            sheet.write(down, across, value)
    return saved(book)


def ods(rows, top=0):
    def cell(value):
        kind = '"string"' if isinstance(value, str) else f'"float" office:value="{value}"'
        return f"<table:table-cell office:value-type={kind}><text:p>{value}</text:p></table:table-cell>"

    empty = '<table:table-row table:number-rows-repeated="{}"><table:table-cell/></table:table-row>'.format
    body = "".join(f"<table:table-row>{''.join(map(cell, row))}</table:table-row>" for row in rows)
    spaces = " ".join(f'xmlns:{n}="urn:oasis:names:tc:opendocument:xmlns:{n}:1.0"' for n in ("office", "table", "text"))
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest/>")
        archive.writestr(
            "content.xml",
            f'<office:document-content {spaces}><office:body><office:spreadsheet><table:table table:name="data">'
            f"{empty(top)}{body}{empty(1048000)}</table:table></office:spreadsheet></office:body>"
            "</office:document-content>",
        )
    return buffer.getvalue()


@pytest.mark.parametrize("form", [xlsx, xls, ods])
def test_every_workbook_gives_the_cells_and_the_rows_that_its_sheet_shows(read, form):
    table = read(form(ROWS, top=2))
    assert (table.texts("block"), table.lengths_mm("x").tolist()) == (["3", "b"], [0.0015, -0.00225])
    assert (table.row_number(0), table.findings) == (4, [])


def test_a_stray_cell_far_out_is_refused_before_the_memory_is_spent(read):
    book = openpyxl.Workbook()
    book.active["A1"], book.active["XFD1048576"] = "x", 1
    with pytest.raises(InputError, match="stray cells"):
        read(saved(book))


@pytest.mark.parametrize("separator", [",", "\t", " "])
def test_a_very_wide_table_is_refused(read, separator):
    with pytest.raises(InputError, match=r"60000 columns.*transposed"):
        read((separator.join(["1.5"] * 60_000) + "\n") * 3)


@pytest.mark.parametrize(
    "text",
    [
        "h,v,x\nHR15N,um/s,µm (k=3)\n1.5,2,3\n4,5,6\n",
        "h,v,x\nHV 0.5,N/mm²,[µm] k = 2\n1.5,2,3\n4,5,6\n",
        'h,v,x\nHBW 2.5/187.5,m·s⁻¹,"µm, 95 %"\n1.5,2,3\n4,5,6\n',
        "no,h,v,x\nUnits,HRBW,MPa,in µm\na,1.5,2,3\nb,4,5,6\n",
        "h,v,x,note\nHRC,s,µm,free text\n1.5,2,3,a\n4,5,6,b\n",
        "h,v,x_um\n---,---,---\n1.5,2,3\n4,5,6\n=======\n",
        "h    v    x\nHRC  s    µm\n──── ──── ────\n1.5  2    3\n4    5    6\n",
        "| h | v | x (µm) |\n|:--|--:|---|\n| 1.5 | 2 | 3 |\n| 4 | 5 | 6 |\n",
        "2025,3,14\nh,v,x_um\n1.5,2,3\n4,5,6\n",
        "Block 7\n14;03;2025\n\nh;v;x_um\n1,5;2;3\n4;5;6\n",
        "ｈ，ｖ，ｘ（μｍ）\n１．５，２，３\n４，５，６\n",
        "h,v,x【µm】\n＋１．５,２,３\n４,５,６\n",
    ],
)
def test_ordinary_forms_read_like_a_plain_table(read, text):
    table = read(text)
    assert (table.numbers("h").tolist(), table.lengths_mm("x").tolist()) == ([1.5, 4], [0.003, 0.006])
    assert table.findings == []


def test_data_that_look_like_dates_or_units_stay_data(read):
    assert read("2025,3,14\n2025,3,15\n2025,3,16\n").numbers("x3").tolist() == [14, 15, 16]
    assert read("Run 7\ng,h,s\n1.5,2,3\n").names == ["g", "h", "s"]


@pytest.mark.parametrize(
    ("encoding", "labels"),
    [
        *[("cp932", labels) for labels in (["低", "高"], ["軟質", "硬質"], ["試験片1", "試験片2"], ["ブロックA", "B"])],
        *[("cp1250", labels) for labels in (["miękki", "twardy"], ["měkký", "tvrdý"], ["Łódź", "średni"])],
        ("cp1250", ["lágy", "erős"]),
        ("cp1251", ["мягкий", "твёрдый"]),
        ("cp1253", ["μαλακό", "σκληρό"]),
    ],
)
def test_a_code_page_is_found_and_named(read, encoding, labels):
    content = "block,x\n{},1\n{},2\n".format(*labels).encode(encoding)
    guessed, told = read(content), read(content, encoding=encoding)
    assert (guessed.texts("block"), codes(guessed)) == (labels, ["encoding_guessed"])
    assert "--encoding" in words(guessed.findings[0])
    assert (told.texts("block"), told.findings) == (labels, [])


@pytest.mark.parametrize("label", ["härter", "Größe", "dureté élevée", "modèle", "pequeño", "blød", "20 °C ± 1 µm²"])
def test_western_text_draws_no_warning(read, label):
    table = read(f"block,x_µm\n{label},1\n".replace("µm²", "mm²").encode("cp1252"))
    assert (table.texts("block"), table.findings) == ([label.replace("µm²", "mm²")], [])


def test_a_named_encoding_spares_unicode_and_is_checked(read):
    assert read("block,x\n軟,1\n", encoding="shift-jis").texts("block") == ["軟"]
    with pytest.raises(InputError, match='no encoding "klingon"'):
        read("x\n1\n", encoding="klingon")
    with pytest.raises(InputError, match="not text in the encoding ascii"):
        read(b"b,x\n\xe4,1\n", encoding="ascii")


@settings(max_examples=25)
@given(st.lists(st.from_regex(r"\A[=+\-@＝]?[a-d]{2}(;[=+][a-d])?\Z"), min_size=3, max_size=3, unique=True))
def test_our_own_csv_reads_back_under_its_names(tmp_path_factory, texts):
    path = tmp_path_factory.getbasetemp() / "own.csv"
    path.write_text(csv_text(texts[:2], [[texts[2], 1.5], [texts[2], 2.5]]), "utf-8", newline="")
    table = read_table(path)
    assert (table.names, table.texts(texts[0])) == (texts[:2], [texts[2]] * 2)


def indentations(seed, block="low", slope=0.02, digits=2):
    rng = np.random.default_rng(seed)
    design = [(v, t) for v in (10, 20, 40) for t in (1, 2, 5) for _ in range(2)]
    rows = np.array([(v, t, round(50 + slope * v + slope * t + rng.normal(0, 0.1), digits)) for v, t in design])
    return rows, "".join(f"{n},{block},{v:g},{t:g},{h}\n" for n, (v, t, h) in enumerate(rows, 1))


def summary(label, statistic, rows, block="low"):
    return f"{label},{block}," + ",".join(f"{statistic(column):.2f}" for column in rows.T) + "\n"


HEADER = "no,block,v,t,h\n"


@pytest.mark.parametrize(
    "closing",
    [
        [("Max.", np.max), ("Min.", np.min)],
        [("Keskiarvo", np.mean)],
        [("", np.mean), ("σ", lambda values: values.std(ddof=1)), ("CV %", lambda values: 3)],
        [("Наибольшее", np.max), ("Наименьшее", np.min)],
        [("Σ", np.sum), ("R", np.ptp)],
    ],
)
def test_closing_statistics_are_left_out_in_any_language(read, closing):
    rows, text = indentations(1)
    table = read(HEADER + text + "".join(summary(label, statistic, rows) for label, statistic in closing))
    assert table.numbers("h").tolist() == rows[:, 2].tolist()
    assert table.findings[0].figures["rows"] == list(range(20, 20 + len(closing)))


def test_the_mean_of_each_block_is_left_out(read):
    (low, first), (high, second) = indentations(1), indentations(2, "high", 0.5)
    table = read(HEADER + first + summary("平均", np.mean, low) + second + summary("平均", np.mean, high, "high"))
    assert table.numbers("h").tolist() == [*low[:, 2], *high[:, 2]]


def test_a_statistic_with_an_ordinary_label_is_named_and_kept(read):
    rows, text = indentations(1)
    table = read(HEADER + text + summary(19, np.mean, rows))
    assert (len(table), "row 20 is the mean" in words(table.findings[0])) == (19, True)


def test_a_maximum_and_a_minimum_without_labels_are_named(read):
    rows, text = indentations(1)
    lines = (HEADER + text + summary(0, np.max, rows) + summary(0, np.min, rows)).splitlines()
    table = read("\n".join(line.partition(",")[2] for line in lines))
    assert [each.figures["statistic"] for each in table.findings] == ["maximum", "minimum"]


def test_plain_designs_draw_no_warning(read):
    """Their last row has the largest factors, and with coarse readings often the largest response too."""
    tables = [read(HEADER + indentations(seed, digits=1 + seed % 2)[1]) for seed in range(30)]
    assert [table.findings for table in tables if table.findings] == []
    assert read("x,y\n0,0\n1,0\n2,0\n0,1\n1,1\n2,1\n", places=True).findings == []


@pytest.fixture
def logged(tmp_path):
    def saved_and_read(header, first, second):
        frames = open_frames([np.full((40, 40), level, np.uint8) for level in (1, 2)])
        one, two = (frame.name for frame in frames.frames)
        path = tmp_path / "positions.csv"
        path.write_text(f"Log\nfile,x_mm,y_mm,{header}\n{two},2,0,{second}\n\n{one},1,0,{first}\n", "utf-8")
        return read_positions(path, frames)

    return saved_and_read


@pytest.mark.parametrize(
    ("header", "first", "second", "dated"),
    [
        ("time", "10", "100.5", False),
        ("time (min)", "1", "2.508333333333333", False),
        ("Time", "2026-03-14T23:59:00", "2026-03-15 00:00:30.5", True),
        ("time", "2026-03-29T01:59:00+01:00", "2026-03-29T03:00:30.5+02:00", True),
        ("date,time", "2026/3/14,9:59:00", "2026/3/14,10:00:30.5", True),
        ("time", "4.3.2026 9:59:00", "04.03.2026 10:00:30.5", True),
        ("time", "9:59:00", "10:00:30.5", False),
    ],
)
def test_times_in_the_order_of_the_frames(logged, header, first, second, dated):
    found = logged(header, first, second)
    assert np.diff(found.times_s) == pytest.approx([90.5])
    assert (found.dated, found.rows, found.temperatures_c, found.findings) == (dated, [5, 3], None, [])


@pytest.mark.parametrize("column", ["temperature_c,20,20.5", "Temperature (°F),68,68.9", "temp / K,293.15,293.65"])
def test_temperatures_in_celsius(logged, column):
    assert logged(*column.split(",")).temperatures_c == pytest.approx([20, 20.5])


@pytest.mark.parametrize(
    "column",
    [
        "time,03/04/2026 10:00,03/04/2026 10:01",
        "time,2026-03-14T10:00:00Z,2026-03-14T10:01:00",
        "time,20260314100000,20260314100100",
        "time,,5",
        "time,46095.42708,46095.42716",
        "temperature,68,68.9",
        "temperature_c,n/a,20",
    ],
)
def test_an_optional_column_that_is_unclear_is_passed_over_with_a_warning(logged, column):
    found = logged(*column.split(","))
    assert (found.times_s, found.temperatures_c, found.places_mm[:, 0].tolist()) == (None, None, [1, 2])
    assert "passed over" in words(*found.findings)
