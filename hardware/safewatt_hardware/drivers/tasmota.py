"""tasmota://, a plug that runs Tasmota. Its timer is PulseTime, which each "Power On" restarts."""

from safewatt_hardware.drivers.http import escaped
from safewatt_hardware.drivers.plug import Options, Plug, plug_spec

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from safewatt_hardware.drivers.spec import DriverSpec
    from safewatt_hardware.drivers.url import DriverUrl

# PulseTime counts tenths of a second up to 111, and from 112 whole seconds plus 100.
_MOST_TENTHS, _SECONDS_OFFSET = 111, 100
# Each with what it must be. A soft restart brings back a saved "on", whatever PowerOnState is.
_SETTINGS = (("PowerOnState", 0), ("SetOption0", "OFF"))
# A retained command comes again from the plug's own broker each time that it connects.
_AUTOMATION = ("Timers", "Rule1", "Rule2", "Rule3", "PowerRetain")


def describe(url: "DriverUrl") -> "DriverSpec":
    return plug_spec(Tasmota, Options(url, range(1, 9)), "tasmota")


class Tasmota(Plug):
    _held_pulse_time = 0

    def timer_within(self, most_ms: int) -> int:
        if most_ms >= 1000 * (_MOST_TENTHS + 1 - _SECONDS_OFFSET):
            return most_ms // 1000 * 1000
        return min(most_ms // 100, _MOST_TENTHS) * 100

    async def check_settings(self) -> None:
        for name, wanted in _SETTINGS:
            if (await self._command(name)).get(name) not in (wanted, 0):
                raise self.unsafe(f"its {name} is not 0", f"send it {name} 0")
        # It is read each time: a plug that restarts before it has saved goes back to an older one.
        held = self._held_pulse_time = await self._pulse_time()
        if not held:
            raise self.unsafe("its PulseTime is 0", f"send it PulseTime{self.options.channel} 10")
        if self.is_wanted_on and held > self._wanted_pulse_time:
            raise self.client.error("has a longer PulseTime than it was given")

    async def store_timer(self) -> None:
        wanted = self._wanted_pulse_time
        # Only a change is written, since each goes to the plug's flash.
        if wanted not in (0, self._held_pulse_time) and await self._pulse_time(wanted) != wanted:
            raise self.client.error(f"did not take PulseTime {wanted}")

    @property
    def _wanted_pulse_time(self) -> int:
        tenths = self.timer_ms // 100
        return tenths if tenths <= _MOST_TENTHS else tenths // 10 + _SECONDS_OFFSET

    async def check_automation(self) -> None:
        for name in _AUTOMATION:  # a build that lacks one does not know its command
            state = (await self._command(name)).get(name, "OFF")
            if (state.get("State") if isinstance(state, dict) else state) != "OFF":
                raise self.unsafe(f"its {name} is on", f"send it {name} 0")

    async def turn(self, is_on: bool, check: "Callable[[], None] | None" = None) -> None:
        if await self._power(" On" if is_on else " Off", check) != is_on:
            raise self.client.error(f"did not switch {'on' if is_on else 'off'}")

    async def is_on(self) -> bool:
        return await self._power("")

    async def _power(self, argument: str, check: "Callable[[], None] | None" = None) -> bool:
        channel = self.options.channel
        fields = await self._command(f"Power{channel}{argument}", check)
        state = fields.get(f"POWER{channel}", fields.get("POWER") if channel == 1 else None)
        if state not in ("ON", "OFF"):
            raise self.client.error(f"does not say ON or OFF for relay {channel}, as Tasmota does")
        return bool(state == "ON")

    async def _pulse_time(self, new: int = 0) -> int:
        name = f"PulseTime{self.options.channel}"
        timer = (await self._command(f"{name} {new}" if new else name)).get(name)
        value = timer.get("Set") if isinstance(timer, dict) else None
        if not isinstance(value, int):
            raise self.client.error(f"does not tell its {name}; it may need newer firmware")
        return value

    async def _command(
        self, command: str, check: "Callable[[], None] | None" = None
    ) -> "dict[str, Any]":
        password = self.options.password
        login = f"user=admin&password={escaped(password)}&" if password else ""
        path = f"/cm?{login}cmnd={escaped(command)}"
        reply = await self.client.get(path, self.options.delay_ms, check=check)
        fields = reply.fields()
        if reply.status == 401 or "password" in str(fields.get("WARNING")):
            raise self.client.error("refused the password" if password else "needs a password")
        if reply.status != 200 or not fields:
            raise self.client.error(f"does not answer as Tasmota does (HTTP {reply.status})")
        return fields
