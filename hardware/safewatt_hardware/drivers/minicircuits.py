"""minicircuits://, a Mini-Circuits programmable attenuator on its Telnet port."""

from safewatt_hardware.drivers.attenuator import Attenuator, Ladder, attenuator_spec
from safewatt_hardware.drivers.decibels import format_db, reads_as
from safewatt_hardware.drivers.link import Link
from safewatt_hardware.drivers.switch import Switch, Wiring

TYPE_CHECKING = False
if TYPE_CHECKING:
    from safewatt_hardware.drivers.spec import DriverSpec
    from safewatt_hardware.drivers.url import DriverUrl

_STEP_MDB = {"0.25": 250, "0.5": 500, "1": 1000}
_RANGE_MDB = 30000  # some models go further, but under a thousandth of full power, off will do


def describe(url: "DriverUrl") -> "DriverSpec":
    host, port = url.address(23)
    wiring = Wiring(url, default_delay_ms=500)
    step_mdb = _STEP_MDB[url.choice("step_db", _STEP_MDB, "0.25")]
    ladder = Ladder(url, step_mdb, _RANGE_MDB // step_mdb)
    channel = url.whole("channel", 1, 255) if url.has("channel") else None
    login = _login(url) if url.has("password") else None

    def link() -> Link:
        return Link(host, port, "\r\n", wiring.delay_ms, login)

    return attenuator_spec(
        lambda: NetworkAttenuator(Switch(wiring), ladder, link(), channel),
        wiring,
        ladder,
        ["link", "minicircuits"],
        f"{link().endpoint}/{channel or 1}",  # with no channel named, it must clash with the first
    )


def _login(url: "DriverUrl") -> str:
    password = url.text("password")
    if not password or any(letter == ";" or not " " <= letter <= "~" for letter in password):
        raise url.error("password must be printable ASCII, with no semicolon")
    return f"PWD={password};"


class NetworkAttenuator(Attenuator):
    def __init__(self, switch: Switch, ladder: Ladder, link: Link, channel: "int | None") -> None:
        super().__init__(switch, ladder)
        self.timeout_ms = link.timeout_ms * 6  # the switch's delay, and five exchanges
        self._link = link
        self._set = f":CHAN:{channel}:SETATT:" if channel else ":SETATT="
        self._query = f":CHAN:{channel}:ATT?" if channel else ":ATT?"

    async def switch_off(self) -> None:
        # The switch's delay is also the time in which an earlier setting may yet run.
        self._link.close()
        await super().switch_off()
        # A stored sequence would change the setting unasked. Models with none refuse these.
        await self._link.ask(":HOP:MODE:OFF")
        await self._link.ask(":SWEEP:MODE:OFF")

    async def write(self, code: int) -> None:
        setting = format_db(code * self._ladder.step_mdb)
        reply = await self._link.ask(self._set + setting)
        if reply != "1":
            raise self._link.error(f"refused {setting} dB with '{reply}'")
        await self.check(code)

    async def check(self, code: int) -> None:
        mdb = code * self._ladder.step_mdb
        reply = await self._link.ask(self._query)
        if not reads_as(reply, mdb):
            raise self._link.error(f"reads '{reply}', and should be at {format_db(mdb)} dB")

    async def close(self) -> None:
        self._link.close()
        await super().close()
