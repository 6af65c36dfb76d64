"""A seed's own mix of faults.

Each seed uses only some kinds, since a fault that needs two particular ones is drowned when all
happen at once. Every fault ends by itself, so any can be left out and the fleet must still recover.
"""

import random
from typing import Any

from safewatt_model.site import Charger, Site
from safewatt_sim.scenario import EVENT_KEYS, Scenario

_PASSING_FAULTS = (
    *("crash", "power_cut", "pause", "drift", "slow_hardware", "stuck_hardware", "cut_write"),
    *("restart", "partition", "mute", "deafen", "loss_burst", "broker_down", "witness_down"),
)
_OTHER_EVENTS = (
    *("restart_witness", "retire", "join", "set_limit"),
    *("add_device", "move_device", "remove_device"),
)
_LATENCIES_MS = ((5, 50), (5, 50), (0, 5), (5, 400))
_STEADY_LOSSES = (0, 0, 0.1, 0.3, 0.5)
_MOST_DRIFT = 0.04  # as far as the witness allows for


def draw_scenario(site: Site, seed: int) -> Scenario:
    return _Mix(site, random.Random(f"{seed} mix")).scenario()


class _Mix:
    def __init__(self, site: Site, chance: random.Random) -> None:
        self._site = site
        self._chance = chance
        self._chargers = [charger.id for charger in site.chargers]
        self._devices = [device.id for device in site.devices]
        self._taken_ids = {*self._chargers, *self._devices}
        # Long enough for a lease to lapse and its share to be taken.
        self._span_s = 15 + 2 * max(model.lease_s or 0 for model in site.models.values())

    def scenario(self) -> Scenario:
        chance, span_s = self._chance, self._span_s
        kinds = chance.sample(_PASSING_FAULTS, chance.randint(1, 4))
        kinds += chance.sample(_OTHER_EVENTS, chance.randint(0, 2))
        events: list[dict[str, Any]] = []
        if loss := chance.choice(_STEADY_LOSSES):
            events.append({"at_s": 0, "do": "loss_burst", "loss": loss, "for_s": span_s})
        if chance.random() < 0.5:
            rogues = {"chargers": list(self._chargers), "strategy": "erratic"}
            events.append({"at_s": 0, "do": "misbehave", "for_s": span_s} | rogues)
        for at_s in sorted(chance.uniform(0, span_s) for _ in range(chance.randint(3, 14))):
            events += self._events(chance.choice(kinds), round(at_s, 3))
        network = {"latency_ms": chance.choice(_LATENCIES_MS), "duplicate": chance.choice((0, 0.2))}
        return Scenario.model_validate({"network": network, "events": events})

    def _events(self, kind: str, at_s: float) -> list[dict[str, Any]]:
        chance = self._chance
        event: dict[str, Any] = {"at_s": at_s, "do": kind}
        if kind == "retire" and len(self._chargers) > 1:
            return [
                event | {"chargers": [self._chargers.pop(chance.randrange(len(self._chargers)))]}
            ]
        if kind == "retire" or (kind in ("move_device", "remove_device") and not self._devices):
            return []
        event |= {key: self._draw(key, kind) for key in EVENT_KEYS[kind][0]}
        if "for_s" in EVENT_KEYS[kind][1]:
            # As many last a blink as outlast a lease.
            event["for_s"] = round(
                chance.choice((0.2, 3, self._span_s, self._span_s)) * chance.random(), 3
            )
        if kind == "restart" and chance.random() < 0.5:  # the moments after a boot, drawn out
            return [event | {"do": "slow_hardware", "delay_ms": 1500, "for_s": 1}, event]
        if kind == "cut_write":  # a boot always writes
            return [event, {"at_s": at_s, "do": "restart", "chargers": event["chargers"]}]
        return [event]

    def _draw(self, key: str, kind: str) -> object:
        chance, limit = self._chance, self._site.limit
        match key:
            case "chargers":
                return self._some(chance.choice((1, 1, 2, max(1, len(self._chargers) // 2))))
            case "rate":
                return round(1 + chance.uniform(-_MOST_DRIFT, _MOST_DRIFT), 4)
            case "delay_ms":
                return chance.choice((300, 1500, 3000))
            case "loss":
                return round(chance.uniform(0.1, 0.5), 2)
            case "threshold":
                threshold = limit.background + limit.headroom * chance.choice((0.5, 0.8, 1, 1.5))
                before_margin = f"{threshold * (limit.margin or 1)} W/m2"
                return before_margin if self._site.is_physical else threshold
            case "devices":
                return [self._devices.pop(chance.randrange(len(self._devices)))]
            case "charger":
                self._chargers.append(self._new_id())
                return self._beside_a_charger(self._chargers[-1]).model_dump(exclude_none=True)
        if kind == "add_device":
            self._devices.append(self._new_id())
        device = self._devices[-1] if kind == "add_device" else chance.choice(self._devices)
        place = self._beside_a_charger(device)
        return {"id": device, "x": place.x, "y": place.y}

    def _some(self, count: int) -> list[str]:
        return self._chance.sample(self._chargers, min(count, len(self._chargers)))

    def _new_id(self) -> str:
        new_id = f"new-{len(self._taken_ids)}"
        while new_id in self._taken_ids:
            new_id += "-"
        self._taken_ids.add(new_id)
        return new_id

    def _beside_a_charger(self, new_id: str) -> Charger:
        charger = self._chance.choice(self._site.chargers)
        reach_m = self._site.model_of(charger).range / 2
        x, y = (
            round(at + self._chance.uniform(-reach_m, reach_m), 6) for at in (charger.x, charger.y)
        )
        return charger.model_copy(update={"id": new_id, "x": x, "y": y, "driver": None})
