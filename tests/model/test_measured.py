"""Measured powers change what devices get, and never the exposure."""

import pytest

import safewatt
from provisioned import run as provision
from safewatt_broker.fleet.folder import FleetFolder
from safewatt_model.field import Field
from safewatt_model.tasks import Tasks

PLAIN = """
measured = "measured.csv"
chargers = [{id = "a", x = 0, y = 0}, {id = "b b", x = 1, y = 0}]
devices = [{id = "Max", x = -1, y = 0%s}, {id = "2", x = 40, y = 0}]
limit = {threshold = 1}
models.default = {alpha = 100, beta = 10, range = 5}
"""
REAL = """
measured = "measured.csv"
chargers = [{id = "a", x = 0, y = 0, z = 2.5}]
devices = [{id = "d", x = 1, y = 0}]
limit = {threshold = "1 W/m2", heights = [0, 2]}
models.default = {eirp = "3 W", frequency = "915 MHz"}
"""
FAR = REAL.replace("x = 1, y = 0", "x = 40, y = 0%s").replace('MHz"', 'MHz", range = 5')
HEADER = "charger,device,received\n"
SHADED = f"{HEADER}a,Max,0.1\n"  # where the model gives 100 / 11^2
FROM_B = 100 / 12**2


@pytest.fixture
def load(tmp_path):
    def load(table, site=PLAIN % ""):
        (tmp_path / "site.toml").write_text(site)
        (tmp_path / "measured.csv").write_text(table, encoding="utf-8")
        return safewatt.load_site(tmp_path / "site.toml")

    return load


@pytest.mark.parametrize("method", ["optimal", "scape", "rose"])
def test_plans_follow_the_table(load, method):
    assert safewatt.plan(load(HEADER), method=method).power["a"] > 0.5
    plan = safewatt.plan(load(SHADED), method=method)
    assert (plan.safe, plan.power["a"]) == (True, pytest.approx(0, abs=1e-3))
    assert plan.utility == pytest.approx(FROM_B, rel=2e-3)


@pytest.mark.parametrize("strategy", ["heads", "scape"])
def test_agents_follow_it_too(load, strategy):
    agents = safewatt.simulate(load(SHADED), strategy=strategy)
    assert (agents.safe, agents.utility) == (True, pytest.approx(FROM_B, rel=0.01))


def test_exposure_is_the_models_whatever_was_measured(load):
    for received in (0, 1000):
        site = load(f"{HEADER}a,Max,{received}\nb b,Max,{received}\n")
        result = safewatt.check(site, {"a": 1, "b b": 1})
        assert (result.safe, result.utility) == (False, 2 * received)
        assert result.peak == pytest.approx(1 + 100 / 11**2, rel=1e-3)


def test_nothing_counts_beyond_range(load):
    assert Field(load(f"{HEADER}a,2,5\n")).gains == pytest.approx([100 / 11**2, FROM_B])


@pytest.mark.parametrize(
    ("site", "row", "is_lost"),
    [
        (PLAIN % "", "a,2,5", True),
        (PLAIN % "", "a,2,0", False),
        (PLAIN % "", "a,Max,5", False),
        (FAR % "", "a,d,1 uW", False),
        (FAR % ', least_power = "1 uW"', "a,d,1 uW", True),
        (FAR % ', energy = "1 J", deadline_s = 60', "a,d,1 uW", True),
    ],
    ids=["plain", "nothing", "near", "real", "need", "task"],
)
def test_a_power_that_does_not_count_is_warned_of(load, site, row, is_lost):
    warnings = safewatt.check(load(f"{HEADER}{row}\n", site)).warnings
    assert ["does not count, since they are 40 m apart" in w for w in warnings] == [True] * is_lost


@pytest.mark.parametrize(
    "table",
    [
        "charger,device,received\na,d,100 uW\n",
        "Sensor;Transmitter ID;Power (dBm);Note\nd;a;-10,0;by the door\n",
        "tx\ttag\trssi_dBm\na\td\t-10\n",
    ],
)
def test_a_table_in_real_units(load, table, tmp_path):
    site = load(table, REAL)
    assert Field(site).gains == pytest.approx([1e-4])
    for name in ("saved.toml", "saved.json"):
        safewatt.save_site(site, tmp_path / name)
        assert safewatt.load_site(tmp_path / name).measured == site.measured
        assert "poses" not in (tmp_path / name).read_text()


@pytest.mark.parametrize(
    ("site", "rows", "message"),
    [
        (PLAIN % "", "a,Max,1\nbb,Max,1", "line 3, charger: unknown charger 'bb'"),
        (PLAIN % "", "a,max,1", "line 2, device: unknown device 'max'"),
        (PLAIN % "", "a,Max,1\na,Max,2", "line 3: 'a' to 'Max' is given twice"),
        (PLAIN % "", "a,Max,3 mW", "line 2, received: must be a plain number"),
        (PLAIN % "", "a,Max,", "line 2, received: "),
        (REAL, "a,d,0.3", "line 2, received: 0.3 needs a unit"),
        (REAL, "a,d,-12", "line 2, received: -12 needs a unit"),
        (REAL, "a,d,0", "line 2, received: 0 needs a unit"),
        (REAL, "a,d,310 W", "line 2, received: 310 W is no less than all"),
        (REAL, "a,d,-12 uW", "line 2, received: -1.2e-05 is under 0"),
        (REAL, "a,d,3 mW/cm2", "line 2, received: "),
    ],
)
def test_a_bad_row_is_refused_by_line(load, site, rows, message):
    with pytest.raises(safewatt.InputError, match=f"measured.csv: {message}"):
        load(f"{HEADER}{rows}\n", site)


def test_a_device_that_moves_is_modelled_again(load):
    move = {"at_s": 20, "do": "move_device", "device": {"id": "Max", "x": -2, "y": 0}}
    story = safewatt.Scenario.model_validate({"events": [move]})
    agents = safewatt.simulate(load(SHADED), scenario=story)
    assert agents.utility >= 0.99 * 100 / 12**2
    assert not agents.site.model_dump()["measured"]


@pytest.mark.parametrize(
    ("site", "row", "powers"),
    [
        (PLAIN % ", energy = 5, deadline_s = 60", "b b,Max,0.25", [100 / 11**2, 0.25]),
        (REAL.replace("y = 0}", 'y = 0, energy = "5 J", deadline_s = 60}'), "a,d,-10 dBm", [1e-4]),
    ],
)
def test_a_fleets_record_keeps_them_for_its_tasks(load, tmp_path, site, row, powers):
    folder = FleetFolder(tmp_path / "fleet")
    provision(folder, load(f"{HEADER}{row}\n", site), "mqtt://127.0.0.1:1883")
    record = folder.load()
    power = Tasks.of(Field(record.site_of(record.members))).power.toarray()
    assert power[0] == pytest.approx(powers)
