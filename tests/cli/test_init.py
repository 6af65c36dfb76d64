"""`safewatt init`, and the tutorial that starts with it."""

import json
import re
import shlex
import shutil
import subprocess

import pytest
from jsonschema import validate
from openpyxl import Workbook

import safewatt
from safewatt.commands import app
from safewatt_broker.fleet.folder import FleetFolder
from safewatt_model.inputs.errors import InputError
from safewatt_model.inputs.schema import read_document
from support import COMMAND, EXAMPLES, ROOT


@pytest.fixture
def init(tmp_path, monkeypatch, capsys):
    def init(options="", table="id,x,y,z\na,0,0,2.5\nb,1,0,2.5\n"):
        (tmp_path / "c.csv").write_text(table)
        app(["init", "c.csv", "--json", *shlex.split(options)], standalone_mode=False)
        return json.loads(capsys.readouterr().out)

    monkeypatch.chdir(tmp_path)
    return init


def test_the_tutorial_runs_exactly_as_printed(tmp_path):
    shutil.copytree(EXAMPLES, tmp_path / "examples")
    page = (ROOT / "docs" / "tutorial.md").read_text()
    blocks = re.findall(r"```(\w+)\n(.*?)```", page, re.DOTALL)
    script = [f'set -e; safewatt() {{ {shlex.join(COMMAND)} "$@"; }}']
    script += [text for kind, text in blocks if kind == "sh"]
    done = subprocess.run(
        ["sh", "-c", "\n".join(script)], cwd=tmp_path, capture_output=True, text=True, timeout=300
    )
    assert (done.returncode, done.stderr) == (0, "")
    assert not re.search(
        "alpha|beta", page + done.stdout + (tmp_path / "shop/site.toml").read_text()
    )
    shown = [line for kind, text in blocks if kind == "text" for line in text.splitlines()]
    assert len(shown) > 5
    for line in shown:  # a solver may move the last digits, so "..." stands for them
        assert re.search(".*".join(map(re.escape, line.strip().split("..."))), done.stdout), line
    assert "FCC" in (tmp_path / "shop" / "plan.html").read_text()
    assert len(FleetFolder(tmp_path / "shop" / "fleet").load().in_service) == 9


@pytest.mark.parametrize(("z", "nearness"), [(2.5, "heights"), (1, "keep_out")])
def test_all_that_is_assumed_is_marked_and_the_site_plans(init, tmp_path, z, nearness):
    written = init("--devices c.csv", f"id,x,y,z\na,0,0,{z}\nb,1,0,{z}\n")
    marked = re.findall(r"^(\w+) = .*# ASSUMED", (tmp_path / "site.toml").read_text(), re.MULTILINE)
    assert (
        {*marked}
        == {*written["assumed"]}
        == {"standard", "reflections", "eirp", "frequency", "receiver_efficiency", nearness}
    )
    plan = safewatt.plan(safewatt.load_site("site.toml"))
    assert plan.safe
    assert plan.utility > 0
    validate(read_document(tmp_path / "site.toml"), read_document(tmp_path / written["schema"]))


def test_what_is_given_is_written_for_each_model_from_another_folder(init, tmp_path):
    (tmp_path / "sub").mkdir()
    options = "--eirp 1W --frequency '868 MHz' --threshold 50uW/cm2 --reflections 1 --margin 2"
    options += """ --keep-out 1ft --levels 2 --name 'A "b" #c' --out sub/x.toml"""
    options += " --receiver-efficiency 50%"
    assert init(options, "id,x,y,model\na,0,0,wall unit\nb,1,0,b.c\n")["assumed"] == {}
    site = safewatt.load_site("sub/x.toml")
    assert (site.name, site.limit.threshold) == ('A "b" #c', 0.25)
    figures = {name: (m.eirp, m.keep_out, m.levels) for name, m in site.models.items()}
    assert figures == dict.fromkeys(["wall unit", "b.c"], (1, 0.3048, (0, 1)))


def test_a_table_of_chargers_alone_gives_a_plan_that_runs_them(init):
    written = init(table="id,x,y,z,EIRP (W)\na,0,0,2.5,4\nb,1,0,2.5,4\n")
    assert (written["stand_ins"], written["unused"]) == ("devices", ["EIRP (W)"])
    plan = safewatt.plan(safewatt.load_site("site.toml"))
    assert plan.safe
    assert min(plan.power.values()) > 0.5


@pytest.mark.parametrize("table", ["id,x,y\na,5,5\nb,6,5\n", "id,lat,lon\na,48,9\nb,48.00001,9\n"])
def test_a_table_of_devices_alone_gives_a_site_to_place_chargers_in(init, tmp_path, table):
    (tmp_path / "d.csv").write_text(table)
    app(["init", "--devices", "d.csv"], standalone_mode=False)
    app(["place", "site.toml", "--chargers", "2", "--out", "placed.toml"], standalone_mode=False)
    assert safewatt.plan(safewatt.load_site("placed.toml")).utility > 0


@pytest.mark.parametrize("has_devices", [False, True])
def test_a_workbook_brings_its_sheet_of_devices(init, tmp_path, has_devices):
    book = Workbook()
    for title in ("Chargers", "Devices" if has_devices else "Old"):
        book.create_sheet(title).append([f"on {title}", 0, 0, 2.5])
    book.save("b.XLSX")
    app(["init", "b.XLSX"], standalone_mode=False)
    (device,) = safewatt.load_site("site.toml").devices
    assert device.id == ("on Devices" if has_devices else "on Chargers")


def test_degrees_get_an_origin_so_that_no_edge_of_the_grid_matters(init, tmp_path):
    table = "id,lat,lon\na,48.5362,-9\nb,48.5364,-9\n"
    init(table=table)
    places = [(each.x, each.y) for each in safewatt.load_site("site.toml").chargers]
    assert places == [(0, 0), (0, pytest.approx(22.24, abs=0.01))]
    (tmp_path / "d.csv").write_text("d,0,0\n")
    with pytest.raises(InputError, match="with --origin LAT LON"):
        init("--force --devices d.csv", table)
    init("--force --devices d.csv --origin 48.5364 -9", table)
    assert safewatt.load_site("site.toml").chargers[1].y == 0


@pytest.mark.parametrize(
    ("options", "threshold"),
    [
        ("--standard 'FCC Public'", 6.1),
        ("--standard ICNIRP2020_occupational", 22.875),
        ("--standard 'SC6 uncontrolled' --margin 2,5", 2.767 / 2.5),
        ("--threshold '2 W m-2' --eirp '500 Milliwatts'", 2),
        ("--threshold '1 mW/cm**2'", 10),
    ],
)
def test_usual_spellings_are_taken(init, options, threshold):
    init(options)
    assert safewatt.load_site("site.toml").limit.threshold == pytest.approx(threshold, rel=1e-3)


@pytest.mark.parametrize("name", ["safewatt-site.schema.json", "a\\b.csv", "\udcff.csv"])
def test_a_table_that_a_site_cannot_name_or_would_replace_is_kept(init, tmp_path, name):
    (tmp_path / name).write_text("a 0 0 3")
    with pytest.raises(InputError, match=r"is an input|rename it"):
        app(["init", name], standalone_mode=False)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["a 0 0 3"]


def test_each_line_that_is_commented_out_can_be_switched_on(init, tmp_path):
    init()
    path = tmp_path / "site.toml"
    path.write_text(re.sub(r"^# (\w+ = )", r"\1", path.read_text(), flags=re.MULTILINE))
    assert safewatt.load_site(path).models["default"].beamwidth == 60


def test_a_site_is_replaced_only_by_force_and_only_by_a_good_one(init, tmp_path):
    (tmp_path / "site.toml").write_text("mine")
    for options in ("", "--force --eirp 3"):
        with pytest.raises(InputError):
            init(options)
        assert (tmp_path / "site.toml").read_text() == "mine"
    assert init("--force")["chargers"] == 2


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--eirp 3", "^--eirp: 3.0 needs a unit"),
        ("--frequency 13.56MHz --standard fcc-public --keep-out 4", "^--frequency: .* outside"),
        ("--heights 0 3", "^--keep-out: people can touch charger 'a'"),
        ("--heights 0 tall", "^--heights: must be a number, not 'tall'"),
        ("--margin 1e999", "^--margin: "),
        ("--standard fcc-public --threshold 1W/m2", "^--threshold: cannot go with standard"),
        ("--name 'a\x7fb'", "^--name: .* control character"),
        ("--name \udcff", "^--name: is not valid UTF-8"),
        ("--origin 100 9", "^--origin: the latitude 100 is outside"),
        ("--devices gone.csv", "^gone.csv: cannot be read"),
        ("--out c.csv --force", "must end in .toml"),
        ("--out nowhere/site.toml", "cannot be written"),
    ],
)
def test_a_bad_option_is_named_and_nothing_is_written(init, tmp_path, options, message):
    with pytest.raises(InputError, match=message):
        init(options)
    assert [path.name for path in tmp_path.iterdir()] == ["c.csv"]
