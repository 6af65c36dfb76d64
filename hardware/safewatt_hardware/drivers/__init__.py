"""Real transmitters, each chosen by a URL. docs/reference/drivers.md lists them.

A driver is one function, `describe(url: DriverUrl) -> DriverSpec`. Its module is imported only
when its scheme is asked for, so a board holds no driver but its own.
"""

import sys

from safewatt_hardware.drivers.spec import DriverSpec
from safewatt_hardware.drivers.url import DriverUrl, DriverUrlError

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from safewatt_hardware.transmitter import Transmitter

__all__ = ["DriverSpec", "DriverUrl", "DriverUrlError", "describe", "open_transmitter"]

_ENTRY_POINT_GROUP = "safewatt.drivers"
_MODULE_BY_SCHEME = {
    "gpio": "switch",
    "hmc472": "hmc472",
    "minicircuits": "minicircuits",
    "pe4302": "psemi",
    "pe4312": "psemi",
    "pe43711": "psemi",
    "scpi": "scpi",
    "shelly": "shelly",
    "sim": "sim",
    "tasmota": "tasmota",
}


def describe(url: str) -> DriverSpec:
    """Check a driver's URL and say what its hardware can do, without touching that hardware."""
    parsed = DriverUrl(url)
    spec: DriverSpec = _driver(parsed.scheme)(parsed)
    parsed.refuse_unread()
    return spec


def open_transmitter(url: str) -> "Transmitter":
    """Take hold of the hardware. Pins are off on return; an instrument is not yet spoken to."""
    return describe(url).open()


def _driver(scheme: str) -> "Any":
    if scheme in _MODULE_BY_SCHEME:
        name = f"{__name__}.{_MODULE_BY_SCHEME[scheme]}"
        __import__(name)
        return sys.modules[name].describe
    plugins = _plugins()
    if scheme not in plugins:
        choices = ", ".join(sorted(set(_MODULE_BY_SCHEME) | set(plugins)))
        raise DriverUrlError(f"unknown driver '{scheme}'; the drivers are {choices}")
    try:
        return plugins[scheme].load()
    except Exception as error:
        raise DriverUrlError(f"the driver '{scheme}' does not load: {error}") from error


def _plugins() -> "dict[str, Any]":
    if sys.implementation.name == "micropython":
        return {}
    from importlib.metadata import entry_points

    return {entry.name: entry for entry in entry_points(group=_ENTRY_POINT_GROUP)}
