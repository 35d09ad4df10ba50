import io
import zipfile

import pytest
import xlsxwriter

from dashpot import InputError
from dashpot._read import spreadsheet
from dashpot._read.grid import DelimitedText, workbook_sheets
from dashpot._read.spreadsheet import is_workbook
from dashpot._read.text import read_text

ROWS = (("Storey", "Mass (t)", "k"), ("Level 1", 1520.5, 0.25), ("Roof", 410.0, -3e5))


@pytest.fixture
def read(tmp_path):
    def sheets(content):
        path = tmp_path / "table.dat"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        if is_workbook(path.read_bytes()):
            return workbook_sheets(path.read_bytes(), path)
        return [DelimitedText(read_text(path), path).sheet()]

    return sheets


@pytest.mark.parametrize(
    "text",
    [
        "Storey,Mass (t),k\nLevel 1,1520.5,0.25\nRoof,410,-3e5\n",
        'Storey, Mass (t), k,,\r\n"Level 1", "1,520.5", .25,,\r\nRoof, 410, -3D+05,,',
        'Storey,Mass (t),k\nLevel 1,"1520,5","0,25"\nRoof,410,-300000\n',
        "Storey;Mass (t);k\nLevel 1;1.520,5;0,25\nRoof;410;-300.000\n",
        "Storey;Mass (t);k\nLevel\u00a01;1\u202f520,5;0,25\nRoof;410;−300 000\n",
        "Storey;Mass (t);k\nLevel 1;1'520.5;0.25\nRoof;410;-3e5\n",
        "Storey\tMass (t)\tk\nLevel 1\t1520,5\t0,25\nRoof\t410\t-3,0E+05\n",
        "Storey    Mass (t)  k\nLevel 1   1520.5    0.25\nRoof      410       -3e5\n",
        'Storey Mass (t) k\n"Level 1" 1520,5 0,25\nRoof 410 -3e5\n',
    ],
)
def test_ways_of_writing_one_table(read, text):
    [sheet] = read(text)
    assert sheet.rows == ROWS


def test_rows_keep_their_numbers(read):
    [sheet] = read('sep=;\nOffice, block 2\n\n"Mass\n(t)";k\n1,5;2\n')
    assert [row[0] for row in sheet.rows] == [None, "Office, block 2", None, "Mass (t)", None, 1.5]


@pytest.mark.parametrize(
    ("text", "last"),
    [
        ("storey,mass\n1,520\n2,410\n", (2, 410)),
        ("mass\n520,5\n410,5\n", (410.5,)),
        ("200,-100\n-100,100\n", (-100, 100)),
        ("0,5\n0,05\n", (0.05,)),
        ("a,b\n1.234,5\n", (1.234, 5)),
        ("a;b\n1,234;0,5\n", (1.234, 0.5)),
        ("a\tb\n1,234\t0.5\n", (1234, 0.5)),
        ("a,b,c,d\nnan,inf,1e999,1_0\n", ("nan", "inf", "1e999", "1_0")),
    ],
)
def test_the_rest_of_the_table_settles_a_comma(read, text, last):
    assert read(text)[0].rows[-1] == last


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a;b\n5;1,234\n", 'line 2: "1,234" is ambiguous'),
        ("a;b\n5;1.234\n", 'line 2: "1.234" is ambiguous'),
        ('a,b\n5,"1,234"\n', "thousands separator"),
        ("1,5\n2,5\n", "decimal comma, or two numbers"),
        ('a,b\n"1,2\n' + "3,4\n" * 20, "line 2: .*quotation mark"),
        ("1;2\n" * 1_000_001, "limit of 2,000,000 cells"),
    ],
    ids=range(6),
)
def test_faults_are_named(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)


def excel(cells):
    buffer = io.BytesIO()
    with xlsxwriter.Workbook(buffer) as book:
        book.add_worksheet("Empty")
        sheet = book.add_worksheet("Data")
        for place, value in cells.items():
            sheet.write(place, value)
    return buffer.getvalue()


def archive(parts):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as file:
        for name, content in parts.items():
            file.writestr(name, content)
    return buffer.getvalue()


def open_document(repeats):
    row = (
        f'<table:table-row table:number-rows-repeated="{repeats}">'
        f'<table:table-cell table:number-columns-repeated="{repeats}" office:value-type="float" '
        'office:value="1.5"/><table:table-cell table:number-columns-repeated="16000"/>'
        "</table:table-row>"
    )
    return archive(
        {
            "mimetype": "application/vnd.oasis.opendocument.spreadsheet",
            "META-INF/manifest.xml": "<manifest:manifest/>",
            "content.xml": f'<office:spreadsheet><table:table table:name="A">{row}</table:table>'
            "</office:spreadsheet>",
        }
    )


def test_workbooks_by_content(read):
    empty, data = read(excel({"B2": " Mass ", "B3": 520, "C3": "2,5", "D3": True}))
    assert (empty.name, empty.rows, data.name) == ("Empty", (), "Data")
    assert data.rows[1:] == ((None, "Mass", None, None), (None, 520, 2.5, "True"))
    assert read(open_document(2))[0].rows == ((1.5, 1.5), (1.5, 1.5))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (excel({"A1": 1, "XFD1048576": 2}), "stray cells"),
        (open_document(16000), "stray cells"),
        (excel({"A1": 1})[:-100], "damaged"),
        (b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1" + bytes(600), "damaged or have a password"),
        (archive({"a.AT2": "text"}), "ZIP archive, not a workbook"),
    ],
    ids=range(5),
)
def test_workbooks_that_are_refused(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content)


def test_the_unpacked_size_is_limited(read, monkeypatch):
    monkeypatch.setattr(spreadsheet, "MAX_UNPACKED_BYTES", 1000)
    with pytest.raises(InputError, match="unpacks to more"):
        read(excel({"A1": 1}))


def test_the_limit_on_rows_holds_for_every_kind_of_workbook(tmp_path):
    row = '<table:table-row><table:table-cell office:value-type="float" office:value="1"/>'
    sheet = f'<table:table table:name="A">{(row + "</table:table-row>") * 3}</table:table>'
    path = tmp_path / "table.ods"
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest/>")
        archive.writestr("content.xml", f"<office:spreadsheet>{sheet}</office:spreadsheet>")
    assert len(workbook_sheets(path.read_bytes(), path, 3)[0].rows) == 3
    with pytest.raises(InputError, match="limit of 2 rows"):
        workbook_sheets(path.read_bytes(), path, 2)
