import json
import os
import subprocess

import pytest

from provisioned import run
from safewatt import bundle
from safewatt_broker.fleet.folder import FleetFolder
from support import command, make_site


@pytest.fixture
def charger(tmp_path):
    site = make_site([(0, 0)])
    wired = site.chargers[0].model_copy(update={"driver": "gpio://?enable=4"})
    site = site.model_copy(update={"chargers": (wired,)})
    run(FleetFolder(tmp_path / "fleet"), site)
    return tmp_path / "fleet" / "chargers" / "a"


def test_a_bundle_holds_its_own_driver_and_nothing_of_cpython(charger, tmp_path, monkeypatch):
    monkeypatch.setenv("SAFEWATT_WIFI_PASSWORD", 'se"cret')
    assert command("flash", charger, "--out", tmp_path / "out", "--wifi", "Café").returncode == 0
    names = {path.stem for path in (tmp_path / "out").rglob("*")}
    assert {"guard", "switch", "main", "config"} <= names
    assert not {"cpython", "scpi", "simulated"} & names
    wifi = tmp_path / "out" / "wifi.json"
    assert json.loads(wifi.read_text()) == {"ssid": "Café", "password": 'se"cret'}
    assert wifi.stat().st_mode & 0o077 == 0


def test_a_board_keeps_the_storage_that_it_has(micropython, tmp_path):
    for path, text in (("storage/x.0", "own"), ("incoming/x.0", "old"), ("incoming/y.0", "new")):
        (tmp_path / path).parent.mkdir(exist_ok=True)
        (tmp_path / path).write_text(text)
    subprocess.run([micropython, "-c", bundle.KEEP_STORAGE], cwd=tmp_path, check=True)
    assert os.listdir(tmp_path) == ["storage"]
    assert {p.name: p.read_text() for p in tmp_path.glob("*/*")} == {"x.0": "own", "y.0": "new"}


def test_a_board_that_is_not_there_is_bad_input(charger, tmp_path):
    done = command("flash", charger, "--device", tmp_path / "no-such-port")
    assert (done.returncode, done.stderr.count("\n")) == (2, 1)
    assert "no-such-port" in done.stderr
