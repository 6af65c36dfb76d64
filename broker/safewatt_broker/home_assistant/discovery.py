"""A fleet in Home Assistant's terms: every retained topic that should exist, and its payload.

No payload is a template, and an id appears only as a name. So any id stays text.
"""

import hashlib
import json
import re
from importlib.metadata import version
from typing import Any

from safewatt_broker.control.live_view import View
from safewatt_broker.fleet.record import FleetRecord
from safewatt_broker.monitoring.status import ChargerStatus
from safewatt_model.inputs.errors import InputError
from safewatt_model.referee.result import Reason
from safewatt_model.why.reasons import FULL_POWER

ONLINE, OFFLINE = "online", "offline"
STOP, RESUME = "stop", "resume"
_UNKNOWN = "None"  # Home Assistant's word for no value
_MOST_PLAIN = 24
_LONGEST_STATE = 255  # Home Assistant refuses more


def key_of(text: str) -> str:
    """Return a name in the letters that discovery allows, and that no other text has."""
    hint = re.sub(r"[^A-Za-z0-9_-]", "_", text)[:_MOST_PLAIN]
    # With a hash it is longer than any plain id can be.
    digest = hashlib.sha256(text.encode()).hexdigest()[:_MOST_PLAIN]
    return text if hint == text else f"{hint}_{digest}"


class Discovery:
    def __init__(self, record: FleetRecord, prefix: str) -> None:
        if not re.fullmatch(r"[\w.-]+(/[\w.-]+)*", prefix):
            raise InputError("--prefix", "", f"expected a topic with no wildcard, not {prefix!r}")
        # Two fleets may have one name. The first member's storage has a random one, for good.
        mark = "".join(member.storage for member in record.members[:1])[:6]
        self._node = f"safewatt_{record.fleet.replace('~', '_')}_{mark}"
        self._prefix = prefix
        self._base = f"safewatt-bridge/{self._node}"
        self._origin = {"name": "Safewatt", "sw_version": version("safewatt")}
        self.birth_topic = f"{prefix}/status"
        self.status_topic = f"{self._base}/status"
        self.command_topic = f"{self._base}/command"
        self.own_filters = [f"{prefix}/+/{self._node}/+/config", f"{self._base}/#"]

    def messages(self, view: View) -> dict[str, str]:
        """Return them in the order to send: the bridge is online only once the rest is true."""
        messages = self._of_fleet(view) | self._of_devices(view)
        for charger in view.chargers:
            if charger.state != "retired":
                messages |= self._of_charger(charger, view.explanation.why.get(charger.id))
        return messages | {self.status_topic: ONLINE}

    def _of_fleet(self, view: View) -> dict[str, str]:
        base = self._base
        device = {"identifiers": [self._node], "name": f"Safewatt {view.site.name}"}
        switch = {
            "name": "Stop",
            "icon": "mdi:stop-circle",
            "command_topic": self.command_topic,
            "qos": 1,
            "payload_on": STOP,
            # It names the stop that it ends, so that a copy of it can never end another.
            "payload_off": f"{RESUME} {view.halt.number}",
            "state_topic": f"{base}/stop",
            "state_on": "ON",
            "state_off": "OFF",
        }
        problem = {
            "name": "Stop not confirmed",
            "device_class": "problem",
            "state_topic": f"{base}/unconfirmed",
            "json_attributes_topic": f"{base}/unconfirmed/chargers",
        }
        unconfirmed = view.unconfirmed if view.halt.is_stopped else []
        return {
            **self._config("switch", "stop", device, switch),
            **self._config("binary_sensor", "unconfirmed", device, problem),
            f"{base}/unconfirmed/chargers": json.dumps({"chargers": unconfirmed}),
            f"{base}/unconfirmed": "ON" if unconfirmed else "OFF",
            f"{base}/stop": "ON" if view.halt.is_stopped else "OFF",
        }

    def _of_devices(self, view: View) -> dict[str, str]:
        if not view.site.devices:
            return {}
        base, supply = f"{self._base}/devices", view.explanation.devices
        device = {"identifiers": [self._node], "name": f"Safewatt {view.site.name}"}
        met = {
            "name": "Devices with enough power",
            "icon": "mdi:battery-charging-wireless",
            "state_topic": f"{base}/met",
            "json_attributes_topic": base,
        }
        return {
            **self._config("sensor", "devices", device, met),
            base: json.dumps(supply or {}),
            f"{base}/met": str(supply["met"]) if supply else _UNKNOWN,
        }

    def _of_charger(self, charger: ChargerStatus, reason: Reason | None) -> dict[str, str]:
        key = key_of(charger.id)
        base = f"{self._base}/charger/{key}"
        device = {
            "identifiers": [f"{self._node}_{key}"],
            "name": f"Charger {charger.id}",
            "via_device": self._node,
        }
        level = {
            "name": "Level",
            "icon": "mdi:access-point",
            "state_topic": f"{base}/level",
            "unit_of_measurement": "%",
            "state_class": "measurement",
            "availability": [{"topic": self.status_topic}, {"topic": f"{base}/availability"}],
            "availability_mode": "all",
        }
        state = {"name": "State", "state_topic": f"{base}/state"}
        why = {
            "name": "Why",
            "icon": "mdi:help-circle-outline",
            "state_topic": f"{base}/why",
            "json_attributes_topic": f"{base}/why/details",
        }
        text = "It is at full power." if (charger.level or 0) >= FULL_POWER else _UNKNOWN
        text = reason["text"] if reason else text
        if len(text) > _LONGEST_STATE:
            text = f"{text[: _LONGEST_STATE - 1]}…"
        is_heard = charger.state not in ("silent", "unknown")
        return {
            **self._config("sensor", f"{key}_level", device, level),
            **self._config("sensor", f"{key}_state", device, state),
            **self._config("sensor", f"{key}_why", device, why),
            f"{base}/why": text,
            f"{base}/why/details": json.dumps(reason or {}),
            f"{base}/level": _UNKNOWN if charger.level is None else f"{100 * charger.level:.1f}",
            f"{base}/state": charger.state,
            f"{base}/availability": ONLINE if is_heard else OFFLINE,
        }

    def _config(
        self, component: str, key: str, device: dict[str, Any], entity: dict[str, Any]
    ) -> dict[str, str]:
        common = {
            "unique_id": f"{self._node}_{key}",
            "device": device,
            "origin": self._origin,
            "availability": [{"topic": self.status_topic}],
        }
        topic = f"{self._prefix}/{component}/{self._node}/{key}/config"
        return {topic: json.dumps(common | entity)}
