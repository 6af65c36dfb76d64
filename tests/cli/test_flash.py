import json
import os
import re
import subprocess

import pytest
from typer.testing import CliRunner

from boards import crowd
from provisioned import run
from safewatt import bundle
from safewatt.boards.names import shortened
from safewatt.boards.pruning import pruned
from safewatt.commands import app
from safewatt_broker.fleet.folder import FleetFolder
from safewatt_model.inputs.errors import InputError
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


def test_no_module_of_an_earlier_bundle_stays_on_a_board(micropython, tmp_path):
    subprocess.run([micropython, "-c", bundle.CLEAR_FIRMWARE], cwd=tmp_path, check=True)
    for path in ("lib/safewatt_agent/guard/antenna.mpy", "lib/other.py"):
        (tmp_path / path).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / path).touch()
    subprocess.run([micropython, "-c", bundle.CLEAR_FIRMWARE], cwd=tmp_path, check=True)
    assert os.listdir(tmp_path / "lib") == ["other.py"]


def flash(tmp_path, site, *flags, charger="c1", url="mqtt://127.0.0.1:1"):
    if not (tmp_path / "fleet").exists():
        run(FleetFolder(tmp_path / "fleet"), site, url)
    folder = tmp_path / "fleet" / "chargers" / charger
    arguments = ["flash", str(folder), "--out", str(tmp_path / "out"), *flags]
    return CliRunner().invoke(app, arguments, catch_exceptions=False).output


def test_what_does_not_fit_is_not_written_and_the_role_that_does_is_named(tmp_path):
    with pytest.raises(InputError, match=r"15 neighbours and no TLS.* with --guard-only --frozen"):
        flash(tmp_path, crowd(16), "--board", "esp32")
    assert not (tmp_path / "out").exists()
    assert "It should fit" in flash(tmp_path, None, "--board", "esp32", "--guard-only", "--frozen")
    with pytest.raises(InputError, match="needs a larger board"):
        flash(tmp_path, None, "--board", "40")
    with pytest.raises(InputError, match="is one of esp32"):
        flash(tmp_path, None, "--board", "uno")


def test_tls_and_the_chargers_two_hops_away_count(tmp_path):
    def need_kb(name, places, **options):
        said = flash(tmp_path / name, make_site(places), "--board", "999", charger="a", **options)
        return int(re.search(r"with 2 neighbours .* about (\d+) kB", said)[1])

    line = [(0, 0), (-8, 0), (8, 0)]
    plain_kb = need_kb("plain", line)
    assert need_kb("tls", line, url="mqtts://127.0.0.1:1") == plain_kb + 32
    assert need_kb("longer", [*line, (-16, 0), (16, 0)]) > plain_kb + 5


@pytest.mark.parametrize(
    ("board", "options", "cause"),
    [
        ("esp32", "enable=5", "pulls up pin 5"),
        ("esp32", "enable=1&active=low", "drives pin 1"),
        ("esp32", "enable=18&pulse=15", "pulls up pin 15"),
        ("pico-w", "enable=23", "drives pin 23"),
    ],
)
def test_a_pin_that_would_fail_on_is_refused_by_name(tmp_path, board, options, cause):
    site = make_site([(0, 0)])
    wired = site.chargers[0].model_copy(update={"driver": f"gpio://?{options}"})
    with pytest.raises(InputError, match=cause):
        flash(
            tmp_path, site.model_copy(update={"chargers": (wired,)}), "--board", board, charger="a"
        )


def test_shrinking_keeps_what_a_module_does_and_its_lines():
    code = """
LONG_NAME, _UNIT = 2, 3
def never_called():
    return only_for_that()
def only_for_that():
    pass
class Holder:
    by_string = 5
    def some_method(self, an_argument):
        return an_argument * LONG_NAME * _UNIT + getattr(self, "by_string")
    @property
    def never_read(self):
        return 0
def entry_point():
    return Holder().some_method(7)
"""
    [short] = shortened(pruned([code], ["entry_point"]), ["entry_point"])
    exec(short, names := {})
    assert (names["entry_point"](), short.count("\n")) == (47, code.count("\n"))
    assert not re.search("never|only_for|LONG|UNIT|some_method|an_argument|Holder", short)
