"""Pins under gpiozero's own lgpio backend. Its mock pins would hide the order of the writes."""

import asyncio
import os
import sys
from unittest.mock import MagicMock

import pytest
from gpiozero import Device

from safewatt_hardware.drivers import open_transmitter
from safewatt_hardware.transmitter import FULL, TransmitterError

PI_4 = 0xC03111


@pytest.fixture
def levels(monkeypatch):
    """Each (pin, level) that a Raspberry Pi 4 is told to drive, in order."""
    driven, lgpio = [], MagicMock()
    lgpio.gpio_claim_output = lambda _, pin, level=0, flags=0: driven.append((pin, level))
    lgpio.gpio_write = lambda _, pin, level: driven.append((pin, level))
    monkeypatch.setitem(sys.modules, "lgpio", lgpio)
    from gpiozero.pins.lgpio import LGPIOFactory

    monkeypatch.setattr(LGPIOFactory, "_get_revision", lambda _: PI_4)
    monkeypatch.setattr(Device, "pin_factory", LGPIOFactory())
    yield driven
    del sys.modules["gpiozero.pins.lgpio"]


@pytest.mark.parametrize(("active", "off"), [("high", 0), ("low", 1)])
def test_a_switch_is_off_from_its_first_instant(levels, active, off):
    switch = open_transmitter(f"gpio://?enable=17&active={active}&delay_ms=0")
    asyncio.run(switch.switch_off())
    assert set(levels) == {(17, off)}
    asyncio.run(switch.set_level(FULL))
    assert levels[-1] == (17, 1 - off)


@pytest.mark.parametrize(
    ("options", "pin"), [("enable=2", 2), ("enable=3", 3), ("enable=17&pulse=3", 3)]
)
def test_a_pin_that_would_fail_on_is_refused_by_name(levels, options, pin):
    with pytest.raises(TransmitterError, match=f"pin {pin}: this board pulls it high"):
        open_transmitter(f"gpio://?{options}")
    assert all(level == 0 for _, level in levels)


def test_a_pin_that_is_pulled_to_off_is_accepted(levels):
    open_transmitter("gpio://?enable=2&active=low")
    assert levels == [(2, 1)]


def test_the_backend_is_loaded_where_it_can_make_its_pipe(levels, monkeypatch):
    factory, folders = Device.pin_factory, []

    def load():
        folders.append(os.getcwd())
        return factory

    monkeypatch.setattr(Device, "pin_factory", None)
    monkeypatch.setattr(Device, "_default_pin_factory", load)
    monkeypatch.chdir("/")
    open_transmitter("gpio://?enable=17")
    assert (folders[0] != "/", os.getcwd(), levels) == (True, "/", [(17, 0)])
