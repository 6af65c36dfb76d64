"""Both makes of plug, judged by what a model of the plug does."""

import asyncio
import socket
import threading

import pytest

from board_drivers import on_micropython
from mock_plugs import MockShelly, MockTasmota
from safewatt_hardware.drivers import DriverUrlError, describe, open_transmitter
from safewatt_hardware.transmitter import FULL, TransmitterError

PASSWORD, IN_URL = "s3cr&t %x", "s3cr%26t%20%25x"
ON = {"tasmota": "Power1%20On", "shelly": "on=true"}


@pytest.fixture(params=[MockTasmota, MockShelly])
def plug(request):
    with request.param(PASSWORD) as plug:
        yield plug


def opened(plug, password=IN_URL):
    """Patient with a busy machine, and yet quick to switch off: see `quickly`."""
    return open_transmitter(f"{plug.url}?password={password}&delay_ms=20000&run_down_ms=100")


@pytest.fixture(autouse=True)
def waits(monkeypatch):
    """The driver's own waits end at once, after calling whatever a test puts here."""
    calls, sleep = [], asyncio.sleep

    async def quickly(duration_s):
        if duration_s >= 20 and calls:
            await asyncio.to_thread(calls.pop())
        await sleep(0)

    monkeypatch.setattr("safewatt_hardware.drivers.plug.asyncio.sleep", quickly)
    return calls


async def booted(plug, cutoff_ms=None):
    transmitter = opened(plug)
    if cutoff_ms:
        transmitter.set_cutoff(cutoff_ms)
    await transmitter.switch_off()
    return transmitter


async def test_a_plain_plug_is_on_only_at_full_power_and_only_under_its_timer(plug):
    plug.press_button()
    transmitter = await booted(plug)
    for level, power in ((0, 0), (FULL - 1, 0), (FULL, 1), (0, 0)):
        await transmitter.set_level(level)
        await transmitter.verify()
        assert plug.power == power
        assert not power or 10 < plug.left_s <= 20.1


@pytest.mark.parametrize("cutoff_ms", [5000, 11500, 12000, 12400, 60000, 3600000])
async def test_the_rf_is_gone_within_the_cut_off_and_only_a_refresh_brings_it(plug, cutoff_ms):
    plug.timer_late_s = 0.25
    transmitter = await booted(plug, cutoff_ms)
    await transmitter.refresh()
    await transmitter.set_level(FULL)
    await transmitter.verify()
    assert plug.history == []
    await transmitter.refresh()
    ends_s = plug._timer[0]
    longest_s = ends_s + 0.1 - plug.history[0][0]
    assert cutoff_ms * 0.997 - 1000 < 1000 * longest_s <= cutoff_ms + 5
    await transmitter.verify()
    await transmitter.set_level(FULL)
    assert plug._timer[0] == ends_s
    await transmitter.refresh()
    assert plug._timer[0] > ends_s


async def test_a_cut_off_that_is_too_short_to_time_switches_nothing_on(plug):
    transmitter = await booted(plug)
    assert transmitter.set_cutoff(440) == 0
    await transmitter.set_level(FULL)
    with pytest.raises(TransmitterError, match="cannot time"):
        await transmitter.refresh()
    assert plug.history == []


@pytest.mark.parametrize("is_of_an_earlier_boot", [False, True])
async def test_off_outwaits_a_late_on(plug, waits, is_of_an_earlier_boot):
    transmitter = await booted(plug, 60000)
    await transmitter.set_level(FULL)
    plug.hold(ON[plug.scheme])
    late = asyncio.create_task(transmitter.refresh())
    await asyncio.to_thread(plug.is_holding.wait)
    late.cancel()

    def arrive():
        plug.release()
        while not plug.power:
            threading.Event().wait(0.005)

    waits.append(arrive)
    await (booted(plug) if is_of_an_earlier_boot else transmitter.set_level(0))
    assert [power for _, power in plug.history] == [1, 0]


@pytest.mark.parametrize("is_power_cut", [False, True])
async def test_a_plug_that_is_accepted_restarts_off(plug, is_power_cut):
    transmitter = await booted(plug)
    await transmitter.set_level(FULL)
    plug.restart(is_power_cut)
    assert (plug.power, plug.left_s) == (0, None)


async def test_the_button_raises_the_alarm_and_does_not_last(plug):
    transmitter = await booted(plug, 5000)
    plug.timer_late_s = 60
    plug.press_button()
    assert plug.left_s
    with pytest.raises(TransmitterError, match="switched on by something else"):
        await transmitter.verify()


@pytest.mark.parametrize(
    ("kind", "settings", "named"),
    [
        *((MockTasmota, {"PowerOnState": mode}, "PowerOnState") for mode in (1, 2, 3, 4, 5)),
        (MockTasmota, {"SetOption0": "ON"}, "SetOption0"),
        (MockTasmota, {"PulseTime1": 0}, "PulseTime"),
        (MockTasmota, {"Timers": "ON"}, "Timers"),
        (MockTasmota, {"Rule3": "ON"}, "Rule3"),
        (MockTasmota, {"PowerRetain": "ON"}, "PowerRetain"),
        *(
            (MockShelly, {"initial_state": state}, "initial_state")
            for state in ("on", "restore_last", "match_input")
        ),
        (MockShelly, {"auto_on": True}, "auto_on"),
        (MockShelly, {"auto_off": False}, "auto_off"),
        (MockShelly, {"in_mode": "follow"}, "in_mode"),
        (MockShelly, {"autorecover_voltage_errors": True}, "autorecover"),
        (MockShelly, {"jobs": [{"id": 1, "enable": True}]}, "schedule"),
        (MockShelly, {"scripts": [{"id": 1, "enable": False, "running": True}]}, "script"),
    ],
)
async def test_a_plug_that_could_come_on_or_stay_on_is_switched_off_and_refused(
    kind, settings, named
):
    with kind(PASSWORD, **settings) as plug:
        plug.press_button()
        with pytest.raises(TransmitterError, match=f"come on by itself or stay on.*{named}"):
            await booted(plug)
        assert plug.history[1][1] == 0


async def test_a_setting_that_is_changed_later_is_noticed(plug):
    transmitter = await booted(plug, 5000)
    plug.settings |= {"PowerOnState": 1, "initial_state": "on"}
    for call in (transmitter.verify(), transmitter.set_level(FULL)):
        with pytest.raises(TransmitterError, match="come on by itself"):
            await call
    await transmitter.refresh()
    assert plug.history == []


async def test_tasmota_is_written_to_only_when_its_timer_is_not_the_one_wanted():
    with MockTasmota(PASSWORD) as plug:
        transmitter = await booted(plug, 5000)
        for lost_in_a_restart in (False, False, True, False):
            plug.settings["PulseTime1"] = 400 if lost_in_a_restart else plug.settings["PulseTime1"]
            await transmitter.set_level(FULL)
            await transmitter.refresh()
            assert plug.left_s < 5
            await transmitter.set_level(0)
        assert plug.flash_writes == 2


async def test_a_shelly_that_takes_another_timer_is_a_failure():
    with MockShelly(PASSWORD, auto_off_delay=600) as plug:
        transmitter = await booted(plug)
        plug.heeds_toggle_after, plug.nonce = False, "0badf00d"
        with pytest.raises(TransmitterError, match="without the timer"):
            await transmitter.set_level(FULL)


async def test_no_error_shows_the_password(plug):
    with pytest.raises(TransmitterError, match="refused the password") as refused:
        await opened(plug, "wrong-one").switch_off()
    assert "wrong-one" not in str(refused.value)
    for url in (f"://admin:{IN_URL}@h", f"://h?password={PASSWORD}", "://h?password=s3cr%FF"):
        with pytest.raises(DriverUrlError) as bad:
            describe(plug.scheme + url)
        assert "s3cr" not in str(bad.value)


@pytest.mark.parametrize(
    "reply",
    [
        b"",
        b"SSH-2.0\r\n\r\n",
        b"HTTP/1.1 200 OK\r\n\r\n<html>" + PASSWORD.encode(),
        b"HTTP/1.1 200 OK\r\nTransfer-Encoding: chunked\r\n\r\nzz\r\n",
        b"HTTP/1.1 200 OK\r\nX: \xff\r\n\r\n[]",
        b"HTTP/1.1 200 OK\r\n\r\n" + b"[" * 20000,
    ],
    ids=range(6),
)
@pytest.mark.parametrize("scheme", ON)
async def test_something_that_is_no_plug_is_one_clear_error(scheme, reply):
    async def answer(reader, writer):
        await reader.readuntil(b"\r\n\r\n")
        writer.write(reply)
        writer.close()

    async with await asyncio.start_server(answer, "127.0.0.1", family=socket.AF_INET) as server:
        url = f"{scheme}://127.0.0.1:{server.sockets[0].getsockname()[1]}?password={IN_URL}"
        with pytest.raises(TransmitterError, match=r"the plug at 127\.0\.0\.1") as error:
            await open_transmitter(url + "&delay_ms=20000").switch_off()
    assert "s3cr" not in str(error.value)


def test_it_does_the_same_on_micropython_with_only_the_modules_that_it_names(plug, micropython):
    url, told = f"{plug.url}?password={IN_URL}&run_down_ms=0&delay_ms=2000", {}
    for kind, value in on_micropython(micropython, url, [FULL, 0, FULL]):
        told[kind] = value
        assert kind != "error"
        assert kind != "level" or plug.power == value / FULL
    assert told["level"] == FULL
    assert sorted(told["modules"]) == sorted(describe(url).modules)
