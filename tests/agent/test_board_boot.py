"""Whatever stops a bundle from booting ends with the output off, one line, and a restart."""

import os
import shutil
import subprocess

import pytest

from deployed import Deployed
from mock_instruments import MockGenerator
from provisioned import run
from safewatt.bundle import write_bundle
from safewatt_broker.fleet.folder import FleetFolder
from support import BOARD_SCRIPTS, make_site

OFF = "; the transmitter is off; restarting"


def flash(folder, driver):
    site = make_site([(0, 0)])
    wired = site.chargers[0].model_copy(update={"driver": driver})
    run(FleetFolder(folder / "fleet"), site.model_copy(update={"chargers": (wired,)}))
    write_bundle(folder / "fleet" / "chargers" / "a", folder / "bundle", ("lab", "secret"))
    return folder / "bundle"


@pytest.fixture(scope="module")
def flashed(tmp_path_factory):
    return flash(tmp_path_factory.mktemp("boot"), "gpio://?enable=4&active=low&delay_ms=0")


@pytest.fixture
def bundle(flashed, tmp_path):
    return shutil.copytree(flashed, tmp_path / "bundle")


def boot(program, bundle, fault="none", heap_kb=400, has_pin=True):
    """Return the one error, having checked the pin and the reset."""
    done = subprocess.run(
        [program, "-X", f"heapsize={heap_kb}k", BOARD_SCRIPTS / "board_boot.py", fault],
        cwd=bundle,
        env=os.environ | {"MICROPYPATH": ".frozen:lib"},
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        timeout=60,
    )
    *before, error, last = done.stdout.splitlines()
    assert (error[:7], last) == ("error: ", "reset"), done.stdout
    assert all(line.startswith(("pin 4 1", "wifi", "a: ")) for line in before), done.stdout
    if has_pin:
        assert before[0] == "pin 4 1" if error.endswith(OFF) else "MAY BE ON" in error
    return error


@pytest.mark.parametrize(
    ("fault", "cause"),
    [
        ("no_radio", "Wi-Fi does not start: Wifi Unknown Error 0x0101"),
        ("no_room_for_radio", "Wi-Fi does not start: out of memory"),
        ("radio_dies", "RuntimeError: Wifi Internal Error"),
    ],
)
def test_wifi_that_fails(micropython, bundle, fault, cause):
    error = boot(micropython, bundle, fault)
    assert (cause in error, error.endswith(OFF)) == (True, True), error


@pytest.mark.parametrize(
    ("path", "text", "cause"),
    [
        ("config.json", '{"version": 2, "dri', "config.json: is missing or damaged"),
        ("config.json", '{"driver": "gpio://?enable=4&active=low"}', "config.json: is damaged"),
        ("wifi.json", "[]", "wifi.json: is missing or damaged"),
        ("lib/safewatt_agent/core.mpy", "cut short", "incompatible .mpy file"),
        ("lib/safewatt_agent/shell.mpy", "cut short", '(File "safewatt_agent.board.serving")'),
    ],
)
def test_a_damaged_file(micropython, bundle, path, text, cause):
    (bundle / path).write_text(text)
    error = boot(micropython, bundle)
    assert (cause in error, error.endswith(OFF), "line 1)" in error) == (True, True, False), error


def test_firmware_that_cannot_load_does_not_claim_to_have_switched_off(micropython, bundle):
    (bundle / "lib/safewatt_agent/board/main.mpy").unlink()
    assert "the firmware does not load" in boot(micropython, bundle)


def test_a_heap_that_is_full_at_any_stage_of_boot(board32, bundle):
    for heap_kb in range(40, 125, 4):
        error = boot(board32, bundle, heap_kb=heap_kb)
        assert ("out of memory" in error, error.endswith(OFF)) == (True, True), (heap_kb, error)


def test_a_heap_that_is_full_at_boot_still_has_room_to_reach_an_instrument(board32, tmp_path):
    with MockGenerator() as generator:
        bundle = flash(tmp_path, generator.url + "&delay_ms=0")
        for heap_kb in range(48, 120, 5):
            generator.power_cycle()
            error = boot(board32, bundle, heap_kb=heap_kb, has_pin=False)
            assert (generator.power, error.endswith(OFF)) == (0, True), (heap_kb, error)


def test_a_heap_that_fills_up_later(board32, bundle):
    error = boot(board32, bundle, "leak")
    assert ("out of memory" in error, error.endswith(OFF)) == (True, True), error


def test_an_instrument_that_was_left_on_is_switched_off_despite_a_damaged_folder(board32, tmp_path):
    with Deployed(tmp_path, make_site([(0, 0)])) as fleet:
        write_bundle(fleet.root / "chargers" / "a", tmp_path / "a", None, is_guard_only=True)
        (tmp_path / "a" / "config.json").write_text("")
        fleet.instruments["a"].power_cycle()
        environment = os.environ | {"MICROPYPATH": ".frozen:lib"}
        script = BOARD_SCRIPTS / "board_boot.py"
        fleet.start("a", board32, script, "none", cwd=tmp_path / "a", env=environment)
        fleet.processes["a"].wait(60)
        assert (fleet.power["a"], OFF in fleet.log("a")) == (0, True)
