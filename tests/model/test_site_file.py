import json

import pytest

from safewatt_model.inputs.errors import InputError
from safewatt_model.inputs.files import replacing
from safewatt_model.referee.power_file import load_power
from safewatt_model.site.file import load_site, save_site
from safewatt_model.site.generate import grid_site, papers_testbed, random_site
from support import make_site, varied_site

SITE = """chargers = "chargers.csv"
[limit]
threshold = 20
[models.default]
alpha = 40
beta = 0.6
range = 6
"""
TABLE = "id,x,y\ncafé,1.5,2\nb,3,-4.25\n"


@pytest.fixture
def load(tmp_path):
    def load(site=SITE, table=TABLE):
        for name, content in (("site.toml", site), ("chargers.csv", table)):
            (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return load_site(tmp_path / "site.toml")

    return load


@pytest.mark.parametrize(
    "table",
    [
        TABLE.encode("utf-8-sig"),
        TABLE.encode("utf-16"),
        TABLE.encode("utf-16-be"),
        TABLE.encode("cp1252"),
        TABLE.replace("\n", "\r\n"),
        TABLE.replace("\n", "\r"),
        TABLE.replace(",", "\t"),
        TABLE.replace(",", "   "),
        "sep=;\nid;x;y\ncafé;1,5;2\nb;3;-4,25\n",
        "Chargers, second floor\n\n ID , X (m) , Y [m] ,\n,,\ncafé,1.5,2,\nb,3,-4.25\n\n",
        "# surveyed in May\ncafé 1.5 2\nb\t3 -4.25 0\n",
        'y,mac,x,notes\n2,café,1.5,"by the door, left"\n-4.25,b,3,\n',
    ],
)
def test_a_table_as_people_save_it_reads_like_a_clean_one(load, table):
    places = [(each.id, each.x, each.y, each.z) for each in load(table=table).chargers]
    assert places == [("café", 1.5, 2, 0), ("b", 3, -4.25, 0)]


def test_an_id_stays_text_and_is_never_a_comment(load):
    site = load(table="id,x,y\n007,0,0\n#1,1,1\n1e3,2,2\n")
    assert [charger.id for charger in site.chargers] == ["007", "#1", "1e3"]


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ("id,x,y\na,0,0\n\na,1,1\n", "chargers.csv: line 4, id: the id 'a' is repeated"),
        ("id,x,y\na,nan,0\n", "chargers.csv: line 2, x: must be a finite number"),
        ("id,x,y\na,1,two\n", "chargers.csv: line 2, y: must be a number, not 'two'"),
        ("id,x,y\na,1\n", "chargers.csv: line 2, y: is missing"),
        ("id,x,y\na,1,5,2\n", "line 2: has 4 cells, and the table has 3 columns"),
        ("id;x;y\na;1,234;2\n", "line 2, x: the comma in '1,234' could mark decimals or thousands"),
        ("id,x,y,heding_deg\na,0,0,90\n", "unknown column; did you mean 'heading_deg'?"),
        ("id,x,y,azimuth\na,0,0,2\n", "unknown column; did you mean 'heading_deg'?"),
        ("id,x (W),y\na,0,0\n", "column 'x (W)': 'W' is for a power"),
        ("id,x,x,y\na,0,0,0\n", "column 'x': is given twice"),
        ("id,x,y,model\na,0,0,defualt\n", "unknown model 'defualt'; did you mean 'default'?"),
        ("id,east,north\na,0,0\n", "line 1: expected a header with x and y"),
        ("id,x,y\n", "chargers.csv: there are no chargers"),
        ("", "chargers.csv: there are no chargers"),
        (b"PK\x03\x04\x00\x00\x81", "chargers.csv: is not text"),
    ],
)
def test_a_bad_table_is_refused_with_its_place(load, table, message):
    with pytest.raises(InputError) as refusal:
        load(table=table)
    assert message in str(refusal.value)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("range = 6", "range = -6", "models.default.range: must be greater than 0, not -6"),
        ("range = 6", "rnage = 6", "models.default.rnage: unknown key; did you mean 'range'?"),
        ("[limit]", "[limits]", "limits: unknown key; did you mean 'limit'?"),
        ("alpha = 40", "alpha = inf", "models.default.alpha: must be a finite number"),
        ("alpha = 40", "alpha = true", "models.default.alpha: must be a number, not True"),
        ("beta = 0.6", "beta = 0", "models.default.beta: the field has no bound at charger 'café'"),
        ("range = 6", "range = 6\nlevels = 1", "models.default.levels: must be a count from 2"),
        ("range = 6", "range = 6\nlevels = [1.5]", "levels, entry 1: must be less than or equal"),
        (
            "= 20",
            "= 20\nconfidence = 0.4",
            "limit.confidence: must be greater than or equal to 0.5",
        ),
        ("= 20", "= 20\nbackground = 21", "limit.background: 21 leaves no room"),
        ("= 20", "= 20\nheights = [2, 0]", "limit.heights: must be [lowest, highest]"),
        ("= 20", "= ", "not valid TOML: Invalid value (at line 3"),
        ("chargers.csv", "gone.csv", "gone.csv' does not exist"),
        ('"chargers.csv"', '[{id = "a", x = 0}]', "chargers, entry 1 ('a'), y: is missing"),
        ('chargers = "chargers.csv"', "", "chargers: there are no chargers"),
        (
            "[limit]",
            "version = 2\nnew = 1\n[limit]",
            "version: this release reads versions up to 1",
        ),
    ],
)
def test_a_bad_site_is_refused_with_its_place(load, old, new, message):
    with pytest.raises(InputError, match=r"site\.toml: ") as refusal:
        load(site=SITE.replace(old, new))
    assert message in str(refusal.value)


def test_a_json_key_given_twice_is_refused(tmp_path):
    (tmp_path / "site.json").write_text('{"limit": {"threshold": 1, "threshold": 100}}')
    with pytest.raises(InputError, match="'threshold' is given twice"):
        load_site(tmp_path / "site.json")


@pytest.mark.parametrize(
    ("levels", "expected"), [("3", (0, 0.5, 1)), ("[1, 0.25, 0.25]", (0, 0.25, 1))]
)
def test_levels_are_sorted_and_include_off(load, levels, expected):
    assert load(site=f"{SITE}levels = {levels}").models["default"].levels == expected


@pytest.mark.parametrize("name", ["site.toml", "site.json"])
@pytest.mark.parametrize(
    "site",
    [
        random_site(9),
        grid_site(7),
        papers_testbed(),
        varied_site(1).model_copy(update={"name": 'a "b" \\ 🔌'}),
    ],
)
def test_a_saved_site_loads_unchanged(tmp_path, name, site):
    save_site(site, tmp_path / name)
    assert load_site(tmp_path / name) == site


def test_a_failed_write_leaves_the_old_file(tmp_path):
    def fail_halfway():
        with replacing(tmp_path / "out") as file:
            file.write("new")
            raise KeyboardInterrupt

    (tmp_path / "out").write_text("old")
    with pytest.raises(KeyboardInterrupt):
        fail_halfway()
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("out", "old")]


@pytest.mark.parametrize(
    "text", ["id,power\nb,1\na,0.25\n", "a 0.25\nb 1", json.dumps({"power": {"a": 0.25, "b": 1}})]
)
def test_power_is_read_from_a_table_or_a_result(tmp_path, text):
    (tmp_path / "power").write_text(text)
    assert load_power(tmp_path / "power", make_site([(0, 0), (1, 1)])) == {"a": 0.25, "b": 1}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("id,power\na,1\n", "gives no power for 'b'"),
        ("id,power\na,1\nb,1\nc,1\n", "line 4: unknown charger 'c'"),
        ("id,power\na,1\na,0\n", "line 3: the id 'a' is repeated"),
        ("id,power\na,1.5\nb,0\n", "line 2: the power of 'a' must be from 0 to 1"),
        ('{"power": {"a": NaN, "b": 0}}', "the power of 'a' must be from 0 to 1"),
    ],
)
def test_bad_power_is_refused(tmp_path, text, message):
    (tmp_path / "power").write_text(text)
    with pytest.raises(InputError, match=message):
        load_power(tmp_path / "power", make_site([(0, 0), (1, 1)]))
