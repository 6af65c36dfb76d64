"""A seed's own mix of faults.

Each seed uses only some kinds, since a fault that needs two particular ones is drowned when all
happen at once. Every fault ends by itself, so any can be left out and the fleet must still recover.
"""

import random
from contextlib import suppress
from itertools import count
from typing import Any

from safewatt_model.inputs.errors import InputError
from safewatt_model.site import Charger, Site
from safewatt_sim.scenarios.file import EVENT_KEYS, Scenario
from safewatt_sim.scenarios.timeline import timeline

_PASSING_FAULTS = (
    *("crash", "power_cut", "pause", "drift", "slow_hardware", "stuck_hardware", "cut_write"),
    *("restart", "partition", "mute", "deafen", "loss_burst", "broker_down", "witness_down"),
)
_OTHER_EVENTS = (
    *("restart_witness", "retire", "join", "set_limit"),
    *("add_device", "move_device", "remove_device"),
)
_OPERATING = (
    *("stop", "status", "update", "set_limit", "set_zone", "remove_zone", "unlist", "full_disk"),
    *("join", "move_charger", "replace_charger", "rename_charger"),
)
# Nothing can tell the truth once the record and a controller have both gone back in time.
_RESTORES = (
    (),
    ("restore_record", "back_up"),
    ("restore_controller", "blank_controller", "back_up"),
)
_NEW_UNITS = ("join", "move_charger", "replace_charger", "rename_charger")
_LATENCIES_MS = ((5, 50), (5, 50), (0, 5), (5, 400))
_STEADY_LOSSES = (0, 0, 0.1, 0.3, 0.5)
_LONG_SILENCE_S = 40
_LONGEST_LOOP = 12
_MOST_DRIFT = 0.04  # as far as the witness allows for

Draft = dict[str, Any]


def draw_scenario(site: Site, seed: int) -> Scenario:
    """A draw that the site has no room for, such as one newcomer too many, is made again."""
    for attempt in count():
        scenario = _Mix(site, random.Random(f"{seed} mix {attempt}")).scenario()
        with suppress(InputError):
            timeline(site, scenario)
            break
    return scenario


class _Mix:
    def __init__(self, site: Site, chance: random.Random) -> None:
        self._site = site
        self._chance = chance
        self._chargers = [charger.id for charger in site.chargers]
        self._listed = {charger.id: charger for charger in site.chargers}
        self._devices = [device.id for device in site.devices]
        self._zones = [zone.id for zone in site.zones]
        self._taken_ids = {*self._chargers, *self._devices, *self._zones}
        # Long enough for a lease to lapse and its share to be taken.
        self._span_s = 15 + 2 * max(model.lease_s or 0 for model in site.models.values())
        self._span_s += 2 * site.longest_period_s  # the first pulse takes a period to earn

    def scenario(self) -> Scenario:
        chance, span_s = self._chance, self._span_s
        kinds = chance.sample(_PASSING_FAULTS, chance.randint(1, 4))
        kinds += chance.sample(_OTHER_EVENTS, chance.randint(0, 2))
        moments: list[tuple[float, str]] = []
        if chance.random() < 0.7:
            kinds = kinds[chance.randint(0, 2) :] + chance.sample(_OPERATING, chance.randint(1, 4))
            span_s *= chance.choice((1, 2))
            if restores := chance.choice(_RESTORES):  # which matter only after a change
                kinds += restores
                moments += [
                    (
                        chance.uniform(0, span_s / 3),
                        chance.choice(("set_limit", "set_zone", "join")),
                    ),
                    (chance.uniform(span_s / 2, span_s), restores[0]),
                ]
        events: list[Draft] = []
        if loss := chance.choice(_STEADY_LOSSES):
            events.append({"at_s": 0, "do": "loss_burst", "loss": loss, "for_s": span_s})
        if chance.random() < 0.5:
            rogues = {"chargers": list(self._chargers), "strategy": "erratic"}
            for_s = span_s
            if chance.random() < 0.4:  # long enough for many a question to be given up
                at_s, for_s = round(chance.uniform(0, span_s / 2), 3), span_s + _LONG_SILENCE_S
                cut = {"do": chance.choice(("partition", "deafen", "mute")), "for_s": for_s - at_s}
                events.append({"at_s": at_s, "chargers": self._some(chance.randint(1, 2))} | cut)
            events.append({"at_s": 0, "do": "misbehave", "for_s": for_s} | rogues)
        if self._site.is_pulsed and chance.random() < 0.4:
            events += self._loop(span_s)
        elif self._site.is_pulsed and chance.random() < 0.6:
            # A pulse that outlives its controller shows only once it fills much of a window.
            at_s, window_s = round(span_s * chance.uniform(0.5, 1), 3), self._site.limit.averaging
            fault = {"do": chance.choice(("crash", "pause")), "chargers": list(self._chargers)}
            events.append(fault | {"at_s": at_s, "for_s": float(window_s or 0)})
        for _ in range(chance.randint(3, 14 - 2 * len(moments))):
            moments.append((chance.uniform(0, span_s), chance.choice(kinds)))
        for at_s, kind in sorted(moments):
            events += self._events(kind, round(at_s, 3))
        network = {"latency_ms": chance.choice(_LATENCIES_MS), "duplicate": chance.choice((0, 0.2))}
        return Scenario.model_validate({"network": network, "events": events})

    def _loop(self, span_s: float) -> list[Draft]:
        """Strike again and again, at about the pace of the pulses and so often within one."""
        chance, period_s = self._chance, self._site.longest_period_s
        kind = chance.choice(("restart", "crash", "pause"))
        step_s, at_s = period_s * chance.choice((0.5, 1.5, 2.5)), chance.uniform(0, span_s / 2)
        event = {"do": kind, "chargers": self._some(chance.choice((1, len(self._chargers))))}
        events: list[Draft] = []
        while at_s < span_s and len(events) < _LONGEST_LOOP:
            lasting = {} if kind == "restart" else {"for_s": round(step_s * chance.random() / 2, 3)}
            events.append(event | lasting | {"at_s": round(at_s, 3)})
            at_s += step_s * chance.uniform(0.8, 1.2)
        return events

    def _events(self, kind: str, at_s: float) -> list[Draft]:
        chance = self._chance
        event: Draft = {"at_s": at_s, "do": kind}
        if not self._is_possible(kind):
            return []
        if kind in (*_NEW_UNITS, "retire", "unlist"):
            event |= self._change_of_chargers(kind)
        event |= {key: self._draw(key, kind) for key in EVENT_KEYS[kind][0] if key not in event}
        if "for_s" in EVENT_KEYS[kind][1] and "for_s" not in event:
            event["for_s"] = self._a_while_s()
        if kind == "set_limit" and chance.random() < 0.3:
            event["zone"] = self._draw("zone", kind)
        if kind == "restart" and chance.random() < 0.5:  # the moments after a boot, drawn out
            return [event | {"do": "slow_hardware", "delay_ms": 1500, "for_s": 1}, event]
        if kind == "cut_write":  # a boot always writes
            return [event, {"at_s": at_s, "do": "restart", "chargers": event["chargers"]}]
        if kind == "mute" and chance.random() < 0.5:  # unheard by some, while it hears them
            event["to"] = self._some(max(1, len(self._chargers) // 2))
        return [event]

    def _is_possible(self, kind: str) -> bool:
        if kind in ("move_device", "remove_device"):
            return bool(self._devices)
        if kind in ("retire", "unlist"):
            return len(self._listed) > 1
        return kind != "remove_zone" or bool(self._zones)

    def _a_while_s(self) -> float:
        """As many last a blink as outlast a lease."""
        longest_s = self._chance.choice((0.2, 3, self._span_s, self._span_s))
        return round(longest_s * self._chance.random(), 3)

    def _change_of_chargers(self, kind: str) -> Draft:
        chance, old = self._chance, self._chance.choice(list(self._listed))
        if kind in ("retire", "unlist", "rename_charger"):
            charger = self._listed.pop(old)
            if kind != "unlist":
                self._chargers.remove(old)
            if kind != "rename_charger":
                return {"chargers": [old]}
            charger = charger.model_copy(update={"id": self._new_id()})
            draft: Draft = {"chargers": [old], "id": charger.id}
        else:
            charger = self._beside_a_charger(self._new_id() if kind == "join" else old)
            draft = {"charger": charger.model_dump(exclude_none=True)}
            if kind != "replace_charger" and chance.random() < 0.15:
                draft["installed"] = False
        self._chargers += [charger.id] * (charger.id not in self._chargers)
        self._listed[charger.id] = charger
        return draft | {"late_s": chance.choice((0, self._a_while_s()))}

    def _draw(self, key: str, kind: str) -> object:
        chance = self._chance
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
                return self._threshold(chance.choice((0.5, 0.8, 1, 1.5)))
            case "devices":
                return [self._devices.pop(chance.randrange(len(self._devices)))]
            case "id":
                return self._zones.pop(chance.randrange(len(self._zones)))
            case "zone":
                return self._zone()
        if kind == "add_device":
            self._devices.append(self._new_id())
        device = self._devices[-1] if kind == "add_device" else chance.choice(self._devices)
        place = self._beside_a_charger(device)
        return {"id": device, "x": place.x, "y": place.y}

    def _zone(self) -> Draft:
        chance = self._chance
        if not self._zones or chance.random() < 0.5:
            self._zones.append(self._new_id())
        place = self._beside_a_charger(chance.choice(self._zones))
        threshold = self._threshold(chance.choice((0.3, 0.5, 0.8)))
        return {"id": place.id, "x": place.x, "y": place.y, "radius": 0.5, "threshold": threshold}

    def _threshold(self, share: float) -> float | str:
        limit = self._site.limit
        threshold = limit.background + limit.headroom * share
        return f"{threshold * (limit.margin or 1)} W/m2" if self._site.is_physical else threshold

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
