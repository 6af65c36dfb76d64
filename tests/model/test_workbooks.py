import datetime
import zipfile

import pytest
from openpyxl import Workbook

from safewatt_model.inputs.errors import InputError
from safewatt_model.inputs.tables import Layout, load_table
from safewatt_model.referee.power_file import load_power
from safewatt_model.site.file import load_site
from support import make_site

LAYOUT = Layout(("id", "x", "y", "z"), ("x", "y"), ("id", "x", "y", "z"))
HEADER = ["id", "x", "y", "z"]
SHEET = "xl/worksheets/sheet1.xml"


@pytest.fixture
def path(tmp_path):
    return tmp_path / "book.xlsx"


def book_of(**sheets):
    book = Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    return book


def read(path):
    return [tuple(row.values.values()) for row in load_table(path, LAYOUT).rows]


def rewrite(path, part, old, new):
    with zipfile.ZipFile(path) as packed:
        parts = {name: packed.read(name).decode() for name in packed.namelist()}
    assert old in parts[part]
    parts[part] = parts[part].replace(old, new)
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as packed:
        for name, text in parts.items():
            packed.writestr(name, text)


def test_a_sheet_as_people_lay_it_out_reads_as_it_looks(path):
    rows = [
        ["Chargers"],
        [],
        [None, "Tag", " X (cm)", "Y [m]", "Height (ft)", "Checked"],
        [None, 7, 150, 1.234, 10, datetime.date(2024, 5, 1)],
        [],
        [None, 12.0, "2,5", 4, None, "=NOW()"],
    ]
    book = book_of(Notes=[["Read me"]], Floor=rows)
    sheet = book["Floor"]
    sheet.merge_cells("A1:F1")
    sheet.merge_cells("E4:E6")
    sheet["B4"].number_format = "000"
    sheet.row_dimensions[6].hidden = True
    book.save(path)
    assert read(path) == [("007", 1.5, 1.234, 3.048), ("12", 0.025, 4, 3.048)]


def test_a_unit_that_only_a_format_shows_counts(path):
    book = book_of(Floor=[HEADER, ["a", 1, 2, 10]])
    book["Floor"]["D2"].number_format = '0.0" ft"'
    book.save(path)
    assert read(path) == [("a", 1, 2, 3.048)]


def test_cells_shown_in_per_cent_are_fractions(path):
    book = book_of(Sheet=[["id", "Power (%)"], ["a", 0.25], ["b", 100]])
    book["Sheet"]["B2"].number_format = "0%"
    book.save(path)
    assert load_power(path, make_site([(0, 0), (1, 1)])) == {"a": 0.25, "b": 1}


def test_a_sheet_is_chosen_by_its_name_or_not_at_all(path):
    sheets = {name: [HEADER, [name, 1, 2]] for name in ("Old", "Chargers", "Tags")}
    book = book_of(**sheets)
    book["Old"].sheet_state = "hidden"
    book.save(path)
    (site := path.with_name("site.toml")).write_text(
        'chargers = "book.xlsx"\ndevices = "book.xlsx#tags"\nlimit.threshold = 1\n'
        "models.default = {alpha = 1, beta = 1, range = 1}"
    )
    loaded = load_site(site)
    assert (loaded.chargers[0].id, loaded.devices[0].id) == ("Chargers", "Tags")
    with pytest.raises(InputError, match=r"sheets 'Chargers', 'Tags' .* 'book.xlsx#Chargers'"):
        read(path)
    with pytest.raises(InputError, match="has no sheet 'Tag'; did you mean 'tags'"):
        read(path.with_name("book.xlsx#Tag"))


@pytest.mark.parametrize(
    ("cell", "message"),
    [
        ("=1+1", "is a formula with no saved value"),
        (datetime.date(2024, 5, 1), "holds a date or a time"),
        ("#DIV/0!", "holds the spreadsheet's error '#DIV/0!'"),
        (True, "must be a number, not 'TRUE'"),
        ("1,234", "the comma in '1,234' could mark decimals or thousands"),
    ],
)
def test_a_cell_that_is_no_number_is_refused(path, cell, message):
    book_of(Floor=[HEADER, ["a", 1, 2, cell]]).save(path)
    with pytest.raises(InputError) as refusal:
        read(path)
    assert f"book.xlsx#Floor: row 2, z: {message}" in str(refusal.value)


def test_a_formula_gives_its_saved_value_unless_that_only_holds_a_place(path):
    book_of(Floor=[HEADER, ["a", 1, 2, "=1+2"]]).save(path)
    rewrite(path, SHEET, "</f><v />", "</f><v>3</v>")
    assert read(path) == [("a", 1, 2, 3)]
    rewrite(path, SHEET, "<v>3</v>", "<v>0</v>")
    with pytest.raises(InputError, match="no saved value"):
        read(path)
    rewrite(path, "xl/workbook.xml", 'fullCalcOnLoad="1"', "")
    assert read(path) == [("a", 1, 2, 0)]


@pytest.mark.parametrize("size", ["A1:A1", "A1:XFD1048576"])
def test_the_size_that_a_sheet_states_is_not_believed(path, size):
    book_of(Floor=[HEADER, ["a", 1, 2, 3]]).save(path)
    rewrite(path, SHEET, "A1:D2", size)
    assert read(path) == [("a", 1, 2, 3)]


@pytest.mark.parametrize(
    ("part", "old", "new", "times", "message"),
    [
        (SHEET, "<sheetData>", " " * 65, 1_000_000, "over 64 MB once unpacked"),
        (SHEET, "</row>", "<c/>", 120_000, "elements in a row"),
        (SHEET, "</row>", "<a>", 50_000, "levels of nesting"),
        (SHEET, "</sheetData>", '<row r="2000000000"/>', 1, "over 1,048,576 rows"),
        (SHEET, "<worksheet", '<!DOCTYPE a [<!ENTITY b "c">]>', 1, "declares XML entities"),
        (SHEET, "</row>", "<", 1, "nor a workbook that can be read"),
        ("xl/styles.xml", "</cellXfs>", "<xf/>", 120_000, "styles, names and settings"),
    ],
    ids=lambda each: str(each)[:20],
)
def test_a_swollen_or_damaged_workbook_is_refused(path, part, old, new, times, message):
    book_of(Floor=[HEADER, ["a", 1, 2, 3]]).save(path)
    rewrite(path, part, old, new * times + old)
    with pytest.raises(InputError, match=message):
        read(path)


def test_other_kinds_of_workbook_are_named(path):
    path.write_bytes(b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1")
    with pytest.raises(InputError, match=r"is an \.xls workbook"):
        read(path)
    with zipfile.ZipFile(path, "w") as packed:
        packed.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
    with pytest.raises(InputError, match=r"such as \.ods; save it as \.xlsx"):
        read(path)
