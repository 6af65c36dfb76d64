"""Tables that invite a wrong reading. Each is read rightly, or refused with its cause."""

import json

import pytest
from typer.testing import CliRunner

import safewatt
from safewatt.commands import app
from safewatt_broker.mqtt.address import split_broker_url
from safewatt_model.calibration.fit import calibrate
from safewatt_model.calibration.readings import load_readings
from safewatt_model.inputs.errors import InputError
from safewatt_model.inputs.tables import load_table
from safewatt_model.site.file import LAYOUTS


@pytest.fixture
def saved(tmp_path):
    def save(*lines, encoding="utf-8"):
        (path := tmp_path / "table.csv").write_text("\n".join(lines), encoding)
        return path

    return save


def values(path, kind="chargers"):
    return [row.values for row in load_table(path, LAYOUTS[kind]).rows]


@pytest.mark.parametrize(
    "header",
    [
        "distanceCm,powerDbm",
        "Distance (cm) measured,Power (dBm) mean",
        "dist_cm_raw,rssi_dBm_avg",
        "DistanceCM,RSSIdBm",
        "distanceCmRaw,powerdBm",
        "[cm] distance,dBm power",
        "Distance in cm to reader,Signal [dBm] (mean)",
    ],
)
def test_a_unit_is_found_wherever_it_stands_in_a_heading(saved, header):
    readings = load_readings(saved(header, "30,20", "50,15.6", "100,9.5", "200,3.5"))
    assert (list(readings.distance_m), readings.unit) == (pytest.approx([0.3, 0.5, 1, 2]), "mW")
    assert calibrate(readings).envelope.alpha == pytest.approx(9.114, rel=1e-3)


def test_a_joined_unit_counts_in_a_table_of_places_too(saved):
    (row,) = values(saved("id,xCm,yMm,heightCm", "a,150,2000,240"))
    assert row == {"id": "a", "x": 1.5, "y": 2, "z": pytest.approx(2.4)}


@pytest.mark.parametrize(
    "summary",
    [["Average,3.75,-49"], ["Mean:,,-49", "Std. dev,,7.7"], ["Total,15,-196", "MAX,8,-40"]],
)
def test_a_summary_is_no_reading(saved, summary):
    rows = [f"{n + 1},{2**n},{-40 - 6 * n}" for n in range(4)]
    readings = load_readings(saved("Sample,Distance (m),RSSI (dBm)", *rows, *summary))
    assert len(readings.mean) == 4
    assert calibrate(readings).envelope.alpha == pytest.approx(1.017e-4, rel=1e-3)


def test_rows_that_are_all_means_are_all_read(saved):
    rows = [f"mean,{2**n},{-40 - 6 * n}" for n in range(4)]
    assert len(load_readings(saved("Kind,Distance (m),RSSI (dBm)", *rows)).mean) == 4


@pytest.mark.parametrize("code", [127, -128, 0, 99, -127])
def test_a_code_for_no_reading_is_named_by_its_line(saved, code):
    rows = ["1,-40", "1,-41", "2,-46", f"2,{code}", "2,-47", "4,-52", "4,-53", "8,-58", "8,-59"]
    with pytest.raises(InputError, match=r"line 5: .* code for no reading"):
        load_readings(saved("Distance (m),RSSI (dBm)", *rows))
    rows[3] = "2,-75"  # a deep fade is a reading
    assert len(load_readings(saved("Distance (m),RSSI (dBm)", *rows)).mean) == 9


@pytest.mark.parametrize("rows", [["1.5,2.0,2.4"], ["1,2,2.4", "-4,2,2.4"], ["1,5;2,0;2,4"]])
def test_without_a_header_a_coordinate_is_not_taken_for_an_id(saved, rows):
    with pytest.raises(InputError, match=f"line {len(rows)}: .* is no id; add a header"):
        values(saved(*rows))


def test_rows_without_ids_are_numbered(saved):
    rows = values(saved("x,y,z", "1.5,2.0,2.4", "", "4.5,2.0,2.4"))
    assert [(row["id"], row["x"]) for row in rows] == [("1", 1.5), ("2", 4.5)]


@pytest.mark.parametrize(
    ("own", "expected"),
    [
        ("Room,Name", "second"),
        ("Colour,Charger ID", "second"),
        ("Room name,Unit", "second"),
        ("Serial,Name", "first"),
        ("Unit,Colour", "first"),
    ],
)
def test_the_ids_are_the_column_that_names_things(saved, own, expected):
    assert values(saved(f"{own},x,y", "first,second,1,2"))[0]["id"] == expected


@pytest.mark.parametrize("heading", ["Needs (uW)", "Min power (uW)", "required_uW", "minPowerUw"])
def test_a_need_is_read_under_its_usual_headings(saved, heading):
    (row,) = values(saved(f"id,x,y,{heading}", "a,1,2,50"), "devices")
    assert row["least_power"].lower() == "50.0 uw"


@pytest.mark.parametrize(
    "lines",
    [
        ["id,x,y", "--,--,--", "a,1,2"],
        ["id  x  y", "========", "a   1  2"],
        ["| id | x | y |", "|:---|--:|--:|", "| a | 1 | 2 |"],
    ],
)
def test_a_rule_under_the_header_is_passed_over(saved, lines):
    assert values(saved(*lines)) == [{"id": "a", "x": 1, "y": 2}]


@pytest.mark.parametrize(("name", "encoding"), [("Зал", "cp1251"), ("倉庫", "shift_jis")])
def test_a_site_remembers_the_code_page_of_its_tables(saved, tmp_path, name, encoding):
    table, site = saved("id,x,y,z", f"{name},1,2,2.4", encoding=encoding), tmp_path / "site.toml"
    done = CliRunner().invoke(app, f"init {table} --out {site} --encoding {encoding} --json")
    assert json.loads(done.stdout)["chargers"] == 1
    assert safewatt.load_site(site).chargers[0].id == name
    site.write_text(site.read_text().replace(encoding, "klingon"))
    with pytest.raises(InputError, match="encoding: unknown encoding 'klingon'"):
        safewatt.load_site(site)


@pytest.mark.parametrize("password", ["2024#word", "2024?word", "2024/word"])
def test_a_password_that_would_end_the_host_must_be_percent_encoded(password):
    with pytest.raises(InputError, match="percent-encode") as refusal:
        split_broker_url(f"mqtt://ha:{password}@127.0.0.1", ("mqtt",))
    assert "2024" not in str(refusal.value)
    assert split_broker_url("mqtt://ha:2024%23word@127.0.0.1", ("mqtt",)).password == "2024#word"
