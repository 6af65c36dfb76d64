import csv
import io
import os
import threading
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from safewatt_model.inputs import files
from safewatt_model.inputs.errors import InputError
from safewatt_model.inputs.tables import Layout, load_table
from safewatt_model.inputs.tables.writing import write_csv
from safewatt_model.referee.power_file import load_power
from safewatt_model.site.file import load_site
from support import ROOT, make_site

KEYS = ("id", "x", "y", "z", "heading_deg", "weight", "deadline_s", "least_power")
LAYOUT = Layout(KEYS, ("x", "y"), ("id", "x", "y", "z"))
CLEAN = [{"id": "café", "x": 1.524, "y": 0.762}, {"id": "b", "x": 3.048, "y": -30.48}]
DATA = ROOT.parent / "shared" / "data"


@pytest.fixture
def read(tmp_path):
    def read(text, layout=LAYOUT):
        (tmp_path / "table").write_bytes(text.encode())
        return [row.values for row in load_table(tmp_path / "table", layout).rows]

    return read


@pytest.mark.parametrize(
    "text",
    [
        "id,X (ft),y [FT]\ncafé,5,2.5\nb,10,-100\n",
        "id,x_ft,Y_in\ncafé,5,30\nb,10,-1200\n",
        "id,x in cm,y/mm\ncafé,152.4,762\nb,304.8,-30480\n",
        "id  X (feet)  Y (feet)\ncafé 5 2.5\nb 10 -100\n",
        "id,x,y,weight\n-,ft,(ft),-\ncafé,5,2.5\nb,10,-100\n",
        "id,x,y\ncafé,5 ft,76.2cm\nb,3.048,\N{MINUS SIGN}3.048e1 m\n",
        "café,5 ft,30 in\nb,10 ft,-100 ft\n",
        "id;x (mm);y (mm)\ncafé;1.524,0;762\nb;3 048;-30\N{NO-BREAK SPACE}480,00\n",
        'id,x (mm),y (mm)\ncafé,"1,524.0",762\nb,3\'048,"-30,480.00"\n',
        "id;x;y\ncafé;1,524;0,762\nb;3,048;-30,48\n",
        "id,x,y\ncafé,1\N{FULLWIDTH FULL STOP}524,0.762\nb,3.048,-30.48\n",
        "# id y x\ncafé 0.762 1.524\nb -30.48 3.048\n",
        "#,y,x\ncafé,0.762,1.524\nb,-30.48,3.048\n",
        "# y and x\ncafé 1.524 0.762\nb 3.048 -30.48\n",
        "x and y of the lab\nid x y\ncafé 1.524 0.762\nb 3.048 -30.48\n",
        ",,name,x,y\n,,café,1.524,0.762\n,,name,x,y\n,,b,3.048,-30.48\n",
        "id,x,y,lat,lon,Cable (ft)\ncafé,1.524,0.762,1,1,9\nb,3.048,-30.48,2,2,9\n",
    ],
)
def test_a_table_in_other_units_or_habits_reads_like_a_clean_one(read, text):
    assert read(text) == CLEAN


@pytest.mark.parametrize(
    ("heading", "cell", "values"),
    [
        ("Height (ft)", "10", {"z": 3.048}),
        ("z_cm", "250", {"z": 2.5}),
        ("Heading (°)", "90", {"heading_deg": 90}),
        ("heading_rad", "3.14159265358979", {"heading_deg": pytest.approx(180)}),
        ("Deadline (min)", "2", {"deadline_s": 120}),
        ("deadline_s", "120 s", {"deadline_s": 120}),
        ("Least power (mW)", "2", {"least_power": "2.0 mW"}),
        ("z,height", "1,2", {"z": 1}),
        ("z,z_ft", "3.05,10", {"z": 3.05}),
        ("z,z_ft", "3,", {"z": 3}),
        ("z,z_min", "3,1", {"z": 3}),
        ("heading_deg,heading_rad", "90,1.57", {"heading_deg": 90}),
        ("Deadline (s),deadline_min", "120,2", {"deadline_s": 120}),
    ],
)
def test_a_column_is_known_through_its_unit(read, heading, cell, values):
    assert read(f"id,x,y,{heading}\na,0,0,{cell}\n") == [{"id": "a", "x": 0, "y": 0} | values]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("id,x,x_ft,y\na,1,3,0\nb,1,4,0\n", "line 3, x: another column gives it as 4 ft"),
        ("id,x,y,z,z_ft\na,1,3,,8\n", "line 2, z: another column gives it as 8 ft"),
        ("id,x_m,x_ft,y\na,1,3,0\n", "line 1, column 'x_m': 'x_m' and 'x_ft' could both be x"),
        ("id,x,y,height,height_cm\na,1,3,2,9\n", "could both be z"),
        ("id,lat,latitude,lon\na,1,1,0\n", "'lat' and 'latitude' could both be latitude"),
        ("id,x (deg),y\na,1,0\n", "column 'x (deg)': 'deg' is for an angle, but this is a length"),
        ("id,x,y_W\na,1,0\n", "column 'y_W': 'W' is for a power"),
        ("id,x,y,z (W)\na,1,0,0\n", "column 'z (W)': 'W' is for a power"),
        ("id,x,y\na,1,3\nb,9,8\nAverage,5,6\n", "line 4, id: looks like a total"),
        ("id,room,x,y\na,hall,1,2\n#b,hall,3,4\n", "line 3: could be a row or a comment"),
        ('id,x,y,note\na,1,2,"door\nb,3,4,"wall\n', "line 2: a quotation mark opens here"),
        ('id,note,x,y\na,"door,1,2\nb,pipe of 5",3,4\n', "line 2: a quotation mark opens here"),
        ("id,x,y,z (cubits)\na,1,0,0\n", "unknown unit 'cubits'"),
        ("id,x,y,weight (kg)\na,1,0,0\n", "must be in plain numbers"),
        ("id,x,y\na,1,3\nTotal,1,3\n", "line 3, id: looks like a total"),
        ("id,x,y\na,1,3 s\n", "line 2, y: 's' is for a time"),
        ("id,x (ft),y (ft)\na,1,3 m\n", "line 2, y: '3 m' is in a column of ft"),
        ("id,x (ft),y (ft),z\na,1,3,8\n", "line 2, z: has no unit, and x is in ft"),
        ("id,x,y,Mounting height (ft)\na,1,0,8\n", "unknown column; did you mean 'z'?"),
        ("id,lat,lon,altitude\na,1,0,80\n", "unknown column; did you mean 'z'?"),
        ("id;x;y\na;1,5;980\nb;1.234;2\n", "line 3, x: the point in '1.234' could mark decimals"),
        ("id;x;y\na;1.5;2\nb;1,234;2\n", "line 3, x: the comma in '1,234' could mark decimals"),
        ('id,x,y,note\na,1,2,"by the door\nb,3,4,\n', "line 2: a quotation mark opens here"),
        ("id,x,y\na,1,2\n" + "b" * 200_000, "line 3: a row may have 100,000 characters"),
    ],
    ids=lambda each: each[:40],
)
def test_an_ambiguous_table_is_refused_with_its_row_and_cause(read, text, message):
    with pytest.raises(InputError) as refusal:
        read(text)
    assert message in str(refusal.value)


@pytest.mark.parametrize(
    "heading",
    ["Ceiling height (m)", "Cable length (m)", "Power (W)", "Lat", "x_min", "z_min", "id_s", "x_m"],
)
def test_a_column_of_the_users_own_is_passed_over(read, heading):
    assert read(f"id,x,y,{heading}\na,1,2,1\n") == [{"id": "a", "x": 1, "y": 2}]


@pytest.mark.parametrize(
    "text",
    [
        "id,x,y\na,1.5,2\nTotal,1.234,4\n",
        "id;x;y\na;1,5;2\nTotal;1.234;4\n",
        'id,x,y,note\na,1.5,2,"sizes:\n1,2"\nTotal,1.234,4,"by the door\n\n',
        "lat,lon\n48,9\nid,x,y\na,1.5,2\nTotal,1.234,4\n",
        "# a licence\n" * 300 + "id,x,y\na,1.5,2\nTotal,1.234,4\n",
    ],
    ids=lambda each: each[:30],
)
def test_a_flaw_that_leaves_one_meaning_is_let_pass(read, text):
    assert read(text) == [{"id": "a", "x": 1.5, "y": 2}, {"id": "Total", "x": 1.234, "y": 4}]


@pytest.mark.parametrize("comment", ["# id x y", "# x y", "# x and y", "# id x y and z"])
def test_a_comment_does_not_shift_the_columns_below_it(read, comment):
    assert read(f"{comment}\n7 1 2 3\n") == [{"id": "7", "x": 1, "y": 2, "z": 3}]


def test_a_row_whose_id_starts_like_a_comment_is_kept(read):
    rows = read("id,room,x,y\n# moved in May, see plan\n#1,hall,1,2\n")
    assert rows == [{"id": "#1", "x": 1, "y": 2}]


@given(st.text('idxy#=;,\t "\n1.2e-(ft)[]°N', max_size=40), st.sampled_from(["", "id,x,y\n"]))
def test_any_text_is_read_or_refused(tmp_path_factory, text, header):
    path = tmp_path_factory.getbasetemp() / "any.csv"
    path.write_text(header + text, encoding="utf-8")
    try:
        rows = load_table(path, LAYOUT).rows
    except InputError as refusal:
        rows, source = [], refusal.source
    else:
        source = str(path)
    assert source == str(path)
    assert all(isinstance(row.values.get("x", 0.0), float) for row in rows)


@pytest.mark.parametrize(
    ("name", "count"),
    [("mote_locs.txt", 54), ("iotlab_grenoble.csv", 250), ("iotlab_strasbourg.csv", 240)],
)
def test_published_positions_are_read_unchanged(name, count):
    if not DATA.is_dir():
        pytest.skip("the published data are not beside this clone")
    lines = (DATA / name).read_text().replace(",", " ").splitlines()[-count:]
    expected = [[first, *map(float, rest)] for first, *rest in map(str.split, lines)]
    assert [list(row.values.values()) for row in load_table(DATA / name, LAYOUT).rows] == expected


@pytest.mark.parametrize("text", ["id,Power (%)\na,25\nb,100\n", "id,power\na,25%\nb,1\n"])
def test_power_may_be_in_per_cent_and_come_through_a_pipe(tmp_path, text):
    os.mkfifo(pipe := tmp_path / "pipe")
    threading.Thread(target=pipe.write_text, args=[text], daemon=True).start()
    assert load_power(pipe, make_site([(0, 0), (1, 1)])) == {"a": 0.25, "b": 1}


@pytest.mark.parametrize("count", [11, 500])
def test_too_many_rows_are_refused(read, count):
    layout = Layout(KEYS, ("x", "y"), ("id", "x", "y"), most_rows=10)
    assert len(read("a,1,2\n,,\n\n" * 10 + "\n" * 500, layout)) == 10
    with pytest.raises(InputError, match="has over 10 rows"):
        read("a,1,2\n" * count, layout)


@pytest.mark.parametrize("load", [load_site, lambda path: load_table(path, LAYOUT).rows])
def test_a_device_without_end_is_refused(monkeypatch, load):
    monkeypatch.setattr(files, "MAX_FILE_BYTES", 2_000_000)
    with pytest.raises(InputError, match="/dev/zero: is over 2 MB"):
        load(Path("/dev/zero"))


def test_a_document_of_too_many_entries_is_refused_before_it_is_parsed(tmp_path):
    (tmp_path / "site.toml").write_text("devices = [" + "{}," * 3_000_000)
    with pytest.raises(InputError, match="holds over 2,750,000 lists and entries"):
        load_site(tmp_path / "site.toml")


def test_written_text_is_never_a_formula_and_numbers_stay_numbers():
    texts = ["=1+1", "+x", "-x", "@x", " =1", "\t1", "'=1"]
    write_csv(file := io.StringIO(), texts, [[-1.5, "a;=1", "it's"]])
    header, row = csv.reader(io.StringIO(file.getvalue()), quoting=csv.QUOTE_NONNUMERIC)
    assert header == [f"'{text}" for text in texts]
    assert row == [-1.5, "a;=1", "it's"]
