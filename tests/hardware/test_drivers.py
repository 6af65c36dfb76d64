"""One contract over every driver, judged from what a model of the part emits; then each's own."""

import asyncio
import contextlib
import os
import random

import pytest
from gpiozero import Device
from gpiozero.pins.mock import MockFactory, MockPin

from board_drivers import on_micropython
from mock_instruments import (
    LineServer,
    MockGenerator,
    MockHmc472,
    MockMiniCircuits,
    MockShiftRegister,
    MockSwitch,
)
from safewatt_hardware.drivers import describe, link, open_transmitter
from safewatt_hardware.transmitter import FULL, TransmitterError
from support import free_port

SWITCH = "enable=17&pulse=27&delay_ms=0"
SERIAL = f"{SWITCH}&data=10&clock=11&latch=8"
ERROR = "error_db=0.3&error_percent=4"
ERRORS = {"error_db": 0.3, "error_percent": 4}
SIX_BITS = [16, 8, 4, 2, 1, 0.5]
EIGHT_BITS = [0.25, 0.5, 1, 2, 4, 8, 16, -1000]  # the last must stay 0
# Each driver's part, and its URL.
PARTS = {
    "gpio": (lambda: MockSwitch(1), f"gpio://?{SWITCH}&error_db=1"),
    "gpio-low": (lambda: MockSwitch(is_on_high=False), f"gpio://?{SWITCH}&active=low"),
    "pe4302": (
        lambda: MockShiftRegister(SIX_BITS, error_db=0.15, error_percent=5),
        f"pe4302://?{SERIAL}",
    ),
    "pe4312": (lambda: MockShiftRegister(SIX_BITS, **ERRORS), f"pe4312://?{SERIAL}&{ERROR}"),
    "pe43711": (lambda: MockShiftRegister(EIGHT_BITS, **ERRORS), f"pe43711://?{SERIAL}&{ERROR}"),
    "hmc472": (lambda: MockHmc472(**ERRORS), f"hmc472://?{SWITCH}&lines=1,2,3,4,5,6&{ERROR}"),
    "minicircuits": (
        lambda: MockMiniCircuits(**ERRORS),
        f"minicircuits://127.0.0.1:PORT?{SWITCH}&{ERROR}",
    ),
    "minicircuits-channel": (
        lambda: MockMiniCircuits("a&b", 2, **ERRORS),
        f"minicircuits://127.0.0.1:PORT?{SWITCH}&{ERROR}&channel=2&password=a%26b",
    ),
    "scpi": (lambda: MockGenerator(7.5), "scpi://127.0.0.1:PORT?full_dbm=7.5&delay_ms=0"),
    "siglent": (
        lambda: MockGenerator(-3, headers=("POW", ":OUTP")),
        "scpi://127.0.0.1:PORT?full_dbm=-3&delay_ms=0&dialect=siglent",
    ),
    "rigol": (
        lambda: MockGenerator(headers=(":LEV", ":OUTP")),
        "scpi://127.0.0.1:PORT?full_dbm=0&delay_ms=0&dialect=rigol",
    ),
}
ROUNDING = 1 + 1e-9  # of the models' floats


def only(*names):
    return pytest.mark.parametrize("bench", names, indirect=True)


class Experiment:
    """A part, found on at full power, wired to gpiozero's mock pins."""

    def __init__(self, part, url):
        self.part = part
        self.url = url.replace("PORT", str(getattr(part, "port", "")))
        self.spec = describe(self.url)
        self.opened = []
        part.power_cycle()

    def open(self, options=""):
        url = self.url.replace("&delay_ms=0", "") if "delay_ms" in options else self.url
        self.opened.append(open_transmitter(url + options))
        return self.opened[-1]

    async def boot(self, options=""):
        transmitter = self.open(options)
        await transmitter.switch_off()
        return transmitter

    @property
    def level(self):
        return self.part.power / self.spec.overshoot * FULL

    def take_peak(self):
        """Return the highest level since this was last called."""
        peak = max(power for _, power in self.part.history)
        del self.part.history[:-1]
        return peak / self.spec.overshoot * FULL

    def assert_at(self, level):
        assert self.level <= level * ROUNDING
        if self.spec.steps:
            assert self.level > max(step for step in self.spec.steps if step <= level) - 1.001
        else:
            assert self.level >= (level - 1) * 10**-0.001


@pytest.fixture(autouse=True)
def patience(monkeypatch):
    """Keep a busy machine from passing for a dead instrument."""
    monkeypatch.setattr(link, "_NETWORK_DELAY_MS", 20000)


@contextlib.contextmanager
def impatient(transmitter):
    patient_ms, transmitter._link.timeout_ms = transmitter._link.timeout_ms, 250
    yield
    transmitter._link.timeout_ms = patient_ms


@pytest.fixture(params=PARTS)
async def bench(request, monkeypatch):
    make_part, url = PARTS[request.param]
    part = make_part()

    class WiredPin(MockPin):
        def _set_state(self, value):
            super()._set_state(value)
            part.drive(int(self.info.name.removeprefix("GPIO")), value)

    monkeypatch.setattr(Device, "pin_factory", MockFactory(pin_class=WiredPin))
    with part if isinstance(part, LineServer) else contextlib.nullcontext():
        bench = Experiment(part, url)
        yield bench
        for transmitter in bench.opened:
            await transmitter.close()
    Device.pin_factory.reset()


def some_levels(spec, count):
    chance = random.Random(1)
    levels = [FULL, 1, FULL - 1, 0] + [round(10 ** chance.uniform(2, 6)) for _ in range(count)]
    return levels + chance.sample(spec.steps, min(count, len(spec.steps)))


async def test_hardware_found_on_at_boot_goes_off(bench):
    assert bench.part.power > 0
    transmitter = bench.open()
    if "enable" in bench.url:
        assert bench.part.power == 0
    await transmitter.switch_off()
    assert bench.part.power == 0
    await transmitter.verify()
    assert bench.part.power == 0


async def test_each_level_is_met_from_below_with_no_glitch_on_the_way(bench):
    transmitter = await bench.boot()
    bench.take_peak()
    old = 0
    for level in some_levels(bench.spec, 130):
        await transmitter.set_level(level)
        bench.assert_at(level)
        await transmitter.verify()
        assert bench.take_peak() <= max(old, level) * ROUNDING
        old = level


async def test_the_top_setting_is_the_overshoot(bench):
    await (await bench.boot()).set_level(FULL)
    assert bench.part.power == pytest.approx(bench.spec.overshoot)
    steps = list(bench.spec.steps)
    assert steps == sorted(set(steps))
    assert not steps or (steps[0], steps[-1], len(steps) <= 256) == (0, FULL, True)


async def test_cancelled_at_any_moment_it_still_goes_off(bench):
    transmitter = await bench.boot("&delay_ms=20")
    for turns in range(0, 24, 3):
        raising = asyncio.create_task(transmitter.set_level(FULL))
        for _ in range(turns):
            await asyncio.sleep(0)
        raising.cancel()
        await transmitter.switch_off()
        await asyncio.gather(raising, return_exceptions=True)
        assert bench.part.power == 0
        await transmitter.set_level(FULL // 2)
        bench.assert_at(FULL // 2)


async def test_only_a_refresh_pulses_the_cut_off_timer(bench):
    transmitter = await bench.boot()
    await transmitter.set_level(FULL)
    await transmitter.verify()
    if bench.spec.can_cut_off:
        assert bench.part.pulses == 0
        await transmitter.refresh()
        assert (bench.part.pulses, bench.part.pins[27]) == (1, False)
    else:
        with pytest.raises(TransmitterError, match="no cut-off timer"):
            await transmitter.refresh()


async def test_it_does_the_same_on_micropython_with_only_the_modules_that_it_names(
    bench, micropython
):
    levels, told, old = some_levels(bench.spec, 10), {}, FULL
    for kind, *values in on_micropython(micropython, bench.url, levels):
        told.setdefault(kind, []).append(values[0])
        if kind == "pin":
            bench.part.drive(*values)
        elif kind == "level":
            bench.assert_at(values[0])
            assert bench.take_peak() <= max(old, values[0]) * ROUNDING
            old = values[0]
    assert told["level"] == [0, *levels]
    assert told["steps"] == [list(bench.spec.steps)]
    assert sorted(told["modules"][0]) == sorted(bench.spec.modules)


def test_a_dead_instrument_is_one_line_on_micropython(micropython):
    port = free_port()
    told = dict(on_micropython(micropython, f"scpi://127.0.0.1:{port}?full_dbm=0", []))
    assert told["error"] == f"the instrument at 127.0.0.1:{port} cannot be reached: ECONNREFUSED"


def test_a_mute_instrument_is_told_off_and_given_up_on_micropython(micropython):
    with MockGenerator() as generator:
        generator.power_cycle()
        generator.is_mute = True
        told = dict(on_micropython(micropython, generator.url + "&delay_ms=0", [], 250))
    assert told["error"].endswith("did not answer OUTP:STAT? in 250 ms")
    assert generator.power == 0


@only("pe4302", "pe4312", "pe43711")
async def test_a_part_that_cannot_be_read_is_told_again_after_a_power_cycle(bench):
    transmitter = await bench.boot()
    await transmitter.set_level(FULL // 10)
    bench.part.power_cycle()
    assert bench.level > FULL // 10
    await transmitter.verify()
    bench.assert_at(FULL // 10)


@only("scpi", "minicircuits")
async def test_an_instrument_that_was_power_cycled_raises_the_alarm(bench):
    transmitter = await bench.boot()
    await transmitter.set_level(FULL // 10)
    bench.part.power_cycle()
    with pytest.raises(TransmitterError, match="the instrument at"):
        await transmitter.verify()
    await transmitter.switch_off()
    assert bench.part.power == 0


@only("scpi", "minicircuits")
async def test_switching_off_gets_past_a_connection_that_has_died(bench):
    transmitter = await bench.boot()
    await transmitter.set_level(FULL)
    bench.part.hang_up()
    await transmitter.switch_off()
    assert bench.part.power == 0


@only("scpi", "minicircuits")
async def test_a_raise_that_a_switch_off_overtakes_never_turns_the_output_on(bench):
    transmitter = await bench.boot("&delay_ms=100")
    bench.take_peak()
    bench.part.hold("SOUR:POW 7.50" if "scpi" in bench.url else ":SETATT=0.00")
    raising = asyncio.create_task(transmitter.set_level(FULL))
    await asyncio.to_thread(bench.part.is_holding.wait, 10)
    stopping = asyncio.create_task(transmitter.switch_off())
    await asyncio.sleep(0)
    bench.part.release()
    with pytest.raises(TransmitterError):
        await raising
    await stopping
    assert bench.take_peak() == 0


@only("scpi", "minicircuits")
async def test_a_late_reply_is_not_taken_for_the_next(bench):
    transmitter = await bench.boot()
    await transmitter.set_level(FULL)
    bench.part.hold("SOUR:POW?" if "scpi" in bench.url else ":ATT?")
    with impatient(transmitter), pytest.raises(TransmitterError, match="did not answer"):
        await transmitter.verify()
    await asyncio.to_thread(bench.part.is_holding.wait, 10)
    bench.part.release()
    await transmitter.set_level(FULL // 3)
    bench.assert_at(FULL // 3)


@only("scpi")
async def test_an_on_from_before_the_boot_is_waited_out(bench, monkeypatch):
    before = await bench.boot()
    bench.part.hold("OUTP:STAT 1")
    raising = asyncio.create_task(before.set_level(FULL))
    await asyncio.to_thread(bench.part.is_holding.wait, 10)
    raising.cancel()
    waits = []

    async def run_the_old_command(delay_s):
        waits.append((delay_s, bench.part.commands[-2]))
        bench.part.release()
        while not bench.part.power:
            await asyncio.to_thread(os.sched_yield)

    monkeypatch.setattr(asyncio, "sleep", run_the_old_command)
    transmitter = await bench.boot("&delay_ms=700")
    assert waits == [(0.7, "OUTP:STAT 0")]
    assert bench.part.power == 0
    assert transmitter.timeout_ms > 700


@only("scpi")
@pytest.mark.parametrize("change", [(7.5, True), (-2.51, False)])
async def test_a_change_at_the_front_panel_raises_the_alarm(bench, change):
    transmitter = await bench.boot()
    await transmitter.set_level(FULL // 10)
    bench.part.set(*change)
    with pytest.raises(TransmitterError, match="should be"):
        await transmitter.verify()


@only("scpi")
async def test_a_generator_that_ignores_commands_is_not_believed(bench):
    transmitter = await bench.boot()
    bench.part.is_stuck = True
    with pytest.raises(TransmitterError, match=r"should be at 4\.48 dBm"):
        await transmitter.set_level(FULL // 2)
    assert "OUTP:STAT 1" not in bench.part.commands
    bench.part.set(0, True)
    with pytest.raises(TransmitterError, match="should be OFF"):
        await transmitter.switch_off()


@only("scpi")
async def test_a_coarse_generator_is_told_only_what_it_can_do(bench):
    bench.part.least_dbm, bench.part.resolution_db = -10, 1
    transmitter = await bench.boot("&min_dbm=-10&step_db=1")
    for level in some_levels(bench.spec, 30):
        await transmitter.set_level(level)
        assert bench.level <= level
        assert (bench.level > 0) == (level > FULL * 10**-1.7)


@only("minicircuits")
async def test_an_attenuator_that_refuses_a_setting_is_switched_off(bench):
    transmitter = await bench.boot()
    await transmitter.set_level(FULL)
    bench.part.most_db = 10
    with pytest.raises(TransmitterError, match=r"refused 21\.00 dB with '2'"):
        await transmitter.set_level(FULL // 100)
    assert bench.part.power == 0


@only("minicircuits-channel")
async def test_a_wrong_password_is_named_and_not_shown(bench):
    bench.url = bench.url.replace("a%26b", "hunter2")
    with pytest.raises(TransmitterError, match=r"^[\w .:]* refused the password$"):
        await bench.boot()
    assert bench.part.power == 0


@only("gpio")
async def test_a_pin_that_is_taken_is_one_line_and_the_others_are_let_go(bench):
    bench.open()
    with pytest.raises(TransmitterError, match=r"^cannot drive pin 27: .*$"):
        open_transmitter("gpio://?enable=22&pulse=27")
    await open_transmitter("gpio://?enable=22").close()


async def test_a_dead_instrument_is_one_line_and_may_come_back():
    port = free_port()
    transmitter = open_transmitter(f"scpi://127.0.0.1:{port}?full_dbm=0&delay_ms=0")
    with pytest.raises(TransmitterError, match=f"{port} cannot be reached: ECONNREFUSED$"):
        await transmitter.switch_off()
    with MockGenerator(port=port) as generator:
        await transmitter.set_level(FULL)
        await transmitter.close()
        assert generator.commands == ["SOUR:POW 0.00", "SOUR:POW?", "OUTP:STAT 1", "OUTP:STAT?"]
        assert generator.power == 1


async def test_the_simulated_driver_holds_a_number():
    transmitter = open_transmitter("sim://")
    await transmitter.set_level(123)
    assert transmitter.level == 123
    await transmitter.switch_off()
    assert transmitter.level == 0
