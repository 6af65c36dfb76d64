"""shelly://, a Shelly of the second generation or later. Each "on" carries its own timer."""

import os
from binascii import hexlify
from hashlib import sha256

from safewatt_hardware.drivers.plug import Options, Plug, plug_spec

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from safewatt_hardware.drivers.spec import DriverSpec
    from safewatt_hardware.drivers.url import DriverUrl

_SHORTEST_TIMER_MS = 100
# Each with what it must be, and whether every model has it. `auto_off` ends what a button begins.
_SETTINGS = (
    ("initial_state", "off", True),
    ("auto_on", False, True),
    ("auto_off", True, True),
    ("in_mode", "detached", False),
    ("autorecover_voltage_errors", False, False),
)
_AUTOMATION = (("Schedule.List", "jobs", "schedule"), ("Script.List", "scripts", "script"))


def describe(url: "DriverUrl") -> "DriverSpec":
    return plug_spec(Shelly, Options(url, range(8)), "shelly")


class Shelly(Plug):
    _realm = _nonce = ""
    _nonce_count = 0

    def timer_within(self, most_ms: int) -> int:
        return most_ms // 10 * 10 if most_ms >= _SHORTEST_TIMER_MS else 0

    async def check_settings(self) -> None:
        config = await self._switch("GetConfig")
        for name, wanted, is_universal in _SETTINGS:
            if config.get(name, None if is_universal else wanted) != wanted:
                word = str(wanted).lower()
                raise self.unsafe(f"its {name} is not {word}", "set that with Switch.SetConfig")

    async def check_automation(self) -> None:
        for method, key, kind in _AUTOMATION:
            entries = (await self._call(method, is_optional=True)).get(key) or []
            if not isinstance(entries, list) or any(map(_is_live, entries)):
                raise self.unsafe(f"it has a {kind} enabled", f"disable every {kind}")

    async def turn(self, is_on: bool, check: "Callable[[], None] | None" = None) -> None:
        # The timer flips the relay back, so with "off" it would switch it on.
        timer_ms = self.timer_ms
        timed = f"&on=true&toggle_after={timer_ms // 1000}.{timer_ms % 1000:03d}"
        await self._switch("Set", timed if is_on else "&on=false", check)
        status = await self._switch("GetStatus")  # the reply to Set has only the earlier state
        if not self._output(status):
            return
        timer_s = status.get("timer_duration")
        if not is_on:
            raise self.client.error("did not switch off")
        if not isinstance(timer_s, (int, float)) or timer_s * 1000 > timer_ms + 10:
            raise self.client.error("came on without the timer that it was given")

    async def is_on(self) -> bool:
        return self._output(await self._switch("GetStatus"))

    def _output(self, status: "dict[str, Any]") -> bool:
        output = status.get("output")
        if not isinstance(output, bool):
            raise self.client.error("does not tell its output, as a Shelly does")
        return output

    async def _switch(
        self, method: str, more: str = "", check: "Callable[[], None] | None" = None
    ) -> "dict[str, Any]":
        return await self._call(f"Switch.{method}?id={self.options.channel}{more}", check)

    async def _call(
        self, call: str, check: "Callable[[], None] | None" = None, is_optional: bool = False
    ) -> "dict[str, Any]":
        path, delay_ms, password = f"/rpc/{call}", self.options.delay_ms, self.options.password
        reply = await self.client.get(path, delay_ms, self._authorization(path), check)
        if reply.status == 401 and password:
            self._take_challenge(reply.headers.get("www-authenticate", ""))
            reply = await self.client.get(path, delay_ms, self._authorization(path), check)
        if reply.status == 401:
            raise self.client.error("refused the password" if password else "needs a password")
        if reply.status != 200 and not (is_optional and reply.status == 404):
            method = call.partition("?")[0]
            raise self.client.error(f"refused {method} (HTTP {reply.status})")
        return reply.fields()

    # Digest authentication, by RFC 7616. A nonce is used for as long as the plug takes it.

    def _take_challenge(self, challenge: str) -> None:
        pairs = [each.strip().partition("=") for each in challenge.partition(" ")[2].split(",")]
        fields = {name: value.strip('"') for name, _, value in pairs}
        self._realm, self._nonce = fields.get("realm", ""), fields.get("nonce", "")
        self._nonce_count = 0

    def _authorization(self, path: str) -> str:
        if not self._nonce:
            return ""
        self._nonce_count += 1
        count, own_nonce = f"{self._nonce_count:08x}", hexlify(os.urandom(8)).decode()
        secret = _hash("admin", self._realm, self.options.password)
        response = _hash(secret, self._nonce, count, own_nonce, "auth", _hash("GET", path))
        return (
            f'Authorization: Digest username="admin", realm="{self._realm}", '
            + f'nonce="{self._nonce}", uri="{path}", algorithm=SHA-256, qop=auth, '
            + f'nc={count}, cnonce="{own_nonce}", response="{response}"'
        )


def _is_live(entry: object) -> bool:
    return not isinstance(entry, dict) or bool(entry.get("enable", True) or entry.get("running"))


def _hash(*parts: str) -> str:
    return hexlify(sha256(":".join(parts).encode()).digest()).decode()
