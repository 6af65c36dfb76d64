"""scpi://, a signal generator on a raw socket.

A setting has no reply, even when it fails, and instruments differ over *OPC? and SYST:ERR?. So
every setting is followed by its own query, and only that reading is believed.
"""

import asyncio

from safewatt_hardware.drivers.decibels import fewest_steps, format_db, reads_as
from safewatt_hardware.drivers.link import Link
from safewatt_hardware.drivers.spec import DriverSpec, board_modules
from safewatt_hardware.transmitter import Transmitter

TYPE_CHECKING = False
if TYPE_CHECKING:
    from safewatt_hardware.drivers.url import DriverUrl

# The command for the level, the command for the output, and its words for off and on.
_DIALECTS = {
    "standard": ("SOUR:POW", "OUTP:STAT", "0", "1"),
    "siglent": ("POW", ":OUTP", "OFF", "ON"),
    "rigol": (":LEV", ":OUTP", "OFF", "ON"),
}
_STEP_MDB = {"0.01": 10, "0.02": 20, "0.05": 50, "0.1": 100, "0.25": 250, "0.5": 500, "1": 1000}
_RANGE_MDB = 62000  # reaches the least level, a millionth


def describe(url: "DriverUrl") -> DriverSpec:
    host, port = url.address(5025)
    url.require("full_dbm", "the generator's level at full power")
    full_mdbm = url.thousandths("full_dbm", -150, 60)
    least_mdbm = url.thousandths("min_dbm", -220, 60, full_mdbm - _RANGE_MDB, round_up=True)
    step_mdb = _STEP_MDB[url.choice("step_db", _STEP_MDB, "0.01")]
    top_mdbm = full_mdbm - full_mdbm % step_mdb
    if least_mdbm > top_mdbm:
        raise url.error("min_dbm leaves no setting at or under full_dbm")
    settings_mdbm = range(top_mdbm, least_mdbm - 1, -step_mdb)
    dialect = _DIALECTS[url.choice("dialect", _DIALECTS, "standard")]
    delay_ms = url.whole("delay_ms", 0, 60000, 1000)

    def link() -> Link:
        return Link(host, port, "\n", delay_ms)

    return DriverSpec(
        lambda: Generator(link(), dialect, settings_mdbm, delay_ms),
        error_mdb=url.thousandths("error_db", 0, 20, default=0, round_up=True),
        endpoint=link().endpoint,
        modules=board_modules("decibels", "link", "scpi"),
    )


class Generator(Transmitter):
    def __init__(
        self, link: Link, dialect: "tuple[str, str, str, str]", settings_mdbm: range, delay_ms: int
    ) -> None:
        """`settings_mdbm` falls from full power."""
        self.timeout_ms = delay_ms + 3 * link.timeout_ms
        self._link = link
        self._power, self._output, self._off, self._on = dialect
        self._settings_mdbm = settings_mdbm
        self._delay_ms = delay_ms
        self._mdbm: int | None = None  # None while the output is to be off

    async def switch_off(self) -> None:
        self._mdbm = None
        await self._link.insist(f"{self._output} {self._off}", self._output + "?")
        # An "on" that was sent over an earlier connection may yet run.
        await asyncio.sleep(self._delay_ms / 1000)
        await self._confirm_output(False, f"{self._output} {self._off}")

    async def set_level(self, level: int) -> None:
        settings = self._settings_mdbm
        steps = fewest_steps(level, -settings.step, len(settings) - 1)
        mdbm = self._mdbm = None if steps is None else settings[steps]
        if mdbm is None:
            await self._confirm_output(False, f"{self._output} {self._off}")
            return
        await self._confirm_power(mdbm, f"{self._power} {format_db(mdbm)}")
        if self._mdbm != mdbm:
            raise self._link.error("was switched off while its level was being set")
        await self._confirm_output(True, f"{self._output} {self._on}")

    async def refresh(self) -> None:
        raise self._link.error("has no cut-off timer to refresh")

    async def verify(self) -> None:
        mdbm = self._mdbm
        await self._confirm_output(mdbm is not None)
        if mdbm is not None:
            await self._confirm_power(mdbm)

    async def close(self) -> None:
        self._link.close()

    async def _confirm_power(self, mdbm: int, *commands: str) -> None:
        reply = await self._link.ask(*commands + (self._power + "?",))
        if not reads_as(reply, mdbm):
            raise self._link.error(f"reads '{reply}', and should be at {format_db(mdbm)} dBm")

    async def _confirm_output(self, is_on: bool, *commands: str) -> None:
        reply = await self._link.ask(*commands + (self._output + "?",))
        number, word = ("1", "ON") if is_on else ("0", "OFF")
        if reply.upper() not in (number, "+" + number, word):
            raise self._link.error(f"reads '{reply}' for its output, which should be {word}")
